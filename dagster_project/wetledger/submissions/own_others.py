"""The rest of the national inventory, as rows of other_estimates: all that the Party has, less what was entered."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wetledger.basics.reference import gwps
from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.submissions.model import GASES, Line, Submission
from wetledger.submissions.national import Figure, National
from wetledger.submissions.own_stocks import thousands

Row = dict[str, Any]
REST_OF_LAND = "4.H"
_POOLS = ("biomass_net", "dead_wood", "litter", "dom", "mineral_soils", "organic_soils")
_LEAST_KT = 0.001  # a smaller rest is the workbook's rounding


class OwnOthers:
    """`carried` has each line and gas of Tables 3.D and 4(II) that the inventory's soils stand for."""

    def __init__(self, submission: Submission, national: National, carried: set[tuple[Line, str]]) -> None:
        self._submission, self._national, self._carried = submission, national, carried
        self._gwps = dict(gwps().filter(gwp_set=national.gwp_set)["gas", "gwp"].rows())

    def rows(self) -> Iterator[Row]:
        yield from self._of_other_sectors()
        for gas in GASES:
            yield from self._of_land(gas.upper())

    def _of_other_sectors(self) -> Iterator[Row]:
        summary = {code: figures for code, figures in self._national.summary.items() if not code.startswith("4")}
        for code, figures in summary.items():
            parts = [each for other, each in summary.items() if other.rpartition(".")[0] == code]
            for gas, figure in figures.items():
                if parts:  # of which some may be confidential
                    rest = _kt(figure) - math.fsum(_kt(part.get(gas)) for part in parts)
                    if figure.cell.value is not None and abs(rest) > _LEAST_KT:
                        yield self._row(code, gas, rest, figure, less="its parts")
                elif (code, gas) == ("3.D", "N2O") and (ours := self._entered_kt(self._submission.cultivated, gas)):
                    yield self._row(code, gas, _kt(figure) - ours, figure, less="the cultivation of organic soils")
                elif figure.cell.value is not None or figure.cell.keys:
                    yield self._row(code, gas, figure.cell.value, figure)

    def _of_land(self, gas: str) -> Iterator[Row]:
        """Yield the tables that were not entered. All that is then left of the sector's total goes into 4.H."""
        national, gwp, drainage = self._national, self._gwps[gas], self._submission.drainage
        counted = [self._pools_kt() if gas == "CO2" else 0]
        figures = {code: (each.get(gas), gwp) for code, each in national.of_land.items()}
        for code, (figure, times) in (figures | {"4.G": (national.summary.get("4.G", {}).get(gas), 1)}).items():
            if figure and (figure.cell.value is not None or figure.cell.keys):
                counted.append(_kt(figure) * times)
                yield self._row(code, gas, None if figure.cell.value is None else counted[-1], figure)
        if drainage:
            counted.append((drainage.summed(gas.lower()) or 0) * gwp)
            rest, figure = counted[-1] - self._entered_kt(drainage, gas), Figure(drainage.sheet, drainage[gas.lower()])
            if abs(rest) > _LEAST_KT:
                yield self._row("4(II)", gas, rest, figure, less="the organic soils that were entered")
        whole = national.summary.get("4", {}).get(gas)
        if whole and whole.cell.value is not None and abs(rest := whole.cell.value - math.fsum(counted)) > _LEAST_KT:
            yield self._row(REST_OF_LAND, gas, rest, whole, less="Tables 4.A to 4.G and 4(I) to 4(IV)")

    def _pools_kt(self) -> float:
        carbon = math.fsum(table.summed(pool) or 0 for table in self._submission.soils.values() for pool in _POOLS)
        return -carbon * T_CARBON_TO_T_CO2.value

    def _entered_kt(self, table: Line | None, gas: str) -> float:
        column = gas.lower()
        lines = [line for line in table.leaves(column) if (line, column) in self._carried] if table else []
        return float(math.fsum(line[column].value or 0 for line in lines) * self._gwps[gas])

    def _row(self, category: str, gas: str, kt_co2e: float | None, figure: Figure, less: str | None = None) -> Row:
        """A gas that has a GWP here is written as its own mass, so that it follows the inventory's setting."""
        source = f"{Path(self._submission.file).name}, {figure.sheet}, {figure.cell.address}"
        column, gwp = ("mass_t", self._gwps[gas]) if gas in self._gwps else ("co2e_t", 1)
        key = next((key for key in ("C", "NE", "IE", "NO", "NA") if key in figure.cell.keys), None)
        return {
            "category": category,
            "gas": gas,
            column: key if kt_co2e is None else f"{thousands(kt_co2e / gwp):.12g}",
            "has_number": bool(kt_co2e),
            "remainder": "yes" if less else None,
            "source": f"{source}, less {less}" if less else source,
        }


def _kt(figure: Figure | None) -> float:
    return (figure.cell.value or 0) if figure else 0
