"""Looking up default factors and parameters."""

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.basics.words import quoted, suggest
from wetledger.estimate.factors.defaults import LATER_THAN_2006, OF_2006, default_factors, factor_sets
from wetledger.estimate.factors.model import Factor, factor_frame, parameters

_OPEN = ("land_use", "climate", "nutrient", "drainage")
_NOT_SHOWN = (
    "matched_on",
    "formula",
    "main_factor_of",
    "national",
    "conversion",
    "method_unit",
    "from_year",
    "to_year",
    "includes",
    "included_in",
    "minimum",
    "maximum",
    "error_group",
    "error_id",
    "file",
    "row",
)


def look_up(search: str, factor_set: str) -> pl.DataFrame:
    if factor_set not in factor_sets():
        raise UsageError(f"{quoted(factor_set)} is not a factor set. {suggest(factor_set, factor_sets())}")
    wanted = search.lower().split()
    found = [factor for factor in default_factors(factor_set) if all(word in _text(factor) for word in wanted)]
    if factor_set == OF_2006:  # in which the others only complete a national factor
        found = [factor for factor in found if not factor.reference.startswith(LATER_THAN_2006)]
    return factor_frame(found).drop(_NOT_SHOWN)


def _text(factor: Factor) -> str:
    """Its own words, and all those of a column that it leaves open."""
    columns = parameters()[factor.parameter].columns
    matched = [word for column in factor.selectors for word in factor.words_matched(column)]
    matched += [
        word for name in _OPEN if name in columns and name not in factor.selectors for word in columns[name].words
    ]
    return " ".join([factor.parameter, factor.main_factor_of or "", *matched, factor.unit, factor.reference]).lower()


def parameter_frame(search: str = "") -> pl.DataFrame:
    rows = [(each.name, ", ".join(each.tables), each.unit, each.description) for each in parameters().values()]
    found = [row for row in rows if all(word in " ".join(row).lower() for word in search.lower().split())]
    names = ["parameter", "tables", "unit", "description"]
    return pl.DataFrame(found, schema=dict.fromkeys(names, pl.String), orient="row")
