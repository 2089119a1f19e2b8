"""The reporting tables, as SQL views and as CSV files."""

from pathlib import Path

import polars as pl

from wetledger.basics.packaged import SQL, entries
from wetledger.store.warehouse import Warehouse

REPORTS = (
    "emissions",
    "subcategories",
    "totals",
    "table3",
    "not_estimated",
    "filled_values",
    "parcel_emissions",
    "entity_emissions",
    "model_validation",
)


def create_views(warehouse: Warehouse) -> None:
    for file in entries(SQL / "views", ".sql").values():
        warehouse.execute(file.read_text(encoding="utf-8"))


def inert(frame: pl.DataFrame) -> pl.DataFrame:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return frame.with_columns(pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}"))


def write_csv(name: str, warehouse: Warehouse, folder: Path) -> None:
    """Numbers stay plain and whole."""
    inert(warehouse.read(name)).write_csv(folder / f"{name}.csv", float_scientific=False)
