"""The calculation, from checked rows to the ledger. Each step is a plain function, which sees only its arguments."""

from dataclasses import dataclass

from wetledger.basics.findings import Findings
from wetledger.estimate.activity_data import ActivityData
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.formula_rows import apply_formulas
from wetledger.estimate.gap_filling import fill_gaps
from wetledger.estimate.histories import add_histories
from wetledger.estimate.ledger.build import Ledger, build_ledger
from wetledger.estimate.matching import match_factors, split_classes, words_to_split_by
from wetledger.estimate.options import CalculationOptions
from wetledger.store.workspace import Workspace


@dataclass(frozen=True)
class Calculation:
    ledger: Ledger | None  # unless a finding is fatal
    findings: Findings


def calculate(
    activity: ActivityData, factors: FactorBook, options: CalculationOptions, workspace: Workspace
) -> Calculation:
    """Return the ledger of these rows, and the findings that arose. The caller closes the ledger's connection.

    A run takes the same steps as the assets national_factors, filled_values, worked_rows and ledger.
    """
    activity = split_classes(activity, words_to_split_by(factors), workspace)
    for step in (match_factors, fill_gaps, add_histories, apply_formulas):
        activity = step(activity, factors, options, workspace)
        if activity.findings_so_far().fatal_errors():
            return Calculation(None, activity.findings_so_far())
    return Calculation(*build_ledger(activity, factors, options, workspace))
