"""Holding a table's rows to its contract, with pandera, a batch at a time."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrorReason, SchemaErrors

from wetledger.basics.declarations import FACTORS, Table
from wetledger.basics.findings import Findings
from wetledger.basics.numbers import NumberFormat
from wetledger.basics.units import size_as_a_fraction
from wetledger.basics.words import quoted, recognise
from wetledger.ingest.layout.header import mistaken_column
from wetledger.ingest.layout.rows import decoded
from wetledger.ingest.source import Source, column_letter
from wetledger.validate.carried_over import with_carried_over
from wetledger.validate.gas_masses import GasMasses
from wetledger.validate.options import RowOptions
from wetledger.validate.parsing import DTYPES, parsed_columns, unlike_rows
from wetledger.validate.row_rules import Rule, rules_for, unit_rules

_SAMPLE_ROWS = 1000


class Contract:
    """What one file's rows must meet."""

    def __init__(
        self,
        source: Source,
        formats: dict[str, NumberFormat],
        options: RowOptions,
        units: Iterable[str],
    ) -> None:
        self._source, self._table, self._formats = source, source.feed.table, formats
        rules = [*rules_for(self._table, source.columns, formats, options.years), *unit_rules(source, formats)]
        self._gases = GasMasses(source, options.gwp, units) if options.gwp else None
        self._schema = RowSchema(
            self._table, [rule for rule in rules if not (options.may_have_gaps and rule.finds_a_gap)]
        )
        self._is_first_batch = True

    def checked(self, written: pl.DataFrame, findings: Findings) -> pl.DataFrame:
        """Every row, typed, with `_valid` false where nothing can be estimated."""
        source, table = self._source, self._table
        text = decoded(written, source.feed.shaping)
        if self._is_first_batch and text.height:
            _check_own_columns(text, table, source, findings)
            self._is_first_batch = False
        rows = self._parsed(text)
        valid = pl.repeat(
            not any(table.lacks(name, source.columns) for name in table.required), rows.height, eager=True
        )
        broken = self._schema.broken(rows)
        if self._gases:
            rows, of_gases = self._gases.converted(rows)
            broken += of_gases
        for rule, passed in broken:
            year = rows["year"].cast(pl.Int32, strict=False) if "year" in table.columns else None
            _report(rule, text.with_columns(_year=year).filter(~passed), source, findings)
            if rule.check == "value" and source.finding(rule.check, "", None, rule.column, code=rule.code).is_fatal:
                valid &= passed
        return _finished(with_carried_over(rows, text, table, self._formats), table, valid)

    def totals(self) -> pl.DataFrame:
        """The file's rows of totals, typed, and held to no rule."""
        source = self._source
        if not source.totals:
            return pl.DataFrame()
        schema = dict.fromkeys([*source.columns, *self._table.columns], pl.String()) | {"_row": pl.Int64()}
        rows = self._parsed(decoded(pl.DataFrame(source.totals, schema=schema), source.feed.shaping))
        return self._gases.converted(rows)[0] if self._gases else rows

    def _parsed(self, text: pl.DataFrame) -> pl.DataFrame:
        text = _without_per_cent(text) if self._table.name == FACTORS else text
        return text.with_columns(parsed_columns(text, self._table, self._formats, self._source.unit_column))


def _without_per_cent(factors: pl.DataFrame) -> pl.DataFrame:
    """10% is 0.1 where the unit is a pure number or a like mass of a mass, and 10 where it is per cent."""
    units = factors["unit"].drop_nulls().unique()
    ends = {unit: "" if size < 1 else "e-2" for unit in units if (size := size_as_a_fraction(unit))}
    end = pl.col("unit").replace_strict(ends, default="%", return_dtype=pl.String)
    return factors.with_columns(
        pl.when(pl.col(name).str.ends_with("%"))
        .then(pl.col(name).str.strip_chars_end(" %") + end)
        .otherwise(name)
        .alias(name)
        for name in ("value", "lower", "upper")
    )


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


class RowSchema:
    """Rules as pandera checks. Sound rows meet them all in two checks, and only faulty ones pay to have them apart."""

    def __init__(self, table: Table, rules: list[Rule]) -> None:
        self._rules, self._words = rules, table.of_kind("word")
        fails = [rule.fails.fill_null(False) for rule in rules]
        tests: dict[bool, list[pl.Expr]] = {True: [], False: []}
        for rule in rules:
            test = (rule.fails if rule.may_fail is None else rule.may_fail).fill_null(False)
            tests[set(test.meta.root_names()) <= set(self._words)].append(test)
        self._of_words, self._of_the_rest = (
            pa.DataFrameSchema(checks=[_check("all", pl.any_horizontal(each or [False]))], name=table.name)
            for each in tests.values()
        )
        self._apart = pa.DataFrameSchema(
            {name: pa.Column(DTYPES[column.kind], nullable=True) for name, column in table.columns.items()},
            checks=[_check(str(number), each) for number, each in enumerate(fails)],
            name=table.name,
        )

    def broken(self, rows: pl.DataFrame) -> list[tuple[Rule, pl.Series]]:
        """Each rule that some row breaks, and which rows pass it."""
        if not (_failures(self._of_the_rest, rows) or _failures(self._of_words, unlike_rows(rows.select(self._words)))):
            return []
        return [(self._rules[int(name)], passed) for name, passed in _failures(self._apart, rows)]


def _check(name: str, fails: pl.Expr) -> pa.Check:
    # Findings come from the check's whole output; pandera's own list of cases would only cost time.
    return pa.Check(lambda data: data.lazyframe.select((~fails).alias("passes")), name=name, n_failure_cases=1)


def _failures(schema: pa.DataFrameSchema, rows: pl.DataFrame) -> list[tuple[str, pl.Series]]:
    try:
        # An environment variable can switch pandera off or to types alone; that must not let bad rows by.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(rows, lazy=True)
    except SchemaErrors as failed:
        if any(error.reason_code != SchemaErrorReason.DATAFRAME_CHECK for error in failed.schema_errors):
            raise
        return [(error.check.name, error.check_output.to_series()) for error in failed.schema_errors]
    return []


def _report(rule: Rule, failed: pl.DataFrame, source: Source, findings: Findings) -> None:
    is_yearly = bool(source.years) and rule.column in ("year", source.yearly_column)
    mapping = source.feed.mapping
    is_repeated = source.years or (mapping and mapping.carry_forward) or source.feed.is_derived
    if is_repeated and not is_yearly:  # one cell, and not one for each year
        failed = failed.unique(["_file", "_row"], keep="first", maintain_order=True)

    def explain(row: dict[str, Any]) -> str:
        message = rule.explain(row.get(rule.column) or "")
        if source.feed.is_derived:
            if "stratum" in row:
                message += (
                    f" The stratum is {quoted(row['stratum'])}. Make the correction in a legend or under constants."
                )
            return f"{message} {row['source']}."
        if mapping and mapping.query:
            return f"{message} The row is in the result of the query {source.file}."
        if is_yearly:
            return f"{message} See cell {row['_column']}{row['_row']}."
        if source.feed.shaping and rule.column in source.constants:
            return f"{message} The value is set under constants in the file's [[source]]."
        if source.feed.mapping and (places := source.places.get(rule.column)):
            message += f" See cell {column_letter(places[0])}{row['_row']}."
            if rule.is_of_words:
                message += " To keep your own word, translate it under codes in the file's [[source]]."
        return message

    found = (
        replace(
            source.finding(rule.check, explain(row), row["_row"], rule.column, code=rule.code),
            file=row["_file"],
            sheet=row["_sheet"],
            stratum=row.get("stratum"),
            year=row["_year"],
            category=row.get("category"),
        )
        for row in failed.iter_rows(named=True)
    )
    findings.add_capped(rule.kind, found, failed.height)


def _finished(rows: pl.DataFrame, table: Table, valid: pl.Series) -> pl.DataFrame:
    years = [pl.col(name) for name in table.of_kind("year")]
    whole = [pl.when(year == year.floor()).then(year).cast(pl.Int32, strict=False) for year in years]
    return rows.with_columns(*whole, valid.alias("_valid")).drop("_column")
