"""Comparing a stored run's CSV files and database with a rebuilt run's."""

import re
import zipfile
from pathlib import Path

import polars as pl

from wetledger.basics.words import counted, quoted
from wetledger.ingest.formats.xlsx import open_workbook
from wetledger.ingest.grid import UnreadableError
from wetledger.store.warehouse import Warehouse

# Processors differ in the last digits of a logarithm or a power, which Monte Carlo uses.
_TOLERANCE = 1e-9
_MOST_ROWS_READ = 2_000_000
_NAMING = ("year", "category", "line", "flux", "gas", "approach", "stratum", "file", "row")


def compare_csv(stored: Path, rebuilt: Path, *, same_release: bool) -> tuple[int, str | None]:
    """The number of figures in it, and how it differs, if it does."""
    new = pl.read_csv(rebuilt.read_bytes(), infer_schema_length=None)
    figures = sum(column.count() for column in new if column.dtype.is_float())
    if stored.read_bytes() == rebuilt.read_bytes():
        return figures, None
    try:
        old = pl.read_csv(stored.read_bytes(), schema_overrides=new.schema, infer_schema=False)
    except pl.exceptions.PolarsError:
        return figures, "It cannot be read as the table that it was."
    return figures, difference(old, new, same_release=same_release)


def compare_queries(sql: str, stored: Warehouse, rebuilt: Warehouse, *, same_release: bool) -> str | None:
    fingerprint = f"select count(*), sum(hash(each_row))::varchar from ({sql}) as each_row"
    old, new = stored.query(fingerprint).row(0), rebuilt.query(fingerprint).row(0)
    if old == new:
        return None
    if max(old[0], new[0]) > _MOST_ROWS_READ:
        return f"Its {counted(old[0], 'row')} are not the rebuild's {new[0]:,}."
    return difference(stored.query(sql), rebuilt.query(sql), same_release=same_release)


def compare_document(stored: Path, again: Path, *, with_charts: bool) -> bool:
    """Whether they say the same. A workbook's packing and a chart's drawing vary with the libraries that made them."""

    def contents(path: Path) -> object:
        if path.suffix == ".html":
            page = path.read_bytes()
            return page if with_charts else re.sub(rb"(?s)<svg.*?</svg>", b"", page)
        with open_workbook(path) as book, zipfile.ZipFile(path) as parts:
            formulas = [
                re.findall(rb"<f[ >].*?</f>", parts.read(name))
                for name in sorted(parts.namelist())
                if "sheets/s" in name
            ]
            return formulas, {title: book.cells(title).rows for title in book.sheets}

    try:
        return stored.read_bytes() == again.read_bytes() or contents(stored) == contents(again)
    except UnreadableError:
        return False


def difference(old: pl.DataFrame, new: pl.DataFrame, *, same_release: bool) -> str | None:
    """A later release may add columns and reword titles, so across releases only the stored columns count."""
    if not same_release:
        old = old.drop("title", strict=False)
    if missing := [name for name in old.columns if name not in new.columns]:
        return f"The rebuild has no column {quoted(missing[0])}."
    if same_release and old.width != new.width:
        return f"It has {counted(old.width, 'column')}, and the rebuild {new.width}."
    if old.height != new.height:
        return f"It has {counted(old.height, 'row')}, and the rebuild {new.height:,}."
    order = sorted(old.columns, key=lambda name: (name not in _NAMING, old[name].dtype.is_float()))
    old, new = old.sort(order), new.select(old.columns).sort(order)
    unequal = pl.DataFrame([_unequal(old[name], new[name]) for name in old.columns])
    if not (count := sum(column.sum() for column in unequal)):
        return None
    at = unequal.select(pl.any_horizontal(pl.all()).arg_max()).item()
    column = next(name for name in old.columns if unequal[name][at])
    place = ", ".join(f"{name} {old[name][at]}" for name in _NAMING if name in old and old[name][at] is not None)
    first = f"{column} is {_shown(old[column][at])} and should be {_shown(new[column][at])}"
    return f"It differs from the rebuild in {counted(int(count), 'cell')}. First, {first}{place and f' ({place})'}."


def _unequal(old: pl.Series, new: pl.Series) -> pl.Series:
    if old.dtype.is_float() and new.dtype.is_float():
        return old.ne_missing(new) & ~old.is_close(new, rel_tol=_TOLERANCE, abs_tol=1e-12).fill_null(value=False)
    if old.dtype == new.dtype:
        return old.ne_missing(new)
    return pl.Series(old.name, [one != other for one, other in zip(old.to_list(), new.to_list(), strict=True)])


def _shown(cell: object) -> str:
    return "blank" if cell is None else str(cell) if isinstance(cell, int | float) else quoted(cell)
