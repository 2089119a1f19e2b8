"""A source that is a query. It may be a stranger's, so its database holds the raw tables and reaches nothing else."""

import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.settings import decode_text
from wetledger.basics.words import counted, listed, names_in, quoted
from wetledger.ingest.grid import TIMES_IN_UTC, Feed, UnreadableError
from wetledger.ingest.joins import join_faults
from wetledger.ingest.query_checks import unheeded_units, unnamed_totals
from wetledger.ingest.raw_sources import SOURCE_FILE, SOURCE_ROW, STORED_AS, RawSource
from wetledger.store.outside_influences import RUN_DATE, inconsistent_calls, stop_the_clock
from wetledger.store.results import Result, findings_of
from wetledger.store.warehouse import Warehouse, identifier, literal

QUERY_COLUMN = "query"
_HAS_ZONED_TIMES = re.compile(r"timestamptz|timetz|time\s*zone|to_timestamp|%z", re.IGNORECASE)
_Totals = dict[str, list[tuple[str, int, str]]]


@dataclass(frozen=True)
class Answer:
    feed: Feed  # of its rows, as Parquet
    places: pl.DataFrame | None  # each row's _file, _sheet and _row, if the query gave them
    described: str

    def traced(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.with_columns(pl.lit(self.described).alias(QUERY_COLUMN), _column=pl.lit(None, pl.String))
        return rows if self.places is None else rows.with_columns(self.places[rows["_row"] - 2].get_columns())


def text_of(copy: Path) -> str:
    try:
        return decode_text(copy.read_bytes())
    except UnicodeError:
        return ""


def answer(
    feed: Feed, sources: Sequence[Result], scratch: Path, findings: Findings, run_date: date | None
) -> Answer | None:
    """Run a query. Return None if it is refused, or if a raw table has a fault, which is reported with that table."""
    sql, raws = text_of(feed.copy), {each.fact(RawSource).name: each for each in sources}
    place = partial(Finding, file=feed.file, table=feed.table_name)
    if calls := inconsistent_calls(sql):
        message = (
            f"The query uses {listed(calls)}, so the same inputs could give different rows in another run. "
            f"If the query needs the date, use {RUN_DATE}(), which gives the date of the run in UTC."
        )
        findings.add(refusal := place("schema", message, code="query_not_repeatable"))
        if refusal.is_fatal:
            return None
    raws = {name: raws[name] for name in names_in(sql, list(raws))}
    facts = [each.fact(RawSource) for each in raws.values()]
    takes_all = bool(re.search(r"(select|,|\.)\s*\*|columns\s*\(|^\s*from\b|pivot", sql, re.IGNORECASE))
    doubts = [doubt for raw in facts for column, doubt in raw.doubts if takes_all or names_in(sql, [column])]
    for doubt in doubts:
        findings.add(replace(doubt, table=feed.table_name))
    if doubts or findings_of(raws.values()).fatal_errors():
        return None
    sheets = {file: sheet for raw in facts for file, sheet in raw.sheets.items()}
    folder = _database(raws, scratch, {})
    try:
        if [each.type for each in duckdb.extract_statements(sql)] != [duckdb.StatementType.SELECT]:
            raise UnreadableError("A query file must contain exactly one SELECT statement, and must be saved as UTF-8.")
        with _sealed(folder, run_date) as sealed:
            rows = sealed.query(sql)
            lineage = {name.lower(): name for name in rows.columns if name.lower() in (SOURCE_FILE, SOURCE_ROW)}
            files = set(rows[lineage[SOURCE_FILE]].cast(pl.String).unique()) if SOURCE_FILE in lineage else set()
            warnings = list(join_faults(sql, sealed, [raw.name for raw in facts if files & raw.sheets.keys()]))
        if any((totals := {raw.name: unnamed_totals(sql, raw) for raw in facts}).values()):
            with _sealed(_database(raws, scratch, totals), run_date) as sealed:
                if not sealed.query(sql).sort(pl.all()).equals(rows.sort(pl.all())):
                    _report_totals(totals, feed, findings)
    except (duckdb.Error, pl.exceptions.PolarsError) as error:
        cause = " ".join(str(error).replace(str(folder), "").split())
        has = (
            f"The query can read {listed(raws)}."
            if raws
            else "The query does not name any table that is listed under [raw]."
        )
        raise UnreadableError(f"The query failed: {cause} {has}") from error
    went_in = [f"{counted(each.rows_in(STORED_AS + name), 'row')} of {name}" for name, each in raws.items()]
    note = f"The query read {listed(went_in or ['no table'])}, and returned {counted(rows.height, 'row')}."
    if rows.is_empty():
        warnings.append("The query returned no rows. Check its conditions.")
    findings.add(place("assumption", note, code="query_row_counts"))
    if _HAS_ZONED_TIMES.search(sql):
        findings.add(place("assumption", TIMES_IN_UTC, code="times_in_utc"))
    for message in warnings:
        findings.add(place("plausibility", message, code="query_rows_in_doubt"))
    for message in unheeded_units(sql, feed, rows.columns, facts):
        findings.add(place("schema", message, code="query_ignores_unit"))
    places = _places(rows, lineage, sheets, feed) if len(lineage) == 2 and not feed.table.beside_settings else None
    rows.drop(lineage.values()).write_parquet(copy := folder / "rows.parquet")
    return Answer(replace(feed, copy=copy), places, f"{feed.file}, on {listed(sheets or ['no file'])}")


@contextmanager
def _sealed(folder: Path, run_date: date | None) -> Iterator[Warehouse]:
    with Warehouse(folder, read_only=True, threads=1) as sealed:  # on which sums of floats do not vary
        if run_date:
            stop_the_clock(sealed, run_date)
        yield sealed


def _database(raws: dict[str, Result], scratch: Path, without: _Totals) -> Path:
    (folder := scratch / secrets.token_hex(8)).mkdir()
    with Warehouse(folder, spill=folder) as database:
        for name, result in raws.items():
            database.execute(result.record.tables[STORED_AS + name].as_table(name))
            if places := ", ".join(f"({literal(file)}, {row})" for file, row, _ in without.get(name, [])):
                database.execute(f"delete from {identifier(name)} where ({SOURCE_FILE}, {SOURCE_ROW}) in ({places})")
    return folder


def _report_totals(totals: _Totals, feed: Feed, findings: Findings) -> None:
    for file, row, label in (rows[0] for rows in totals.values() if rows):
        message = (
            f"This row is labelled {quoted(label)}, so it looks like a total, but the query {feed.file} counts it. "
            "Exclude the row with WHERE in the query, or with last_row under [raw]."
        )
        findings.add(
            Finding("double_counting", message, code="query_counts_a_total", file=file, row=row, table=feed.table_name)
        )


def _places(rows: pl.DataFrame, lineage: dict[str, str], sheets: dict[str, str | None], feed: Feed) -> pl.DataFrame:
    """A row that gives no place in a raw table has its place in the query's result."""
    file, row = pl.col(lineage[SOURCE_FILE]).cast(pl.String), pl.col(lineage[SOURCE_ROW]).cast(pl.Int64, strict=False)
    is_placed = file.is_in(list(sheets)) & row.is_not_null()
    return rows.select(
        _file=pl.when(is_placed).then(file).otherwise(pl.lit(feed.file)),
        _sheet=pl.when(is_placed).then(file.replace_strict(sheets, default=None, return_dtype=pl.String)),
        _row=pl.when(is_placed).then(row).otherwise(pl.int_range(2, pl.len() + 2, dtype=pl.Int64)),
    )
