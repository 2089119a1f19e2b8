"""Typed rows on their way to the store: each gets its class, and they are summed by class in the same pass."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from wetledger.estimate.ledger.classes import classified, quantity_column
from wetledger.estimate.ledger.summaries import Summary, of_no_rows
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import Method
from wetledger.ingest.raw_files import RawTable
from wetledger.ingest.text_tables import ahead
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput
from wetledger.store.tables import AS_WRITTEN, Parts
from wetledger.validate.stages import typed_schema

Named = dict[str, list[str]]
_OF_A_SUMMARY = ("classes", "sums", "largest")


@dataclass(frozen=True)
class KeptRows:
    parts: Parts
    summaries: list[Summary]


def keep(method: Method, coming: Iterator[pl.DataFrame], named: Named, scratch: Path) -> KeptRows:
    summaries = []
    plain = (each for each in METHODS[method.table].quantities if each.of_row.meta.is_column())
    parts = Parts.under(scratch, {quantity_column(each.name): each.of_row.meta.output_name() for each in plain})
    with ahead(coming) as batches:
        for batch in (batch for batch in batches if batch.height):
            rows, classes = classified(method, named, batch)
            summaries.append(Summary.of(method, rows.select(pl.exclude("_column", f"^{AS_WRITTEN}.*$")), classes))
            summaries = [Summary.added(summaries)] if len(summaries) > 20 else summaries
            parts.write(rows)
    return KeptRows(parts, summaries)


def store(out: StageOutput, table: RawTable, kept: list[KeptRows]) -> Summary:
    summaries = [summary for each in kept for summary in each.summaries]
    of_formulas = [summary.largest.select("^_(number|quantity)_.*$").clear() for summary in summaries[:1]]
    like = pl.concat([of_no_rows(table.name).largest, *of_formulas], how="diagonal")
    out.add_rows(table.name, [each.parts for each in kept], typed_schema(table, like))
    if not summaries:
        return of_no_rows(table.name)
    summary = Summary.added(summaries)
    for name in _OF_A_SUMMARY:
        out.add_frame(f"{table.name}.{name}", getattr(summary, name))
    return summary


def restate(
    out: StageOutput, table: RawTable, batches: Iterable[pl.DataFrame], named: Named, method: Method | None = None
) -> Summary:
    """Other typed rows in place of those that were read, whose text stays. `method` may have more quantities."""
    return store(out, table, [keep(method or METHODS[table.name], iter(batches), named, out.scratch)])


def stored_rows(out: StageOutput, table: str) -> Iterator[pl.DataFrame]:
    return (rows.with_columns(_valid=pl.col("_class_id").is_not_null()) for rows in out.rows_of(table))


def summary_of(result: Result, table: str) -> Summary | None:
    frames = [f"{table}.{name}" for name in _OF_A_SUMMARY]
    return Summary(table, *map(result.frame, frames)) if result.has_frame(frames[0]) else None
