"""tables.xlsx: the reporting tables for every year, and the lists that go with a submission."""

from pathlib import Path
from typing import Any

import polars as pl

from wetledger.reports.layouts import LEGEND, NOT_FOR_IMPORT, box_of, cells_of, layouts, lines_of, marks_of
from wetledger.reports.listings import YEAR, Listing, listings
from wetledger.reports.names import Names
from wetledger.reports.sheets import Book, Sheet, Stamp, number_format, workbook
from wetledger.store.warehouse import Warehouse

_MOST_ROWS = 20_000
_CHOOSE = "Choose a year with the filter in column A."


def write_tables(path: Path, warehouse: Warehouse, stamp: Stamp) -> None:
    with workbook(path, warehouse.read("settings").row(0, named=True), stamp) as book:
        contents = book.sheet(
            "Contents", "Wetlands greenhouse-gas inventory: reporting tables", [24, 110], NOT_FOR_IMPORT
        )
        for name in layouts():
            (_time_series if name == "time_series" else _table)(book, name, warehouse)
        names, lists = Names(warehouse), [listing for listing in listings(warehouse).values() if listing.sheet]
        for listing in lists:
            _list(book, listing, warehouse, names)
        sheets = [(each.sheet, each.title) for each in layouts().values()]
        sheets += [(each.sheet, each.title) for each in lists]
        for row, (sheet, title) in enumerate(sheets, Sheet.TOP):
            contents.page.write_url(row, 0, f"internal:'{sheet}'!A1", book.style("link"), sheet)
            contents.put(row, 1, title, book.style())
        contents.box(Sheet.TOP + len(sheets) + 1, "How to read the tables", LEGEND)


def _figure(sheet: Sheet, row: int, column: int, cell: dict[str, Any], unit: str, weight: tuple[str, ...]) -> None:
    style = sheet.book.style
    if cell["value"] is not None:
        number = number_format(cell["value"], 0 if unit in ("ha", "t") else 3, marks_of(cell))
        sheet.put(row, column, cell["value"], style("cell", *weight, number=number))
    elif cell["notation_key"] or cell["why_empty"] == "no_rows":
        sheet.put(row, column, cell["notation_key"] or "\N{EN DASH}", style("cell", "right", *weight))
    else:
        sheet.page.write_blank(row, column, None, style("cell", "shaded"))


def _label(sheet: Sheet, row: int, column: int, line: dict[str, Any]) -> tuple[str, ...]:
    weight = ("bold",) if line["is_subtotal"] else ()
    sheet.put(row, column, line["code"], sheet.book.style("cell", *weight))
    sheet.put(row, column + 1, line["title"], sheet.book.style("cell", "left", *weight, indent=line["depth"]))
    return weight


def _title_width(lines: list[dict[str, Any]]) -> int:
    return max([30, *(len(line["title"]) + 2 * line["depth"] for line in lines)])


def _table(book: Book, name: str, warehouse: Warehouse) -> None:
    layout, lines, cells = layouts()[name], lines_of(name, warehouse), cells_of(name, warehouse)
    widths = [8, 11, _title_width(lines), *[13] * len(layout.columns), 30]
    sheet = book.sheet(
        layout.sheet, layout.title, widths, _CHOOSE if lines else "This inventory has no data for this table."
    )
    headings = [["", *column.heading, column.unit_with_gas][-3:] for column in layout.columns]
    first = sheet.headings(
        [["", "", "Year"], ["", "", "Code"], ["", "", "Category"], *headings, ["", "", "Note"]], 3, 62
    )
    shown = [(year, line) for year in warehouse.read("years")["year"] for line in lines]
    for row, (year, line) in enumerate(shown, first):
        sheet.put(row, 0, year, book.style("cell", "left"))
        weight = _label(sheet, row, 1, line)
        figures = [cells[year, line["line"], column.name] for column in layout.columns]
        for at, (column, cell) in enumerate(zip(layout.columns, figures, strict=True), 3):
            _figure(sheet, row, at, cell, column.unit, weight)
        notes = {
            "Outside the scope": all(cell["why_empty"] in ("outside_scope", "not_applicable") for cell in figures),
            "Incomplete": any(cell["partial_keys"] for cell in figures),
            "Has filled values": any(cell["filled"] for cell in figures),
        }
        sheet.text(row, len(widths) - 1, "; ".join(note for note, holds in notes.items() if holds), "note")
    sheet.filter_years(first, [year for year, _ in shown])
    sheet.box(first + len(shown) + 1, "Documentation box", [*box_of(name, warehouse), " ".join(LEGEND[1:])])


def _time_series(book: Book, name: str, warehouse: Warehouse) -> None:
    layout, lines, cells = layouts()[name], lines_of(name, warehouse), cells_of(name, warehouse)
    years = warehouse.read("years")["year"].to_list()
    sheet = book.sheet(
        layout.sheet, layout.title, [10, 10, _title_width(lines), *[12] * len(years)], "All figures are in kt CO2e."
    )
    row = sheet.headings([["Gas"], ["Code"], ["Category"], *([str(year)] for year in years)], 3, 20)
    for column in sorted(layout.columns, key=lambda column: column.name != "all"):
        for line in lines:
            figures = [cells[year, line["line"], column.name] for year in years]
            if not all(cell["why_empty"] for cell in figures):
                weight = _label(sheet, row, 1, line)
                sheet.put(row, 0, column.heading[0], book.style("cell", *weight))
                for at, cell in enumerate(figures, 3):
                    _figure(sheet, row, at, cell, column.unit, weight)
                row += 1
    sheet.box(row + 1, "Documentation box", [*box_of(name, warehouse), " ".join(LEGEND[1:])])


def _list(book: Book, listing: Listing, warehouse: Warehouse, names: Names) -> None:
    rows, omitted = listing.rows(warehouse, names, _MOST_ROWS)
    rows = rows.drop("_cell", strict=False)
    lengths = {
        name: rows[name].str.len_chars().fill_null(0).to_list() for name in rows.select(pl.col(pl.String)).columns
    }
    widths = [min(70, max([10, *lengths[name]]) + 3) if name in lengths else 13 for name in rows.columns]
    by_year = YEAR in rows.columns and rows.height
    notes = [listing.note, by_year and _CHOOSE, omitted and f"The run's CSV files have {omitted:,} more rows."]
    sheet = book.sheet(listing.sheet, listing.title, widths, " ".join(str(note) for note in notes if note))
    first = sheet.headings([[name] for name in rows.columns], height=62)
    for row, cells in enumerate(rows.iter_rows(named=True), first):
        for column, (name, value) in enumerate(cells.items()):
            if isinstance(value, float):
                number = "#,##0.0" if name.endswith("%") else number_format(value, 3)
                sheet.put(row, column, value, book.style("cell", number=number))
            else:
                sheet.text(row, column, value)
    if by_year:
        sheet.filter_years(first, rows[YEAR].to_list())
    if rows.is_empty():
        sheet.put(first, 0, listing.if_empty, book.style())
