"""A file's rows as text, under its table's column names and with the place of each."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context

import polars as pl

from wetledger.basics.declarations import UNITS
from wetledger.basics.findings import Findings
from wetledger.basics.years import DataYears
from wetledger.ingest.formats.attributes import read_dbf, read_geojson
from wetledger.ingest.formats.databases import DATABASE_SUFFIXES, read_database
from wetledger.ingest.formats.delimited import read_delimited
from wetledger.ingest.formats.parquet import read_parquet
from wetledger.ingest.formats.workbook import BOOK_SUFFIXES, read_workbook
from wetledger.ingest.grid import Feed, Grid, Number, Shape
from wetledger.ingest.layout.registers import carried_forward
from wetledger.ingest.layout.rows import RowReader
from wetledger.ingest.source import Source

READERS: dict[str, Callable[[Feed], Grid]] = {
    **dict.fromkeys([".csv", ".tsv", ".txt"], read_delimited),
    **dict.fromkeys(BOOK_SUFFIXES, read_workbook),
    ".parquet": read_parquet,
    ".dbf": read_dbf,
    ".geojson": read_geojson,
}
MAPPED_READERS = READERS | dict.fromkeys(DATABASE_SUFFIXES, read_database) | {".json": read_geojson}
# `_column` is the letter of the column that has the row's amount.
PLACE_COLUMNS = {"_position": pl.Int64, "_file": pl.String, "_sheet": pl.String, "_row": pl.Int64, "_column": pl.String}


def text_table_name(table: str) -> str:
    return f"raw_{table}"


def read_grid(feed: Feed) -> Grid:
    return MAPPED_READERS[feed.copy.suffix.lower()](feed)


def text_rows(
    grid: Grid, source: Source, first_position: int, findings: Findings, years: DataYears | None = None
) -> Iterator[pl.DataFrame]:
    """A batch at a time, with every column of the table. A register's rows are carried forward through `years`."""
    table, mapping = source.feed.table, source.feed.mapping
    numbers = [name for name in table.of_kind("number") if name in source.columns]
    groups = {name: source.places_of(name) for name in numbers}
    reader = RowReader(source, grid.marked, findings)
    body = grid.body(Shape(source.header_row, len(source.header), list(groups.values())))
    source.typed_columns = {name for name, places in groups.items() if set(places) <= body.typed_positions}
    source.typed_columns |= _own_stored_as_numbers(source, grid, body.typed_positions)
    if mapping and mapping.query:  # whose raw tables have plain numbers
        source.typed_columns = set(source.columns)
    batches: Iterator[pl.DataFrame] = map(reader.read, body.frames)
    if mapping and mapping.carry_forward and years:
        batches = carried_forward(batches, reader.filtered_out, source, mapping, years, findings)
    for rows in batches:
        blank = pl.Series(dtype=pl.String).clear(rows.height)  # shared, as each would fill memory of its own
        yield rows.with_columns(
            *(blank.alias(name) for name in table.columns if name not in rows),
            _position=pl.int_range(first_position, first_position + rows.height, dtype=pl.Int64),
            _file=pl.lit(source.file, pl.String),
            _sheet=pl.lit(source.sheet, pl.String),
        )
        first_position += rows.height
    reader.finish()
    findings.add_capped(
        "a row of the wrong shape",
        [source.finding("schema", why, row, code="row_of_wrong_shape") for row, why in body.faults()],
    )


def _own_stored_as_numbers(source: Source, grid: Grid, typed_positions: set[int]) -> set[str]:
    """Among the user's own columns, which a formula may read."""

    def is_typed(at: int) -> bool:
        cells = grid.beneath(source.header_row, at)
        marked = [isinstance(cell, Number) for cell in cells if "." in cell or "," in cell]
        return at in typed_positions or (any(isinstance(cell, Number) for cell in cells) and all(marked))

    declared = (
        () if source.feed.table_name == UNITS else source.feed.table.columns
    )  # whose weights are declared as text
    return {name for name, (at, *_) in source.places.items() if name not in declared and is_typed(at)}


@contextmanager
def ahead(batches: Iterator[pl.DataFrame]) -> Iterator[Iterator[pl.DataFrame]]:
    """Makes the next batch, on a thread of its own, while this one is used."""

    context = copy_context()  # which says whether any check is lowered

    def take_next() -> pl.DataFrame | None:
        return context.run(lambda: next(batches, None))

    def in_turn() -> Iterator[pl.DataFrame]:
        coming = reader.submit(take_next)
        while (batch := coming.result()) is not None:
            coming = reader.submit(take_next)
            yield batch

    with ThreadPoolExecutor(1) as reader:
        try:
            yield in_turn()
        finally:
            if isinstance(batches, Generator):  # SQLite must be closed by the thread that opened it
                reader.submit(batches.close)
