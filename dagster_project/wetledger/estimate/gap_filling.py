"""The step that fills the gaps in each table's series."""

from dataclasses import replace

import polars as pl

from wetledger.basics.declarations import GAP_FILLING, tables
from wetledger.basics.findings import Findings
from wetledger.estimate.activity_data import ActivityData
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.ledger.classes import words_named
from wetledger.estimate.matching import with_terms
from wetledger.estimate.methods import METHODS
from wetledger.estimate.options import CalculationOptions
from wetledger.estimate.soil_tables import link_soil_tables
from wetledger.ingest.models.parcels import ModelOutputs
from wetledger.store.warehouse import BATCH_ROWS
from wetledger.store.workspace import Workspace
from wetledger.validate.filling import fill_table, may_be_filled
from wetledger.validate.repeats import screen


def fill_gaps(
    activity: ActivityData, factors: FactorBook, options: CalculationOptions, workspace: Workspace
) -> ActivityData:
    """Fill the gaps that the user asked to have filled. It needs all the tables, as land moves between them."""
    findings, fills = activity.findings_so_far(), [activity.fills]
    matched_on = {column for factor in factors.factors.values() if factor.national for column in factor.selectors}
    # A filled row is no evidence for another table's gaps, so every table is filled from the rows as they were given.
    with activity.connect(workspace) as given:
        requests = given.read(GAP_FILLING)
        for name, table in activity.tables.items():
            if not may_be_filled(tables()[name], options.gap_filling, requests):
                continue
            workspace.progress(f"Filling gaps in {name}")
            batches, made = fill_table(
                tables()[name],
                table.rows.batches(),
                options.gap_filling,
                options.data_years,
                matched_on,
                given,
                findings,
            )
            fills.append(made)
            if made.is_empty() or findings.fatal_errors():
                continue
            if name in activity.model_files:  # whose outputs have figures for the filled years too
                models = ModelOutputs(activity.model_files[name], options.data_years)
                models.fill(given.read(name).with_columns(_valid=True), Findings(), again=True)  # reported already
                batches = models.fill(pl.concat(batches), findings, again=True).iter_slices(BATCH_ROWS)
                activity = replace(activity, model_values=models.values)
            filled = table.with_rows(batches, words_named(METHODS[name], factors), workspace)
            with activity.with_table(filled).connect(workspace) as rows:
                broken_series = screen(tables()[name], rows, workspace.folder).broken
            activity = activity.with_table(replace(filled, broken_series=broken_series))
    activity = replace(activity, fills=pl.concat(fills, how="diagonal"), findings=findings.tally())
    if activity.fills.height and not findings.fatal_errors():
        activity = link_soil_tables(activity, factors, workspace)
    return with_terms(activity, factors, options, workspace)
