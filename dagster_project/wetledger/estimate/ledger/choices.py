"""Running a method on its classes, and finding the factors that tie or that need a climate region."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from wetledger.basics.declarations import shared_columns
from wetledger.basics.findings import LISTED_PER_RULE, Finding, Findings
from wetledger.basics.settings import Settings
from wetledger.basics.words import listed, quoted, year_ranges
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.choice import Chooser
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import TERM_COLUMNS, Terms
from wetledger.store.warehouse import Warehouse, identifier


@dataclass(frozen=True)
class Worked:
    classes: pl.DataFrame
    terms: Terms = field(default_factory=TERM_COLUMNS.to_frame)
    replaced: set[tuple[str, str]] = field(default_factory=set)  # a national factor, and a default that it stood in for


def work_method(
    method: Method,
    classes: pl.DataFrame,
    book: FactorBook,
    settings: Settings,
    warehouse: Callable[[], Warehouse],
    findings: Findings,
) -> Worked:
    """On the sound rows, even if others are faulty: only the method knows which factors a class needs."""
    if classes.is_empty():
        return Worked(classes)
    chooser = Chooser(book)
    terms = pl.concat(method.terms(Activity(classes, chooser, settings, method.default_words)))
    for (first, other), years in sorted(chooser.ties.items()):
        factor = book.factors[other]
        message = (
            f"This row ties with row {book.factors[first].row}: both give {factor.parameter} for the same rows of "
            f"{method.table} in {year_ranges(years)}, with as many matches. Remove one, or make one more specific."
        )
        findings.add_capped("tied factors", [factor.finding("factor", message, "parameter")])
    if chooser.needing_region:
        _report_regions(method.table, chooser.needing_region, warehouse(), findings)
    return Worked(classes, terms, chooser.replaced)


def _report_regions(table: str, needs: dict[tuple[str, int], str], warehouse: Warehouse, findings: Findings) -> None:
    rows = warehouse.query(
        f"""
        select _class_id, year, climate, stratum, _file, _sheet, _row, count(*) over () from {identifier(table)}
        semi join (select unnest($ids) as _class_id, unnest($years) as year) using (_class_id, year)
        order by _position limit {LISTED_PER_RULE}
        """,
        {"ids": [class_id for class_id, _ in needs], "years": [year for _, year in needs]},
    )
    found = []
    for class_id, year, zone, stratum, file, sheet, row, _ in rows.iter_rows():
        message = (
            f"The default {needs[class_id, year]} depends on the region within {quoted(zone)}. "
            f"Use {listed(shared_columns()['climate'].narrower[zone], 'or')}, or give a national factor."
        )
        found.append(Finding("value", message, file, row, "climate", sheet, table, stratum, year))
    findings.add_capped("a climate zone where a region is needed", found, rows.row(0)[-1])
