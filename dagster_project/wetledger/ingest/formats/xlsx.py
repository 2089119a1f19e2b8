"""The cells of an Excel workbook.

Read in one pass with openpyxl's parser, which keeps every digit and ignores a sheet's stated dimensions, as those are
often stale. It tells a blank cell from an error cell, a formula with no stored result, and a number shown as a
percentage, each of which would otherwise be misread in silence.
"""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from wetledger.basics.limits import LARGEST_UNPACKED_WORKBOOK, LARGEST_WORKBOOK, size
from wetledger.ingest.grid import Number, UnreadableError, check_width

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_LAST_ROW = 2**20


@dataclass
class SheetCells:
    rows: list[list[str | None]] = field(default_factory=list)  # from row 1
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)  # first and last index of rows, then columns
    indents: dict[tuple[int, int], int] = field(default_factory=dict)


class Workbook:
    def __init__(self, book: Any, *, awaits_calculation: bool) -> None:
        self._book, self._awaits_calculation = book, awaits_calculation
        self.sheets: dict[str, bool] = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}

    def cells(self, title: str, most_rows: int = _LAST_ROW) -> SheetCells:
        from openpyxl.cell.read_only import ReadOnlyCell

        from wetledger.ingest.formats.sheet_parser import SheetParser

        book, sheet, found = self._book, self._book[title], SheetCells()

        @cache
        def style(number: int) -> tuple[bool, int]:
            cell: Any = ReadOnlyCell(sheet, 1, 1, None, style_id=number)
            # A quoted % is only a label.
            return "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format), int(cell.alignment.indent)

        with _refusing(), sheet._get_source() as source:
            parser = SheetParser(
                source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
            )
            parser.zero_is_no_result = self._awaits_calculation
            for number, cells in parser.parse():
                if number > most_rows:
                    break
                if filled := [cell for cell in cells if cell["value"] is not None]:
                    row: list[str | None] = [None] * max(cell["column"] for cell in filled)
                    for cell in filled:
                        is_percentage, indent = style(cell["style_id"] or 0)
                        row[cell["column"] - 1] = _text(cell["value"], is_percentage=is_percentage)
                        if indent:
                            found.indents[number - 1, cell["column"] - 1] = indent
                    check_width(row, number, title)
                    found.rows += [[] for _ in range(number - len(found.rows))]
                    found.rows[number - 1] = row
            merged: Any = parser.merged_cells
            for each in merged.mergeCell if merged else ():
                found.merges.append((each.min_row - 1, each.max_row - 1, each.min_col - 1, each.max_col - 1))
        return found


def _text(value: object, *, is_percentage: bool) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number.of(value, is_percentage=is_percentage)
    return str(value).replace("_x000D_", "")


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that we do not read
            yield
    except UnreadableError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip, XML and cell readers
        message = "The workbook is damaged, has a password or is not .xlsx. Open it and save it again as .xlsx."
        raise UnreadableError(message) from error


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    import openpyxl  # slow, and most inventories have no workbook

    with path.open("rb") as file:
        with _refusing(), zipfile.ZipFile(file) as parts:
            sizes = [(path.stat().st_size, LARGEST_WORKBOOK, "is")]
            sizes.append((sum(part.file_size for part in parts.infolist()), LARGEST_UNPACKED_WORKBOOK, "unpacks to"))
            for found, limit, verb in sizes:
                if found > limit:
                    fix = "Save the rows as CSV or Parquet."
                    raise UnreadableError(f"The workbook {verb} {size(found)}, and the limit is {size(limit)}. {fix}")
            # A program that cannot calculate stores 0 for each formula, and asks Excel to do it on opening.
            main = parts.read("xl/workbook.xml") if "xl/workbook.xml" in parts.namelist() else b""
            awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', main))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        yield Workbook(book, awaits_calculation=awaits_calculation)
