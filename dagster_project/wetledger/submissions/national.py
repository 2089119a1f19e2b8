"""Reading the whole national inventory from a workbook's summary tables."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from wetledger.basics.reference import gwps
from wetledger.basics.words import squash
from wetledger.ingest.formats.sheets import SheetCells
from wetledger.ingest.formats.xlsx import open_workbook
from wetledger.ingest.source import column_letter
from wetledger.submissions.model import Cell

_SECTORS = ("energy", "industrial", "agricultur", "landuse", "waste", "other")
_GASES = {
    **{squash(gas): gas for gas in ("CO2", "CH4", "N2O", "HFCs", "PFCs", "SF6", "NF3")},
    "netco2": "CO2",
    "unspecified": "Mix of HFCs and PFCs",
}
# For each of the CRT's categories: the sheets that may hold it, the CRF's first, and the gases of their last columns.
_OF_LAND = {
    "4(I)": (("table4i",), ["N2O"]),
    "4(III)": (("table4iii",), ["N2O"]),
    "4(IV)": (("table4v", "table4iv"), ["CO2", "CH4", "N2O"]),
}
_HEAD_ROWS = 15


@dataclass(frozen=True)
class Figure:
    sheet: str
    cell: Cell


@dataclass(frozen=True)
class National:
    summary: dict[str, dict[str, Figure]]  # Summary 2, in kt CO2e, by category and gas
    of_land: dict[str, dict[str, Figure]]  # the totals of Tables 4(I), 4(III) and 4(IV), in kt of each gas
    gwp_set: str


def read_national(path: Path) -> National | None:
    """Return None unless the workbook has Summary 2, and Summary 1 shows which GWPs that is in."""
    with open_workbook(path) as book:
        titles = {squash(title): title for title in book.sheets}
        in_mass = titles.get("summary1") or titles.get("summary1as1")
        if not (in_mass and "summary2" in titles):
            return None
        totals = next(_lines(in_mass, book.cells(in_mass, _HEAD_ROWS)), ("", {}))[1]
        lines = list(_lines(titles["summary2"], book.cells(titles["summary2"])))
        of_land = {
            category: _total_of(titles[found[0]], book.cells(titles[found[0]], _HEAD_ROWS), gases)
            for category, (names, gases) in _OF_LAND.items()
            if (found := [name for name in names if name in titles])
        }
    gwp_set = _gwp_set(totals.get("CH4"), lines[0][1].get("CH4") if lines else None)
    return National(dict(_coded(lines[1:])), of_land, gwp_set) if gwp_set else None


def _lines(title: str, sheet: SheetCells) -> Iterator[tuple[str, dict[str, Figure]]]:
    """Yield each row's label and figures, from the national total to the memo items."""
    columns: dict[int, str] = {}
    for number, row in enumerate(sheet.rows, 1):
        label = next((text.strip() for text in row[:2] if text and text.strip()), "")
        if squash(label).startswith("memoitems"):
            return
        if squash(label).startswith("greenhousegassource"):
            headings = (squash(text or "") for text in row)
            columns = {
                at: gas for at, text in enumerate(headings) for start, gas in _GASES.items() if text.startswith(start)
            }
        elif columns and re.match(r"total|\w\.", label, re.IGNORECASE):
            cells = {
                gas: Cell.read(f"{column_letter(at)}{number}", row[at]) for at, gas in columns.items() if at < len(row)
            }
            yield label, {gas: Figure(title, cell) for gas, cell in cells.items()}


def _coded(lines: list[tuple[str, dict[str, Figure]]]) -> Iterator[tuple[str, dict[str, Figure]]]:
    """Give each row its whole code. The CRF writes only the last part, as "3. Transport" for 1.A.3."""
    sector, category = 0, ""
    for label, figures in lines:
        mark, _, title = label.partition(".")
        if whole := re.match(r"\d\.[A-Z](\.\d)?(?=\.)", label):
            yield whole[0], figures
        elif mark == str(sector + 1) and sector < len(_SECTORS) and squash(title).startswith(_SECTORS[sector]):
            sector += 1
            yield (category := str(sector)), figures
        elif mark.isalpha():
            yield (category := f"{sector}.{mark}"), figures
        else:
            yield f"{category}.{mark}", figures


def _total_of(title: str, sheet: SheetCells, gases: list[str]) -> dict[str, Figure]:
    """Return the emissions of a table's total row, which stand under its last headings."""
    for number, row in enumerate(sheet.rows, 1):
        if re.match(r"total|4\(\w+\)\. ", next((text.strip().lower() for text in row[:2] if text), "")):
            headings = sheet.rows[3 : number - 1]
            places = sorted(
                {
                    at
                    for above in headings
                    for at, text in enumerate(above)
                    if re.match("co2|ch4|n2o|total", squash(text or ""))
                }
            )
            cells = {at: Cell.read(f"{column_letter(at)}{number}", row[at] if at < len(row) else None) for at in places}
            return {gas: Figure(title, cells[at]) for gas, at in zip(reversed(gases), reversed(places), strict=False)}
    return {}


def _gwp_set(mass: Figure | None, equivalent: Figure | None) -> str | None:
    if not (mass and equivalent and mass.cell.value and equivalent.cell.value):
        return None
    ratio = equivalent.cell.value / mass.cell.value
    sets = gwps().filter(gas="CH4")["gwp_set", "gwp"].rows()
    return next((name for name, gwp in sets if math.isclose(ratio, gwp, rel_tol=0.005)), None)
