"""Text into typed columns. A cell that cannot be parsed stays visible, for the contract to find."""

import polars as pl

from wetledger.basics.declarations import Column, Table
from wetledger.basics.numbers import CONFIDENTIAL, NumberFormat, parse_numbers, parse_years
from wetledger.basics.words import squash
from wetledger.ingest.layout.unit_phrases import scale_of_cell

DTYPES = {"year": pl.Float64, "number": pl.Float64, "date": pl.String, "word": pl.String, "text": pl.String}
_PLAIN = NumberFormat(".", grouped=False)


def parsed_columns(
    text: pl.DataFrame, table: Table, formats: dict[str, NumberFormat], unit_column: str | None
) -> list[pl.Series]:
    """The declared columns that parsing changes, and `_key`, the notation key given in place of a number."""
    parsed, unlike = [], unlike_rows(text.select(table.of_kind("word")))
    key = pl.Series(dtype=pl.String).clear(text.height)
    for name, column in table.columns.items():
        cells = text[name]
        if column.keys and (cells >= ":").any():  # digits sort first, so most batches need no closer look
            stated = cells.gather(at := (cells >= ":").arg_true()).str.replace(CONFIDENTIAL, "C").str.to_uppercase()
            at = at.filter(is_key := stated.is_in(column.keys))
            key, cells = key.scatter(at, stated.filter(is_key)), cells.clone().scatter(at, None)
        number_format = formats.get(name, _PLAIN)
        typed = parse_cells(cells, column, number_format, unlike.get_column(name, default=None))
        if number_format.scale != 1:
            # A row with no known unit has a finding of its own, and a cell with its own % sign is already a fraction.
            if unit_column and number_format.scale is None:
                by = row_scale(unit_column, column.unit).fill_nan(None).fill_null(1)
            else:
                by = pl.when(cells.str.ends_with("%")).then(1.0).otherwise(number_format.scale)
            typed = _scaled(typed, by, text)
        if typed is not cells or column.keys:
            parsed.append(typed)
    return [*parsed, key.alias("_key")]


def row_scale(unit_column: str, unit: str) -> pl.Expr:
    """What each row's own unit is in `unit`; null if it is none of that kind, and NaN if it is not understood."""

    def scales(stated: pl.Series) -> pl.Series:
        known = {text: scale_of_cell(text, unit) for text in stated.drop_nulls().unique()}
        return stated.replace_strict(known, default=None, return_dtype=pl.Float64)

    return pl.col(unit_column).map_batches(scales, pl.Float64, is_elementwise=True)


def _scaled(numbers: pl.Series, by: pl.Expr, text: pl.DataFrame) -> pl.Series:
    # To 15 digits, so that 1.1 kha is the very number that 1100 ha is.
    scaled = (pl.lit(numbers) * by).round_sig_figs(15)
    return text.select(pl.when(numbers.is_finite()).then(scaled).otherwise(numbers).alias(numbers.name)).to_series()


def unlike_rows(words: pl.DataFrame) -> pl.DataFrame:
    """Millions of rows have few sets of words, and what holds of those holds of all."""
    return words[hashes_of(words).arg_unique()] if words.width else words


def hashes_of(rows: pl.DataFrame) -> pl.Series:
    return pl.DataFrame([column for column in rows if column.count()] or [rows.to_series()]).hash_rows()


def _respelt(cells: pl.Series, spellings: pl.Series, column: Column) -> pl.Series:
    others = set(spellings.unique()) - {None, *column.words}
    words = {squash(word): word for word in column.words} | column.synonyms if others else {}
    respelt = {cell: word for cell in others if (word := words.get(squash(cell), cell)) != cell}
    return cells.replace(respelt) if respelt else cells


def parse_cells(
    cells: pl.Series, column: Column, number_format: NumberFormat, spellings: pl.Series | None = None
) -> pl.Series:
    if column.kind == "word":
        return _respelt(cells, cells if spellings is None else spellings, column)
    if column.kind in ("text", "date"):
        return cells
    if not cells.count():
        return pl.Series(cells.name, dtype=pl.Float64).clear(cells.len())
    return parse_years(cells) if column.kind == "year" else parse_numbers(cells, number_format, column.unit)
