"""The stage that recalculates against the workbooks that were submitted."""

from pathlib import Path

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.ingest.inputs import unusable_submission
from wetledger.store.content import stage
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput


@stage
def recalculate_against_workbooks(out: StageOutput, ledger: Result, workbooks: dict[str, Path]) -> None:
    """Store the changes since the workbooks. One that cannot be read blocks the run."""
    from wetledger.analysis.documentation import Documentation
    from wetledger.analysis.explanations import NO_RECALCULATIONS, recalculation_table
    from wetledger.submissions.recalculation import compare_with_workbooks
    from wetledger.submissions.series import read_series

    try:
        found = compare_with_workbooks((read_series(workbooks), out.warehouse), pl.lit(True))
    except UsageError as error:
        out.findings.add(unusable_submission(error))
        out.add_report("recalculations", NO_RECALCULATIONS)
    else:
        out.add_report("recalculations", recalculation_table(found, Documentation(out.warehouse)))
