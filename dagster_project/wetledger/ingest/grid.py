"""What every reader gives: a file's cells as text, before anything is known of their meaning."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from wetledger.declarations import Table
from wetledger.words import squash

HEADER_SEARCH_ROWS = 50

Cells = Sequence[str | None]


class UnreadableError(Exception):
    def __init__(self, message: str, row: int | None = None, sheet: str | None = None) -> None:
        super().__init__(message)
        self.row, self.sheet = row, sheet


@dataclass
class Grid:
    head: list[Cells]  # the first rows, from row 1, with the header among them
    body: Iterator[pl.DataFrame]  # the rest, as `cell_frame` lays them out
    sheet: str | None = None
    typed_positions: set[int] = field(default_factory=set)  # columns whose numbers were stored as numbers
    is_comma_separated: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: Callable[[], list[tuple[int, str]]] = list  # rows and messages, known once the body is read


def cell_frame(rows: Sequence[Cells], first_row: int) -> pl.DataFrame:
    """Rows as a frame of `_row` and one text column for each position, named 0, 1 and so on."""
    width = max(map(len, rows), default=0)
    columns = {str(at): [row[at] if at < len(row) else None for row in rows] for at in range(width or 1)}
    return numbered(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)), first_row)


def numbered(cells: pl.DataFrame, first_row: int) -> pl.DataFrame:
    return cells.with_columns(_row=pl.int_range(first_row, first_row + cells.height, dtype=pl.Int64))


def number_positions(header: Cells, table: Table) -> list[int]:
    return [at for at, cell in enumerate(header) if cell and table.column_named(cell) in table.of_kind("number")]


def find_header(head: Sequence[Cells], table: Table) -> tuple[int, int]:
    """The index of the first row that names the most of the table's columns, and how many it names."""
    declared = {squash(name) for name in table.columns}
    named = [len(declared & {squash(cell) for cell in row if cell}) for row in head[:HEADER_SEARCH_ROWS]]
    return (named.index(max(named)), max(named)) if named else (0, 0)
