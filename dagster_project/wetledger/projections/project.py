"""A projection's steps, in order. Each is a plain function, which sees only its arguments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from wetledger.analysis.model import Model
from wetledger.analysis.options import AnalysisOptions
from wetledger.basics.declarations import MEASURES, tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.limits import MOST_PROJECTED_ROWS
from wetledger.basics.packaged import sql_text
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.years import DataYears
from wetledger.estimate.activity_data import ActivityData
from wetledger.estimate.calculation import calculate
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.ledger.build import Ledger
from wetledger.estimate.options import CalculationOptions
from wetledger.land.conversions import CONVERSIONS
from wetledger.projections.allocation import allocate
from wetledger.projections.effects import MEASURE, assess_effects, progress_of
from wetledger.projections.factor_findings import report_on_projected_factors
from wetledger.projections.future_activity import as_activity
from wetledger.projections.future_rows import ActivityError, FutureRowBuilder, FutureRows
from wetledger.projections.lasting import warn_of_gains_without_losses
from wetledger.projections.matching import matched_units
from wetledger.projections.measures import Move, read_moves
from wetledger.projections.options import ProjectionOptions
from wetledger.projections.potential import measure_potential, warn_if_idle, warn_if_unlike
from wetledger.projections.scenarios import Scenarios
from wetledger.projections.starting_point import MOVABLE, StartingPoint, columns_read_by, starting_point
from wetledger.projections.targets import restoration_targets
from wetledger.projections.warming import warming
from wetledger.projections.workings import moves_table, workings
from wetledger.store.warehouse import Warehouse
from wetledger.store.workspace import Workspace


@dataclass(frozen=True)
class Inventory:
    """What a projection starts from."""

    activity: ActivityData
    ledger: Warehouse
    factors: FactorBook
    options: CalculationOptions
    analysis: AnalysisOptions


@dataclass(frozen=True)
class Projection:
    """The tables, under the names that a run gives them."""

    reports: dict[str, pl.DataFrame]
    workings: dict[str, pl.DataFrame]  # in the database alone


def project(
    inventory: Inventory, measures: pl.DataFrame, options: ProjectionOptions, workspace: Workspace, findings: Findings
) -> Projection | None:
    """Return the baseline and each scenario, unless a finding is fatal."""
    activity, read = inventory.activity, columns_read_by(inventory.factors)
    moves = read_moves(measures, _columns_of(inventory), options, findings)
    if findings.fatal_errors():
        return None
    matches = list(dict.fromkeys(move.match for move in moves))
    start = starting_point(activity, inventory.ledger, inventory.factors, matches, options)
    if not start.kinds:
        message = (
            f"There is nothing to project, because no table has rows for {options.last_year}. "
            "Add rows for that year, or remove this setting."
        )
        findings.add(Finding("value", message, code="nothing_to_project", file=SETTINGS_FILE, column="projection_year"))
        return None
    warn_of_gains_without_losses(inventory.ledger, options.last_year, findings)
    candidates = matched_units(moves, matches, start, inventory.ledger, options.last_year, findings)
    if findings.fatal_errors():
        return None

    builder = FutureRowBuilder(start, _activity_errors(inventory.ledger, options.last_year), read, options)
    builder.add_baseline()
    has_conversions = options.conversion_stocks or CONVERSIONS in activity.tables
    for move_id, move in enumerate(moves):
        builder.add_move(move_id, move, candidates.filter(move_id=move_id), has_conversions=has_conversions)
    rows = builder.build(findings)
    _check_size(rows, findings)
    if findings.fatal_errors():
        return None

    years = DataYears(options.years[0], options.projection_year)
    of_future = replace(
        inventory.options, data_years=years, trend_base_year=years.first, gap_filling="none", decimal_mark="."
    )
    calculation = calculate(as_activity(rows, activity, options, workspace), inventory.factors, of_future, workspace)
    # A faulty cell is in the row of every year.
    faults = {(each.code, each.file, each.row, each.column): each for each in calculation.findings.fatal_errors()[::-1]}
    for fault in faults.values():
        findings.add(replace(fault, message=f"In the projected years: {fault.message}", table=MEASURES))
    if calculation.ledger is None:
        return None
    with calculation.ledger.connection as future:
        report_on_projected_factors(inventory.factors, inventory.ledger, future, calculation.findings, findings)
        return _compare(inventory, start, moves, candidates, rows, calculation.ledger, options, findings)


def _columns_of(inventory: Inventory) -> dict[str, list[str]]:
    found = {}
    for name in MOVABLE:
        own = inventory.activity.tables[name].rows.columns if name in inventory.activity.tables else ()
        found[name] = [column for column in dict.fromkeys([*tables()[name].columns, *own]) if column[0] != "_"]
    return found


def _activity_errors(ledger: Warehouse, last_year: int) -> dict[str, ActivityError]:
    rows = ledger.query(sql_text("projections/activity_errors"), {"year": last_year}).rows()
    return {class_id: ActivityError(error_id, pct) for class_id, error_id, pct in rows}


def _check_size(rows: FutureRows, findings: Findings) -> None:
    if (count := sum(table.height for table in rows.tables.values())) > MOST_PROJECTED_ROWS:
        message = (
            f"The projection needs {count:,} rows, but the limit is {MOST_PROJECTED_ROWS:,}. Choose an earlier "
            "projection_year, or round the numbers that your formulas use, so that more rows can be combined."
        )
        findings.add(
            Finding("value", message, code="projection_too_large", file=SETTINGS_FILE, column="projection_year")
        )


def _compare(
    inventory: Inventory,
    start: StartingPoint,
    moves: Sequence[Move],
    candidates: pl.DataFrame,
    rows: FutureRows,
    ledger: Ledger,
    options: ProjectionOptions,
    findings: Findings,
) -> Projection | None:
    """Choose the land that each measure moves, and compare each scenario with the baseline."""
    scenarios = Scenarios(start.units, rows, ledger.connection)
    potential = scenarios.potential(candidates, options.years)
    moved = allocate(moves, potential, options, findings)
    if findings.fatal_errors():
        return None
    named = moves_table(moves)
    weights = scenarios.moved_weights(moved).join(named.select("move_id", *MEASURE), on="move_id")
    moved = moved.join(potential.select("move_id", "unit_id", "left_out", "is_like_for_like"), ["move_id", "unit_id"])
    warn_if_unlike(moves, moved, findings)

    changed, last = scenarios.changed_terms(weights, *MEASURE), options.projection_year
    analysis = replace(inventory.analysis, trend_base_year=options.years[0], trend_end_year=last, reported_year=last)
    model = Model.read(ledger, analysis, options.years)
    names = list(dict.fromkeys(move.scenario for move in moves))
    effects = assess_effects(changed, progress_of(moves, moved, options.years), model, analysis)
    warn_if_idle(moves, effects.scenario_changes, findings)
    reports = {
        **vars(effects),
        "measure_potential": measure_potential(moves, potential, moved, start.units),
        "warming": warming(names, changed, options.years),
    }
    if options.restoration_targets:
        reports["restoration_targets"] = restoration_targets(moves, moved, start, options, findings)
    keys = inventory.ledger.query(sql_text("projections/category_keys"), {"year": options.last_year})
    kept = {"projected_cells": scenarios.cells(names, weights, keys), "projected_moves": named}
    return Projection(reports, kept | workings(start.units, rows, scenarios, weights, ledger.connection))
