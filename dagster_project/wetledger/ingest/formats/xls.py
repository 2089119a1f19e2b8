"""The cells of an Excel 97 workbook."""

import io
from pathlib import Path
from typing import Any

from wetledger.ingest.formats.sheets import LoadedBook, cell_text, check_size, is_percentage, refusing


def load_xls(path: Path) -> LoadedBook:
    import xlrd

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    check_size(path, is_zipped=False)
    loaded = LoadedBook()
    with refusing(".xls"):
        book = xlrd.open_workbook(file_contents=path.read_bytes(), formatting_info=True, logfile=io.StringIO())
        for sheet in book.sheets():
            found = loaded.add(sheet.name, is_visible=sheet.visibility == 0)
            found.merges = [(top, bottom - 1, left, right - 1) for top, bottom, left, right in sheet.merged_cells]
            for at in range(sheet.nrows):
                cells = {}
                for column, cell in ((column, cell) for column, cell in enumerate(sheet.row(at)) if cell.value != ""):
                    style = book.xf_list[cell.xf_index]
                    shown = _number_format(book, style.format_key)
                    text = cell_text(value_of(cell), is_percentage=is_percentage(shown))
                    cells[column] = (text, shown, bool(book.font_list[style.font_index].struck_out))
                is_hidden = at in sheet.rowinfo_map and bool(sheet.rowinfo_map[at].hidden)
                found.put(at + 1, cells, sheet.name, is_hidden=is_hidden)
    return loaded


def _number_format(book: Any, key: int) -> str:
    """Return a format's text. The file has none for the formats that are built into East Asian versions of Excel."""
    stored = book.format_map.get(key)
    return (stored and stored.format_str) or ""
