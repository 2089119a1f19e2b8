"""The cells of an OpenDocument spreadsheet."""

import re
from pathlib import Path
from typing import Any

from wetledger.basics.limits import MOST_COLUMNS
from wetledger.basics.words import SPREADSHEET_ERROR
from wetledger.ingest.formats.sheets import (
    LAST_ROW,
    NO_RESULT,
    Cell,
    LoadedBook,
    SheetCells,
    cell_text,
    check_size,
    refusing,
)
from wetledger.ingest.grid import Number, UnreadableError

_MOST_CELLS = 50_000_000  # a few bytes can ask for a row to be repeated a million times


def load_ods(path: Path) -> LoadedBook:
    from odfdo import Document

    loaded = LoadedBook()
    with refusing(".ods"):
        check_size(path, is_zipped=True)
        document = Document(path)
        styles: list[Any] = document.get_styles("table-cell")
        struck = {
            style.name
            for style in styles
            if (style.get_properties("text") or {}).get("style:text-line-through-style", "none") != "none"
        }
        tables: list[Any] = document.body.get_elements("table:table")
        for table in tables:
            _read(table, loaded.add(table.name, is_visible=document.get_table_displayed(table)), struck)
    return loaded


def _read(table: Any, found: SheetCells, struck: set[str]) -> None:
    number, held = 1, 0
    for row in table.xpath("descendant::table:table-row"):
        cells: dict[int, Cell] = {}
        column, rows = 0, _times(row, "rows-repeated")
        for cell in row.children:
            width = _times(cell, "columns-repeated")
            # A covered cell keeps what it held before it was merged, and nobody sees it.
            if cell.tag == "table:table-cell" and (read := _cell(cell, struck)):
                cells |= dict.fromkeys(range(column, column + min(width, MOST_COLUMNS + 1)), read)
                down, across = _times(cell, "rows-spanned"), _times(cell, "columns-spanned")
                found.merges += [(number - 1, number + down - 2, column, column + across - 1)] * (down * across > 1)
            column += width
        if cells and ((held := held + rows * (max(cells) + 1)) > _MOST_CELLS or number + rows - 1 > LAST_ROW):
            raise UnreadableError("The sheet is too large. Save the rows as CSV or Parquet.", number, table.name)
        for at in range(number, number + rows) if cells else ():
            found.put(
                at, cells, table.name, is_hidden=row.get_attribute_string("table:visibility") in ("collapse", "filter")
            )
        number += rows


def _times(element: Any, what: str) -> int:
    return int(element.get_attribute_string(f"table:number-{what}") or 1)


def _cell(cell: Any, struck: set[str]) -> Cell | None:
    """With a number format that is worked back from what the cell shows."""
    kind, shown = cell.type, "\n".join(each.inner_text for each in cell.get_elements("text:p"))
    if kind in (None, "string"):  # an error is among these, and only what is shown tells it
        text = shown or cell.value or (NO_RESULT if cell.formula and kind is None else None)
        return (text, "", cell.style in struck) if text else None
    # Some programs store an error as the number 0. LibreOffice writes Err:502 in the user's own language.
    if re.fullmatch(rf"{SPREADSHEET_ERROR}|[^\W\d]+ ?: ?5\d\d", shown) and shown.strip("#"):
        return shown, "", cell.style in struck
    value = float(cell.value) if kind in ("float", "percentage", "currency") else cell.value
    text = cell_text(value, is_percentage=kind == "percentage")
    parts = re.fullmatch(r"(\D*)(\d[\d\s.,']*)((?!E[-+]\d)[^\d.,].*|)", shown) if isinstance(text, Number) else None
    is_divided = parts and abs(value) >= 10 ** (len(re.sub(r"\D", "", parts[2])) + 1)
    return text, f'0{"," * bool(is_divided)}"{parts[1]} {parts[3]}"' if parts else "", cell.style in struck
