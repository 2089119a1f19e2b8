"""Land's one clock: how long a change lasts. Typed rows, maps and samples all keep this time.

A change in year c has the age 0 in that year, so a period of 20 years covers c to c + 19.
"""

from typing import Any, TypeAlias

import polars as pl

# A mineral soil moves to its new stock over this many years (2006 Guidelines, Equation 2.25).
SOIL_TRANSITION_YEARS = 20
# A reservoir is land converted to flooded land for this many years (2019 Refinement, section 7.3).
YOUNG_RESERVOIR_YEARS = 20
# A column that factors may read. It is worked out only if one does.
YEARS_SINCE_CONVERSION = "years_since_conversion"
# The cells that a typed row has in the year of a change, with its `year` and the `previous_year` that has a row.
TransitionRow: TypeAlias = dict[str, Any]


def is_within(year: int, change_year: int, period_years: int) -> bool:
    """Tell whether a year falls in the period that begins with a change."""
    return 0 <= year - change_year < period_years


def cuts_short(change_year: int, later_year: int, *, is_rewetting: bool) -> bool:
    """Tell whether a later change comes before a mineral soil has settled. Rewetted cropland takes two periods."""
    periods = 2 if is_rewetting else 1
    return later_year != change_year and is_within(later_year, change_year, periods * SOIL_TRANSITION_YEARS)


def age_since(change_year: str) -> pl.Expr:
    """Return the age, in a row's year, of the change that this column dates."""
    return pl.col("year") - pl.col(change_year)


def soil_period(age: pl.Expr, is_rewetting: pl.Expr) -> pl.Expr:
    """Return 1 or 2 for the period that a mineral soil's change is in, or null once the soil has settled."""
    return pl.when(age < SOIL_TRANSITION_YEARS).then(1).when(is_rewetting & (age < 2 * SOIL_TRANSITION_YEARS)).then(2)
