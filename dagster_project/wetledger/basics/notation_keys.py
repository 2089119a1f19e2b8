"""The rule for adding figures: a sum is a number or its notation keys, and never a zero in place of a key.

These are aggregations for Polars. A run's database has the same three as macros, in `sql/views/01_aggregation.sql`.
"""

import polars as pl

# These stand for emissions that a number leaves out. NO, NA and IE leave nothing out.
TO_EXPLAIN = "To explain:"  # begins a reason that a command wrote, which is never exported as the Party's
KEYS_LEFT_OUT = ("NE", "C")


def ordered_sum(numbers: str | pl.Expr) -> pl.Expr:
    """Add numbers in order of size, so that the sum is the same whatever the order of rows or threads."""
    return (pl.col(numbers) if isinstance(numbers, str) else numbers).sort().sum()


def total(column: str, added: pl.Expr | None = None) -> pl.Expr:
    """Add a column, or give null if it has no number. `added` is its sum, where an ordered sum will not do."""
    return pl.when(pl.col(column).count() > 0).then(ordered_sum(column) if added is None else added).alias(column)


def keys_if_no_number(column: str, keys: pl.Expr) -> pl.Expr:
    """List the keys of a sum that has no number."""
    return pl.when(pl.col(column).count() == 0).then(_listed(keys.drop_nulls()))


def keys_left_out(keys: pl.Expr) -> pl.Expr:
    """List the keys that make a sum incomplete."""
    return _listed(keys.filter(keys.is_in(KEYS_LEFT_OUT)))


def _listed(keys: pl.Expr) -> pl.Expr:
    return keys.unique().sort().str.join(",").replace("", None)
