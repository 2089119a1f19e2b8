"""The stage that stores a projection. It imports the work only then, as that needs SciPy."""

from wetledger.analysis.options import AnalysisOptions
from wetledger.basics.declarations import MEASURES
from wetledger.basics.packaged import sql_text
from wetledger.estimate.options import CalculationOptions
from wetledger.estimate.stages import Factors, load_activity
from wetledger.projections.options import ProjectionOptions
from wetledger.store.content import stage
from wetledger.store.results import Result, findings_of
from wetledger.store.stage_output import StageOutput
from wetledger.store.workspace import Workspace


@stage
def make_projections(
    out: StageOutput,
    ledger: Result,
    factors: Result,
    measures: Result,
    calculation: CalculationOptions,
    analysis: AnalysisOptions,
    options: ProjectionOptions,
) -> None:
    """Store the baseline and each scenario. Faults in the measures are findings."""
    from wetledger.projections.project import Inventory, project

    if findings_of([measures]).fatal_errors():
        return
    out.progress(f"Projecting to {options.projection_year}")
    inventory = Inventory(
        load_activity([ledger]), out.warehouse, factors.fact(Factors).book([ledger]), calculation, analysis
    )
    quiet = Workspace(out.workspace.folder, lambda _: None)
    if made := project(inventory, out.warehouse.read(MEASURES), options, quiet, out.findings):
        for name, table in made.reports.items():
            out.add_report(name, table)
        for name, table in made.workings.items():
            out.warehouse.write(name, table)
        out.warehouse.declare(sql_text("projections/views"))
        out.add_report("projections")
