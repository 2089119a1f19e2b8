"""Writes seeds/etf_identifiers.csv from the CRT workbooks that show each cell's identifier.

python scripts/etf_identifiers.py 4_LULUCF_UIDs.xlsx 3_Agriculture_UIDs.xlsx 2.83 > seeds/etf_identifiers.csv
"""

import csv
import re
import sys
from collections.abc import Iterator

import openpyxl
from openpyxl.worksheet.worksheet import Worksheet

Row = tuple[str, ...]
HEADER = ("line", "part", "column", "origin", "uid", "template_uid", "software_uid", "crt_version")
USES = ("forest_land", "cropland", "grassland", "wetlands", "settlements", "other_land")
IN_MATRIX = (
    *("forest_land", "unmanaged_forest_land", "cropland", "grassland", "unmanaged_grassland", "wetlands"),
    *("unmanaged_wetlands", "settlements", "other_land", "unmanaged"),
)
# Their labels contradict Tables 4.E and 4.F, and one reads "Settlements converted to settlements".
IN_DOUBT = r"4\(II\)\.[EF]\.2\.[cde]"
DRAINAGE_COLUMNS = {"area": "D", "co2": "H", "n2o": "I", "ch4": "J"}
POOL_COLUMNS = {
    "organic soils": {"organic_area": "F", "organic_soils": "R"},
    "mineral soils": {"mineral_area": "E", "mineral_soils": "Q"},
    "biomass": {"biomass_gains": "M", "biomass_losses": "N"},
    "dead organic matter": {"dom": "P"},
}
FOREST_COLUMNS = {
    "organic soils": {"organic_area": "F", "organic_soils": "T"},
    "mineral soils": {"mineral_area": "E", "mineral_soils": "S"},
    "biomass": {"biomass_gains": "N", "biomass_losses": "O"},
    "dead organic matter": {"dead_wood": "Q", "litter": "R"},
}


def text(sheet: Worksheet, column: str, row: int) -> str:
    return " ".join(str(sheet[f"{column}{row}"].value or "").split())


def uid(sheet: Worksheet, column: str, row: int, mark: str = "") -> str:
    found = re.fullmatch(rf"{mark} ?([0-9A-F-]{{36}}|[0-9A-F]{{24}})", text(sheet, column, row), re.IGNORECASE)
    return found[1].lower() if found else ""


def land_line(label: str) -> tuple[str, str] | None:
    """Its code, and the use that its land came from."""
    code = re.match(r"4(\(II\))?\.[A-H](\.(\d|[ivx]+|[a-e])\b)*", label)
    before = label[code.end() :].lower().partition("converted")[0] if code and "converted" in label else ""
    return (code[0], next((use for use in USES if use.replace("_", " ") in before), "")) if code else None


def drainage(sheet: Worksheet) -> list[Row]:
    rows, line, origin, soil = {}, "", "", ""
    for row in range(10, sheet.max_row):
        label = text(sheet, "B", row)
        if land := land_line(label):
            line, origin = land[0], "" if re.fullmatch(IN_DOUBT, land[0]) else land[1]
        elif label.startswith("Total"):
            soil = label.split()[1]
        elif label.startswith(("Drained", "Rewetted", "Other (")) and not re.fullmatch(r".*(H|D\.\d)", line):
            water = label.split()[0].lower()
            for name, column in DRAINAGE_COLUMNS.items():
                common = "" if water == "other" else uid(sheet, column, row)  # "Other" is a total of own rows
                # Where a line has two blocks of soils, the first is its summary.
                rows[line, f"{water} {soil} soils", name] = origin, common, uid(sheet, column, row + 1, "Template:"), ""
    return [(*place, *rest) for place, rest in rows.items()]


def pools(sheet: Worksheet, columns: dict[str, dict[str, str]]) -> Iterator[Row]:
    for row in range(10, sheet.max_row):
        if land := land_line(text(sheet, "B", row)):
            for part, of_part in columns.items():
                for name, column in of_part.items():
                    common = uid(sheet, column, row) if land[0] == "4.F.1" else ""
                    own = uid(sheet, column, row + 1, "Template:"), uid(sheet, column, row + 2, "CS_common:")
                    yield land[0], part, name, land[1], common, own[0], own[0] and own[1]
            if text(sheet, "F", row + 1).startswith("Template:"):  # which only shows that a subdivision exists
                yield land[0], "organic soils", "total_area", land[1], "", "", uid(sheet, "D", row + 2, "CS_common:")


def identifiers(land: openpyxl.Workbook, farming: openpyxl.Workbook) -> Iterator[Row]:
    yield from drainage(land["Table4(II)"])
    for letter in "ABCDEF":
        yield from pools(land[f"Table4.{letter}"], FOREST_COLUMNS if letter == "A" else POOL_COLUMNS)
    for row, before in enumerate(IN_MATRIX, 10):
        for column, after in zip("CDEFGHIJKL", IN_MATRIX, strict=True):
            yield "4.1", f"from {before}", after, "", uid(land["Table4.1"], column, row), "", ""
    for name, column in {"area": "D", "n2o": "F"}.items():
        yield "3.D.1.f", "organic soils", name, "", uid(farming["Table3.D"], column, 19), "", ""


if __name__ == "__main__":
    found = identifiers(*map(openpyxl.load_workbook, sys.argv[1:3]))
    csv.writer(sys.stdout, lineterminator="\n").writerows([HEADER, *((*r, sys.argv[3]) for r in found if any(r[4:]))])
