"""Comparing one of a stored run's tables with a rebuilt run's."""

import secrets

import polars as pl

from wetledger.audit.values import LEAST_FIGURE, TOLERANCE, is_same_value
from wetledger.basics.words import counted, quoted
from wetledger.store.warehouse import Warehouse, identifier

_MOST_ROWS_READ = 2_000_000
_NAMING = ("year", "category", "line", "flux", "gas", "approach", "stratum", "file", "row")


def compare_csv(stored: bytes, rebuilt: bytes, *, same_release: bool) -> tuple[int, str | None]:
    """Return the number of figures that were compared, and how the stored file differs, if it does."""
    old = new = pl.read_csv(rebuilt, infer_schema_length=None)
    if stored != rebuilt:
        try:
            old = pl.read_csv(stored, schema_overrides=new.schema, infer_schema=False)
        except pl.exceptions.PolarsError:
            return 0, "The file cannot be read as a table with the expected columns."
    figures = sum(column.count() for column in old if column.dtype.is_float())
    return figures, difference(old, new, same_release=same_release)


def compare_queries(sql: str, stored: Warehouse, rebuilt: Warehouse, *, same_release: bool) -> str | None:
    """Return how a query's rows differ between the two databases, if they do. Columns are matched by name."""
    old, new = stored.types_of(sql), rebuilt.types_of(sql)
    if unlike := _unlike_columns(list(old), list(new), same_release=same_release):
        return unlike
    columns = ", ".join(map(identifier, old))
    # With a salt, nobody can prepare other rows that have the same sum.
    fingerprint = f"select count(*), sum(hash(hash({secrets.randbits(62)}, {columns})))::varchar from ({sql})"
    (old_rows, old_sum), (new_rows, new_sum) = (side.query(fingerprint).row(0) for side in (stored, rebuilt))
    if old_rows != new_rows:
        return f"The stored table has {counted(old_rows, 'row')}, but the rebuilt table has {new_rows:,}."
    if old_sum == new_sum:
        return None
    # A large table is read in parts. Figures may differ a little, so they do not choose the part.
    parts = old_rows // _MOST_ROWS_READ + 1
    exact = [identifier(name) for name, kind in old.items() if kind.endswith(("INT", "INTEGER")) or name in _NAMING]
    for part in range(parts):
        rows = f"select {columns} from ({sql}) where hash({', '.join(exact) or 0}) % {parts} = {part}"
        if found := difference(stored.query(rows), rebuilt.query(rows), same_release=same_release):
            return found
    return None


def difference(old: pl.DataFrame, new: pl.DataFrame, *, same_release: bool) -> str | None:
    """Say how two tables differ, in any order of their rows. A later release may have added columns."""
    if unlike := _unlike_columns(old.columns, new.columns, same_release=same_release):
        return unlike
    if old.height != new.height:
        return f"The stored table has {counted(old.height, 'row')}, but the rebuilt table has {new.height:,}."
    new = new.select(old.columns)
    if old.equals(new):
        return None
    order = sorted(old.columns, key=lambda name: (name not in _NAMING, old[name].dtype.is_float()))
    old, new = old.sort(order), new.sort(order)
    unequal = pl.DataFrame([_unequal(old[name], new[name]) for name in old.columns])
    if not (count := sum(column.sum() for column in unequal)):
        return None
    at = unequal.select(pl.any_horizontal(pl.all()).arg_max()).item()
    column = next(name for name in old.columns if unequal[name][at])
    place = ", ".join(f"{name} {old[name][at]}" for name in _NAMING if name in old and old[name][at] is not None)
    first = f"{column} is {_shown(old[column][at])} but should be {_shown(new[column][at])}"
    cells, where = counted(int(count), "cell"), f" ({place})" if place else ""
    return f"The stored table differs from the rebuild in {cells}. In the first of them, {first}{where}."


def _unlike_columns(old: list[str], new: list[str], *, same_release: bool) -> str | None:
    if extra := [name for name in old if name not in new]:
        return f"The stored table has the column {quoted(extra[0])}, but the rebuilt table does not."
    if not same_release or old == new:
        return None
    if missing := [name for name in new if name not in old]:
        return f"The column {quoted(missing[0])} is missing from the stored table."
    first = next(name for name, expected in zip(old, new, strict=True) if name != expected)
    return f"The column {quoted(first)} is in a different position in the rebuilt table."


def _unequal(old: pl.Series, new: pl.Series) -> pl.Series:
    if old.dtype.is_float() and new.dtype.is_float():
        is_close = old.is_close(new, rel_tol=TOLERANCE, abs_tol=LEAST_FIGURE)
        return old.ne_missing(new) & ~is_close.fill_null(value=False)
    unequal = old.ne_missing(new) if old.dtype == new.dtype else pl.Series(old.name, [True] * len(old), pl.Boolean)
    in_doubt = unequal.arg_true()
    pairs = zip(in_doubt, old.gather(in_doubt).to_list(), new.gather(in_doubt).to_list(), strict=True)
    alike = [at for at, one, other in pairs if is_same_value(one, other)]
    return unequal.scatter(alike, False) if alike else unequal


def _shown(cell: object) -> str:
    return "blank" if cell is None else str(cell) if isinstance(cell, int | float) else quoted(cell)
