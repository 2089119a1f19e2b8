"""A table's files as text, as they were read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding, Findings, Tally
from wetledger.ingest.grid import Feed, UnreadableError
from wetledger.ingest.layout.header import read_header
from wetledger.ingest.source import Source
from wetledger.ingest.text_tables import PLACE_COLUMNS, ahead, read_grid, text_rows, text_table_name
from wetledger.store.cluster import Job, here
from wetledger.store.content import stage
from wetledger.store.drafts import Draft
from wetledger.store.results import Kept
from wetledger.store.tables import Parts, read_part

# So that a row's position does not wait for the files before it to be counted.
_POSITIONS_OF_A_FILE = 10**10


@dataclass(frozen=True)
class RawFile:
    source: Source | None  # if it has a header
    rows: int
    parts: list[Kept]
    # Left for validation to report, which knows the waivers.
    of_header: Tally
    of_rows: Tally

    def batches(self, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
        if source := self.source:
            every = list(dict.fromkeys([*PLACE_COLUMNS, *source.columns, *source.feed.table.columns]))
            yield from (read_part(part, columns or every) for part in self.parts)


@dataclass(frozen=True)
class RawTable:
    name: str
    files: list[RawFile]

    @property
    def schema(self) -> pl.Schema:
        """With the user's own columns last."""
        found = (column for file in self.files if file.source for column in file.source.columns)
        return pl.Schema(PLACE_COLUMNS | dict.fromkeys([*tables()[self.name].columns, *found], pl.String))


@stage
def read_table(out: Draft, name: str, feeds: list[Feed], found_in_copying: list[Finding]) -> None:
    for finding in found_in_copying:
        out.findings.add(finding)
    if feeds:
        out.progress(f"Reading {name}")
    jobs = [
        Job(feed.file, feed.copy, partial(_read_file, feed, number * _POSITIONS_OF_A_FILE, out.scratch))
        for number, feed in enumerate(feeds)
    ]
    read = list((out.workers if tables()[name].may_be_large else here)(jobs))
    raw = RawTable(name, [file for file, _ in read])
    out.add_rows(text_table_name(name), [parts for _, parts in read], raw.schema)
    out.add_fact(RawTable(name, [replace(file, parts=parts.files) for file, parts in read]))


def _read_file(feed: Feed, first_position: int, scratch: Path) -> tuple[RawFile, Parts]:
    parts, source = Parts.under(scratch), None
    of_header, of_rows = Findings(lists_all=True), Findings(lists_all=True)
    try:
        grid = read_grid(feed)
        source = read_header(grid, feed, of_header)
        with ahead(text_rows(grid, source, first_position, of_rows)) as batches:
            for text in batches:
                parts.write(text)
    except UnreadableError as error:
        of_rows.add(Finding("schema", str(error), feed.file, error.row, None, error.sheet, feed.table_name))
    # The copy belongs to one run's inputs, and this result will outlive it.
    source = source and replace(source, feed=replace(feed, copy=Path()))
    return RawFile(source, parts.rows, [], of_header.tally(), of_rows.tally()), parts
