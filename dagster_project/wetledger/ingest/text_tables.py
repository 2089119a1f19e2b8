"""A table's files, joined into one table of text in the database."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import polars as pl
from openpyxl.utils import get_column_letter

from wetledger.declarations import FACTORS, Table
from wetledger.findings import LISTED_PER_RULE, Finding, Findings
from wetledger.ingest.delimited import read_delimited
from wetledger.ingest.grid import Cells, Grid, NumberStyle, UnreadableError, cell_frame, find_header
from wetledger.ingest.parquet import read_parquet
from wetledger.ingest.workbook import read_workbook
from wetledger.warehouse import Warehouse
from wetledger.words import closest, counted, listed, quoted, recognise, slug

READERS: dict[str, Callable[[Path, Table, str | None], Grid]] = {
    ".csv": read_delimited,
    ".tsv": read_delimited,
    ".xlsx": read_workbook,
    ".parquet": read_parquet,
}
PLACE_COLUMNS = {"_position": pl.Int64, "_file": pl.String, "_sheet": pl.String, "_row": pl.Int64}


@dataclass(frozen=True)
class Source:
    """One file of a table, and the columns that it has."""

    table: str
    file: str
    sheet: str | None
    columns: tuple[str, ...]
    number_style: NumberStyle

    def finding(self, check: str, message: str, row: int | None = None, column: str | None = None) -> Finding:
        return Finding(check, message, self.file, row, column, self.sheet, self.table)


def text_table_name(table: str) -> str:
    return f"raw_{table}"


def ingest_table(
    table: Table,
    folder: Path,
    files: list[str],
    decimal_mark: str | None,
    warehouse: Warehouse,
    findings: Findings,
) -> list[Source]:
    """Store the files' rows as text. Returns the files in which a header was found."""
    sources: list[Source] = []

    def batches() -> Iterator[pl.DataFrame]:
        yield pl.DataFrame(schema=PLACE_COLUMNS | dict.fromkeys(table.columns, pl.String))
        position = 0
        for file in files:
            try:
                grid = READERS[Path(file).suffix.lower()](folder / file, table, decimal_mark)
                source, header_row, names = _read_header(grid, table, file, findings)
                sources.append(source)
                for cells in chain([cell_frame(grid.head[header_row:], header_row + 1)], grid.body):
                    rows = _name_cells(cells, names, source, findings)
                    yield rows.select(
                        pl.int_range(position, position + rows.height, dtype=pl.Int64).alias("_position"),
                        pl.repeat(file, rows.height, dtype=pl.String).alias("_file"),
                        pl.repeat(grid.sheet, rows.height, dtype=pl.String).alias("_sheet"),
                        pl.all(),
                    )
                    position += rows.height
            except UnreadableError as error:
                findings.add(Finding("schema", str(error), file, error.row, None, error.sheet, table.name))

    warehouse.write_rows(text_table_name(table.name), batches())
    return sources


def _read_header(grid: Grid, table: Table, file: str, findings: Findings) -> tuple[Source, int, dict[str, str]]:
    """The source, its header's row number, and the column name at each position that has one."""
    index, recognised = find_header(grid.head, table)
    if not recognised:
        found = "No header was found" if any(map(_filled, grid.head)) else "The file is empty"
        raise UnreadableError(f"{found}. It needs a row that names {listed(table.required)}.", sheet=grid.sheet)
    header, header_row = grid.head[index], index + 1
    names = {
        str(at): recognise(cell, table.columns) or slug(cell) for at, cell in enumerate(header) if cell and slug(cell)
    }
    # pandas and R write their row numbers first, under no name. In factors.csv that would match no row.
    if table.name != FACTORS:
        names.setdefault("0", "column_a")
    source = Source(table.name, file, grid.sheet, tuple(dict.fromkeys(names.values())), grid.number_style)

    first_at: dict[str, str] = {}
    for at, name in names.items():
        if first_at.setdefault(name, at) != at:
            places = f"{get_column_letter(int(first_at[name]) + 1)} and {get_column_letter(int(at) + 1)}"
            message = f"Columns {places} have the same name. Rename or remove one."
            findings.add(source.finding("schema", message, header_row, name))
    notes = list(grid.notes)
    if titles := [cells for row in grid.head[:index] if (cells := _filled(row))]:
        shown = "; ".join(quoted(", ".join(cells)) for cells in titles[:3])
        notes.append(f"Took {counted(len(titles), 'row')} above the header as a title: {shown}.")
        for number, row in enumerate(grid.head[:index], start=1):
            if len(_filled(row)) >= len(table.required):
                message = "This row is above the header but may be data. Move it below the header, or remove it."
                findings.add(source.finding("schema", message, number))
    if notes:
        findings.add_capped("how a file was read", [source.finding("assumption", " ".join(notes))])
    _check_names(source, table, header_row, findings)
    return source, header_row, {at: name for name, at in first_at.items()}


def _filled(row: Cells) -> list[str]:
    return [cell.strip() for cell in row if cell and cell.strip()]


def _check_names(source: Source, table: Table, header_row: int, findings: Findings) -> None:
    own = [name for name in source.columns if name not in table.columns]
    for name, column in table.columns.items():
        if name in source.columns:
            continue
        if column.required:
            near = closest(name, own, cutoff=0.6)
            fix = f"Add it, or rename {quoted(near)} if it holds this" if near else "Add it"
            message = f"The column {name} is missing. {fix}: {column.description}"
            findings.add(source.finding("schema", message, header_row, name))
        elif near := closest(name, own, cutoff=0.8):
            message = f"{quoted(near)} is kept as a column of your own. If you meant {name}, rename it."
            findings.add_capped("a misspelt column", [source.finding("plausibility", message, header_row, near)])


def _name_cells(cells: pl.DataFrame, names: dict[str, str], source: Source, findings: Findings) -> pl.DataFrame:
    """The rows that are not blank, with their cells trimmed and under their columns' names."""
    positions = [name for name in cells.columns if name != "_row"]
    cells = cells.with_columns(pl.col(positions).str.strip_chars().replace("", None))
    # An accent can be stored in two ways, which must not make two strata of one.
    accented = [at for at in positions if (cells[at].str.len_bytes() != cells[at].str.len_chars()).any()]
    cells = cells.with_columns(pl.col(accented).str.normalize("NFC"))
    cells = cells.filter(pl.any_horizontal(pl.col(positions).is_not_null()))
    for at in positions:
        if at in names or not (stray := cells.select("_row", at).drop_nulls()).height:
            continue
        letter = get_column_letter(int(at) + 1) if int(at) < 18_278 else at  # letters end at ZZZ
        fix = "Name the column, or put quotation marks around a cell that holds the separator."
        found = [
            source.finding("schema", f"{quoted(text)} is in column {letter}, which has no usable name. {fix}", row)
            for row, text in stray.head(LISTED_PER_RULE).iter_rows()
        ]
        findings.add_capped("a cell under no header", found, stray.height)
    blank = pl.repeat(None, cells.height, dtype=pl.String)
    return cells.select("_row", *((pl.col(at) if at in positions else blank).alias(names[at]) for at in names))
