"""Each implied factor beside the range of the Tier 1 defaults for such land: the Supplement's and those of 2006."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product

from wetledger.basics.declarations import shared_columns
from wetledger.basics.units import T_CARBON_TO_T_CO2, conversion
from wetledger.estimate.factors.defaults import OF_2006, PUBLISHED, default_factors
from wetledger.estimate.factors.model import Factor
from wetledger.submissions.checks import IMPLIED
from wetledger.submissions.model import Line, Submission

Range = tuple[float, float]
ZONES = shared_columns()["climate"].values
_UNITS = {
    "co2_per_ha": "kg CO2/ha",
    "ch4_per_ha": "kg CH4/ha",
    "n2o_per_ha": "kg N2O-N/ha",
    "mineral_per_ha": "t C/ha",
    "organic_per_ha": "t C/ha",
}

_ALONE = {"organic_per_ha": ("drained_onsite", -1), "n2o_per_ha": ("drained_n2o", 1)}  # and their signs


@dataclass(frozen=True)
class Implied:
    sheet: str
    cell: str
    row: str
    value: float
    unit: str
    ranges: dict[str, Range]  # by climate zone
    default: str | None  # the default that it equals, if any

    @property
    def within(self) -> list[str]:
        slack = 1e-9 * abs(self.value)
        return [zone for zone, (low, high) in self.ranges.items() if low - slack <= self.value <= high + slack]


def implied_factors(submission: Submission, zones: tuple[str, ...]) -> Iterator[Implied]:
    for table in submission.tables:
        for column, (_, result, _) in IMPLIED.items():
            for line in table.leaves(result):
                if (value := line[column].value) is not None:
                    uses = ["cropland", "grassland"] if table is submission.cultivated else [line.land_use or ""]
                    water = "drained" if table is submission.cultivated else line.water
                    spans = {zone: _span(*(_range(column, line, use, water, zone) for use in uses)) for zone in zones}
                    ranges = {zone: span for zone, span in spans.items() if span}
                    yield Implied(
                        line.sheet,
                        line[column].address,
                        line.title,
                        value,
                        _UNITS[column],
                        ranges,
                        _named(column, value, line, uses, zones),
                    )


@cache
def _defaults(parameter: str) -> list[Factor]:
    both = {factor.factor_id: factor for name in (PUBLISHED, OF_2006) for factor in default_factors(name)}
    return [factor for factor in both.values() if factor.parameter == parameter]


def _named(column: str, value: float, line: Line, uses: list[str], zones: tuple[str, ...]) -> str | None:
    """Which guidance a Party follows shows where its factor is a default, to the last digits."""
    parameter, sign = _ALONE.get(column, ("", 1))
    for factor in _defaults(parameter) if line.soil != "mineral" else ():
        applies = any(_default([factor], use, zone) for use in uses for zone in zones)
        if applies and factor.value and math.isclose(sign * value, factor.value, rel_tol=1e-4):
            return factor.reference
    return None


def _range(column: str, line: Line, use: str, water: str | None, zone: str) -> Range | None:
    def default(parameter: str, unit: str | None = None) -> Range | None:
        return _default(_defaults(parameter), use, zone, unit)

    if line.soil == "mineral":
        return default("mineral_ch4") if column == "ch4_per_ha" and water == "rewetted" else None
    # Where the row does not say, the land may be drained or rewetted. Undrained land has no defaults.
    states = [state for state in ("drained", "rewetted") if water in (state, None)]
    onsite = [default(f"{state}_onsite") for state in states]
    doc = [default(f"{state}_doc") for state in states]
    both = [_plus(*pair) for pair in zip(onsite, doc, strict=True)]
    if column == "organic_per_ha":  # a change of stock, with or without DOC
        if water is None and use not in ("other_wetlands", "wetlands"):
            return _times(_span(onsite[0], both[0]), -1)
        return _times(_span(*onsite, *both), -1)
    if column == "co2_per_ha":  # DOC alone, unless the on-site flux is here too
        return _times(_span(*doc, *both), 1000 * T_CARBON_TO_T_CO2.value)
    if column == "n2o_per_ha":
        return default("drained_n2o") if "drained" in states else None
    if column == "ch4_per_ha":
        land, ditch, share = default("drained_land"), default("drained_ditch"), default("ditch_fraction")
        blends = [(1 - f) * a + f * b for a, b, f in product(land, ditch, share)] if land and ditch and share else []
        by_state = {
            "drained": (min(blends), max(blends)) if blends else None,
            "rewetted": default("rewetted_ch4", "kg CH4/ha/yr"),
        }
        return _span(*(by_state[state] for state in states))
    return None


def _default(defaults: Iterable[Factor], use: str, zone: str, unit: str | None = None) -> Range | None:
    """From the lowest to the highest end of the 95% intervals, over every nutrient status, drainage and cover."""
    ends = [
        end * factor.conversion * ((unit and conversion(factor.method_unit, unit)) or 1)
        for factor in defaults
        if use in factor.selectors.get("land_use", [use])
        and any(word in shared_columns()["climate"].within(zone) for word in factor.selectors.get("climate", [zone]))
        for end in (factor.lower, factor.value, factor.upper)
        if end is not None
    ]
    return (min(ends), max(ends)) if ends else None


def _span(*ranges: Range | None) -> Range | None:
    ends = [end for each in ranges if each for end in each]
    return (min(ends), max(ends)) if ends else None


def _plus(one: Range | None, other: Range | None) -> Range | None:
    return (one[0] + other[0], one[1] + other[1]) if one and other else None


def _times(span: Range | None, by: float) -> Range | None:
    return span and _span((span[0] * by + 0.0, span[1] * by + 0.0))
