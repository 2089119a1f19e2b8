"""A table's files as text, as they were read."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding, Tally
from wetledger.basics.words import names_in
from wetledger.basics.years import DataYears
from wetledger.ingest.grid import Feed, UnreadableError
from wetledger.ingest.inputs import Inputs
from wetledger.ingest.queries import answer, text_of
from wetledger.ingest.raw_files import POSITIONS_OF_A_FILE, FileReader, LargeFiles, RawFile, RawTable
from wetledger.ingest.raw_sources import MAP_AREAS, offer_map_areas, read_source
from wetledger.ingest.source import Source
from wetledger.ingest.text_tables import PLACE_COLUMNS, text_table_name
from wetledger.store.cluster import Job, here
from wetledger.store.content import Store, stage
from wetledger.store.files import share
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput
from wetledger.store.tables import Parts, StoredTable

ONE_PASS_BYTES = 20 * 10**6
_STREAMED = (".csv", ".tsv", ".txt", ".parquet")


def derived_rows(folder: Path, table: str) -> Path:
    """Where a result has the rows that maps and samples give a table."""
    return folder / f"{table}.rows.csv"


def raw_table(store: Store, name: str, given: Inputs, land: Result | None = None, *, may_wait: bool = False) -> Result:
    """Its key has the raw tables, years and `land` only where they are read. Large files `may_wait` to be read."""
    feeds, settings = given.files.of(name), given.settings
    queries = " ".join(text_of(feed.copy) for feed in feeds if feed.mapping and feed.mapping.query)
    sources = [
        read_source(store, each, [feed for feed in given.files.raw if feed.table_name == each])
        for each in names_in(queries, list(dict.fromkeys(feed.table_name for feed in given.files.raw)))
    ]
    if land and given.settings.maps and names_in(queries, [MAP_AREAS]):
        sources.append(offer_map_areas(store, land))
    derived = file if land and (file := derived_rows(land.folder, name)).exists() else None
    if may_wait and name not in given.models and not derived and _take_one_pass(feeds):
        return keep_files(store, name, feeds, given.found_in(name))
    has_register = any(feed.mapping and feed.mapping.carry_forward for feed in feeds)
    years = settings.years_if_known if has_register else None
    run_date = given.run_date if queries else None
    return read_table(store, name, feeds, given.found_in(name), sources, years, derived, run_date)


def _take_one_pass(feeds: list[Feed]) -> bool:
    """If they are large, and each row of text gives one typed row."""
    is_reshaped = any(each.query or each.add_up or each.carry_forward for feed in feeds if (each := feed.mapping))
    is_streamed = all(feed.copy.suffix.lower() in _STREAMED for feed in feeds)
    if is_reshaped or not is_streamed:
        return False
    return sum(feed.copy.stat().st_size for feed in feeds) > ONE_PASS_BYTES


@stage
def keep_files(out: StageOutput, name: str, feeds: list[Feed], found_in_copying: list[Finding]) -> None:
    for finding in found_in_copying:
        out.findings.add(finding)
    kept = [replace(feed, copy=out.folder / f"{number}{feed.copy.suffix}") for number, feed in enumerate(feeds)]
    for feed, own in zip(feeds, kept, strict=True):
        share(feed.copy, own.copy)
    out.add_fact(LargeFiles(name, kept))


@stage
def read_table(
    out: StageOutput,
    name: str,
    feeds: list[Feed],
    found_in_copying: list[Finding],
    sources: list[Result],
    years: DataYears | None,
    derived: Path | None,
    run_date: date | None,
) -> None:
    for finding in found_in_copying:
        out.findings.add(finding)
    if feeds:
        out.progress(f"Reading {name}")
    jobs = []
    for number, feed in enumerate(feeds):
        try:
            is_query = bool(feed.mapping and feed.mapping.query)
            answered = answer(feed, sources, out.scratch, out.findings, run_date) if is_query else None
        except UnreadableError as error:
            out.findings.add(Finding("schema", str(error), code="query_failed", file=feed.file, table=name))
            continue
        if answered or not is_query:
            read_from = answered.feed if answered else feed
            work = partial(_read_file, FileReader(read_from, number, years, answered), out.scratch)
            jobs.append(Job(feed.file, read_from.copy, work))
    read = list((out.workers if tables()[name].may_be_large else here)(jobs))
    if derived:
        for typed in (file.source for file, _ in read if file.rows and file.source and name == "land_matrix"):
            message = (
                "The land matrix is calculated from the maps or the sample, so it cannot also be given in a file. "
                "Remove this file."
            )
            out.findings.add(typed.finding("schema", message, code="land_matrix_given_twice"))
        read += _read_derived(name, derived, len(feeds) * POSITIONS_OF_A_FILE, out.scratch)
    raw = RawTable(name, [file for file, _ in read])
    moved = out.add_rows(text_table_name(name), StoredTable.of([parts for _, parts in read], raw.schema))
    out.add_fact(RawTable(name, [replace(file, parts=[moved[each] for each in parts.files]) for file, parts in read]))


def _read_derived(name: str, file: Path, position: int, scratch: Path) -> Iterator[tuple[RawFile, Parts]]:
    """Each row stands at its land cover's row of the legend."""
    text = pl.read_csv(file, infer_schema=False, glob=False).cast({"_row": pl.Int64})
    columns = [*dict.fromkeys([*tables()[name].columns, *(each for each in text.columns if each not in PLACE_COLUMNS)])]
    text = text.with_columns(pl.lit(None, pl.String).alias(each) for each in (*columns, "_column") if each not in text)
    text = text.with_columns(_position=pl.int_range(position, position + pl.len(), dtype=pl.Int64))
    for (legend, sheet), rows in text.partition_by("_file", "_sheet", as_dict=True).items():
        source = Source(Feed(name, legend, Path(), sheet, is_derived=True), sheet, 0, [], True, added_columns=columns)
        source.rows_taken, source.typed_columns = rows.height, set(columns)
        (parts := Parts.under(scratch)).write(rows)
        yield RawFile(source, rows.height, [(legend, sheet, rows.height)], [], Tally(), Tally()), parts


def _read_file(reader: FileReader, scratch: Path) -> tuple[RawFile, Parts]:
    parts = Parts.under(scratch)
    for text in reader.batches():
        parts.write(text)
    return reader.stored_as([]), parts
