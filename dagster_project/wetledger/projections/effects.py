"""What the measures change against the baseline, and how sure that is."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from wetledger.analysis import propagation
from wetledger.analysis.model import Model
from wetledger.analysis.monte_carlo import simulate, summarise
from wetledger.analysis.options import AnalysisOptions
from wetledger.basics.notation_keys import ordered_sum
from wetledger.projections.measures import ALL, Move

MEASURE = ["scenario", "measure"]
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Effects:
    scenario_changes: pl.DataFrame
    scenario_sensitivity: pl.DataFrame


def netted(column: str) -> pl.Expr:
    """Sum a column in which what leaves and what arrives may cancel, so that no rounding is left of them."""
    net = ordered_sum(pl.col(column))
    return pl.when(net.abs() > _ROUNDING * pl.col(column).abs().sum()).then(net).otherwise(0.0).alias(column)


def with_all(rows: pl.DataFrame) -> pl.DataFrame:
    """Repeat each measure's rows for all the measures of its scenario together."""
    return pl.concat([rows, rows.with_columns(measure=pl.lit(ALL))])


def assess_effects(changed: pl.DataFrame, progress: pl.DataFrame, model: Model, options: AnalysisOptions) -> Effects:
    """`changed` has the quantity that each measure adds to each term, and `progress` its area and cost by year."""
    members = (
        with_all(changed)
        .group_by(*MEASURE, "year", "term_id", "co2e_per_unit", "coefficient_per_unit")
        .agg(netted("quantity"))
        .filter(pl.col("quantity") != 0)
        .join(model.estimates.select("estimate_id", "term_id"), on="term_id")
        .with_columns(
            co2e_t=pl.col("quantity") * pl.col("co2e_per_unit"),
            coefficient=pl.col("quantity") * pl.col("coefficient_per_unit"),
        )
        .sort(*MEASURE, "estimate_id")
    )
    moves = propagation.effects(model, members, MEASURE)
    by = ["year", *MEASURE]
    change = pl.col("co2e_t").fill_null(0)
    table = (
        progress.join(members.group_by(by).agg(netted("co2e_t")), on=by, how="left", maintain_order="left")
        .join(propagation.intervals(moves, MEASURE), on=by, how="left", maintain_order="left")
        .with_columns(change_t=change, cumulative_t=change.cum_sum().over(MEASURE))
    )
    last = table.filter(year=options.trend_end_year).select(by).with_row_index("sum_id")
    draws = simulate(model, members.join(last, on=by), last.height, options.monte_carlo_draws, options.monte_carlo_seed)
    drawn = last.hstack(summarise(draws).select(monte_carlo_lower_t="lower", monte_carlo_upper_t="upper")).drop(
        "sum_id"
    )
    saved = -pl.col("cumulative_t")
    table = table.join(drawn, on=by, how="left", maintain_order="left").select(
        *MEASURE,
        "year",
        "area_ha",
        "change_t",
        (change - pl.col("below").fill_null(0)).alias("lower_t"),
        (change + pl.col("above").fill_null(0)).alias("upper_t"),
        "cumulative_t",
        "monte_carlo_lower_t",
        "monte_carlo_upper_t",
        "cumulative_cost",
        pl.when(saved > 0).then(pl.col("cumulative_cost") / saved).alias("cost_per_t"),
        "is_like_for_like",
        pl.col("inputs_unstated").fill_null(0),
    )
    return Effects(table, _sensitivity(moves.filter(year=options.trend_end_year, measure=ALL), model))


def _sensitivity(moves: pl.DataFrame, model: Model) -> pl.DataFrame:
    """Return each input's share of the variance of each scenario's change."""
    names = model.inputs.group_by("input_id").agg(pl.col("kind", "name").min())
    variances = moves.group_by("scenario", "input_id").agg(
        variance=ordered_sum(pl.sum_horizontal(propagation.squared_sides()))
    )
    return (
        variances.filter(pl.col("variance") > 0)
        .with_columns(share=pl.col("variance") / ordered_sum("variance").over("scenario"))
        .filter(pl.col("share") > _ROUNDING**2)
        .join(names, on="input_id")
        .sort("scenario", -pl.col("share"), "input_id")
        .select("scenario", "kind", "name", "share")
    )


def progress_of(moves: Sequence[Move], moved: pl.DataFrame, years: range) -> pl.DataFrame:
    """Return the area that each measure has moved by each year, and what that has cost.

    `moved` has each move's hectares by cohort, and whether their change `is_like_for_like`.
    """
    costs = (
        pl.DataFrame(
            [
                (move.scenario, move.measure, move.stated("cost_per_ha"), move.stated("yearly_cost_per_ha"))
                for move in moves
            ],
            {"scenario": pl.String, "measure": pl.String, "once": pl.Float64, "yearly": pl.Float64},
            orient="row",
        )
        .with_row_index("move_id")
        .cast({"move_id": pl.Int32})
    )
    yearly = moved.group_by("move_id", year="cohort").agg(ordered_sum("area_ha"), pl.col("is_like_for_like").all())
    so_far = pl.col("area_ha").fill_null(0).cum_sum().over("move_id")
    cost = pl.col("once").fill_null(0) * pl.col("area_ha") + pl.col("yearly").fill_null(0) * pl.col(
        "area_ha"
    ).cum_sum().over("move_id")
    by_move = (
        costs.join(pl.DataFrame({"year": years}, {"year": pl.Int32}), how="cross")
        .join(yearly, on=["move_id", "year"], how="left")
        .sort("move_id", "year")
        .with_columns(
            area_ha=so_far, is_like_for_like=pl.col("is_like_for_like").fill_null(True).cum_min().over("move_id")
        )
        .with_columns(cumulative_cost=pl.when(pl.coalesce("once", "yearly").is_not_null()).then(cost))
    )
    # A cost is known only if every part of it is.
    whole_cost = pl.when(pl.col("cumulative_cost").null_count() == 0).then(ordered_sum("cumulative_cost"))
    return (
        with_all(by_move)
        .group_by(*MEASURE, "year")
        .agg(
            ordered_sum("area_ha"),
            pl.col("is_like_for_like").all(),
            cumulative_cost=whole_cost,
            first=pl.col("move_id").min(),
        )
        .sort(pl.col("first").min().over("scenario"), "scenario", pl.col("measure") == ALL, "first", "year")
        .drop("first")
    )
