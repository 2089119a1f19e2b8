"""Applying a method to its classes, and finding the factors that tie or that need a climate region."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from wetledger.basics.declarations import shared_columns
from wetledger.basics.findings import LISTED_PER_RULE, Findings, finding_at
from wetledger.basics.words import listed, quoted, year_ranges
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.choice import Chooser
from wetledger.estimate.ledger.scope import within_scope
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import TERM_COLUMNS, Terms
from wetledger.estimate.options import MethodOptions
from wetledger.store.warehouse import Warehouse, identifier

_REPLACED = pl.Schema({"national": pl.String, "default": pl.String})
_BLANKS = pl.Schema({"class_id": pl.String, "year": pl.Int32, "factor_id": pl.String})


@dataclass(frozen=True)
class MethodTerms:
    """What a method makes of its table's classes."""

    classes: pl.DataFrame  # a row for each class and year, with its sums
    terms: Terms = field(default_factory=TERM_COLUMNS.to_frame)
    replaced: pl.DataFrame = field(default_factory=_REPLACED.to_frame)  # national factors, and their defaults
    missed_formulas: pl.DataFrame = field(default_factory=_BLANKS.to_frame)  # for want of a cell


def apply_method(
    method: Method,
    classes: pl.DataFrame,
    book: FactorBook,
    options: MethodOptions,
    rows: Warehouse,
    findings: Findings,
) -> MethodTerms:
    """Return the terms of the sound rows, even if others are faulty: only the method knows which factors they need."""
    if classes.is_empty():
        return MethodTerms(classes)
    chooser = Chooser(book)
    terms = pl.concat(method.terms(Activity(classes, chooser, options, method.default_words)))
    for (first, other), years in sorted(chooser.ties.items()):
        factor = book.factors[other]
        message = (
            f"This row and row {book.factors[first].row} both give {factor.parameter} for the same rows of "
            f"{method.table} in {year_ranges(years)}, and neither is more specific than the other. "
            "Remove one of the two factors, or make one more specific."
        )
        findings.add_capped(
            "two factors that are equally specific",
            [factor.finding("factor", message, "parameter", code="factors_tie")],
        )
    if chooser.needing_region:
        _report_regions(method.table, chooser.needing_region, rows, findings)
    missed = [(*place, factor_id) for place, factor_id in sorted(chooser.missing_a_formula.items())]
    return MethodTerms(
        classes,
        within_scope(terms, book, options.factor_set),
        pl.DataFrame(sorted(chooser.replaced), schema=_REPLACED, orient="row"),
        pl.DataFrame(missed, schema=_BLANKS, orient="row"),
    )


def _first_rows(table: str, classes: Collection[tuple[str, int]], warehouse: Warehouse) -> list[dict[str, Any]]:
    """Return the first rows of these classes and years, each with the `_count` of them all."""
    return warehouse.query(
        f"""
        select *, count(*) over () as _count from {identifier(table)}
        semi join (select unnest($ids) as _class_id, unnest($years) as year) using (_class_id, year)
        order by _position limit {LISTED_PER_RULE}
        """,
        {"ids": [class_id for class_id, _ in classes], "years": [year for _, year in classes]},
    ).to_dicts()


def _report_regions(table: str, needs: dict[tuple[str, int], str], warehouse: Warehouse, findings: Findings) -> None:
    rows, found = _first_rows(table, needs, warehouse), []
    for row in rows:
        parameter, zone = needs[row["_class_id"], row["year"]], row["climate"]
        message = (
            f"The default {parameter} depends on the region within {quoted(zone)}. "
            f"Use {listed(shared_columns()['climate'].narrower[zone], 'or')}, or give a national factor."
        )
        found.append(finding_at(row, table, "value", "climate", message, code="climate_region_needed"))
    findings.add_capped("a climate zone where a region is needed", found, rows[0]["_count"])


def note_blanks(
    table: str, missed_formulas: pl.DataFrame, book: FactorBook, warehouse: Warehouse, findings: Findings
) -> None:
    """Note the rows that a formula would have matched, but for a blank cell."""
    missed = {(class_id, year): factor_id for class_id, year, factor_id in missed_formulas.iter_rows()}
    rows, found = _first_rows(table, missed, warehouse), []
    for row in rows:
        factor = book.factors[missed[row["_class_id"], row["year"]]]
        message = f"No value is given, so the formula in {factor.file} row {factor.row} does not apply to this row."
        blank = next(name for name in factor.needs if row.get(name) is None)
        found.append(finding_at(row, table, "assumption", blank, message, code="blank_in_formula"))
    findings.add_capped("a blank cell that a formula needs", found, rows[0]["_count"])
