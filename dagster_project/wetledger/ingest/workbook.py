"""Excel workbooks.

Read with openpyxl, which keeps every digit and tells a blank cell from an error cell, a formula with no
stored result, and a number shown as a percentage. Each of those would otherwise be misread in silence.
"""

import re
import warnings
from decimal import Decimal
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.worksheet.worksheet import Worksheet

from wetledger.declarations import Table
from wetledger.ingest.grid import HEADER_SEARCH_ROWS, Cells, Grid, UnreadableError, cell_frame, find_header
from wetledger.words import listed, quoted, squash


def read_workbook(path: Path, table: Table, decimal_mark: str | None) -> Grid:
    results, formulas = _load(path, stored_results=True), _load(path, stored_results=False)
    sheets = {sheet.title: _rows(sheet, formulas[sheet.title], decimal_mark or ".") for sheet in results.worksheets}
    sheets = {title: rows for title, rows in sheets.items() if rows}
    if not sheets:
        return Grid([], iter(()), "typed")
    title = _choose_sheet(sheets, table)
    rows = sheets.pop(title)
    _refuse_merged_data(results[title], header_row=find_header(rows, table)[0] + 1)
    notes = [f"Read sheet {quoted(title)}, and not {listed(map(quoted, sheets), 'or')}."] if sheets else []
    body = iter([cell_frame(rows[HEADER_SEARCH_ROWS:], HEADER_SEARCH_ROWS + 1)])
    return Grid(rows[:HEADER_SEARCH_ROWS], body, "typed", title, notes)


def _load(path: Path, *, stored_results: bool) -> openpyxl.Workbook:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that we do not read
            return openpyxl.load_workbook(path, data_only=stored_results, keep_links=False)
    except Exception as error:  # a damaged workbook can fail anywhere in the zip, XML and cell readers
        message = "The workbook is damaged, has a password or is not .xlsx. Open it and save it again as .xlsx."
        raise UnreadableError(message) from error


def _rows(results: Worksheet, formulas: Worksheet, decimal_mark: str) -> list[Cells]:
    # Only the cells that exist: iterating would create all those up to the last formatted one.
    written: dict[tuple[int, int], Any] = formulas._cells
    rows: list[list[str | None]] = []
    for (row, column), cell in written.items():
        if cell.value is None:
            continue
        result = results.cell(row, column)
        # A formula that gave empty text is stored with a text type.
        if result.value is None and cell.data_type == "f" and result.data_type == "n":
            text: str | None = "#FORMULA WITH NO STORED RESULT"
        else:
            text = _text(result.value, result.number_format, decimal_mark)
        rows += [[] for _ in range(row - len(rows))]
        cells = rows[row - 1]
        cells += [None] * (column - len(cells))
        cells[column - 1] = text
    return list(rows)


def _text(value: object, number_format: str, decimal_mark: str) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    number = Decimal(repr(value))
    is_percentage = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)  # a quoted % is only a label
    text = f"{(number * 100).normalize():f}%" if is_percentage else f"{number.normalize():f}"
    return text.replace(".", decimal_mark)


def _choose_sheet(sheets: dict[str, list[Cells]], table: Table) -> str:
    if named := [title for title in sheets if squash(title) == squash(table.name)]:
        return named[0]
    scores = {title: find_header(rows, table)[1] for title, rows in sheets.items()}
    alike = [title for title, score in scores.items() if score >= len(table.required) - 1]
    if len(alike) > 1:
        raise UnreadableError(
            f"The sheets {listed(map(quoted, alike))} all look like this table. "
            f"Name the one to read {table.name}, or put all the rows on one sheet."
        )
    return max(scores, key=lambda title: scores[title])


def _refuse_merged_data(sheet: Worksheet, header_row: int) -> None:
    """A merged cell shows its value on every row but holds it on one; copying an area would count it twice."""
    merged = sorted(
        (cells.min_row, cells.coord)
        for cells in sheet.merged_cells.ranges
        if cells.min_row > header_row and sheet.cell(cells.min_row, cells.min_col).value is not None
    )
    if merged:
        places = ", ".join(place for _, place in merged[:10]) + (" and more" if merged[10:] else "")
        message = f"Cells among the data are merged: {places}. Unmerge them, and give each row its own value."
        raise UnreadableError(message, merged[0][0], sheet.title)
