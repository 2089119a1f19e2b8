"""What a compiler should know of how the terms were made: blanks assumed, and defaults missing."""

from collections.abc import Iterator

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.names import class_name
from wetledger.basics.words import counted
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.ledger.classes import assumed_column, word_columns
from wetledger.estimate.methods.activity import as_text
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Terms, factor_uses
from wetledger.store.warehouse import Warehouse, identifier

_RULES = {"no_default": "defaults_exist"}
_CODES = {"no_default": "default_missing", "assumption": "method_assumed"}
_KINDS = {"no_default": "a flux with no default factor", "assumption": "an assumption"}
_CLASS_YEAR = ["_class_id", "year"]


def report_on_terms(
    method: Method,
    classes: pl.DataFrame,
    terms: Terms,
    book: FactorBook,
    warehouse: Warehouse,
    findings: Findings,
) -> None:
    """Report the fluxes that have no default, and the blanks that the method filled by assumption."""
    estimated = factor_uses(terms.drop_nulls("rate")).select("factor_id", "year", _class_id="class_id")
    for check, found_on in [
        ("no_default", _missing_defaults(method, classes, terms)),
        ("assumption", pl.concat(_assumptions(method, classes, estimated, book))),
    ]:
        _report_at_first_row(check, found_on, method.table, classes, warehouse, findings)


def _findings(classes: pl.DataFrame, column: str | None, message: str | pl.Expr) -> pl.DataFrame:
    return classes.select(
        *_CLASS_YEAR,
        column=pl.lit(column, pl.String),
        message=as_text(message),
        category=pl.col("_category") if "_category" in classes.columns else pl.lit(None, pl.String),
    )


def _missing_defaults(method: Method, classes: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    described = {f"{flux.name} {flux.gas}": flux.description for flux in method.fluxes}
    missing = terms.filter("no_default").select(
        "year",
        _class_id="class_id",
        _flux=pl.format("{} {}", "flux", "gas").replace_strict(described, return_dtype=pl.String),
        _flux_name="flux",
        _reason="reason",
        _category="category",
        # A term with no equation was keyed by the method itself, whose reason says what to do.
        _has_equation=pl.col("equation").is_not_null(),
    )
    advice = pl.when("_has_equation").then(as_text(method.no_default_advice))
    missing = missing.join(classes, on=_CLASS_YEAR)
    missing = missing.with_columns(_land=_class_names(method, missing, word_columns(classes)))
    what = pl.format("{} is not estimated (NE) for {}.", "_flux", "_land")
    return _findings(missing, None, pl.concat_str(what, "_reason", advice, separator=" ", ignore_nulls=True))


def _class_names(method: Method, classes: pl.DataFrame, columns: list[str]) -> pl.Series:
    """Name each class by the words that its rows give. A word that was only assumed is left out."""
    given = classes.select(
        pl.when(~pl.col(assumed_column(name))).then(name) if name in method.blanks else pl.col(name) for name in columns
    )
    rows = given.rows() if columns else [()] * classes.height
    names = {}
    for words in set(rows):
        cells = {column: [word] for column, word in zip(columns, words, strict=True) if word is not None}
        names[words] = f"this class: {class_name(cells)}" if cells else "this row"
    return pl.Series([names[words] for words in rows], dtype=pl.String)


def _assumptions(method: Method, classes: pl.DataFrame, uses: pl.DataFrame, book: FactorBook) -> Iterator[pl.DataFrame]:
    def using(ids: list[str]) -> pl.DataFrame:
        return classes.join(uses.filter(pl.col("factor_id").is_in(ids)), on=_CLASS_YEAR, how="semi")

    yield _findings(classes.clear(), None, "")
    # A blank word is worth a note only where it helped to choose a factor.
    for column in method.blanks:
        chosen_by_it = using([f.factor_id for f in book.factors.values() if column in f.selectors])
        message = pl.format("No value is given, so it is assumed to be {}.", column)
        yield _findings(chosen_by_it.filter(assumed_column(column)), column, message)
    for column in tables()[method.table].of_kind("number"):
        defaults = [f.factor_id for f in book.factors.values() if f.parameter == column and not f.national]
        yield _findings(using(defaults), column, "No value is given, so the guidance's default value was used.")
    for note in method.notes:
        yield _findings(classes.filter(pl.col("_key").is_null(), note.when), note.column, note.message)


def _report_at_first_row(
    check: str,
    found_on: pl.DataFrame,
    table: str,
    classes: pl.DataFrame,
    warehouse: Warehouse,
    findings: Findings,
) -> None:
    """One finding for each message, placed at the first row that it concerns."""
    grouped = (
        found_on.unique()
        .join(classes.select(*_CLASS_YEAR, "_rows", "_first_position", "_stratum"), on=_CLASS_YEAR)
        .group_by("column", "message")
        .agg(
            pl.col("_rows").sum(),
            *map(_if_only_one, ["_stratum", "year", "category"]),
            _position=pl.col("_first_position").min(),
        )
        .sort("_position", "column", "message")
    )
    places = warehouse.query(
        f"select _position, _file, _sheet, _row from {identifier(table)} where _position in (select unnest($at))",
        {"at": grouped["_position"].to_list() or [-1]},
    )
    found = []
    for row in grouped.join(places, on="_position", maintain_order="left").iter_rows(named=True):
        others = (
            f" This occurs {counted(row['_rows'] - 1, 'more time')}, in other rows or years."
            if row["_rows"] > 1
            else ""
        )
        found.append(
            Finding(
                check,
                row["message"] + others,
                code=_CODES[check],
                file=row["_file"],
                row=row["_row"],
                column=row["column"],
                sheet=row["_sheet"],
                table=table,
                stratum=row["_stratum"],
                year=row["year"],
                category=row["category"],
                by_rule=_RULES.get(check),
            )
        )
    findings.add_capped(_KINDS[check], found)


def _if_only_one(column: str) -> pl.Expr:
    """What lets a waiver name a finding that stands for several rows."""
    return pl.when(pl.col(column).n_unique() == 1).then(pl.col(column).first())
