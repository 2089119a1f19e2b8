"""A table's files, joined into one table of text in the database."""

from collections.abc import Callable, Iterator

import polars as pl

from wetledger.declarations import Table
from wetledger.findings import Finding, Findings
from wetledger.ingest.databases import DATABASE_SUFFIXES, read_database
from wetledger.ingest.delimited import read_delimited
from wetledger.ingest.grid import Feed, Grid, Shape, UnreadableError
from wetledger.ingest.header import read_header
from wetledger.ingest.parquet import read_parquet
from wetledger.ingest.rows import RowReader
from wetledger.ingest.source import Source
from wetledger.ingest.workbook import read_workbook
from wetledger.ingest.xlsx import WORKBOOK_SUFFIXES
from wetledger.warehouse import Warehouse

READERS: dict[str, Callable[[Feed], Grid]] = {
    **dict.fromkeys([".csv", ".tsv", ".txt"], read_delimited),
    **dict.fromkeys(WORKBOOK_SUFFIXES, read_workbook),
    ".parquet": read_parquet,
}
MAPPED_READERS = READERS | dict.fromkeys(DATABASE_SUFFIXES, read_database)
# `_column` is the letter of the column that has the row's amount.
PLACE_COLUMNS = {"_position": pl.Int64, "_file": pl.String, "_sheet": pl.String, "_row": pl.Int64, "_column": pl.String}


def text_table_name(table: str) -> str:
    return f"raw_{table}"


def no_text(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema=PLACE_COLUMNS | dict.fromkeys(table.columns, pl.String))


def ingest_table(table: Table, feeds: list[Feed], warehouse: Warehouse, findings: Findings) -> list[Source]:
    """Store the files' rows as text. Returns the files in which a header was found."""
    sources: list[Source] = []

    def batches() -> Iterator[pl.DataFrame]:
        yield no_text(table)
        for feed in feeds:
            try:
                grid = MAPPED_READERS[feed.copy.suffix.lower()](feed)
                source = read_header(grid, feed, findings)
                source.positions = range(start := sources[-1].positions.stop if sources else 0, start)
                sources.append(source)
                yield from _rows(grid, source, findings)
            except UnreadableError as error:
                findings.add(Finding("schema", str(error), feed.file, error.row, None, error.sheet, table.name))

    warehouse.write_rows(text_table_name(table.name), batches())
    return sources


def _rows(grid: Grid, source: Source, findings: Findings) -> Iterator[pl.DataFrame]:
    numbers = [name for name in source.feed.table.of_kind("number") if name in source.columns]
    groups = {
        name: list(source.years) if name == source.yearly_column else source.places.get(name, []) for name in numbers
    }
    reader = RowReader(source, findings)
    body = grid.body(Shape(source.header_row, len(source.header), list(groups.values())))
    source.typed_columns = {name for name, places in groups.items() if set(places) <= body.typed_positions}
    for rows in map(reader.read, body.frames):
        start = source.positions.stop
        source.positions = range(source.positions.start, start + rows.height)
        yield rows.select(
            pl.int_range(start, start + rows.height, dtype=pl.Int64).alias("_position"),
            pl.repeat(source.file, rows.height, dtype=pl.String).alias("_file"),
            pl.repeat(source.sheet, rows.height, dtype=pl.String).alias("_sheet"),
            pl.all(),
        )
    reader.finish()
    findings.add_capped("a row of the wrong shape", [source.finding("schema", why, row) for row, why in body.faults()])
