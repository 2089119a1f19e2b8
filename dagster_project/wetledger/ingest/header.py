"""A file's header: which column is which, and what is missing, repeated or misspelt."""

from dataclasses import dataclass
from pathlib import PurePosixPath

from openpyxl.utils import get_column_letter

from wetledger.declarations import FACTORS, Table
from wetledger.findings import Finding, Findings
from wetledger.ingest.grid import Cells, Grid, UnreadableError, find_header
from wetledger.words import closest, counted, listed, quoted, slug


@dataclass(frozen=True)
class Source:
    """One file of a table, and the columns that it has."""

    table: str
    file: str
    sheet: str | None
    header_row: int
    names: dict[str, str]  # by position
    typed_columns: tuple[str, ...]  # whose numbers were stored as numbers
    is_comma_separated: bool

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.names.values())

    def finding(self, check: str, message: str, row: int | None = None, column: str | None = None) -> Finding:
        return Finding(check, message, self.file, row, column, self.sheet, self.table)


def column_letter(position: str) -> str:
    return get_column_letter(int(position) + 1) if int(position) < 18_278 else position  # letters end at ZZZ


def read_header(grid: Grid, table: Table, file: str, findings: Findings) -> Source:
    index, recognised = find_header(grid.head, table)
    if not recognised:
        found = "No header was found" if any(map(_filled, grid.head)) else "The file is empty"
        raise UnreadableError(f"{found}. It needs a row that names {listed(table.required)}.", sheet=grid.sheet)
    cells = enumerate(grid.head[index])
    names = {str(at): table.column_named(cell) or slug(cell) for at, cell in cells if cell and slug(cell)}
    # pandas and R write their row numbers first, under no name. In factors.csv that would match no row.
    if table.name != FACTORS:
        names.setdefault("0", "column_a")
    first_at = {name: at for at, name in reversed(names.items())}
    once = {at: name for at, name in names.items() if first_at[name] == at}
    typed = tuple(name for at, name in once.items() if int(at) in grid.typed_positions)
    source = Source(table.name, file, grid.sheet, index + 1, once, typed, grid.is_comma_separated)

    for at, name in names.items():
        if at not in once:
            places = f"{column_letter(first_at[name])} and {column_letter(at)}"
            message = f"Columns {places} have the same name. Rename or remove one."
            findings.add(source.finding("schema", message, source.header_row, name))
    _report_reading(grid, source, table, findings)
    _check_names(source, table, findings)
    return source


def _filled(row: Cells) -> list[str]:
    return [cell.strip() for cell in row if cell and cell.strip()]


def _report_reading(grid: Grid, source: Source, table: Table, findings: Findings) -> None:
    notes = list(grid.notes)
    above = {
        number: cells for number, row in enumerate(grid.head[: source.header_row - 1], 1) if (cells := _filled(row))
    }
    if above:
        shown = "; ".join(quoted(", ".join(cells)) for cells in list(above.values())[:3])
        notes.append(f"Took {counted(len(above), 'row')} above the header as a title: {shown}.")
    for number, cells in above.items():
        if len(cells) >= len(table.required):
            message = "This row is above the header but may be data. Move it below the header, or remove it."
            findings.add(source.finding("schema", message, number))
    if notes:
        findings.add_capped("how a file was read", [source.finding("assumption", " ".join(notes))])
    for warning in grid.warnings:
        findings.add(source.finding("plausibility", warning))


def _check_names(source: Source, table: Table, findings: Findings) -> None:
    own = [name for name in source.columns if name not in table.columns]
    if table.name == FACTORS and "year" in own:
        own.remove("year")  # it matches the activity's year, and is no slip for to_year
    for name in own:
        if name in table.refused_columns:
            message = f"A row cannot be narrowed by {name}. Remove the column; the table has {listed(table.columns)}."
            findings.add(source.finding("schema", message, source.header_row, name))
    in_path = [slug(part.partition("=")[0]) for part in PurePosixPath(source.file).parts[:-1] if "=" in part]
    for name, column in table.columns.items():
        if name in source.columns:
            continue
        if name in in_path:
            message = f"{name} is given only by a folder's name, which is not read. Write it into the file as a column."
            findings.add_capped("a column in a folder's name", [source.finding("schema", message, column=name)])
        elif column.required:
            near = closest(name, own, cutoff=0.6)
            fix = f"Add it, or rename {quoted(near)} if it holds this" if near else "Add it"
            message = f"The column {name} is missing. {fix}: {column.description}"
            findings.add(source.finding("schema", message, source.header_row, name))
        else:
            longer = (each for each in own if column.kind != "text" and f"_{name}_" in f"_{each}_")
            if near := closest(name, own, cutoff=0.8) or next(longer, None):
                findings.add_capped("a misspelt column", [mistaken_column(source, near, name)])


def mistaken_column(source: Source, own: str, declared: str) -> Finding:
    message = (
        f"{quoted(own)} is kept as a column of your own, and changes no figure. If you meant {declared}, rename it."
    )
    return source.finding("plausibility", message, source.header_row, own)
