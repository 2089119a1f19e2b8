"""A table's files, joined into one table of text in the database."""

from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

import polars as pl

from wetledger.declarations import Table
from wetledger.findings import LISTED_PER_RULE, Finding, Findings
from wetledger.ingest.delimited import read_delimited
from wetledger.ingest.grid import Grid, UnreadableError, cell_frame
from wetledger.ingest.header import Source, column_letter, read_header
from wetledger.ingest.parquet import read_parquet
from wetledger.ingest.workbook import read_workbook
from wetledger.warehouse import Warehouse
from wetledger.words import quoted

READERS: dict[str, Callable[[Path, Table], Grid]] = {
    ".csv": read_delimited,
    ".tsv": read_delimited,
    ".xlsx": read_workbook,
    ".parquet": read_parquet,
}
PLACE_COLUMNS = {"_position": pl.Int64, "_file": pl.String, "_sheet": pl.String, "_row": pl.Int64}


def text_table_name(table: str) -> str:
    return f"raw_{table}"


def no_text(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema=PLACE_COLUMNS | dict.fromkeys(table.columns, pl.String))


def ingest_table(
    table: Table,
    folder: Path,
    files: list[str],
    warehouse: Warehouse,
    findings: Findings,
) -> list[Source]:
    """Store the files' rows as text. Returns the files in which a header was found."""
    sources: list[Source] = []

    def batches() -> Iterator[pl.DataFrame]:
        yield no_text(table)
        position = 0
        for file in files:
            try:
                grid = READERS[Path(file).suffix.lower()](folder / file, table)
                source = read_header(grid, table, file, findings)
                sources.append(source)
                for cells in chain([cell_frame(grid.head[source.header_row :], source.header_row + 1)], grid.body):
                    rows = _name_cells(cells, source, findings)
                    yield rows.select(
                        pl.int_range(position, position + rows.height, dtype=pl.Int64).alias("_position"),
                        pl.repeat(file, rows.height, dtype=pl.String).alias("_file"),
                        pl.repeat(grid.sheet, rows.height, dtype=pl.String).alias("_sheet"),
                        pl.all(),
                    )
                    position += rows.height
                faults = [source.finding("schema", message, row) for row, message in grid.faults()]
                findings.add_capped("a row of the wrong shape", faults)
            except UnreadableError as error:
                findings.add(Finding("schema", str(error), file, error.row, None, error.sheet, table.name))

    warehouse.write_rows(text_table_name(table.name), batches())
    return sources


def _name_cells(cells: pl.DataFrame, source: Source, findings: Findings) -> pl.DataFrame:
    """The rows that are not blank, with their cells trimmed and under their columns' names."""
    names = source.names
    positions = [name for name in cells.columns if name != "_row"]
    cells = cells.with_columns(pl.col(positions).str.strip_chars().replace("", None))
    # An accent can be stored in two ways, which must not make two strata of one.
    accented = [at for at in positions if (cells[at].str.len_bytes() != cells[at].str.len_chars()).any()]
    cells = cells.with_columns(pl.col(accented).str.normalize("NFC"))
    cells = cells.filter(pl.any_horizontal(pl.col(positions).is_not_null()))
    for at in positions:
        if at in names or not (stray := cells.select("_row", at).drop_nulls()).height:
            continue
        letter = column_letter(at)
        fix = "Name the column, or put quotation marks around a cell that holds the separator."
        found = [
            source.finding("schema", f"{quoted(text)} is in column {letter}, which has no usable name. {fix}", row)
            for row, text in stray.head(LISTED_PER_RULE).iter_rows()
        ]
        findings.add_capped("a cell under no header", found, stray.height)
    blank = pl.repeat(None, cells.height, dtype=pl.String)
    return cells.select("_row", *((pl.col(at) if at in positions else blank).alias(names[at]) for at in names))
