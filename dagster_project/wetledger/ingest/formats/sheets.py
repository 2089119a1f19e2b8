"""A spreadsheet's cells, whichever program wrote them."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

from wetledger.basics.limits import LARGEST_UNPACKED_WORKBOOK, LARGEST_WORKBOOK, size
from wetledger.ingest.grid import Number, UnreadableError, check_width

LAST_ROW = 2**20
NO_RESULT = "#FORMULA WITH NO STORED RESULT"
Cell = tuple[str, str, bool]  # its text, its number format, and whether it is struck out


@dataclass
class SheetCells:
    rows: list[list[str | None]] = field(default_factory=list)  # from row 1
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)  # first and last index of rows, then columns
    indents: dict[tuple[int, int], int] = field(default_factory=dict)
    marked: dict[int, str] = field(default_factory=dict)
    formats: dict[int, dict[str, int]] = field(default_factory=dict)

    def put(self, number: int, cells: dict[int, Cell], title: str, *, is_hidden: bool) -> None:
        if not cells:
            return
        row: list[str | None] = [None] * (max(cells) + 1)
        for at, (text, number_format, is_struck) in cells.items():
            row[at] = text
            if isinstance(text, Number):
                self.formats.setdefault(at, {})[number_format] = number
            if is_struck or is_hidden:
                self.marked[number] = "hidden or filtered out" if is_hidden else "struck out"
        check_width(row, number, title)
        self.rows += [[] for _ in range(number - len(self.rows))]
        self.rows[number - 1] = row


class Book(Protocol):
    sheets: dict[str, bool]  # whether each is visible

    def cells(self, title: str, most_rows: int = LAST_ROW) -> SheetCells: ...


@dataclass
class LoadedBook:
    sheets: dict[str, bool] = field(default_factory=dict)
    _cells: dict[str, SheetCells] = field(default_factory=dict)

    def add(self, title: str, *, is_visible: bool) -> SheetCells:
        self.sheets[title] = is_visible
        return self._cells.setdefault(title, SheetCells())

    def cells(self, title: str, most_rows: int = LAST_ROW) -> SheetCells:
        return replace(self._cells[title], rows=self._cells[title].rows[:most_rows])


def is_percentage(number_format: str) -> bool:
    """A quoted % is only a label."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def cell_text(value: object, *, is_percentage: bool) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number.of(value, is_percentage=is_percentage)
    # Excel's escapes for characters that XML cannot hold. Word leaves _x000B_ for a line break.
    return re.sub(r"_x00[01][0-9A-Fa-f]_", " ", str(value).replace("_x000D_", ""))


def check_size(path: Path, *, is_zipped: bool) -> None:
    sizes = [(path.stat().st_size, LARGEST_WORKBOOK, "is")]
    if is_zipped:
        with zipfile.ZipFile(path) as parts:
            sizes.append((sum(part.file_size for part in parts.infolist()), LARGEST_UNPACKED_WORKBOOK, "unpacks to"))
    for found, limit, verb in sizes:
        if found > limit:
            fix = "Save the rows as CSV or Parquet."
            raise UnreadableError(f"The file {verb} {size(found)}, and the limit is {size(limit)}. {fix}")


@contextmanager
def refusing(suffix: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that we do not read
            yield
    except UnreadableError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip, XML and cell readers
        message = (
            f"The workbook is damaged, has a password, or is not a real {suffix} file. "
            "Open it and save it again as .xlsx."
        )
        raise UnreadableError(message) from error
