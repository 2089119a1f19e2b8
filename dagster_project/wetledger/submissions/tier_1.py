"""Each implied factor beside the Tier 1 defaults for such land: the Supplement's and those of 2006."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, product

from wetledger.basics.declarations import shared_columns
from wetledger.basics.units import T_CARBON_TO_T_CO2, conversion
from wetledger.basics.words import listed
from wetledger.estimate.factors.defaults import LATER_THAN_2006, OF_2006, PUBLISHED, default_factors, factor_sets
from wetledger.estimate.factors.model import Factor
from wetledger.submissions.findings import IMPLIED, remark
from wetledger.submissions.model import Line, ReviewFinding, Submission

Range = tuple[float, float]
Recipe = tuple[tuple[str, ...], Callable[..., float]]  # parameters, and how they make the column's factor
ZONES = shared_columns()["climate"].values
_UNITS = {
    "co2_per_ha": "kg CO2/ha",
    "ch4_per_ha": "kg CH4/ha",
    "n2o_per_ha": "kg N2O-N/ha",
    "mineral_per_ha": "t C/ha",
    "organic_per_ha": "t C/ha",
}
_FAR = 10
_SAME = 2e-4  # Parties round their emissions


@dataclass(frozen=True)
class Implied:
    line: Line
    column: str
    value: float
    ranges: dict[str, Range]  # by climate zone
    of_the_supplement: Range | None  # over all those zones
    default_set: str | None  # that has a default equal to it
    default: str | None

    @property
    def unit(self) -> str:
        return _UNITS[self.column]

    @property
    def within(self) -> list[str]:
        slack = 1e-9 * abs(self.value)
        return [zone for zone, (low, high) in self.ranges.items() if low - slack <= self.value <= high + slack]

    @property
    def nearest_end(self) -> float:
        return min(self.of_the_supplement or (), key=lambda end: abs(end - self.value), default=self.value)

    @property
    def is_far(self) -> bool:
        """Measured from the Supplement's range: those of 2006 are so wide that a slip of units would pass."""
        low, high = self.of_the_supplement or (-math.inf, math.inf)
        is_tiny = low * high > 0 and self.value != 0 and self.value / min(low, high, key=abs) < 1 / _FAR
        return is_tiny or abs(self.value) > _FAR * max(abs(low), abs(high))

    def remarks(self) -> Iterator[ReviewFinding]:
        if not self.ranges or self.within:
            return
        ranges = listed(f"{low:,.4g} to {high:,.4g} ({zone})" for zone, (low, high) in self.ranges.items())
        message = (
            f"the implied factor of {self.value:,.4g} {self.unit} is outside the range of the Tier 1 defaults, which "
            f"is {ranges}."
        )
        result = IMPLIED[self.column][1]
        excess = (self.line[result].value or 0) * (1 - self.nearest_end / self.value) if self.value else None
        if self.is_far:
            message += (
                f" The range in the Wetlands Supplement ends at {self.nearest_end:,.4g} {self.unit}. "
                "Check the factor's unit and sign."
            )
        found = remark("warning" if self.is_far else "note", "tier_1", self.line, result, message, excess)
        yield replace(found, cell=self.line[self.column].address)


def implied_factors(submission: Submission, zones: tuple[str, ...]) -> Iterator[Implied]:
    for table in submission.tables:
        for column, (_, result, _) in IMPLIED.items():
            for line in (each for each in table.leaves(result) if each[column].value is not None):
                is_cultivated, value = table is submission.cultivated, line[column].value or 0
                uses = ("cropland", "grassland") if is_cultivated else (line.land_use or "",)
                land = (column, line.soil, "drained" if is_cultivated else line.water, uses)
                spans = {zone: _span(_range(*land, zone, PUBLISHED), _range(*land, zone, OF_2006)) for zone in zones}
                ranges = {zone: span for zone, span in spans.items() if span}
                supplement = _span(*(_range(*land, zone, PUBLISHED) for zone in zones))
                equal = (
                    (name, "; ".join(dict.fromkeys(factor.reference for factor in factors)))
                    for name in dict.fromkeys([PUBLISHED, OF_2006, *factor_sets()])
                    for zone in zones
                    for factors, make in _defaults(*land, zone, name)
                    if value and _are_for_one_class(factors)
                    if math.isclose(value, make(*(_in_unit(each, each.value) for each in factors)), rel_tol=_SAME)
                )
                yield Implied(line, column, value, ranges, supplement, *next(equal, (None, None)))


def _recipes(column: str, soil: str | None, water: str | None, use: str) -> Iterator[Recipe]:
    if soil == "mineral":
        yield from [(("mineral_ch4",), float)] * (column == "ch4_per_ha" and water == "rewetted")
        return
    # Where the row does not say, the land may be drained or rewetted. Undrained land has no defaults.
    for state in (state for state in ("drained", "rewetted") if water in (state, None)):
        onsite, doc = f"{state}_onsite", f"{state}_doc"
        is_likely = state == "drained" or water is not None or use in ("other_wetlands", "wetlands")
        if column == "organic_per_ha" and is_likely:  # a change of stock, with or without DOC
            yield from ((names, lambda *losses: -sum(losses)) for names in [(onsite,), (onsite, doc)])
        elif column == "co2_per_ha":  # DOC alone, unless the on-site flux is here too
            for names in [(doc,), (onsite, doc), (onsite,)]:
                yield names, lambda *losses: sum(losses) * 1000 * T_CARBON_TO_T_CO2.value
        elif column == "n2o_per_ha" and state == "drained":
            yield ("drained_n2o",), float
        elif column == "ch4_per_ha" and state == "drained":
            yield ("drained_land", "drained_ditch", "ditch_fraction"), lambda land, ditch, f: (1 - f) * land + f * ditch
        elif column == "ch4_per_ha":
            yield ("rewetted_ch4",), lambda carbon: carbon * (conversion("kg CH4-C/ha/yr", "kg CH4/ha/yr") or 1)


@cache
def _defaults(
    column: str, soil: str | None, water: str | None, uses: tuple[str, ...], zone: str, factor_set: str
) -> list[tuple[tuple[Factor, ...], Callable[..., float]]]:
    """Every way to make the column's factor from the set's defaults, of any nutrient status, drainage and cover."""

    def for_the_land(parameter: str, use: str) -> Iterator[Factor]:
        for factor in default_factors(factor_set):
            climates = factor.selectors.get("climate", [zone])
            if (
                (factor.parameter, factor.value is None) == (parameter, False)
                and use in factor.selectors.get("land_use", [use])
                and any(word in shared_columns()["climate"].within(zone) for word in climates)
                and not (factor_set == OF_2006 and factor.reference.startswith(LATER_THAN_2006))
            ):
                yield factor

    return [
        (factors, make)
        for use in uses
        for names, make in _recipes(column, soil, water, use)
        for factors in product(*(for_the_land(name, use) for name in names))
    ]


@cache
def _range(
    column: str, soil: str | None, water: str | None, uses: tuple[str, ...], zone: str, factor_set: str
) -> Range | None:
    """From the lowest to the highest end of the 95% intervals."""
    ends = [
        make(*values) + 0.0
        for factors, make in _defaults(column, soil, water, uses, zone, factor_set)
        for values in product(*([_in_unit(each, each.lower), _in_unit(each, each.upper)] for each in factors))
    ]
    return (min(ends), max(ends)) if ends else None


def _in_unit(factor: Factor, end: float | None) -> float:
    return (factor.value or 0 if end is None else end) * factor.conversion


def _are_for_one_class(factors: tuple[Factor, ...]) -> bool:
    return all(
        set(one.selectors[column]) & set(other.selectors[column])
        for one, other in combinations(factors, 2)
        for column in one.selectors.keys() & other.selectors.keys() - {"climate"}
    )


def _span(*ranges: Range | None) -> Range | None:
    ends = [end for each in ranges if each for end in each]
    return (min(ends), max(ends)) if ends else None
