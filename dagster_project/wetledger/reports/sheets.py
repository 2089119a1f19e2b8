"""Writing workbooks. Text is only ever written as text, so nothing that a user typed becomes a formula or a link."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import xlsxwriter

_LONGEST_TEXT, _TALLEST_ROW = 32_000, 409
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14, "font_color": "#1F4E5F"},
    "note": {"font_color": "#555555"},
    "heading": {"bold": True, "bg_color": "#DCE9EC", "border": 1, "text_wrap": True, "align": "center"},
    "cell": {"border": 1},
    "bold": {"bold": True},
    "right": {"align": "right"},
    "left": {"align": "left"},
    "wrap": {"text_wrap": True},
    "shaded": {"bg_color": "#D9D9D9"},
    "input": {"bg_color": "#FFF6D6", "font_color": "#0000CC"},
    "link": {"font_color": "#0B5CAD", "underline": 1},
}


@dataclass(frozen=True)
class Stamp:
    """What every report says of the run that made it."""

    run_id: str
    created: datetime
    version: str


class Book:
    def __init__(self, workbook: Any, subtitle: str) -> None:
        self.workbook, self.subtitle = workbook, subtitle
        self._formats: dict[tuple[object, ...], Any] = {}

    def style(self, *names: str, number: str = "General", indent: int = 0) -> Any:
        if (key := (names, number, indent)) not in self._formats:
            given = {"num_format": number, "indent": indent, "valign": "vcenter", "border_color": "#B7C4C8"}
            self._formats[key] = self.workbook.add_format(given | {k: v for n in names for k, v in _STYLES[n].items()})
        return self._formats[key]

    def sheet(self, name: str, title: str, widths: Sequence[float], note: str = "") -> "Sheet":
        sheet = Sheet(self, self.workbook.add_worksheet(name), widths)
        sheet.put(0, 0, title, self.style("title"))
        sheet.put(1, 0, self.subtitle, self.style("note"))
        sheet.put(2, 0, note, self.style("note"))
        return sheet


class Sheet:
    TOP = 4  # below the title and its notes

    def __init__(self, book: Book, page: Any, widths: Sequence[float]) -> None:
        self.book, self.page, self._widths = book, page, widths
        self._heights: dict[int, float] = {}
        for at, width in enumerate(widths):
            page.set_column(at, at, width)
        page.hide_gridlines(2)
        page.set_landscape()
        page.set_paper(9)
        page.fit_to_pages(1, 0)
        page.set_footer("&L&A&RPage &P of &N")

    def put(self, row: int, column: int, value: object, style: Any) -> None:
        if value is None or value == "":
            self.page.write_blank(row, column, None, style)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            self.page.write_number(row, column, value, style)
        else:
            text = ("yes" if value else "no") if isinstance(value, bool) else str(value)[:_LONGEST_TEXT]
            # XlsxWriter takes text between these tags for its own markup.
            self.page.write_string(row, column, text + " " * text.endswith("</r>"), style)

    def text(self, row: int, column: int, value: object, *styles: str) -> None:
        """A cell that wraps, in a row made tall enough: spreadsheets do not fit rows when they open a file."""
        self.put(row, column, value, self.book.style("cell", "left", "wrap", *styles, indent=1))
        if isinstance(value, str):
            self._fit(row, value, self._widths[column] - 2)

    def _fit(self, row: int, text: str, width: float) -> None:
        if len(text) > width or "\n" in text:
            lines = sum(len(textwrap.wrap(line, int(width))) or 1 for line in text[:_LONGEST_TEXT].splitlines())
            self._heights[row] = min(_TALLEST_ROW, max(15 * lines + 2, self._heights.get(row, 0)))
            self.page.set_row(row, self._heights[row])

    def formula(self, row: int, column: int, formula: str, result: float | str, style: Any) -> None:
        self.page.write_formula(row, column, formula, style, result)

    def headings(self, headings: Sequence[Sequence[str]], frozen: int = 0, height: float = 45) -> int:
        """One row for each level, with a group merged over its columns. Returns the first row beneath."""
        style, levels = self.book.style("heading"), len(headings[0])
        for level in range(levels):
            column = 0
            for text, same in groupby(heading[level] for heading in headings):
                width = len(list(same))
                if level == 0 and levels > 1 and text and width > 1:
                    self.page.merge_range(self.TOP, column, self.TOP, column + width - 1, "", style)
                    self.put(self.TOP, column, text, style)
                else:
                    for at in range(column, column + width):
                        self.put(self.TOP + level, at, text, style)
                column += width
        self.page.set_row(self.TOP, 30 if any(len(heading[0]) > 24 for heading in headings) else 16)
        self.page.set_row(self.TOP + min(1, levels - 1), height)
        self.page.repeat_rows(self.TOP, self.TOP + levels - 1)
        self.page.freeze_panes(self.TOP + levels, frozen)
        return self.TOP + levels

    def filter_years(self, first_row: int, years: Sequence[int]) -> None:
        """The first column holds these years. Only the last is shown, until the reader picks another."""
        if years:
            self.page.autofilter(first_row - 1, 0, first_row + len(years) - 1, len(self._widths) - 1)
            self.page.filter_column_list(0, [str(last := max(years))])
            for row, year in enumerate(years, first_row):
                if year != last:
                    self.page.set_row(row, self._heights.get(row), options={"hidden": True})

    def box(self, row: int, title: str, paragraphs: Iterable[str]) -> int:
        """Paragraphs across the sheet. Returns the row beneath."""
        self.put(row, 0, title, self.book.style("bold"))
        columns, style = min(len(self._widths), 12), self.book.style("cell", "wrap")
        for paragraph in paragraphs:
            row += 1
            self.page.merge_range(row, 0, row, columns - 1, "", style)
            self.put(row, 0, paragraph, style)
            self._fit(row, paragraph, sum(self._widths[:columns]) - 2)
        return row + 2


def number_format(value: object, decimals: int, marks: str = "") -> str:
    """A small number is never rounded to look like zero."""
    plain = "#,##0" + ("." + "0" * decimals if decimals else "")
    if isinstance(value, float) and 0 < abs(value) < 10 ** (1 - decimals):
        plain = "0.00E+00" if abs(value) < 1e-4 else "0.000000" if abs(value) < 0.01 else "0.000"
    return plain + (f'"{marks}"' if marks else "")


@contextmanager
def workbook(path: Path, settings: dict[str, Any], stamp: Stamp) -> Iterator[Book]:
    with xlsxwriter.Workbook(path, {"in_memory": True, "nan_inf_to_errors": True}) as made:
        made.set_properties({"created": stamp.created.replace(tzinfo=None, microsecond=0), "author": "wetledger"})
        yield Book(made, f"{settings['name']}. GWPs of {settings['gwp']}. Run {stamp.run_id}.")
