"""One file's rows as text: as they are read, and once they are stored."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Findings, Tally
from wetledger.basics.years import DataYears
from wetledger.ingest.grid import Feed, UnreadableError
from wetledger.ingest.layout.header import read_header
from wetledger.ingest.queries import QUERY_COLUMN, Answer
from wetledger.ingest.source import Source
from wetledger.ingest.text_tables import PLACE_COLUMNS, ahead, read_grid, text_rows
from wetledger.store.tables import Kept, read_text

# So that a row's position does not wait for the files before it to be counted.
POSITIONS_OF_A_FILE = 10**10


@dataclass(frozen=True)
class RawFile:
    source: Source | None  # if it has a header
    rows: int
    origins: list[tuple[str, str | None, int]]  # files and sheets, and the rows from each: a query's come from others
    parts: list[Kept]
    # Left for validation to report, which knows the waivers.
    of_header: Tally
    of_rows: Tally

    def batches(self, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
        if source := self.source:
            yield from (read_text(part, columns or _columns_of(source)) for part in self.parts)


@dataclass(frozen=True)
class RawTable:
    name: str
    files: list[RawFile]

    @property
    def schema(self) -> pl.Schema:
        """With the user's own columns last."""
        found = (column for file in self.files if file.source for column in file.source.columns)
        return pl.Schema(PLACE_COLUMNS | dict.fromkeys([*tables()[self.name].columns, *found], pl.String))


@dataclass(frozen=True)
class LargeFiles:
    """In place of a `RawTable`. Storing their text and reading it back would take longer than checking it does."""

    name: str
    feeds: list[Feed]


class FileReader:
    def __init__(self, feed: Feed, number: int, years: DataYears | None = None, answered: Answer | None = None) -> None:
        """`number` is the file's place among its table's."""
        self._feed, self._years, self._answered = feed, years, answered
        self._first_position = number * POSITIONS_OF_A_FILE
        self._of_header, self._of_rows = Findings(lists_all=True), Findings(lists_all=True)
        self._places: Counter[tuple[str, str | None]] = Counter()
        self.source: Source | None = None  # from the first batch on

    def batches(self) -> Iterator[pl.DataFrame]:
        feed, answered = self._feed, self._answered
        try:
            grid = read_grid(feed)
            self.source = source = read_header(grid, feed, self._of_header)
            with ahead(text_rows(grid, source, self._first_position, self._of_rows, self._years)) as batches:
                for text in (each for each in batches if each.height):
                    if answered:
                        yield (traced := answered.traced(text))
                        self._places.update(traced.select("_file", "_sheet").rows())
                    else:
                        yield text.select(_columns_of(source))
                        self._places[feed.file, grid.sheet] += text.height
            source.added_columns += [QUERY_COLUMN] * bool(answered)
        except UnreadableError as error:
            self._of_rows.add(error.finding(feed.file, feed.table_name))

    def stored_as(self, parts: list[Path]) -> RawFile:
        """Once the batches are read."""
        # The copy belongs to one run's inputs, and a result will outlive it.
        source = self.source and replace(self.source, feed=replace(self._feed, copy=Path()))
        origins = [(*place, rows) for place, rows in self._places.items()]
        return RawFile(source, self._places.total(), origins, parts, self._of_header.tally(), self._of_rows.tally())


def _columns_of(source: Source) -> list[str]:
    return list(dict.fromkeys([*PLACE_COLUMNS, *source.columns, *source.feed.table.columns]))
