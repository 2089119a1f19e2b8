"""Marking the rows that `next-year` copied, for as long as they keep the amount that was copied."""

import polars as pl

from wetledger.basics.declarations import Table
from wetledger.basics.numbers import NumberFormat, parse_numbers

CARRIED_OVER = "carried_over_amount"  # a column that repeats the row's amount
BY_CARRYING_OVER = "carrying over"  # as such a row's way of filling
OTHER_CARRIED_TABLES = ("other_estimates", "land_matrix")  # than those of the methods


def amount_columns(table: Table) -> list[str]:
    """Return the columns of which a row gives one as its amount."""
    return [name for amount in table.amounts for name in table.ways_to_give(amount) if name in table.columns]


def with_carried_over(
    rows: pl.DataFrame, text: pl.DataFrame, table: Table, formats: dict[str, NumberFormat]
) -> pl.DataFrame:
    """Give the typed rows `_filled` where their amount, as it was written, is still the one in CARRIED_OVER."""
    if CARRIED_OVER not in text.columns and table.name not in OTHER_CARRIED_TABLES:
        return rows
    copied = text.get_column(CARRIED_OVER, default=pl.Series(dtype=pl.String).clear(text.height))
    is_same = pl.repeat(False, text.height, eager=True)
    for name in amount_columns(table) if copied.count() else ():
        is_same |= (text[name] == copied).fill_null(False)
        if name in formats:  # a spreadsheet may have written the two with other separators
            own, other = (parse_numbers(cells, formats[name], "") for cells in (text[name], copied))
            is_same |= ((own == other) & own.is_finite()).fill_null(False)
    earlier = pl.col("_filled") if "_filled" in rows.columns else pl.lit(None, pl.String)
    return rows.with_columns(_filled=pl.when(is_same).then(pl.lit(BY_CARRYING_OVER)).otherwise(earlier))
