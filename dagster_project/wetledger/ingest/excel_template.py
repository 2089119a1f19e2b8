"""One workbook with a sheet for each table, whose drop-down lists and limits come from the contracts."""

import io
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range_abs

from wetledger.basics.declarations import Column, tables

_ROWS = 100_000
_LISTS = "lists"
_LONGEST_HINT = 255  # that Excel allows


def excel_template() -> bytes:
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        heading = {"bg_color": "#DCE9EC", "bottom": 1}
        headings = {required: book.add_format(heading | {"bold": required}) for required in (True, False)}
        as_text = book.add_format({"num_format": "@"})  # so that 007 and 1-2 stay as they are typed
        in_order = sorted(tables().values(), key=lambda table: (table.beside_settings, table.area_of != "organic_soil"))
        sheets = {table.name: book.add_worksheet(table.name) for table in in_order}
        lists, places = book.add_worksheet(_LISTS), dict[tuple[str, ...], str]()
        lists.hide()
        for table in in_order:
            sheet = sheets[table.name]
            sheet.freeze_panes(1, 0)
            for at, (name, column) in enumerate(table.columns.items()):
                if column.words and column.words not in places:
                    lists.write_column(0, len(places), column.words)
                    places[column.words] = (
                        f"={_LISTS}!{xl_range_abs(0, len(places), len(column.words) - 1, len(places))}"
                    )
                sheet.set_column(at, at, max(len(name) + 3, 18), as_text if column.kind == "text" else None)
                sheet.write_string(0, at, name, headings[column.required])
                hint = {"input_title": name, "input_message": column.description[:_LONGEST_HINT]}
                sheet.data_validation(1, at, _ROWS, at, hint | _allowed(column, places))
    return saved.getvalue()


def _allowed(column: Column, places: dict[tuple[str, ...], str]) -> dict[str, Any]:
    if column.words:
        return {"validate": "list", "source": places[column.words]}
    if column.keys:  # offered, beside any number
        return {"validate": "list", "source": list(column.keys), "show_error": False}
    if column.kind == "year":
        return {"validate": "integer", "criteria": "between", "minimum": 1000, "maximum": 2200}
    if column.minimum is not None and column.maximum is not None:
        return {"validate": "decimal", "criteria": "between", "minimum": column.minimum, "maximum": column.maximum}
    return {"validate": "any"}
