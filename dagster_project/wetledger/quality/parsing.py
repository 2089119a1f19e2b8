"""Text into typed columns. A cell that cannot be parsed stays visible, for the contract to find."""

import polars as pl

from wetledger.declarations import Column, Table
from wetledger.quality.numbers import NumberFormat, parse_numbers
from wetledger.words import squash

DTYPES = {"year": pl.Float64, "number": pl.Float64, "date": pl.String, "word": pl.String, "text": pl.String}
_PLAIN = NumberFormat(".", grouped=False)


def parse_rows(text: pl.DataFrame, table: Table, formats: dict[str, NumberFormat]) -> pl.DataFrame:
    """The declared columns, typed, and `_key`, the notation key given in place of a number."""
    parsed = []
    key = pl.repeat(None, text.height, dtype=pl.String, eager=True)
    for name, column in table.columns.items():
        cells = text[name]
        if column.keys:
            stated = cells.str.to_uppercase()
            is_key = stated.is_in(column.keys).fill_null(False)
            key = stated.zip_with(is_key, key)
            cells = cells.set(is_key, None)
        parsed.append(parse_cells(cells, column, formats.get(name, _PLAIN)))
    return text.with_columns(*parsed, key.alias("_key"))


def parse_cells(cells: pl.Series, column: Column, number_format: NumberFormat) -> pl.Series:
    if column.kind in ("text", "date"):
        return cells
    if column.kind == "word":
        words = {squash(word): word for word in column.words} | column.synonyms
        typed = cells.drop_nulls().unique().to_list()
        respelt = {cell: word for cell in typed if (word := words.get(squash(cell), cell)) != cell}
        return cells.replace(respelt) if respelt else cells
    return parse_numbers(cells, number_format, column.unit)
