"""The three files that people read. Each is made from the database alone, and comes out the same each time."""

from collections.abc import Callable
from pathlib import Path

from wetledger.reports.page import write_page
from wetledger.reports.sheets import Stamp
from wetledger.reports.tables_workbook import write_tables
from wetledger.reports.worksheets_workbook import write_worksheets
from wetledger.warehouse import Warehouse

DOCUMENTS: dict[str, Callable[[Path, Warehouse, Stamp], None]] = {
    "tables.xlsx": write_tables,
    "worksheets.xlsx": write_worksheets,
    "report.html": write_page,
}
