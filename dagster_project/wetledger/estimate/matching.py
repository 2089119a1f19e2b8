"""The steps that match factors with classes, and apply each method to its own."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import LISTED_PER_RULE, Finding, Findings, finding_at
from wetledger.basics.limits import MOST_CLASS_YEARS, MOST_NATIONAL_FACTORS
from wetledger.basics.words import SPREADSHEET_ERROR, quoted
from wetledger.estimate.activity_data import ActivityData, ActivityTable
from wetledger.estimate.conversion_ages import can_be_dated
from wetledger.estimate.factors.book import BLANK, FactorBook
from wetledger.estimate.ledger.classes import Named, words_named
from wetledger.estimate.ledger.factor_findings import report_unknown_columns
from wetledger.estimate.ledger.method_terms import apply_method
from wetledger.estimate.methods import METHODS
from wetledger.estimate.options import MethodOptions
from wetledger.estimate.soil_tables import link_soil_tables
from wetledger.land.clock import YEARS_SINCE_CONVERSION
from wetledger.store.warehouse import identifier
from wetledger.store.workspace import Workspace
from wetledger.validate.adding import SEVERAL


def words_to_split_by(factors: FactorBook) -> dict[str, Named]:
    """Return, for each table, what its national factors match on besides the words that make a class."""
    return {name: words_named(method, factors) for name, method in METHODS.items()}


def split_classes(activity: ActivityData, words: Mapping[str, Named], workspace: Workspace) -> ActivityData:
    """Sort rows into finer classes, where national factors match on a stratum or on a column of the user's own."""
    findings = activity.findings_so_far()
    for name, table in activity.tables.items():
        named = words[name]
        if named.keys() - {BLANK} or (named and _has_blanks(activity, table, named[BLANK], workspace)):
            workspace.progress(f"Grouping the rows of {name} by the columns that the factors use")
            activity = activity.with_table(table.with_rows(_matchable(table, named, findings), named, workspace))
    return replace(activity, findings=findings.tally())


def match_factors(
    activity: ActivityData, factors: FactorBook, options: MethodOptions, workspace: Workspace
) -> ActivityData:
    """Check the national factors against the tables, and give each table its terms."""
    findings = activity.findings_so_far()
    columns = {name: [*table.rows.columns, *METHODS[name].bands] for name, table in activity.tables.items()}
    for name in filter(can_be_dated, columns):
        columns[name].append(YEARS_SINCE_CONVERSION)
    report_unknown_columns(factors, columns, findings)
    _note_size(activity, factors, workspace, findings)
    linked = link_soil_tables(replace(activity, findings=findings.tally()), factors, workspace)
    return with_terms(linked, factors, options, workspace)


def with_terms(
    activity: ActivityData, factors: FactorBook, options: MethodOptions, workspace: Workspace
) -> ActivityData:
    """Apply the method of each table that has no terms, as after a step has changed its rows."""
    if all(table.terms for table in activity.tables.values()):
        return activity
    findings = activity.findings_so_far()
    with activity.connect(workspace) as rows:
        for name, table in activity.tables.items():
            if table.terms is None:
                terms = apply_method(METHODS[name], table.summary.by_year(), factors, options, rows, findings)
                activity = activity.with_table(replace(table, terms=terms))
    return replace(activity, findings=findings.tally())


def _has_blanks(activity: ActivityData, table: ActivityTable, columns: list[str], workspace: Workspace) -> bool:
    is_blank = " or ".join(f"{identifier(name)} is null" if name in table.rows.columns else "true" for name in columns)
    with activity.connect(workspace) as rows:
        return rows.number(f"select count(*) from (from {identifier(table.name)} where {is_blank} limit 1)") > 0


def _matchable(table: ActivityTable, named: Named, findings: Findings) -> Iterator[pl.DataFrame]:
    """Yield the rows, and report each cell that no factor can match. Its row would take the default in silence."""
    own = [name for name in named if name in table.rows.columns and name not in tables()[table.name].columns]
    for rows in table.batches():
        for column in own:
            faulty = rows.filter(pl.col(column).str.contains(SPREADSHEET_ERROR) | (pl.col(column) == SEVERAL))
            found = [_unmatchable(row, table.name, column) for row in faulty.head(LISTED_PER_RULE).to_dicts()]
            findings.add_capped(f"a cell that no factor can match, in {column}", found, faulty.height)
        yield rows


def _unmatchable(row: dict[str, Any], table: str, column: str) -> Finding:
    message = f"A national factor depends on the column {column}, but "
    if row[column] == SEVERAL:
        message += "the rows that were added up differ in this column. Make the column part of the stratum."
    else:
        message += f"this cell contains the error {quoted(row[column])}. "
        message += "Correct the formula in the spreadsheet, or list the value under codes in a [[source]]."
    return finding_at(row, table, "value", column, message, code="cell_no_factor_can_match")


def _note_size(activity: ActivityData, factors: FactorBook, workspace: Workspace, findings: Findings) -> None:
    national = sum(factor.national for factor in factors.factors.values())
    class_years = sum(table.summary.sums.height for table in activity.tables.values())
    if national > MOST_NATIONAL_FACTORS or class_years > MOST_CLASS_YEARS:
        message = (
            f"The inventory has {national:,} national factors and {class_years:,} combinations of class and year. "
            f"Above {MOST_NATIONAL_FACTORS:,} factors or {MOST_CLASS_YEARS:,} combinations, memory may run out. "
            "Match the factors on a column that many strata share, or use a formula"
        )
        workspace.progress(message)  # now, as a run that is killed reports nothing
        findings.add(Finding("assumption", f"{message}.", code="too_many_classes"))
