"""Parquet files, and other typed frames. The first row of data is row 2, as under a header in a spreadsheet."""

from collections.abc import Callable, Iterable, Iterator

import polars as pl

from wetledger.basics.words import quoted
from wetledger.ingest.grid import Body, Feed, Grid, UnreadableError, numbered, trimmed
from wetledger.ingest.layout.headings import score
from wetledger.store.warehouse import BATCH_ROWS

_DAMAGED = "The file is damaged or is not Parquet. Export it again."
_READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException)


def read_parquet(feed: Feed) -> Grid:
    rows = pl.scan_parquet(feed.copy, glob=False, hive_partitioning=False)

    def batches(texts: list[pl.Expr]) -> Iterator[pl.DataFrame]:
        try:
            yield from rows.select(texts).collect_batches(chunk_size=BATCH_ROWS)
        except _READ_ERRORS as error:
            raise UnreadableError(_DAMAGED) from error

    try:
        return typed_grid(rows.collect_schema(), batches, feed)
    except _READ_ERRORS as error:
        raise UnreadableError(_DAMAGED) from error


def typed_grid(
    schema: pl.Schema, batches: Callable[[list[pl.Expr]], Iterable[pl.DataFrame]], feed: Feed, sheet: str | None = None
) -> Grid:
    """`batches` selects the given expressions from the rows."""
    names: list[str | None] = []
    texts, notes, typed = [], [], set()
    for at, (name, dtype) in enumerate(schema.items()):
        if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
            if score([name], feed):
                raise UnreadableError(f"The column {quoted(name)} holds {dtype}. Export it as text or numbers.")
            notes.append(f"The column {quoted(name)} holds neither text nor numbers, and was not read.")
            names.append(None)
            texts.append(pl.lit(None, pl.String).alias(str(at)))
            continue
        text = pl.nth(at).cast(pl.String)
        if dtype.is_float():
            text = text.str.strip_suffix(".0")  # pandas turns years and ids into floats beside a blank
        if dtype.is_numeric():
            typed.add(at)
        texts.append(text.alias(str(at)))
        names.append(name)

    def frames() -> Iterator[pl.DataFrame]:
        first_row = 2
        for batch in batches(texts):
            yield numbered(trimmed(batch, [at for at in batch.columns if int(at) not in typed]), first_row)
            first_row += batch.height

    return Grid([names], lambda _: Body(frames(), typed), sheet, notes=notes)
