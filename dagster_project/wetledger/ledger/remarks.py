"""What a compiler should know of how the terms were made: defaults assumed or missing, factors unused."""

from collections.abc import Iterator
from functools import cache

import polars as pl

from wetledger.declarations import FACTORS, tables
from wetledger.factorbook.book import FactorBook
from wetledger.factorbook.model import parameters
from wetledger.findings import LISTED_PER_RULE, Finding, Findings
from wetledger.ledger.classes import assumed_column, word_columns
from wetledger.methods import METHODS
from wetledger.methods.activity import as_text
from wetledger.methods.method import Method
from wetledger.methods.terms import Terms, factor_uses
from wetledger.warehouse import Warehouse, identifier
from wetledger.words import closest, counted, listed, quoted

_CLASS_YEAR = ["_class_id", "year"]


def remark_on_terms(
    method: Method,
    classes: pl.DataFrame,
    terms: Terms,
    book: FactorBook,
    warehouse: Warehouse,
    findings: Findings,
) -> None:
    estimated = factor_uses(terms.drop_nulls("rate")).select("factor_id", "year", _class_id="class_id")
    for check, remarks in [
        ("no_default", _missing_defaults(method, classes, terms)),
        ("assumption", pl.concat(_assumptions(method, classes, estimated, book))),
    ]:
        _report_at_first_row(check, remarks, method.table, classes, warehouse, findings)


def remark_on_factors(uses: pl.DataFrame, book: FactorBook, warehouse: Warehouse, findings: Findings) -> None:
    _report_unverified(uses.drop_nulls("rate"), book, findings)
    _report_unused(set(uses["factor_id"]), book, warehouse, findings)


def _remarks(classes: pl.DataFrame, column: str | None, message: str | pl.Expr) -> pl.DataFrame:
    return classes.select(
        *_CLASS_YEAR,
        column=pl.lit(column, pl.String),
        message=as_text(message),
    )


def _missing_defaults(method: Method, classes: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    missing = terms.filter("no_default").select(
        "year",
        _class_id="class_id",
        _flux=pl.format("{} ({})", "flux", "gas"),
        _reason="reason",
        # A term with no equation was keyed by the method itself, whose reason says what to do.
        _advice=pl.when(pl.col("equation").is_not_null()).then(pl.lit(method.no_default_advice)),
    )
    given = [
        pl.when(~pl.col(assumed_column(name))).then(name) if name in method.blanks else pl.col(name)
        for name in word_columns(classes)
    ]
    land = pl.concat_str(given or [pl.lit("this row")], separator=", ", ignore_nulls=True)
    message = pl.concat_str(
        pl.format("{} is NE on {}.", "_flux", land), "_reason", "_advice", separator=" ", ignore_nulls=True
    )
    return _remarks(missing.join(classes, on=_CLASS_YEAR), None, message)


def _assumptions(method: Method, classes: pl.DataFrame, uses: pl.DataFrame, book: FactorBook) -> Iterator[pl.DataFrame]:
    def using(ids: list[str]) -> pl.DataFrame:
        return classes.join(uses.filter(pl.col("factor_id").is_in(ids)), on=_CLASS_YEAR, how="semi")

    yield _remarks(classes.clear(), None, "")
    # A blank word is worth a note only where it helped to choose a factor.
    for column in method.blanks:
        chosen_by_it = using([f.factor_id for f in book.factors.values() if column in f.selectors])
        message = pl.format("Blank, so taken as {}.", column)
        yield _remarks(chosen_by_it.filter(assumed_column(column)), column, message)
    for column in tables()[method.table].of_kind("number"):
        defaults = [f.factor_id for f in book.factors.values() if f.parameter == column and not f.national]
        yield _remarks(using(defaults), column, "Blank, so the guidance's default was used.")
    for note in method.notes:
        yield _remarks(classes.filter(pl.col("_key").is_null(), note.when), note.column, note.message)


def _report_at_first_row(
    check: str,
    remarks: pl.DataFrame,
    table: str,
    classes: pl.DataFrame,
    warehouse: Warehouse,
    findings: Findings,
) -> None:
    """One finding for each message, placed at the first row that it concerns."""
    grouped = (
        remarks.unique()
        .join(classes.select(*_CLASS_YEAR, "_rows", "_first_position"), on=_CLASS_YEAR)
        .group_by("column", "message")
        .agg(pl.col("_rows").sum(), _position=pl.col("_first_position").min())
        .sort("_position", "column", "message")
    )
    shown = grouped.head(LISTED_PER_RULE)
    places = warehouse.query(
        f"select _position, _file, _sheet, _row from {identifier(table)} where _position in (select unnest($at))",
        {"at": shown["_position"].to_list() or [-1]},
    )
    found = []
    for row in shown.join(places, on="_position", maintain_order="left").iter_rows(named=True):
        others = f" (And on {counted(row['_rows'] - 1, 'later row')}.)" if row["_rows"] > 1 else ""
        place = (row["_file"], row["_row"], row["column"], row["_sheet"], table)
        found.append(Finding(check, row["message"] + others, *place))
    findings.add_capped(check.replace("_", " "), found, grouped.height)


def _report_unverified(uses: pl.DataFrame, book: FactorBook, findings: Findings) -> None:
    for factor_id in uses["factor_id"].unique().sort():
        factor = book.factors[factor_id]
        parts = {"value": factor.evidence, "interval": factor.interval_evidence}
        if unverified := [part for part, evidence in parts.items() if evidence == "unverified"]:
            message = (
                f"The {listed(unverified)} of the default {factor.parameter} for {factor.applies_to} "
                f"could not be checked against a source. Compare it with {factor.reference}."
            )
            findings.add(Finding("assumption", message))


def _report_unused(used: set[str], book: FactorBook, warehouse: Warehouse, findings: Findings) -> None:
    @cache
    def columns_of(table: str) -> list[str]:
        names = [*warehouse.query(f"from {identifier(table)} limit 0").columns, *METHODS[table].bands]
        return [name for name in names if not name.startswith("_")]

    for factor in book.factors.values():
        if not factor.national or factor.factor_id in used:
            continue
        its_tables = parameters()[factor.parameter].tables
        present = [name for table in its_tables for name in columns_of(table)]
        where = listed(its_tables, "or")
        if column := next((column for column in factor.selectors if column not in present), None):
            near = closest(column, present)
            cause = f"{where} has no column {quoted(column)}, and every column of your own must match. "
            cause += f'Did you mean "{near}"?' if near else "Remove the column, or add it to the table."
        else:
            cause = (
                f"no row of {where} with a number matches it in its years, a more specific factor always wins, "
                "or the method and settings never call for it (see `wetledger factors --parameters`)."
            )
        message = f"This {factor.parameter} is never used: {cause}"
        finding = Finding("plausibility", message, factor.file, factor.row, column, table=FACTORS)
        findings.add_capped("an unused national factor", [finding])
