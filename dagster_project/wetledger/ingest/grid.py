"""What every reader is asked for, and what it gives: cells as text, before anything is known of their meaning."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import polars as pl

from wetledger.basics.declarations import Table, declared
from wetledger.basics.findings import Finding
from wetledger.basics.layers import YEAR_MARK, SideFile
from wetledger.basics.limits import MOST_COLUMNS
from wetledger.basics.mappings import Mapping, Reading, Shaping
from wetledger.store.tables import Kept

HEADER_SEARCH_ROWS = 50
TIMES_IN_UTC = (
    "Times that have a time zone are read in UTC. To get the local time, use AT TIME ZONE in a query, such as AT "
    "TIME ZONE 'Asia/Jakarta'."
)

Cells = Sequence[str | None]
_UNSEEN = {"\u200b": "", "\ufeff": "", "\u00a0": " "}


class UnreadableError(Exception):
    def __init__(self, message: str, row: int | None = None, sheet: str | None = None) -> None:
        super().__init__(message)
        self.row, self.sheet = row, sheet

    def finding(self, file: str, table: str | None) -> Finding:
        return Finding(
            "schema", str(self), code="unreadable_file", file=file, row=self.row, sheet=self.sheet, table=table
        )


@dataclass(frozen=True)
class Feed:
    """A file, or one sheet or table in it, that holds rows of one of our tables."""

    table_name: str
    file: str  # from the inventory folder
    copy: Kept
    sheet: str | None = None
    mapping: Mapping | None = None
    encoding: str | None = None
    raw: Reading | None = None  # for a table of [raw], which has the file's own columns
    side: SideFile | None = None  # for a legend or the like
    is_derived: bool = False  # from maps or samples, by this legend
    # For the first of several sources that divide a file by a column: its header, and all the values that they name.
    divided_by: dict[str, list[str]] = field(default_factory=dict)

    @property
    def table(self) -> Table:
        return Table(name=self.table_name, description="", columns={}) if self.raw else declared(self.table_name)

    @property
    def shaping(self) -> Shaping | None:
        return self.mapping or self.side

    @property
    def headers(self) -> dict[str, list[str]]:
        """The file's own, for the columns that a setting names."""
        named = self.shaping.columns if self.shaping else {}
        return {name: headers for name, headers in named.items() if not (self.side and YEAR_MARK in headers[0])}

    @property
    def reading(self) -> Reading | None:
        return self.mapping or self.raw or self.side


@dataclass(frozen=True)
class Shape:
    """What a reader must know of the header to read the rows beneath it."""

    header_row: int
    width: int
    number_groups: list[list[int]]  # the positions of each column of numbers; several where years run across


@dataclass(frozen=True)
class Body:
    frames: Iterator[pl.DataFrame]  # trimmed, and as `cell_frame` lays them out
    typed_positions: set[int] = field(default_factory=set)  # columns whose numbers were stored as numbers
    faults: Callable[[], list[tuple[int, str]]] = list  # rows and messages, known once the frames are read


@dataclass(frozen=True)
class Grid:
    head: list[Cells]  # the first rows, from row 1, with the header among them
    body: Callable[[Shape], Body]
    sheet: str | None = None
    is_comma_separated: bool = False
    separator: str | None = None  # of a text file
    has_header_first: bool = False  # as a database has
    has_zoned_times: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    marked: dict[int, str] = field(default_factory=dict)  # the rows that are hidden or struck out
    formats: dict[int, dict[str, int]] = field(
        default_factory=dict
    )  # by position: each format of numbers, and its last row

    @property
    def header_rows(self) -> list[Cells]:
        """Those that may be the header."""
        return self.head[:1] if self.has_header_first else self.head

    def beneath(self, header_row: int, position: int) -> list[str]:
        """A column's first cells, without the blank ones."""
        return [cell for row in self.head[header_row:] for cell in row[position : position + 1] if cell]

    def __post_init__(self) -> None:
        for row, cells in enumerate(self.head, 1):
            check_width(cells, row, self.sheet)


def check_width(cells: Sequence[object], row: int, sheet: str | None = None) -> None:
    if len(cells) > MOST_COLUMNS and any(cells[MOST_COLUMNS:]):
        message = (
            f"The row has {len(cells):,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Remove the columns that are not needed."
        )
        raise UnreadableError(message, row, sheet)


def filled_rows(cells: pl.DataFrame, width: int) -> pl.DataFrame:
    """The rows that are not blank, with at least `width` cells each."""
    positions = [name for name in cells.columns if name != "_row"]
    if all(cells[at].has_nulls() for at in positions):
        cells = cells.filter(pl.any_horizontal(pl.col(positions).is_not_null()))
    return cells.with_columns(pl.lit(None, pl.String).alias(str(at)) for at in range(len(positions), width))


def cell_frame(rows: Sequence[Cells], first_row: int) -> pl.DataFrame:
    """Rows as a frame of `_row` and one text column for each position, named 0, 1 and so on."""
    width = min(MOST_COLUMNS, max(map(len, rows), default=0))
    columns = {str(at): [row[at] if at < len(row) else None for row in rows] for at in range(width or 1)}
    return numbered(trimmed(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))), first_row)


def trimmed(cells: pl.DataFrame, among: Sequence[str] | None = None) -> pl.DataFrame:
    """Without spaces around the text, and null where that leaves none."""
    positions = cells.columns if among is None else among
    cells = cells.with_columns(pl.col(positions).str.strip_chars().replace("", None))
    # An accent can be stored in two ways, which must not make two strata of one. Some marks cannot be seen at all.
    accented = [at for at in positions if (cells[at].str.len_bytes() != cells[at].str.len_chars()).any()]
    visible = pl.col(accented).str.normalize("NFC").str.replace_many(_UNSEEN).str.strip_chars()
    return cells.with_columns(visible.replace("", None))


def numbered(cells: pl.DataFrame, first_row: int) -> pl.DataFrame:
    return cells.with_columns(_row=pl.int_range(first_row, first_row + cells.height, dtype=pl.Int64))


class Number(str):
    """The text of a cell that was stored as a number."""

    __slots__ = ()

    @classmethod
    def of(cls, value: float, *, is_percentage: bool = False) -> "Number":
        number = Decimal(repr(value)) * (100 if is_percentage else 1)
        return cls(f"{number.normalize():f}{'%' * is_percentage}")

    def without_mark(self) -> str:
        """1.5 as 15e-1, which reads the same whatever the decimal mark of the text around it."""
        found = re.fullmatch(r"(-?\d+)\.(\d+)(%?)", self)
        return f"{int(found[1] + found[2])}e-{len(found[2])}{found[3]}" if found else self


def mixed_body(batches: Callable[[], Iterable[Sequence[Cells]]], shape: Shape) -> Body:
    """From rows in which one column may hold both stored numbers and numbers as text. Reads them twice."""
    numbers = {at for group in shape.number_groups for at in group}
    with_text = {
        at
        for rows in batches()
        for row in rows
        for at in numbers
        if at < len(row) and type(cell := row[at]) is str and re.search(r"\d[.,]|[.,]\d", cell)
    }
    among_text = {at for group in shape.number_groups if with_text & set(group) for at in group}

    def frames() -> Iterator[pl.DataFrame]:
        first_row = shape.header_row + 1
        for rows in batches():
            if among_text:
                rows = [
                    [
                        cell.without_mark() if at in among_text and isinstance(cell, Number) else cell
                        for at, cell in enumerate(row)
                    ]
                    for row in rows
                ]
            yield cell_frame(rows, first_row)
            first_row += len(rows)

    return Body(frames(), numbers - among_text)
