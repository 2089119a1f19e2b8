"""Comparing a stored workbook with one that was written again."""

import html
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

import openpyxl

from wetledger.audit.findings import AuditFinding, differs, not_checked
from wetledger.audit.values import is_same_text, is_same_value
from wetledger.basics.words import quoted

_PARTS = {
    "xl/styles.xml": "its number formats or styles",
    "xl/sharedStrings.xml": "its text",
    "xl/workbook.xml": "its list of sheets",
}


def compare_workbook(stored: Path, fresh: Path, *, other_library: bool) -> AuditFinding | None:
    """Compare every part of the file. If an `other_library` wrote it, compare at least what its cells show."""
    try:
        with zipfile.ZipFile(stored) as old, zipfile.ZipFile(fresh) as new:
            if sorted(old.namelist()) != sorted(new.namelist()):
                return differs(stored.name, "The workbook does not have the expected sheets or parts.")
            if any(part.file_size > 2 * new.getinfo(part.filename).file_size + 10**6 for part in old.infolist()):
                return differs(stored.name, "The workbook is much larger than expected.")
            unlike = (name for name in new.namelist() if not is_same_text(*(_text(book, name) for book in (old, new))))
            if (part := next(unlike, None)) is None:
                return None
            where: str | None = _described(part, new)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
        return differs(stored.name, "The workbook is damaged.")
    if other_library:
        where = _first_seen_to_differ(stored, fresh)
    if where:
        return differs(
            stored.name, f"The workbook does not match the run's database. The first difference is in {where}."
        )
    return not_checked(
        stored.name,
        "Another version of a library wrote this workbook, so only its cells and their formats were compared.",
    )


def _text(book: zipfile.ZipFile, part: str) -> str:
    return book.read(part).decode(errors="replace")


def _described(part: str, book: zipfile.ZipFile) -> str:
    if number := re.fullmatch(r"xl/worksheets/sheet(\d+)\.xml", part):
        titles = re.findall(r'<sheet name="([^"]*)"', _text(book, "xl/workbook.xml"))
        return f"the sheet {quoted(html.unescape(titles[int(number[1]) - 1]))}"
    return _PARTS.get(part, f"its part {part}")


def _first_seen_to_differ(stored: Path, fresh: Path) -> str | None:
    try:
        for old, new in zip_longest(_seen_in(stored), _seen_in(fresh)):
            if not is_same_value(old, new):
                return str((old or new)[0])
    except Exception:  # openpyxl has many ways to refuse a file
        return "a part that cannot be read"
    return None


def _seen_in(path: Path) -> Iterator[list[object]]:
    """Yield each place in a workbook with all that shows there: first the formulas, and then their results."""
    for with_results in (False, True):
        for sheet in openpyxl.load_workbook(path, data_only=with_results):
            place = f"the sheet {quoted(sheet.title)}"
            hidden_rows = [number for number, row in sheet.row_dimensions.items() if row.hidden]
            hidden_columns = [letter for letter, column in sheet.column_dimensions.items() if column.hidden]
            merged = sorted(map(str, sheet.merged_cells.ranges))
            yield [place, sheet.sheet_state, hidden_rows, hidden_columns, merged, len(sheet.conditional_formatting)]
            for row in sheet.iter_rows():
                for cell in row:
                    yield [f"cell {cell.coordinate} of {place}", cell.value, cell.number_format]
