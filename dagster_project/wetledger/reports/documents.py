"""The three files that people read. Each is made from the database alone, and comes out the same each time."""

from collections.abc import Callable
from pathlib import Path

from wetledger.reports.sheets import Stamp
from wetledger.reports.tables_workbook import write_tables
from wetledger.reports.worksheets_workbook import write_worksheets
from wetledger.store.warehouse import Warehouse


def _write_page(path: Path, warehouse: Warehouse, stamp: Stamp) -> None:
    from wetledger.reports.page import write_page  # Matplotlib, which only one process need wait for

    write_page(path, warehouse, stamp)


DOCUMENTS: dict[str, Callable[[Path, Warehouse, Stamp], None]] = {
    "tables.xlsx": write_tables,
    "worksheets.xlsx": write_worksheets,
    "report.html": _write_page,
}


def write_each(names: list[str], database: Path, folder: Path, stamp: Stamp) -> None:
    with Warehouse(database, read_only=True) as warehouse:
        for name in names:
            DOCUMENTS[name](folder / name, warehouse, stamp)
