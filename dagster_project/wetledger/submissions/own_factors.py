"""A submission's implied factors as rows of factors.csv: each emission over its area, or the Party's key."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from wetledger.basics.units import conversion
from wetledger.estimate.factors.defaults import OF_2006, PUBLISHED, default_factors
from wetledger.estimate.factors.model import parameters
from wetledger.submissions.checks import is_repeat_for_another_gas
from wetledger.submissions.model import Line, Submission
from wetledger.submissions.own_keys import carried_key
from wetledger.submissions.soils import OrganicSoils, Soil, cited

_UNITS = {"co2": "kg CO2/ha/yr", "ch4": "kg CH4/ha/yr", "n2o": "kg N2O/ha/yr", "organic_soils": "t CO2-C/ha/yr"}
_PER_HA = {"co2": 1000, "ch4": 1000, "n2o": 1000, "organic_soils": -1}  # from kt over kha
_COLUMNS = (
    "parameter",
    "stratum",
    "value",
    "lower",
    "upper",
    "unit",
    "tier",
    "includes",
    "included_in",
    "error_group",
    "reference",
)
_SAME_AS_A_DEFAULT = 1e-4
WITHOUT_DEFAULTS = ("settlements", "other_wetlands", "flooded_land", "other_land")


@dataclass(frozen=True)
class _Stated:
    column: str
    per_ha: float | None
    keys: frozenset[str]
    source: str
    included_in: str | None = None  # where the inventory has it in stock_changes

    def as_factor(self) -> dict[str, Any]:
        if self.included_in:
            return {
                "value": "IE",
                "unit": _UNITS[self.column],
                "reference": self.source,
                "included_in": self.included_in,
            }
        if self.per_ha is None:
            key, reason = carried_key(self.keys, self.source)
            return {"value": key, "unit": _UNITS[self.column], "reference": reason}
        return {"value": f"{self.per_ha + 0.0:.12g}", "unit": _UNITS[self.column], "reference": self.source}


def _as_a_default(parameter: str, stated: _Stated, land_use: str | None) -> dict[str, Any]:
    """Return the cells of the default that an implied factor equals, if there is one for its land use."""
    implied = (stated.per_ha or 0) * (conversion(_UNITS[stated.column], parameters()[parameter].unit) or 0)
    for default in (each for name in (PUBLISHED, OF_2006) for each in default_factors(name)):
        is_for_its_use = land_use in default.selectors.get("land_use", [land_use]) or land_use in WITHOUT_DEFAULTS
        if default.parameter != parameter or not (default.value and is_for_its_use):
            continue
        if math.isclose(implied, default.value * default.conversion, rel_tol=_SAME_AS_A_DEFAULT):
            widening = 1.96 if default.interval_kind == "se" else 1
            ends = {"lower": default.lower, "upper": default.upper}
            return {
                "value": f"{default.value:g}",
                **{
                    name: round(default.value + (end - default.value) * widening, 10)
                    for name, end in ends.items()
                    if end is not None
                },
                "unit": default.unit,
                "tier": 1,
                "error_group": default.factor_id,
                "reference": f"{default.reference}. {stated.source}",
            }
    return {}


class OwnFactors:
    def __init__(self, submission: Submission, organic: OrganicSoils) -> None:
        self._submission, self._soils, self._overlapping = submission, organic.entered, organic.overlapping
        self._drainage = list(submission.drainage.walk()) if submission.drainage else []
        self.carried: set[tuple[Line, str]] = set()

    def rows(self) -> Iterator[dict[str, Any]]:
        for soil in self._soils:
            for parameter, (stated, includes) in self._fluxes(soil).items():
                row = dict.fromkeys(_COLUMNS) | {"parameter": parameter, "stratum": soil.stratum, "includes": includes}
                yield row | stated.as_factor() | _as_a_default(parameter, stated, soil.line.land_use)

    def _fluxes(self, soil: Soil) -> dict[str, tuple[_Stated, str | None]]:
        state = "drained" if soil.state == "drained" else "rewetted"
        carbon, co2, ch4 = self._carbon(soil), self._gas(soil, "co2"), self._gas(soil, "ch4")
        onsite, doc = f"{state}_onsite", f"{state}_doc"
        fluxes: dict[str, tuple[_Stated, str | None]] = {onsite: (carbon, None), doc: (co2, None)}
        if carbon.per_ha is None and not carbon.included_in and co2.per_ha is not None:
            fluxes = {doc: (co2, onsite)}  # the Party has all its CO2 in Table 4(II), and so has the run
        elif carbon.included_in and co2.per_ha is None and "IE" in co2.keys:
            fluxes[doc] = carbon, None
        elif carbon.per_ha is not None and co2.per_ha is None and "IE" in co2.keys:
            fluxes = {onsite: (carbon, doc)}
        if state == "rewetted":
            fluxes["rewetted_ch4"] = ch4, None
        elif ch4.per_ha is None:
            fluxes |= dict.fromkeys(["drained_land", "drained_ditch"], (ch4, None))
        else:
            fluxes["drained_land"] = ch4, "drained_ditch"
        return fluxes | {f"{state}_n2o": (self._nitrous_oxide(soil), None)}

    def _over(self, lines: list[Line], column: str, area_kha: float, how: str = "") -> _Stated:
        """The lowest numbers of these rows over an area, or else the first one's keys."""
        leaves = [leaf for line in lines for leaf in line.leaves(column)]
        if not (leaves and area_kha):
            source = cited(self._submission, lines[0], column) if lines else "The submission"
            return _Stated(column, None, lines[0][column].keys if lines else frozenset(), source)
        self.carried |= {(leaf, column) for leaf in leaves}
        per_ha = math.fsum(leaf[column].value or 0 for leaf in leaves) / area_kha * _PER_HA[column]
        return _Stated(column, per_ha, frozenset(), f"Implied by {cited(self._submission, leaves[0], column)}{how}")

    def _gas(self, soil: Soil, gas: str) -> _Stated:
        """Spread the emissions of some rows of Table 4(II) over the soils that they are on, and no others."""
        if soil.drainage is None:
            lines = self._lines_in_4ii(soil)
            sharing = [each for each in self._soils if each.drainage is None and self._lines_in_4ii(each) == lines]
        else:
            lowest = (each for each in self._drainage if not each.children)
            again = [each for each in lowest if any(is_repeat_for_another_gas(each, row) for row in soil.drainage)]
            lines, sharing = [*soil.drainage, *again], [each for each in self._soils if each.drainage == soil.drainage]
        how = "" if soil.is_in_4ii else ", divided by the area of this land"
        return self._over(lines, gas, math.fsum(each.area_kha for each in sharing), how)

    def _lines_in_4ii(self, soil: Soil) -> list[Line]:
        """The lowest fixed row there that holds such land."""
        own = soil.line
        holding = [
            line
            for line in self._drainage
            if line.kind in ("land", "soil", "water")
            and line.land_use in (own.land_use, own.broad_use)
            and line.is_converted in (None, own.is_converted)
            and line.origin in (None, "unknown", own.origin)
            and line.soil in (None, "organic")
            and (line.kind != "water" or line.water == soil.state)
        ]
        return sorted(holding, key=lambda line: -len(line.path))[:1]

    def _nitrous_oxide(self, soil: Soil) -> _Stated:
        """Table 3.D's tonnes are spread over all the drained cropland and grassland, on top of any in Table 4(II)."""
        own, cultivated = self._gas(soil, "n2o"), self._submission.cultivated
        farmed = [each for each in self._soils if each.is_farmed]
        if not (cultivated and soil.is_farmed):
            return own
        area = math.fsum(each.area_kha for each in farmed)
        spread = self._over([cultivated], "n2o", area, ", divided by the area of all drained cropland and grassland")
        if own.per_ha is None or spread.per_ha is None:
            return spread if own.per_ha is None else own
        return replace(spread, per_ha=spread.per_ha + own.per_ha, source=f"{spread.source}. {own.source}")

    def _carbon(self, soil: Soil) -> _Stated:
        """A row of Table 4(II) has no carbon of its own. That of the lines which it overlaps is in stock_changes."""
        if not soil.is_in_4ii:
            return self._over([soil.line], "organic_soils", soil.area_kha)
        own, table = soil.line, self._submission.soils.get(soil.line.broad_use or "")
        alike = [
            line
            for line in self._overlapping
            if line.land_use == own.land_use and own.is_converted in (None, line.is_converted)
        ]
        if with_carbon := [line for line in alike if line["organic_soils"].value]:
            largest = max(with_carbon, key=lambda line: abs(line["organic_soils"].value or 0))
            source = (
                f"This carbon is in stock_changes, from {cited(self._submission, largest, 'organic_soils')} and "
                "similar rows."
            )
            return _Stated("organic_soils", None, frozenset(), source, largest.category)
        return self._over(alike or ([table] if table else []), "organic_soils", 0)
