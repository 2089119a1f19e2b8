"""The analyses as stages. Each opens the stored ledger, and stores the tables that a plain function returns.

They import it only then, as it needs SciPy, which `check` and a rebuild need not wait for.
"""

from contextlib import nullcontext
from pathlib import Path

from wetledger.analysis.options import AnalysisOptions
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


@stage
def find_key_categories(out: StageOutput, ledger: Result, options: AnalysisOptions) -> None:
    """Store the key categories and their flags."""
    from wetledger.analysis import key_categories

    _add_reports(out, key_categories.find_key_categories(Ledger(out.warehouse), options))


@stage
def recalculate(out: StageOutput, ledger: Result, submission: dict[str, Path]) -> None:
    """Store the changes since the previous submission. With none, the table is empty."""
    from wetledger.analysis.recalculation import recalculation_table

    with open_database(submission[MANIFEST_FILE].parent, "ledger") if submission else nullcontext() as before:
        out.add_report("recalculations", recalculation_table(before, out.warehouse))


def _add_reports(out: StageOutput, tables: object) -> None:
    for name, table in vars(tables).items():
        if table is not None:
            out.add_report(name, table)
