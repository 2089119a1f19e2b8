"""Parquet files. The first row of data is row 2, as it would be under a header in a spreadsheet."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from wetledger.declarations import Table
from wetledger.ingest.grid import Grid, UnreadableError, find_header, numbered
from wetledger.warehouse import BATCH_ROWS
from wetledger.words import quoted

_DAMAGED = "The file is damaged or is not Parquet. Export it again."
_READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException)


def read_parquet(path: Path, table: Table) -> Grid:
    rows = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    try:
        schema = rows.collect_schema()
    except _READ_ERRORS as error:
        raise UnreadableError(_DAMAGED) from error
    names: list[str] = []
    texts, notes, typed = [], [], set()
    for at, (name, dtype) in enumerate(schema.items()):
        if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
            if find_header([[name]], table)[1]:
                raise UnreadableError(f"The column {quoted(name)} holds {dtype}. Export it as text or numbers.")
            notes.append(f"The column {quoted(name)} holds neither text nor numbers, and was not read.")
            continue
        text = pl.nth(at).cast(pl.String)
        if dtype.is_float():
            text = text.str.strip_suffix(".0")  # pandas turns years and ids into floats beside a blank
        if dtype.is_numeric():
            typed.add(len(names))
        texts.append(text.alias(str(len(names))))
        names.append(name)
    return Grid([names], _batches(rows.select(texts)), typed_positions=typed, notes=notes)


def _batches(rows: pl.LazyFrame) -> Iterator[pl.DataFrame]:
    first_row = 2
    try:
        for batch in rows.collect_batches(chunk_size=BATCH_ROWS):
            yield numbered(batch, first_row)
            first_row += batch.height
    except _READ_ERRORS as error:
        raise UnreadableError(_DAMAGED) from error
