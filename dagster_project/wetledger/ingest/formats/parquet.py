"""Parquet files, and other typed frames. The first row of data is row 2, as under a header in a spreadsheet."""

import re
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import closing
from typing import Any

import polars as pl

from wetledger.basics.words import quoted
from wetledger.ingest.grid import HEADER_SEARCH_ROWS, Body, Feed, Grid, UnreadableError, numbered, trimmed
from wetledger.ingest.layout.headings import score
from wetledger.store.warehouse import BATCH_ROWS

NUMBERS_AS_TEXT = {b"wetledger": b"numbers"}  # marks a column of numbers that no type of Arrow's could hold
_DAMAGED = "The file is damaged, or is not a Parquet file. Export it again."
_READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException)


def read_parquet(feed: Feed) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def is_plain(kind: Any) -> bool:
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        return bool(
            re.match(r"(large_)?string|u?int\d|(half)?float|double|decimal128|bool|date|timestamp|null", str(kind))
        )

    def batches(texts: list[pl.Expr]) -> Generator[pl.DataFrame]:
        try:
            with pq.ParquetFile(feed.copy) as file:
                for batch in file.iter_batches(BATCH_ROWS, columns=plain):
                    yield _frame(batch).select(texts)
        except (*_READ_ERRORS, pa.ArrowException, OSError) as error:
            raise UnreadableError(_DAMAGED) from error

    try:
        stored = pq.read_schema(feed.copy)
        plain = [each.name for each in stored if is_plain(each.type)]
        readable = _frame(stored.empty_table().select(plain)).schema
    except (*_READ_ERRORS, pa.ArrowException, OSError, KeyError) as error:
        raise UnreadableError(_DAMAGED) from error
    numbers = [each.name for each in stored if each.metadata == NUMBERS_AS_TEXT]
    return typed_grid({name: readable.get(name) for name in stored.names}, batches, feed, numbers=numbers)


def _frame(table: Any) -> pl.DataFrame:
    """Convert Arrow's rows. Polars knows no time zone such as +05:30, so those times become the local clock's."""
    import pyarrow.compute as pc

    for at, column in enumerate(table.schema):
        if re.match(r"[-+]", getattr(column.type, "tz", None) or ""):
            table = table.set_column(at, column.name, pc.local_timestamp(table.column(at)))
    return pl.DataFrame(table)


def typed_grid(
    schema: dict[str, pl.DataType | None],
    batches: Callable[[list[pl.Expr]], Generator[pl.DataFrame]],
    feed: Feed,
    sheet: str | None = None,
    numbers: Collection[str] = (),
) -> Grid:
    """`batches` selects the given expressions from the columns that have a type: the others are never read.

    `numbers` are the columns whose text is known to be plain numbers.
    """
    names: list[str | None] = []
    texts, notes, typed = [], [], set()
    for at, (name, dtype) in enumerate(schema.items()):
        if dtype is None:
            if not feed.raw and score([name], feed):
                raise UnreadableError(
                    f"The column {quoted(name)} has a data type that cannot be read. Export it as text or numbers."
                )
            notes.append(f"The column {quoted(name)} was not read, because it does not contain text or numbers.")
            names.append(None)
            texts.append(pl.lit(None, pl.String).alias(str(at)))
            continue
        text = pl.nth(sum(name is not None for name in names)).cast(pl.String)
        if dtype.is_float():
            text = text.str.strip_suffix(".0")  # pandas turns years and ids into floats beside a blank
        if dtype.is_numeric() or name in numbers:
            typed.add(at)
        texts.append(text.alias(str(at)))
        names.append(name)

    def frames() -> Iterator[pl.DataFrame]:
        first_row = 2
        for batch in batches(texts):
            yield numbered(trimmed(batch, [at for at in batch.columns if int(at) not in typed]), first_row)
            first_row += batch.height

    with closing(batches(texts)) as first:
        head = next(first, pl.DataFrame()).head(HEADER_SEARCH_ROWS - 1).rows() if any(names) else []
    return Grid([names, *head], lambda _: Body(frames(), typed), sheet, notes=notes, has_header_first=True)
