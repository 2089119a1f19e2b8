"""Excel workbooks.

Read with openpyxl, which keeps every digit and tells a blank cell from an error cell, a formula with no
stored result, and a number shown as a percentage. Each of those would otherwise be misread in silence.
"""

import re
import warnings
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.worksheet.worksheet import Worksheet

from wetledger.declarations import Table, tables
from wetledger.ingest.grid import (
    HEADER_SEARCH_ROWS,
    Cells,
    Grid,
    UnreadableError,
    cell_frame,
    find_header,
    number_positions,
)
from wetledger.words import listed, quoted, recognise


@dataclass(frozen=True)
class _Number:
    """A cell that holds a number, not text."""

    value: Decimal
    suffix: str

    def plain(self) -> str:
        return f"{self.value:f}{self.suffix}"

    def without_mark(self) -> str:
        """1.5 as 15e-1, which reads the same whatever the decimal mark of the text around it."""
        whole, _, fraction = f"{self.value:f}".partition(".")
        return f"{int(whole + fraction)}e-{len(fraction)}{self.suffix}" if fraction else self.plain()


_Rows = list[list[str | _Number | None]]


def read_workbook(path: Path, table: Table) -> Grid:
    results, formulas = _load(path, stored_results=True), _load(path, stored_results=False)
    sheets = {sheet.title: rows for sheet in results.worksheets if (rows := _rows(sheet, formulas[sheet.title]))}
    if not sheets:
        return Grid([], iter(()))
    heads = {title: _as_text(rows[:HEADER_SEARCH_ROWS], set()) for title, rows in sheets.items()}
    title, alike = _choose_sheet(heads, table)
    if results[title].sheet_state != "visible" and alike:
        raise UnreadableError(f"This sheet is hidden, and {quoted(alike[0])} looks like it. Remove one.", sheet=title)
    index, _ = find_header(heads[title], table)
    _refuse_merged_data(results[title], header_row=index + 1)

    rows, numbers = sheets.pop(title), set(number_positions(heads[title][index], table))
    with_text = {
        at
        for row in rows[index + 1 :]
        for at, cell in enumerate(row)
        if at in numbers and isinstance(cell, str) and re.search(r"\d[.,]|[.,]\d", cell)
    }
    text = _as_text(rows, with_text)
    return Grid(
        text[:HEADER_SEARCH_ROWS],
        iter([cell_frame(text[HEADER_SEARCH_ROWS:], HEADER_SEARCH_ROWS + 1)]),
        title,
        typed_positions=numbers - with_text,
        notes=[f"Read sheet {quoted(title)}, and not {listed(map(quoted, sheets), 'or')}."] if sheets else [],
        warnings=[f"Sheet {quoted(other)} also looks like this table, and was not read." for other in alike],
    )


def _as_text(rows: _Rows, among_text: set[int]) -> list[Cells]:
    def text(cell: str | _Number | None, at: int) -> str | None:
        if isinstance(cell, _Number):
            return cell.without_mark() if at in among_text else cell.plain()
        return cell

    return [[text(cell, at) for at, cell in enumerate(row)] for row in rows]


def _load(path: Path, *, stored_results: bool) -> openpyxl.Workbook:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that we do not read
            return openpyxl.load_workbook(path, data_only=stored_results, keep_links=False)
    except Exception as error:  # a damaged workbook can fail anywhere in the zip, XML and cell readers
        message = "The workbook is damaged, has a password or is not .xlsx. Open it and save it again as .xlsx."
        raise UnreadableError(message) from error


def _rows(results: Worksheet, formulas: Worksheet) -> _Rows:
    # Only the cells that exist: iterating would create all those up to the last formatted one.
    written: dict[tuple[int, int], Any] = formulas._cells
    rows: _Rows = []
    for (row, column), cell in written.items():
        if cell.value is None:
            continue
        result = results.cell(row, column)
        # A formula that gave empty text is stored with a text type.
        if result.value is None and cell.data_type == "f" and result.data_type == "n":
            content: str | _Number | None = "#FORMULA WITH NO STORED RESULT"
        else:
            content = _content(result.value, result.number_format)
        rows += [[] for _ in range(row - len(rows))]
        cells = rows[row - 1]
        cells += [None] * (column - len(cells))
        cells[column - 1] = content
    return rows


def _content(value: object, number_format: str) -> str | _Number | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    number = Decimal(repr(value))
    is_percentage = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)  # a quoted % is only a label
    return _Number((number * 100).normalize(), "%") if is_percentage else _Number(number.normalize(), "")


def _choose_sheet(heads: dict[str, list[Cells]], table: Table) -> tuple[str, list[str]]:
    """The sheet to read, and any others that could be this table too."""
    scores = {title: find_header(head, table)[1] for title, head in heads.items()}
    alike = [title for title in heads if scores[title] >= len(table.required) and not recognise(title, tables())]
    if named := [title for title in heads if recognise(title, [table.name])]:
        return named[0], alike
    if len(alike) > 1:
        raise UnreadableError(
            f"The sheets {listed(map(quoted, alike))} all look like this table. "
            f"Name the one to read {table.name}, or put all the rows on one sheet."
        )
    return (alike[0] if alike else max(scores, key=lambda title: scores[title])), []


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
