"""The cells of an Excel workbook.

Read in one pass with openpyxl's parser, which keeps every digit and ignores a sheet's stated dimensions, as those are
often stale. It tells a blank cell from an error cell, a formula with no stored result, and a number shown as a
percentage, each of which would otherwise be misread in silence.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from wetledger.ingest.formats.sheets import LAST_ROW, SheetCells, cell_text, check_size, is_percentage, refusing

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
# Strict Open XML differs from the usual kind in little but these names.
_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL = {
    b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
    b"drawingml/main": b"http://schemas.openxmlformats.org/drawingml/2006/main",
}


class Workbook:
    def __init__(self, book: Any, *, awaits_calculation: bool) -> None:
        self._book, self._awaits_calculation = book, awaits_calculation
        self.sheets: dict[str, bool] = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}

    def cells(self, title: str, most_rows: int = LAST_ROW) -> SheetCells:
        from openpyxl.cell.read_only import ReadOnlyCell

        from wetledger.ingest.formats.sheet_parser import SheetParser

        book, sheet, found = self._book, self._book[title], SheetCells()

        @cache
        def style(number: int) -> tuple[str, bool, int, bool]:
            cell: Any = ReadOnlyCell(sheet, 1, 1, None, style_id=number)
            shown = cell.number_format
            return shown, is_percentage(shown), int(cell.alignment.indent), bool(cell.font.strike)

        with refusing(".xlsx"), sheet._get_source() as source:
            parser = SheetParser(
                source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
            )
            parser.zero_is_no_result = self._awaits_calculation
            for number, cells in parser.parse():
                if number > most_rows:
                    break
                row = {}
                for cell in (cell for cell in cells if cell["value"] is not None):
                    shown, is_share, indent, is_struck = style(cell["style_id"] or 0)
                    row[cell["column"] - 1] = (cell_text(cell["value"], is_percentage=is_share), shown, is_struck)
                    if indent:
                        found.indents[number - 1, cell["column"] - 1] = indent
                dimensions: Any = parser.row_dimensions
                found.put(number, row, title, is_hidden=dimensions.pop(str(number), {}).get("hidden") in ("1", "true"))
            merged: Any = parser.merged_cells
            for each in merged.mergeCell if merged else ():
                found.merges.append((each.min_row - 1, each.max_row - 1, each.min_col - 1, each.max_col - 1))
        return found


def _as_usual(parts: zipfile.ZipFile) -> io.BytesIO:
    with zipfile.ZipFile(rewritten := io.BytesIO(), "w") as usual:
        for name in dict.fromkeys(parts.namelist()):
            content = parts.read(name).replace(b' conformance="strict"', b"")
            for strict, other in _USUAL.items():
                content = content.replace(_STRICT + strict, other)
            usual.writestr(name, content)
    return rewritten


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    import openpyxl  # slow, and most inventories have no workbook

    with path.open("rb") as file:
        with refusing(".xlsx"), zipfile.ZipFile(file) as parts:
            check_size(path, is_zipped=True)
            # A program that cannot calculate stores 0 for each formula, and asks Excel to do it on opening.
            main = parts.read("xl/workbook.xml") if "xl/workbook.xml" in parts.namelist() else b""
            awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', main))
            book = openpyxl.load_workbook(
                _as_usual(parts) if _STRICT in main else file, read_only=True, data_only=True, keep_links=False
            )
        yield Workbook(book, awaits_calculation=awaits_calculation)
