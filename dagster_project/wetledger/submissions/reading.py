"""Reading the land tables of a CRF or CRT workbook, or of our own tables.xlsx, which holds every year."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from wetledger.basics.words import squash
from wetledger.ingest.formats.sheets import SheetCells
from wetledger.ingest.formats.xlsx import open_workbook
from wetledger.ingest.grid import UnreadableError
from wetledger.ingest.layout.headings import years_in
from wetledger.ingest.source import column_letter
from wetledger.submissions.model import GASES, LANDS, Cell, Line, Matrix, Submission, use_named
from wetledger.submissions.outline import classify, nest

ADDITIVE = ["area", *GASES, "total_area", "mineral_area", "organic_area", "mineral_soils", "organic_soils"]
# Of Tables 4.A to 4.F. These add up too, but the columns above are enough to tell how a Party's rows nest.
VEGETATION = ["biomass_gains", "biomass_losses", "biomass_net", "dead_wood", "litter", "dom"]
SUMMED = [*ADDITIVE, *VEGETATION, "net_co2"]
_SHEETS = {
    "drainage": ("table4ii", "crt4ii"),
    "matrix": ("table41", "landmatrix"),
    "cultivated": ("table3d", "crt3d"),
    "soils": ("crt4a4f",),
    **{letter: (f"table4{letter.lower()}",) for letter in LANDS},
}
# A heading's pattern, and the columns that it names from left to right.
_DRAINAGE = {
    "area$": ["area"],
    "co2perarea": ["co2_per_ha"],
    "n2onperarea": ["n2o_per_ha"],
    "ch4perarea": ["ch4_per_ha"],
    **{f"{gas}$": [gas] for gas in GASES},
}
_SOILS = {
    "totalarea": ["total_area"],
    "areaofmineral": ["mineral_area"],
    "areaoforganic": ["organic_area"],
    "mineralsoils?$": ["mineral_per_ha", "mineral_soils"],
    "organicsoils?$": ["organic_per_ha", "organic_soils"],
}
# Read where the table has them. The first of two like headings is of the implied factor.
_OTHER_POOLS = {
    "gains$": "biomass_gains",
    "losses$": "biomass_losses",
    "netchange$": "biomass_net",
    "(netcarbonstockchangein)?deadwood$": "dead_wood",
    "(netcarbonstockchangein)?litter$": "litter",
    "(netcarbonstockchangeindeadorganicmatter|both)$": "dom",
}
_CULTIVATED = {"(value|area)$": ["area"], "impliedemissionfactor": ["n2o_per_ha"], "n2o$": ["n2o"]}
_OUR_HEADER = 6  # the index of the last of its three rows in tables.xlsx
_FOOTNOTE = re.compile(r"(\s*,?\s*\(\d+(\s*,\s*\d+)*\))+")
_END = re.compile(r"\.$|\(\d+\)|documentation box|note:", re.IGNORECASE)
_FIGURE = re.compile(r"\s*(-?\d[\d.,]*([eE][-+]?\d+)?|((NO|NE|IE|NA|C),? ?)+)\s*")


def _plain(text: str | None) -> str:
    return " ".join(_FOOTNOTE.sub("", text or "").split()).removesuffix(" .")


@dataclass
class _Sheet:
    name: str
    cells: SheetCells

    def __post_init__(self) -> None:
        self.is_ours = self.text(_OUR_HEADER, 0) == "Year"
        found = (
            [(_OUR_HEADER, 2)]
            if self.is_ours
            else [
                (row, at)
                for row, cells in enumerate(self.cells.rows[:15])
                for at, text in enumerate(cells[:4])
                if re.fullmatch("landusecategory|greenhousegassource.*|to", squash(_plain(text)))
            ]
        )
        if not found:
            raise UnreadableError("The sheet's header was not recognised.", sheet=self.name)
        self.top, self.labels = found[0]
        self.subdivisions = any("subdivision" in self.text(self.top + n, self.labels + 1).lower() for n in range(3))
        self.first = next(
            (
                row
                for row in range(found[-1][0] + 1, len(self.cells.rows))
                if squash(self.text(row, self.labels)) not in ("", "from")
            ),
            len(self.cells.rows),
        )
        self.top -= 2 * self.is_ours

    def text(self, row: int, column: int) -> str:
        cells = self.cells.rows[row] if row < len(self.cells.rows) else []
        return (cells[column] or "").strip() if column < len(cells) else ""

    def cell(self, row: int, column: int) -> Cell:
        return Cell.read(f"{column_letter(column)}{row + 1}", self.text(row, column))

    def headings(self) -> Iterator[tuple[int, str]]:
        width = max(map(len, self.cells.rows[self.top : self.first]))
        for column in range(self.labels + 1, width):
            yield from (
                (column, text) for row in range(self.top, self.first) if (text := _plain(self.text(row, column)))
            )

    def columns(self, wanted: dict[str, list[str]]) -> dict[str, int]:
        found: dict[str, int] = {}
        for pattern, names in wanted.items():
            places = sorted({column for column, text in self.headings() if re.match(pattern, squash(text))})
            if len(places) < len(names):
                raise UnreadableError(f"The column for {names[-1].replace('_', ' ')} was not found.", sheet=self.name)
            found |= dict(zip(names, places, strict=False))
        return found

    def pool_columns(self) -> dict[str, int]:
        """Return those of the columns for biomass, dead organic matter and net CO2 that the table has."""
        headings = [(column, squash(text)) for column, text in self.headings()]
        found = {
            name: max(places)
            for pattern, name in _OTHER_POOLS.items()
            if (places := [column for column, text in headings if re.match(pattern, text)])
        }
        in_all = [column for column, text in headings if text.startswith("netco2")]
        return found | ({"net_co2": min(in_all)} if in_all else {})

    def rows(self) -> dict[int | None, list[int]]:
        """Those of each year in our own layout. In the UNFCCC's, all are under None."""
        by_year = defaultdict(list)
        for row in range(self.first, len(self.cells.rows)):
            label = self.text(row, 0 if self.is_ours else self.labels)
            has_figures = any(_FIGURE.fullmatch(text or "") for text in self.cells.rows[row][self.labels + 1 :])
            if (_END.match(label) and not has_figures) or (self.is_ours and not label.isdigit()):
                break
            if self.label(row) and not squash(self.label(row)).startswith("dropdown"):
                by_year[int(label) if self.is_ours else None].append(row)
        return by_year

    def label(self, row: int) -> str:
        own = self.text(row, self.labels) or self.text(row, self.labels + 1) * self.subdivisions
        return _plain(f"{self.text(row, 1) * self.is_ours} {own}")

    def lines(self, rows: list[int], columns: dict[str, int], land: str | None) -> list[Line]:
        lines = []
        for row in rows:
            cells = {name: self.cell(row, column) for name, column in columns.items()}
            line = Line(
                self.name, row + 1, self.label(row), cells, indent=self.cells.indents.get((row, self.labels), 0)
            )
            # A Party's own row repeats its name as its subdivision. A fixed one may have "Total" there.
            subdivision = _plain(self.text(row, self.labels + 1)) * self.subdivisions
            is_subdivision = squash(subdivision) not in ("", "total", "all") or subdivision == line.label
            classify(line, is_subdivision=is_subdivision, has_full_codes=self.label(rows[0]).startswith("4"), land=land)
            lines.append(line)
        return lines


def read_submissions(path: Path) -> tuple[list[Submission], list[UnreadableError]]:
    """One for each year in the workbook, and why any of its tables could not be read."""
    with open_workbook(path) as book:
        titles = {part: title for title in book.sheets for part, names in _SHEETS.items() if squash(title) in names}
        found = {part: (title, book.cells(title)) for part, title in titles.items()}
    if not found:
        raise UnreadableError("This is not a CRF or CRT workbook: it has no sheet such as Table4(II) or Table4.1.")
    party, year = _identity(next(iter(found.values()))[1], path)
    by_year: dict[int | None, Submission] = {}
    faults = []
    for part, (title, cells) in found.items():
        try:
            sheet = _Sheet(title, cells)
            for own_year, rows in sheet.rows().items():
                submission = by_year.setdefault(own_year, Submission(str(path), party, own_year or year))
                submission.is_ours = sheet.is_ours
                _read_part(part, sheet, rows, submission)
        except UnreadableError as error:
            faults.append(error)
    return list(by_year.values()) or [Submission(str(path), party, year)], faults


def _identity(sheet: SheetCells, path: Path) -> tuple[str | None, int | None]:
    """The UNFCCC's layout has the year, the version and the Party down the right of the title."""
    top = [[text.strip() for text in row if text and text.strip()] or [""] for row in [*sheet.rows, [], [], []][:3]]
    if ". GWPs of " in top[1][0]:
        return top[1][0].rpartition(". GWPs of ")[0], None
    in_name = re.search(r"[A-Z]{3}[-_](?:CRT-\d{4}-V[\d.]+-|\d{4}_)(\d{4})", path.name)
    years = years_in(top[0][-1]) or ([int(in_name[1])] if in_name else [])
    return None if top[2][-1].startswith("(Sheet") else top[2][-1] or None, years[0] if years else None


def _read_part(part: str, sheet: _Sheet, rows: list[int], submission: Submission) -> None:
    if part == "matrix":
        submission.matrix = _matrix(sheet, rows)
    elif part == "cultivated":
        lines = sheet.lines(rows, sheet.columns(_CULTIVATED), "3")
        submission.cultivated = next((line for line in lines if "cultivation of organic" in line.label.lower()), None)
        if submission.cultivated and sheet.is_ours:
            nest(submission.cultivated, lines[1:], ADDITIVE)
    elif part == "drainage":
        submission.drainage = _nested(sheet.lines(rows, sheet.columns(_DRAINAGE), None))
    else:
        by_land, letter = defaultdict(list), part if part in LANDS else "A"
        for row in rows:  # our own layout has all six on one sheet
            if part == "soils" and (code := re.match(r"4\.([A-F]) ", sheet.label(row))):
                letter = code[1]
            by_land[letter].append(row)
        for letter, own in by_land.items():
            submission.soils[LANDS[letter]] = _nested(
                sheet.lines(own, sheet.columns(_SOILS) | sheet.pool_columns(), letter)
            )


def _nested(lines: list[Line]) -> Line:
    if len(lines[0].code) > 1 or not (lines[0].code or "total" in lines[0].label.lower()):
        raise UnreadableError("The first row of the table is not the table's total.", lines[0].row, lines[0].sheet)
    lines[0].kind = "total"
    nest(lines[0], lines[1:], ADDITIVE)
    return lines[0]


def _matrix(sheet: _Sheet, rows: list[int]) -> Matrix:
    def name(label: str) -> str | None:
        for part in ("initial", "final", "net"):
            if label.lower().startswith(part):
                return part
        if "unmanaged" in label.lower():
            return " ".join(filter(None, ["unmanaged", use_named(label)]))
        return use_named(label)

    columns = {use: column for column, text in sheet.headings() if (use := name(text))}
    cells = {
        origin: {use: sheet.cell(row, column) for use, column in columns.items()}
        for row in rows
        if (origin := name(sheet.label(row)))
    }
    return Matrix(sheet.name, cells, 1e-3 if any(text == "ha" for _, text in sheet.headings()) else 1)
