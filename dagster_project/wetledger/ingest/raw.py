"""A table's files as text, as they were read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding, Findings, Tally
from wetledger.basics.limits import LATEST_YEAR
from wetledger.ingest.grid import Feed, UnreadableError
from wetledger.ingest.inputs import Inputs
from wetledger.ingest.layout.header import read_header
from wetledger.ingest.queries import QUERY_COLUMN, Answer, answer, text_of
from wetledger.ingest.query_doubts import names_in
from wetledger.ingest.raw_sources import MAP_AREAS, offer_map_areas, read_source
from wetledger.ingest.source import Source
from wetledger.ingest.text_tables import PLACE_COLUMNS, ahead, read_grid, text_rows, text_table_name
from wetledger.store.cluster import Job, here
from wetledger.store.content import Store, stage
from wetledger.store.drafts import Draft
from wetledger.store.results import Kept, Result
from wetledger.store.tables import Parts, read_part

# So that a row's position does not wait for the files before it to be counted.
_POSITIONS_OF_A_FILE = 10**10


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


def derived_rows(folder: Path, table: str) -> Path:
    """Where a result has the rows that maps and samples give a table."""
    return folder / f"{table}.rows.csv"


def raw_table(store: Store, name: str, given: Inputs, land: Result | None = None) -> Result:
    """Its key has the raw tables, the years and the `land` only where they are read."""
    feeds, settings = given.files.of(name), given.settings
    queries = " ".join(text_of(feed) for feed in feeds if feed.mapping and feed.mapping.query)
    sources = [
        read_source(store, each, [feed for feed in given.files.raw if feed.table_name == each])
        for each in names_in(queries, list(dict.fromkeys(feed.table_name for feed in given.files.raw)))
    ]
    if land and given.settings.maps and names_in(queries, [MAP_AREAS]):
        sources.append(offer_map_areas(store, land))
    derived = file if land and (file := derived_rows(land.folder, name)).exists() else None
    has_register = any(feed.mapping and feed.mapping.carry_forward for feed in feeds)
    years = (settings.first_year, settings.last_year) if has_register and settings.last_year < LATEST_YEAR else None
    return read_table(store, name, feeds, given.found_in(name), sources, years, derived)


@stage
def read_table(
    out: Draft,
    name: str,
    feeds: list[Feed],
    found_in_copying: list[Finding],
    sources: list[Result],
    years: tuple[int, int] | None,
    derived: Path | None,
) -> None:
    for finding in found_in_copying:
        out.findings.add(finding)
    if feeds:
        out.progress(f"Reading {name}")
    jobs = []
    for number, feed in enumerate(feeds):
        try:
            is_query = bool(feed.mapping and feed.mapping.query)
            answered = answer(feed, sources, out.scratch, out.findings) if is_query else None
        except UnreadableError as error:
            out.findings.add(Finding("schema", str(error), feed.file, table=name))
            continue
        if answered or not is_query:
            read_from = answered.feed if answered else feed
            work = partial(_read_file, read_from, number * _POSITIONS_OF_A_FILE, out.scratch, years, answered)
            jobs.append(Job(feed.file, read_from.copy, work))
    read = list((out.workers if tables()[name].may_be_large else here)(jobs))
    if derived:
        for typed in (file.source for file, _ in read if file.rows and file.source and name == "land_matrix"):
            message = (
                "The land matrix is derived from the maps or the sample, so it cannot also be typed. Remove this file."
            )
            out.findings.add(typed.finding("schema", message))
        read += _read_derived(name, derived, len(feeds) * _POSITIONS_OF_A_FILE, out.scratch)
    raw = RawTable(name, [file for file, _ in read])
    out.add_rows(text_table_name(name), [parts for _, parts in read], raw.schema)
    out.add_fact(RawTable(name, [replace(file, parts=parts.files) for file, parts in read]))


def _read_derived(name: str, file: Path, position: int, scratch: Path) -> Iterator[tuple[RawFile, Parts]]:
    """Each row stands at its land cover's row of the legend."""
    text = pl.read_csv(file, infer_schema=False, glob=False).cast({"_row": pl.Int64})
    columns = [*dict.fromkeys([*tables()[name].columns, *(each for each in text.columns if each[0] != "_")])]
    text = text.with_columns(pl.lit(None, pl.String).alias(each) for each in (*columns, "_column") if each not in text)
    text = text.with_columns(_position=pl.int_range(position, position + pl.len(), dtype=pl.Int64))
    for (legend, sheet), rows in text.partition_by("_file", "_sheet", as_dict=True).items():
        source = Source(Feed(name, legend, Path(), sheet, is_derived=True), sheet, 0, [], True, added_columns=columns)
        source.rows_taken, source.typed_columns = rows.height, set(columns)
        (parts := Parts.under(scratch)).write(rows)
        yield RawFile(source, rows.height, [(legend, sheet, rows.height)], [], Tally(), Tally()), parts


def _read_file(
    feed: Feed, first_position: int, scratch: Path, years: tuple[int, int] | None, answered: Answer | None
) -> tuple[RawFile, Parts]:
    parts, source = Parts.under(scratch), None
    of_header, of_rows = Findings(lists_all=True), Findings(lists_all=True)
    places: Counter[tuple[str, str | None]] = Counter()
    try:
        grid = read_grid(feed)
        source = read_header(grid, feed, of_header)
        with ahead(text_rows(grid, source, first_position, of_rows, years)) as batches:
            for text in batches:
                parts.write(text := answered.traced(text) if answered else text)
                places.update(
                    text.select("_file", "_sheet").rows() if answered else {(feed.file, grid.sheet): text.height}
                )
        source.added_columns += [QUERY_COLUMN] * bool(answered)
    except UnreadableError as error:
        of_rows.add(error.finding(feed.file, feed.table_name))
    # The copy belongs to one run's inputs, and this result will outlive it.
    source = source and replace(source, feed=replace(feed, copy=Path()))
    origins = [(*place, rows) for place, rows in places.items() if rows]
    return RawFile(source, parts.rows, origins, [], of_header.tally(), of_rows.tally()), parts
