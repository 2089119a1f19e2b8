"""The stages that check a method's table and sort its rows into classes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import starmap
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import LISTED_PER_RULE, Finding, Findings, Tally
from wetledger.basics.words import SPREADSHEET_ERROR, quoted
from wetledger.estimate.factors.book import BLANK
from wetledger.estimate.kept_rows import KeptRows, Named, keep, restate, store, stored_rows
from wetledger.estimate.methods import METHODS
from wetledger.ingest.models.gathering import ModelFiles
from wetledger.ingest.models.parcels import ModelOutputs
from wetledger.ingest.raw_files import FileReader, LargeFiles, RawFile, RawTable
from wetledger.ingest.text_tables import text_table_name
from wetledger.store.cluster import Job, here
from wetledger.store.content import stage
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput
from wetledger.store.tables import text_beside, with_text
from wetledger.store.warehouse import identifier
from wetledger.validate.adding import SEVERAL
from wetledger.validate.one_pass import OnePass
from wetledger.validate.stages import (
    Conditions,
    LoadSummary,
    checked_file,
    checked_rows,
    find_repeats,
    store_load_summary,
    taken_together,
)

MODEL_VALUES = "model_values"


@dataclass(frozen=True)
class _Taken:
    kept: KeptRows
    found: Tally
    load_summary: LoadSummary


@stage
def activity_table(out: StageOutput, raw: Result, conditions: Conditions, model_files: ModelFiles | None) -> None:
    table = raw.fact(RawTable)
    if table.files:
        out.progress(f"Checking {table.name}")
    models = ModelOutputs(model_files, conditions.settings) if model_files else None
    jobs = [
        Job(files[0].source.file if files[0].source else "", out.scratch, work)
        for files in taken_together(table)
        for work in [partial(_take_files, table.name, files, conditions, models, out.scratch)]
    ]
    _gather(out, table, list((here if models else out.workers)(jobs)), conditions)
    if models:
        out.add_frame(MODEL_VALUES, models.values)


@stage
def large_table(out: StageOutput, raw: Result, conditions: Conditions) -> None:
    """Each file is read, checked and summed in one pass. Its rows are stored once, for the raw table and the typed."""
    name, feeds = (large := raw.fact(LargeFiles)).name, large.feeds
    out.progress(f"Reading and checking {name}")
    jobs = [
        Job(feed.file, feed.copy, partial(_take_in_one_pass, name, FileReader(feed, number), conditions, out.scratch))
        for number, feed in enumerate(feeds)
    ]
    read = list(out.workers(jobs))
    table = RawTable(name, [file for file, _ in read])
    _gather(out, table, [taken for _, taken in read], conditions)
    written = set().union(*(taken.kept.parts.columns for _, taken in read))
    out.record.tables[text_table_name(name)] = text_beside(out.record.tables[name], written, table.schema)
    out.add_fact(RawTable(name, [replace(file, parts=taken.kept.parts.files) for file, taken in read]))


@stage
def split_classes(out: StageOutput, rows: Result, named: Named) -> None:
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


def _report_unmatchable(rows: pl.DataFrame, column: str, table: str, findings: Findings) -> None:
    """Such a row would take the default in silence."""
    found = rows.filter(pl.col(column).str.contains(SPREADSHEET_ERROR) | (pl.col(column) == SEVERAL))
    fixes = {SEVERAL: "the rows that were added up differ in it. Make it part of their stratum"}
    listed = [
        Finding(
            "value",
            f"A national factor matches on {column}, but {cause}.",
            code="cell_no_factor_can_match",
            file=file,
            row=row,
            column=column,
            sheet=sheet,
            table=table,
        )
        for file, row, sheet, cell in found.select("_file", "_row", "_sheet", column).head(LISTED_PER_RULE).iter_rows()
        for cause in [fixes.get(cell, f"the cell holds {quoted(cell)}. Mend its formula, or list it under codes")]
    ]
    findings.add_capped(f"a cell that no factor can match, in {column}", listed, found.height)


def _take_files(
    table: str, files: list[RawFile], conditions: Conditions, models: ModelOutputs | None, scratch: Path
) -> _Taken:
    findings, load_summary = Findings(conditions.waivers), LoadSummary()
    batches = checked_rows(files, conditions, findings, load_summary)
    kept = keep(METHODS[table], (models.fill(rows, findings) for rows in batches) if models else batches, {}, scratch)
    return _Taken(kept, findings.tally(), load_summary)


def _take_in_one_pass(table: str, reader: FileReader, conditions: Conditions, scratch: Path) -> tuple[RawFile, _Taken]:
    findings, load_summary, guessed = Findings(conditions.waivers), LoadSummary(), OnePass(reader, conditions)
    kept = keep(METHODS[table], guessed.rows(), {}, scratch)
    if not guessed.holds(file := reader.stored_as(kept.parts.files), findings, load_summary):
        again = starmap(with_text, checked_file(file, conditions, findings, load_summary))
        kept = keep(METHODS[table], again, {}, scratch)
    return file, _Taken(kept, findings.tally(), load_summary)


def _gather(out: StageOutput, table: RawTable, taken: list[_Taken], conditions: Conditions) -> None:
    out.findings.accept(conditions.waivers)
    for each in taken:
        out.findings.absorb(each.found)
    store(out, table, [each.kept for each in taken])
    store_load_summary(out, table.name, [each.load_summary for each in taken])
    if screened := find_repeats(out, table.name):
        out.add_frame(f"{table.name}.broken", screened.broken)
