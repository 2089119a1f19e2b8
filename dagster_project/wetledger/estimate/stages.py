"""The stages from factors and raw rows to the ledger. They load a step's arguments, and store what it returns."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.declarations import FACTORS, tables
from wetledger.estimate import formula_rows, gap_filling, histories, matching
from wetledger.estimate.activity_data import ActivityData, ActivityTable
from wetledger.estimate.activity_tables import CheckedFiles, check_files, check_in_one_pass
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.model import Factor
from wetledger.estimate.factors.national import national_factors, with_known_names
from wetledger.estimate.factors.tiers import TIER, with_its_tier
from wetledger.estimate.ledger import build
from wetledger.estimate.ledger.classes import Named
from wetledger.estimate.ledger.method_terms import MethodTerms
from wetledger.estimate.ledger.row_factors import RowFactors
from wetledger.estimate.ledger.summaries import Summary
from wetledger.estimate.methods import METHODS
from wetledger.estimate.options import CalculationOptions, MethodOptions
from wetledger.ingest.models.gathering import ModelFiles
from wetledger.ingest.models.parcels import ModelOutputs
from wetledger.ingest.raw_files import FileReader, LargeFiles, RawTable
from wetledger.ingest.text_tables import text_table_name
from wetledger.land.rows import ACTIVITY_DATA
from wetledger.store.cluster import Job, here
from wetledger.store.content import stage
from wetledger.store.results import Result, frames_of, tables_of, waivers_of
from wetledger.store.stage_output import StageOutput
from wetledger.store.tables import text_beside
from wetledger.validate.adding import ADDED_ROWS
from wetledger.validate.checked_files import taken_together
from wetledger.validate.control_totals import FILES_READ, FileSummaries
from wetledger.validate.options import RowOptions
from wetledger.validate.stages import ADDED, find_repeats, store_load_summary, take_validity

BROKEN_SERIES = "broken_series."  # before a table's name: the frame of its strata that may have a gap
_SOURCES = pl.Schema({"table_name": pl.String, "file": pl.String, "sheet": pl.String, "row_count": pl.Int64})


@dataclass(frozen=True)
class Factors:
    default_set: str
    national: list[Factor]

    def book(self, results: Sequence[Result] = ()) -> FactorBook:
        """Return the factors as they apply to the activity tables of these results."""
        with_tier = [name for name, rows in tables_of(results).items() if name in METHODS and TIER in rows.columns]
        if (known := tuple(with_tier)) not in self._books:
            self._books[known] = FactorBook.of(self.default_set, [with_its_tier(each, known) for each in self.national])
        return self._books[known]

    @cached_property
    def _books(self) -> dict[tuple[str, ...], FactorBook]:
        return {}


@stage
def gather_factors(out: StageOutput, typed: Result, factor_set: str) -> None:
    """Store the default factors and the sound national ones."""
    may_include = {flux.name: flux.may_include for method in METHODS.values() for flux in method.fluxes}
    bands = [band for method in METHODS.values() if not tables()[method.table].on_request for band in method.bands]
    rows = with_known_names(take_validity(out, typed, FACTORS), bands)
    factors = Factors(factor_set, national_factors(rows, may_include, out.findings))
    out.add_fact(factors)
    out.warehouse.write(FACTORS, factors.book().frame)


@stage
def activity_table(out: StageOutput, raw: Result, options: RowOptions, model_files: ModelFiles | None) -> None:
    """Check a method's table, and sort its rows into classes."""
    table = raw.fact(RawTable)
    if table.files:
        out.progress(f"Checking {table.name}")
    models = ModelOutputs(model_files, options.years) if model_files else None
    jobs = [
        Job(
            files[0].source.file if files[0].source else "",
            out.scratch,
            partial(check_files, table.name, files, options, models, out.scratch),
        )
        for files in taken_together(table)
    ]
    _store_checked(out, table, list((here if models else out.workers)(jobs)), options)
    if models:
        out.add_frame(f"{ACTIVITY_DATA}model_values", models.values)


@stage
def large_table(out: StageOutput, raw: Result, options: RowOptions) -> None:
    """Read, check and sum each file in one pass. Its rows are stored once, for the raw table and the typed."""
    large = raw.fact(LargeFiles)
    out.progress(f"Reading and checking {large.name}")
    jobs = [
        Job(
            feed.file, feed.copy, partial(check_in_one_pass, large.name, FileReader(feed, number), options, out.scratch)
        )
        for number, feed in enumerate(large.feeds)
    ]
    read = list(out.workers(jobs))
    table = RawTable(large.name, [file for file, _ in read])
    moved = _store_checked(out, table, [checked for _, checked in read], options)
    written = set().union(*(checked.rows.parts.columns for _, checked in read))
    out.record.tables[text_table_name(table.name)] = text_beside(out.record.tables[table.name], written, table.schema)
    files = [replace(file, parts=[moved[part] for part in checked.rows.parts.files]) for file, checked in read]
    out.add_fact(RawTable(table.name, files))


@stage
def split_classes(out: StageOutput, rows: Result, words: dict[str, Named]) -> None:
    """Split one table's classes. It is a stage of its own, so that a factor's new value sorts no row again."""
    before = load_activity([rows])
    _store(out, before, matching.split_classes(before, words, out.workspace))


@stage
def match_factors(out: StageOutput, checked: list[Result], factors: Result, options: MethodOptions) -> None:
    """Store each table's terms. `checked` has every table, and the results whose faults stop a run."""
    before = load_activity(checked)
    _store(out, before, matching.match_factors(before, factors.fact(Factors).book(checked), options, out.workspace))


@stage
def fill_gaps(
    out: StageOutput, matched: Result, factors: Result, options: CalculationOptions, model_files: dict[str, ModelFiles]
) -> None:
    """Store the tables that had gaps, and the record of each fill."""
    before = replace(load_activity([matched]), model_files=model_files)
    after = gap_filling.fill_gaps(before, factors.fact(Factors).book([matched]), options, out.workspace)
    _store(out, before, after)
    out.add_table("fills", after.fills)


@stage
def derive_activity(out: StageOutput, filled: Result, factors: Result, options: CalculationOptions) -> None:
    """Store the tables whose rows gain a history or a formula's value."""
    before, book = load_activity([filled]), factors.fact(Factors).book([filled])
    after = histories.add_histories(before, book, options, out.workspace)
    _store(out, before, formula_rows.apply_formulas(after, book, options, out.workspace))


@stage
def build_ledger(out: StageOutput, derived: Result, factors: Result, options: CalculationOptions) -> None:
    """Store the ledger, and beside it the account of the files that its rows came from."""
    book = factors.fact(Factors).book([derived])
    ledger, findings = build.build_ledger(load_activity([derived]), book, options, out.workspace)
    out.findings.absorb(findings.tally())
    with ledger.connection as warehouse:
        origins = [
            (raw.name, *origin) for raw in derived.facts(RawTable) for file in raw.files for origin in file.origins
        ]
        sources = pl.DataFrame(origins, schema=_SOURCES, orient="row").group_by("table_name", "file", "sheet").sum()
        warehouse.write("sources", sources.sort(pl.all(), nulls_last=True))
        files = [
            astuple(file)
            for each in derived.facts(FileSummaries)
            for file in each.files
            if file.rows_taken or file.rows_passed_over
        ]
        warehouse.write(
            "files_read", pl.DataFrame(files, schema=FILES_READ, orient="row").sort(pl.all(), nulls_last=True)
        )
        warehouse.write("added_rows", pl.concat([ADDED_ROWS.to_frame(), *frames_of([derived], ADDED).values()]))
        out.add_database(warehouse)


def load_activity(results: Sequence[Result]) -> ActivityData:
    """Return the activity data as the latest of these results left it, without its findings."""
    stored, broken_series = tables_of(results), frames_of(results, BROKEN_SERIES)
    files = {raw.name: raw.files for result in results for raw in result.facts(RawTable)}
    found = {}
    for name in (name for name in METHODS if name in stored and stored[name].rows):
        summary, terms = Summary(name, **frames_of(results, f"{name}.summary.")), frames_of(results, f"{name}.terms.")
        found[name] = ActivityTable(
            name, stored[name], summary, files[name], broken_series.get(name), MethodTerms(**terms) if terms else None
        )
    frames: dict[str, Any] = frames_of(results, ACTIVITY_DATA)
    row_factors = [each for result in results for each in result.facts(RowFactors)] or [RowFactors()]
    return ActivityData(found, stored, waivers_of(results), row_factors=row_factors[-1], **frames)


def _store(out: StageOutput, before: ActivityData, after: ActivityData) -> None:
    """Store what a step has changed. The results beneath this one hold the rest."""
    out.findings.absorb(after.findings)
    out.add_fact(after.row_factors)
    for name in ("fills", "model_values"):
        if getattr(after, name) is not getattr(before, name):
            out.add_frame(ACTIVITY_DATA + name, getattr(after, name))
    for name, table in after.tables.items():
        if table.rows is not before.tables[name].rows:
            _store_rows(out, table)
        if table.terms is not before.tables[name].terms:
            out.add_frames(f"{name}.terms.", table.terms)


def _store_rows(out: StageOutput, table: ActivityTable) -> dict[Path, Path]:
    if table.rows.rows:
        out.add_frames(f"{table.name}.summary.", table.summary)
    if table.broken_series is not None:
        out.add_frame(BROKEN_SERIES + table.name, table.broken_series)
    return out.add_rows(table.name, table.rows)


def _store_checked(
    out: StageOutput, raw: RawTable, checked: list[CheckedFiles], options: RowOptions
) -> dict[Path, Path]:
    """Store a table's rows and findings, and look for repeats across its files. Return where each part went."""
    out.findings.accept(options.waivers)
    for each in checked:
        out.findings.absorb(each.findings)
    moved = _store_rows(out, ActivityTable.of(raw.name, raw.schema, [each.rows for each in checked]))
    store_load_summary(out, raw.name, [each.load_summary for each in checked])
    if screened := find_repeats(out, raw.name):
        out.add_frame(BROKEN_SERIES + raw.name, screened.broken)
    return moved
