"""The report's lists, as the text of their cells: each row with a name, and each year apart."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from wetledger.basics.names import capitalised
from wetledger.reports.html import bytes_on_the_page, shown
from wetledger.reports.listings import YEAR, Listing
from wetledger.reports.names import Names
from wetledger.store.warehouse import Warehouse

_MOST_ROWS_OF_ALL_YEARS = 4_000
_MOST_BYTES, _BYTES_OF_A_CELL = 800_000, 30


@dataclass(frozen=True)
class Row:
    name: str
    cells: list[str]
    figure: str | None  # the cell of a reporting table that its "kt CO2e" opens


@dataclass(frozen=True)
class PageList:
    listing: Listing
    name_heading: str
    headings: list[str]
    numbers: set[str]  # the headings of columns of numbers
    rows: dict[int | None, list[Row]]  # by year, the latest first; under None if the list has no years
    omitted: int


def page_list(listing: Listing, warehouse: Warehouse, names: Names) -> PageList:
    """Return as many whole rows of a list as the page has room for. No text is ever cut short."""
    rows, omitted = listing.rows(warehouse, names, _MOST_ROWS_OF_ALL_YEARS)
    total = rows.height + omitted
    if YEAR in rows.columns:
        rows = rows.sort(YEAR, descending=True, maintain_order=True)
        rows = rows.filter(pl.row_index().over(YEAR) < listing.most_in_report)
    else:
        rows = rows.head(listing.most_in_report)
    columns = [name for name in rows.columns if name != YEAR and not name.startswith("_")]
    naming = list(listing.row_name) or columns[:1]
    headings = [name for name in columns if name not in naming and not _is_blank(rows[name])]
    by_year: dict[int | None, list[Row]] = {}
    size = 0
    for cells in rows.iter_rows(named=True):
        row = _row(cells, naming, headings)
        size += sum(bytes_on_the_page(text) + _BYTES_OF_A_CELL for text in (row.name, *row.cells))
        if size > _MOST_BYTES:
            break
        by_year.setdefault(cells.get(YEAR), []).append(row)
    name_heading = capitalised(", ".join(name.lower() for name in naming if not _is_blank(rows[name])))
    numbers = {name for name in headings if rows[name].dtype.is_numeric()}
    return PageList(listing, name_heading, headings, numbers, by_year, total - sum(map(len, by_year.values())))


def _row(cells: dict[str, Any], naming: list[str], headings: list[str]) -> Row:
    name = ", ".join(str(cells[heading]) for heading in naming if cells[heading])
    return Row(name, [shown(cells[heading], heading) for heading in headings], cells.get("_cell"))


def _is_blank(column: pl.Series) -> bool:
    return all(cell is None or cell == "" for cell in column)
