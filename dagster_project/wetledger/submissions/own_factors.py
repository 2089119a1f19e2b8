"""A submission's implied factors as rows of factors.csv: each emission over its area, or the Party's key."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from wetledger.submissions.checks import is_repeat_for_another_gas
from wetledger.submissions.model import Line, Submission
from wetledger.submissions.own_keys import carried_key
from wetledger.submissions.soils import Soil, cited

_UNITS = {"co2": "kg CO2/ha/yr", "ch4": "kg CH4/ha/yr", "n2o": "kg N2O/ha/yr", "organic_soils": "t CO2-C/ha/yr"}
_PER_HA = {"co2": 1000, "ch4": 1000, "n2o": 1000, "organic_soils": -1}  # from kt over kha


@dataclass(frozen=True)
class _Stated:
    column: str
    per_ha: float | None
    keys: frozenset[str]
    source: str

    def as_factor(self) -> dict[str, Any]:
        if self.per_ha is None:
            key, reason = carried_key(self.keys, self.source)
            return {"value": key, "unit": _UNITS[self.column], "reference": reason}
        return {"value": f"{self.per_ha + 0.0:.12g}", "unit": _UNITS[self.column], "reference": self.source}


class OwnFactors:
    def __init__(self, submission: Submission, soils: list[Soil]) -> None:
        self._submission, self._soils = submission, [soil for soil in soils if soil.state]
        self._drainage = list(submission.drainage.walk()) if submission.drainage else []
        self.carried: set[tuple[Line, str]] = set()

    def rows(self) -> Iterator[dict[str, Any]]:
        for soil in self._soils:
            for parameter, (stated, includes) in self._fluxes(soil).items():
                yield {"parameter": parameter, "stratum": soil.stratum, "includes": includes, **stated.as_factor()}

    def _fluxes(self, soil: Soil) -> dict[str, tuple[_Stated, str | None]]:
        state = "drained" if soil.state == "drained" else "rewetted"
        carbon, co2, ch4 = self._carbon(soil), self._gas(soil, "co2"), self._gas(soil, "ch4")
        onsite, doc = f"{state}_onsite", f"{state}_doc"
        fluxes: dict[str, tuple[_Stated, str | None]] = {onsite: (carbon, None), doc: (co2, None)}
        if carbon.per_ha is None and co2.per_ha is not None:  # the Party has all its CO2 in Table 4(II)
            fluxes = {onsite: (co2, doc)}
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
        if soil.is_in_4ii:
            again = (
                each for each in self._drainage if not each.children and is_repeat_for_another_gas(each, soil.line)
            )
            return self._over([soil.line, *again], gas, soil.area_kha)
        lines = self._lines_in_4ii(soil)
        sharing = [each for each in self._soils if not each.is_in_4ii and self._lines_in_4ii(each) == lines]
        return self._over(lines, gas, math.fsum(each.area_kha for each in sharing), ", over its land's area")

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
        own, cultivated = self._gas(soil, "n2o"), self._submission.cultivated
        if (
            own.per_ha is None
            and cultivated
            and soil.state == "drained"
            and soil.line.land_use in ("cropland", "grassland")
        ):
            return self._over([cultivated], "n2o", (cultivated["area"].value or 0) / 1000)
        return own

    def _carbon(self, soil: Soil) -> _Stated:
        """Table 4(II)'s rows are not those of Tables 4.A to 4.F, so they take the mean of their land use."""
        if not soil.is_in_4ii:
            return self._over([soil.line], "organic_soils", soil.area_kha)
        own, table = soil.line, self._submission.soils.get(soil.line.broad_use or "")
        alike = [
            line
            for line in (table.leaves("organic_area") if table else ())
            if line.land_use == own.land_use and own.is_converted in (None, line.is_converted)
        ]
        with_carbon = [line for line in alike if line.leaves("organic_soils")]
        area = math.fsum(line["organic_area"].value or 0 for line in with_carbon)
        how = f" and {len(with_carbon) - 1} more rows of the land use, as their mean" * (len(with_carbon) > 1)
        return self._over(with_carbon or alike or ([table] if table else []), "organic_soils", area, how)
