"""The analyses as stages."""

from contextlib import nullcontext
from pathlib import Path

from wetledger.analysis.key_categories import key_category_tables
from wetledger.analysis.model import Model
from wetledger.analysis.recalculation import recalculation_table
from wetledger.basics.settings import Settings
from wetledger.store.content import stage
from wetledger.store.database import open_database
from wetledger.store.manifest import MANIFEST_FILE
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput


@stage
def assess_uncertainty(out: StageOutput, ledger: Result) -> None:
    from wetledger.analysis.uncertainty import uncertainty_tables  # SciPy, which `check` need not wait for

    out.progress("Assessing uncertainty")
    settings = ledger.fact(Settings)
    for name, table in uncertainty_tables(Model.a_few_years_at_a_time(out.warehouse, settings), settings).items():
        out.add_report(name, table)


@stage
def find_key_categories(out: StageOutput, ledger: Result) -> None:
    settings, judged = ledger.fact(Settings), out.warehouse.read("judged_key")
    for name, table in key_category_tables(Model.read(out.warehouse, settings), judged, settings).items():
        out.add_report(name, table)


@stage
def recalculate(out: StageOutput, ledger: Result, submission: dict[str, Path]) -> None:
    with open_database(submission[MANIFEST_FILE].parent, "ledger") if submission else nullcontext() as before:
        out.add_report("recalculations", recalculation_table(before, out.warehouse))
