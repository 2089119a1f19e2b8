"""The analyses as stages. Each opens the stored ledger, and stores the tables that a plain function returns.

They import it only then, as it needs SciPy, which `check` and a rebuild need not wait for.
"""

from pathlib import Path

import polars as pl

from wetledger.analysis.options import AnalysisOptions
from wetledger.basics.codes import CRT
from wetledger.estimate.ledger.build import Ledger
from wetledger.store.content import stage
from wetledger.store.database import open_database
from wetledger.store.manifest import MANIFEST_FILE
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput


@stage
def assess_uncertainty(out: StageOutput, ledger: Result, options: AnalysisOptions) -> None:
    """Store the intervals of the levels and the trends."""
    from wetledger.analysis import uncertainty

    out.progress("Assessing uncertainty")
    _add_reports(out, uncertainty.assess_uncertainty(Ledger(out.warehouse), options))
    if _is_national(out, options):
        others = uncertainty.assess_without_land(Ledger(out.warehouse), options)
        out.add_report("uncertainty_without_land", others.uncertainty)
        out.add_report("uncertainty_by_category_without_land", others.uncertainty_by_category)


@stage
def find_key_categories(out: StageOutput, ledger: Result, options: AnalysisOptions) -> None:
    """Store the key categories and their flags."""
    from wetledger.analysis import key_categories

    _add_reports(out, key_categories.find_key_categories(Ledger(out.warehouse), options))
    if _is_national(out, options):
        others = key_categories.find_without_land(Ledger(out.warehouse), options)
        out.add_report("key_categories_without_land", others.key_categories)
        out.add_report("key_category_summary_without_land", others.key_category_summary)


@stage
def recalculate(out: StageOutput, ledger: Result, submission: dict[str, Path]) -> None:
    """Store the changes since the previous submission. With none, the table is empty."""
    from wetledger.analysis.documentation import Documentation
    from wetledger.analysis.explanations import NO_RECALCULATIONS, recalculation_table
    from wetledger.analysis.recalculation import compare

    table = NO_RECALCULATIONS
    if submission:
        with open_database(submission[MANIFEST_FILE].parent, "ledger") as before:
            common = set(before.read("years")["year"]) & set(out.warehouse.read("years")["year"])
            found = compare((before, out.warehouse), pl.col("year").is_in(list(common)))
        table = recalculation_table(found, Documentation(out.warehouse))
    out.add_report("recalculations", table)


def _is_national(out: StageOutput, options: AnalysisOptions) -> bool:
    """Tell whether the analyses are those of a Party, which reports each with land use and without it."""
    return options.report_categories == CRT or out.warehouse.count("other_estimates") > 0


def _add_reports(out: StageOutput, tables: object) -> None:
    for name, table in vars(tables).items():
        if table is not None:
            out.add_report(name, table)


@stage
def report_by_groups(out: StageOutput, projections: Result, columns: list[str], options: AnalysisOptions) -> None:
    """Store the emissions and the totals of each group. `projections` has the ledger, and any scenarios."""
    from wetledger.analysis import regions

    regions.check_columns(out.warehouse, columns, out.findings)
    if not out.findings.fatal_errors():
        regions.divide_the_ledger(out.warehouse, columns)
        out.add_report("emissions_by")
        out.add_report("totals_by", regions.totals_by(Ledger(out.warehouse), columns, options))
