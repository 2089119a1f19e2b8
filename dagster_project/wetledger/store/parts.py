"""Rows as Parquet files, each of which holds a batch both typed and as it was read, and the two tables over them."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from wetledger.estimate.ledger.classes import quantity_column
from wetledger.estimate.methods import METHODS
from wetledger.store.warehouse import SQL_TYPES, Warehouse, identifier, literal

ROWS_FOLDER = "rows"
# Up to this many rows live in the database, which then opens from anywhere with no set-up.
MAX_ROWS_INSIDE = 250_000
_AS_READ = "_as_read_"
_CONSTANT = ("_file", "_sheet", "_column")


@dataclass
class Parts:
    """One file's parts. A column with nothing in it is not written, nor is one that only repeats another."""

    table: str
    folder: Path
    files: list[Path] = field(default_factory=list)
    columns: set[str] = field(default_factory=set)
    rows: int = 0

    def write(self, rows: pl.DataFrame, text: pl.DataFrame | None = None) -> None:
        if rows.is_empty():
            return
        columns = {column.name: column for column in rows.drop(_same_as(self.table))}
        for cells in () if text is None else text:
            if cells.name not in columns:
                columns[cells.name] = cells
            else:  # a null there would mean that the text is as the typed column has it
                columns[_AS_READ + cells.name] = (
                    cells if columns[cells.name].dtype.is_numeric() else cells.fill_null("")
                )
        for name in _CONSTANT:
            if name in columns and (value := columns[name][0]) and (columns[name] == value).all(ignore_nulls=False):
                columns[name] = pl.Series([value], dtype=pl.Enum([value])).new_from_index(0, rows.height)
        part = pl.DataFrame({name: column for name, column in columns.items() if column.count()})
        self.files.append(self.folder / f"{len(self.files)}.parquet")
        part.write_parquet(self.files[-1], compression="zstd", compression_level=1)
        self.columns |= set(part.columns)
        self.rows += rows.height


def _same_as(table: str) -> dict[str, str]:
    quantities = METHODS[table].quantities if table in METHODS else ()
    plain = (quantity for quantity in quantities if quantity.of_row.meta.is_column())
    return {quantity_column(quantity.name): quantity.of_row.meta.output_name() for quantity in plain}


def store_parts(
    parts: Sequence[Parts], folder_name: str, typed: pl.Schema, text: Mapping[str, pl.Schema], warehouse: Warehouse
) -> None:
    """Make the typed table, and any `text` table: in the database if they are few rows, else as views of the files."""
    table, written = parts[0].table, set().union(*(each.columns for each in parts))
    folder = warehouse.folder / ROWS_FOLDER / folder_name
    folder.mkdir(parents=True)
    for number, file in enumerate(file for each in parts for file in each.files):
        file.rename(folder / f"{number:06}.parquet")

    def stored(name: str, dtype: pl.DataType) -> str:
        name = _same_as(table).get(name, name)
        return identifier(name) if name in written else f"null::{SQL_TYPES[dtype]}"

    def as_read(name: str, dtype: pl.DataType) -> str:
        if dtype == pl.String and typed.get(name, pl.String) != pl.String:
            return stored(_AS_READ + name, dtype)
        if _AS_READ + name in written:
            return f"nullif(coalesce({identifier(_AS_READ + name)}, {stored(name, dtype)}), '')"
        return stored(name, dtype)

    # The path is not stored, so the run can be moved.
    files = f"coalesce(getvariable('run_dir'), '.') || {literal(f'/{ROWS_FOLDER}/{folder_name}/*.parquet')}"
    is_bulk = sum(each.rows for each in parts) > MAX_ROWS_INSIDE
    for name, schema, sql_of in [(table, typed, stored), *((name, each, as_read) for name, each in text.items())]:
        columns = ", ".join(f"{sql_of(column, dtype)} as {identifier(column)}" for column, dtype in schema.items())
        warehouse.execute(
            f"create {'view' if is_bulk else 'table'} {identifier(name)} as select {columns} "
            f"from read_parquet({files}, union_by_name = true, hive_partitioning = false)"
        )
    if not is_bulk:
        shutil.rmtree(folder)
        if not any(folder.parent.iterdir()):
            folder.parent.rmdir()
