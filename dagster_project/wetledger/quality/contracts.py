"""Holding a table's rows to its contract, with pandera, a batch at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrorReason, SchemaErrors

from wetledger.declarations import Table, tables
from wetledger.findings import LISTED_PER_RULE, Finding, Findings
from wetledger.ingest.header import mistaken_column
from wetledger.ingest.source import Source, column_letter
from wetledger.ingest.text_tables import no_text, text_table_name
from wetledger.quality.numbers import decide_formats
from wetledger.quality.parsing import DTYPES, decoded, parse_rows
from wetledger.quality.row_rules import Rule, rules_for
from wetledger.settings import Settings
from wetledger.warehouse import Warehouse, identifier
from wetledger.words import listed, quoted, recognise

_SAMPLE_ROWS = 1000


def checked_rows(
    table: Table,
    sources: list[Source],
    settings: Settings,
    warehouse: Warehouse,
    findings: Findings,
    *,
    may_have_gaps: bool = False,
) -> Iterator[pl.DataFrame]:
    """Every row, typed. `_valid` is false where nothing can be estimated from the row.

    The first batch is empty, so that a table with no rows still has its columns.
    """
    text_table = identifier(text_table_name(table.name))
    yield _no_rows(table, warehouse.query(f"from {text_table} limit 0")) if sources else without_files(table.name)
    for source in sources:
        mapping = source.feed.mapping
        formats = decide_formats(
            source, table, (mapping and mapping.decimal_mark) or settings.decimal_mark, warehouse, findings
        )
        rules = rules_for(table, source.columns, formats, settings)
        rules = [rule for rule in rules if not (may_have_gaps and rule.finds_a_gap)]
        schema = pandera_schema(table, rules)
        is_whole = all(name in source.columns for name in table.required)
        for number, written in enumerate(warehouse.batches(f"from {text_table} where {source.own_rows}", {})):
            text = decoded(written, mapping.codes) if mapping else written
            if number == 0:
                _check_own_columns(text, table, source, findings)
            rows = parse_rows(text, table, formats)
            year = rows["year"].cast(pl.Int32, strict=False) if "year" in table.columns else None
            valid = pl.repeat(is_whole, rows.height, eager=True)
            for rule, passed in broken_rules(schema, rules, rows):
                _report(rule, text.with_columns(_year=year).filter(~passed), source, findings)
                if rule.check == "value":
                    valid &= passed
            yield _finished(rows, table, valid)


def _no_rows(table: Table, text: pl.DataFrame) -> pl.DataFrame:
    return _finished(parse_rows(text, table, {}), table, pl.Series([], dtype=pl.Boolean))


@cache
def without_files(table: str) -> pl.DataFrame:
    return _no_rows(tables()[table], no_text(tables()[table]))


def _check_own_columns(text: pl.DataFrame, table: Table, source: Source, findings: Findings) -> None:
    """A column of the user's that holds only a missing column's words was probably meant as that column."""
    missing = {name: table.columns[name].words for name in table.of_kind("word") if name not in source.columns}
    for own in (name for name in source.columns if name not in table.columns):
        cells = text[own].head(_SAMPLE_ROWS).drop_nulls().unique()
        for name, words in missing.items():
            # Yes and no could answer any question, and a land use could be any year's.
            is_telling = "yes" not in words and "cropland" not in words and name not in own
            if is_telling and cells.len() and all(recognise(cell, words) for cell in cells):
                findings.add_capped("a misspelt column", [mistaken_column(source, own, name)])
                break


def pandera_schema(table: Table, rules: list[Rule]) -> pa.DataFrameSchema:
    def check(number: int, rule: Rule) -> pa.Check:
        passes = ~rule.fails.fill_null(False)
        # Findings come from the check's whole output; pandera's own list of cases would only cost time.
        return pa.Check(
            lambda data: data.lazyframe.select(passes.alias("passes")),
            name=str(number),
            description=rule.finds,
            n_failure_cases=1,
        )

    return pa.DataFrameSchema(
        {name: pa.Column(DTYPES[column.kind], nullable=True) for name, column in table.columns.items()},
        checks=[check(number, rule) for number, rule in enumerate(rules)],
        name=table.name,
        description=table.description,
    )


def broken_rules(schema: pa.DataFrameSchema, rules: list[Rule], rows: pl.DataFrame) -> Iterator[tuple[Rule, pl.Series]]:
    """Each rule that some row breaks, and which rows pass it."""
    try:
        # An environment variable can switch pandera off or to types alone; that must not let bad rows by.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(rows, lazy=True)
    except SchemaErrors as failed:
        for error in failed.schema_errors:
            if error.reason_code != SchemaErrorReason.DATAFRAME_CHECK:
                raise
            yield rules[int(error.check.name)], error.check_output.to_series()


def _report(rule: Rule, failed: pl.DataFrame, source: Source, findings: Findings) -> None:
    is_yearly = bool(source.years) and rule.column in ("year", source.yearly_column)
    if source.years and not is_yearly:  # one cell, and not one for each year
        failed = failed.unique("_row", keep="first", maintain_order=True)

    def explain(row: dict[str, Any]) -> str:
        message = rule.explain(row.get(rule.column) or "")
        if is_yearly:
            return f"{message} It is in cell {row['_column']}{row['_row']}."
        if source.feed.mapping and rule.column in source.constants:
            return f"{message} It is a constant of the file's [[source]]."
        if source.feed.mapping and (places := source.places.get(rule.column)):
            codes = ", and its [[source]] can list it under codes" if rule.is_of_words else ""
            return f"{message} It is in cell {column_letter(places[0])}{row['_row']}{codes}."
        return message

    found = (
        replace(
            source.finding(rule.check, explain(row), row["_row"], rule.column),
            stratum=row.get("stratum"),
            year=row["_year"],
            category=row.get("category"),
        )
        for row in failed.iter_rows(named=True)
    )
    findings.add_capped(f"{rule.finds} in {rule.column}", found, failed.height)


def _finished(rows: pl.DataFrame, table: Table, valid: pl.Series) -> pl.DataFrame:
    years = [pl.col(name) for name in table.of_kind("year")]
    whole = [pl.when(year == year.floor()).then(year).cast(pl.Int32, strict=False) for year in years]
    return rows.with_columns(*whole, valid.alias("_valid")).drop("_column")


def check_duplicates(table: Table, warehouse: Warehouse, findings: Findings) -> None:
    """Name each row that repeats an earlier one, in any of the table's files."""
    key = ", ".join(map(identifier, table.unique))
    repeats = warehouse.query(
        f"""
        with repeated as (
            select {key}, min(_position) as _first from {identifier(table.name)}
            group by all having count(*) > 1
        )
        select later.*, earlier._file as _first_file, earlier._row as _first_row, count(*) over () as _total
        from repeated
        join {identifier(table.name)} as later using ({key})
        join {identifier(table.name)} as earlier on earlier._position = _first
        where later._position > _first
        order by later._position
        limit {LISTED_PER_RULE}
        """
    )
    found = []
    for row in repeats.iter_rows(named=True):
        elsewhere = f" of {row['_first_file']}" if row["_first_file"] != row["_file"] else ""
        message = (
            f"The same {listed(f'{name} ({quoted(row[name])})' for name in table.unique)} "
            f"as row {row['_first_row']}{elsewhere}. Remove one row, or tell them apart."
        )
        place = {"sheet": row["_sheet"], "table": table.name, "stratum": row.get("stratum"), "year": row["year"]}
        found.append(Finding("duplicate_row", message, row["_file"], row["_row"], **place))
    findings.add_capped("a repeated row", found, repeats["_total"][0] if found else 0)
