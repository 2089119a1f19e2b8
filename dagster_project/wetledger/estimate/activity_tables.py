"""A method's table: its checked rows, stored with their classes and summed by class in the same pass."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import LISTED_PER_RULE, Finding, Findings, Tally
from wetledger.basics.words import SPREADSHEET_ERROR, quoted
from wetledger.estimate.factors.book import BLANK
from wetledger.estimate.ledger.classes import classified, quantity_column
from wetledger.estimate.ledger.summaries import Summary, of_no_rows
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import Method
from wetledger.ingest.models.gathering import ModelFiles
from wetledger.ingest.models.parcels import ModelOutputs
from wetledger.ingest.raw import RawFile, RawTable
from wetledger.ingest.text_tables import ahead
from wetledger.store.cluster import Job, here
from wetledger.store.content import stage
from wetledger.store.drafts import Draft
from wetledger.store.results import Result
from wetledger.store.tables import Parts
from wetledger.store.warehouse import identifier
from wetledger.validate.adding import SEVERAL
from wetledger.validate.stages import (
    Conditions,
    Paperwork,
    checked_rows,
    find_repeats,
    store_paperwork,
    taken_together,
    typed_schema,
)

MODEL_VALUES = "model_values"
_OF_A_SUMMARY = ("classes", "sums", "largest")
Named = dict[str, list[str]]
_Kept = tuple[Parts, list[Summary]]


@stage
def activity_table(out: Draft, raw: Result, conditions: Conditions, model_files: ModelFiles | None) -> None:
    table = raw.fact(RawTable)
    if table.files:
        out.progress(f"Checking {table.name}")
    models = ModelOutputs(model_files, conditions.settings) if model_files else None
    jobs = [
        Job(files[0].source.file if files[0].source else "", out.scratch, work)
        for files in taken_together(table)
        for work in [partial(_take_files, table.name, files, conditions, models, out.scratch)]
    ]
    taken = list((here if models else out.workers)(jobs))
    out.findings.accept(conditions.waivers)
    for _, found, _ in taken:
        out.findings.absorb(found)
    _store(out, table, [kept for kept, *_ in taken])
    store_paperwork(out, table.name, [paperwork for *_, paperwork in taken])
    if screened := find_repeats(out, table.name):
        out.add_frame(f"{table.name}.broken", screened.broken)
    if models:
        out.add_frame(MODEL_VALUES, models.values)


@stage
def split_classes(out: Draft, rows: Result, named: Named) -> None:
    """Where national factors match on more than a row's words, as on its stratum. No file is read again."""
    table = rows.fact(RawTable)
    blank = [f"{identifier(name)} is null" if name in table.schema else "true" for name in named.get(BLANK, [])]
    any_blank = f"select count(*) from (from {identifier(table.name)} where {' or '.join(blank)} limit 1)"
    if list(named) == [BLANK] and not out.warehouse.number(any_blank):
        return
    out.progress(f"Sorting {table.name} by what the factors match on")
    own = [name for name in named if name in table.schema and name not in tables()[table.name].columns]

    def examined() -> Iterator[pl.DataFrame]:
        for batch in stored_rows(out, table.name):
            for name in own:
                _report_unmatchable(batch, name, table.name, out.findings)
            yield batch

    restate(out, table, examined(), named)


def stored_rows(out: Draft, table: str) -> Iterator[pl.DataFrame]:
    return out.warehouse.batches(f"select *, _class_id is not null as _valid from {identifier(table)}")


def _report_unmatchable(rows: pl.DataFrame, column: str, table: str, findings: Findings) -> None:
    """Such a row would take the default in silence."""
    found = rows.filter(pl.col(column).str.contains(SPREADSHEET_ERROR) | (pl.col(column) == SEVERAL))
    fixes = {SEVERAL: "the rows that were added up differ in it. Make it part of their stratum"}
    listed = [
        Finding("value", f"A national factor matches on {column}, but {cause}.", file, row, column, sheet, table)
        for file, row, sheet, cell in found.select("_file", "_row", "_sheet", column).head(LISTED_PER_RULE).iter_rows()
        for cause in [fixes.get(cell, f"the cell holds {quoted(cell)}. Mend its formula, or list it under codes")]
    ]
    findings.add_capped(f"a cell that no factor can match, in {column}", listed, found.height)


def restate(
    out: Draft, table: RawTable, batches: Iterable[pl.DataFrame], named: Named, method: Method | None = None
) -> Summary:
    """Other typed rows in place of those that were read, whose text stays. `method` may have more quantities."""
    return _store(out, table, [_keep(method or METHODS[table.name], iter(batches), named, out.scratch)])


def summary_of(result: Result, table: str) -> Summary | None:
    frames = [f"{table}.{name}" for name in _OF_A_SUMMARY]
    return Summary(table, *map(result.frame, frames)) if result.has_frame(frames[0]) else None


def _take_files(
    table: str, files: list[RawFile], conditions: Conditions, models: ModelOutputs | None, scratch: Path
) -> tuple[_Kept, Tally, Paperwork]:
    findings, paperwork = Findings(conditions.waivers), Paperwork()
    batches = checked_rows(files, conditions, findings, paperwork)
    kept = _keep(METHODS[table], (models.fill(rows, findings) for rows in batches) if models else batches, {}, scratch)
    return kept, findings.tally(), paperwork


def _keep(method: Method, coming: Iterator[pl.DataFrame], named: Named, scratch: Path) -> _Kept:
    summaries = []
    plain = (each for each in METHODS[method.table].quantities if each.of_row.meta.is_column())
    parts = Parts.under(scratch, {quantity_column(each.name): each.of_row.meta.output_name() for each in plain})
    with ahead(coming) as batches:
        for batch in (batch for batch in batches if batch.height):
            rows, classes = classified(method, named, batch)
            summaries.append(Summary.of(method, rows, classes))
            summaries = [Summary.added(summaries)] if len(summaries) > 20 else summaries
            parts.write(rows)
    return parts, summaries


def _store(out: Draft, table: RawTable, kept: list[_Kept]) -> Summary:
    summaries = [summary for _, each in kept for summary in each]
    of_formulas = [summary.largest.select("^_(number|quantity)_.*$").clear() for summary in summaries[:1]]
    like = pl.concat([of_no_rows(table.name).largest, *of_formulas], how="diagonal")
    out.add_rows(table.name, [parts for parts, _ in kept], typed_schema(table, like))
    if not summaries:
        return of_no_rows(table.name)
    summary = Summary.added(summaries)
    for name in _OF_A_SUMMARY:
        out.add_frame(f"{table.name}.{name}", getattr(summary, name))
    return summary
