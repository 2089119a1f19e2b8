"""Approach 1 in the columns that Parties report: Tables 3.2 and 3.3 of the 2006 Guidelines, Volume 1."""

import math

import polars as pl

from wetledger.analysis import propagation
from wetledger.analysis.model import IS_NATIONAL, SUM, Model
from wetledger.basics.notation_keys import ordered_sum

_BASE, _LAST = pl.col("base_t").fill_null(0), pl.col("last_t").fill_null(0)


def table_3_3(model: Model, sums: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each assessed category and gas, and one for the total. A percentage is of the wider side."""

    def of(year: int, column: str) -> pl.Expr:
        return pl.col(column).filter(pl.col("year") == year).first()

    assessed = model.estimates.filter(memo=False).select(category="assessed", gas="gas").unique()
    shown = pl.concat([sums.join(assessed, on=SUM, how="semi", maintain_order="left"), sums.filter(IS_NATIONAL)])
    rows = (
        shown.filter(pl.col("co2e_t").is_not_null().any().over(SUM))
        .group_by(SUM, maintain_order=True)
        .agg(
            base_t=of(model.base_year, "co2e_t"),
            last_t=of(model.reported_year, "co2e_t"),
            at_least=of(model.reported_year, "at_least"),
        )
    )
    # The errors of a sample's areas are not among the inputs.
    of_factors = model.inputs.filter(kind="factor")["input_id"].implode()
    is_of_a_factor, last = pl.col("input_id").is_in(of_factors), moves.filter(year=model.reported_year)
    for name, own in {
        "activity": last.filter(~is_of_a_factor),
        "factor": last.filter(is_of_a_factor),
        "combined": last,
    }.items():
        wider = propagation.in_quadrature(own, SUM).select(*SUM, side=pl.max_horizontal("below", "above"))
        in_per_cent = pl.when(_LAST != 0).then(100 * pl.col("side").fill_null(0) / _LAST.abs())
        rows = rows.join(wider, on=SUM, how="left", maintain_order="left")
        rows = rows.with_columns(in_per_cent.alias(f"{name}_pct")).drop("side")
    return _with_contributions(rows, has_trend=model.base_year != model.reported_year and model.others_cover_trend)


def _with_contributions(rows: pl.DataFrame, *, has_trend: bool) -> pl.DataFrame:
    """Add columns H to M of Table 3.2. The years share a factor's error, and not an activity's."""
    base, last = ordered_sum(_BASE.filter(~IS_NATIONAL)), ordered_sum(_LAST.filter(~IS_NATIONAL))
    raised = (last + 0.01 * _LAST - base - 0.01 * _BASE) / (base + 0.01 * _BASE)
    is_in_trend = ~IS_NATIONAL & (base != 0) & has_trend
    by_factor, by_activity = pl.col("trend_by_factor_pct"), pl.col("trend_by_activity_pct")
    return (
        rows.with_columns(
            level_variance=pl.when(~IS_NATIONAL, last != 0).then((pl.col("combined_pct") / 100 * _LAST / last) ** 2),
            type_a_sensitivity=pl.when(is_in_trend).then(100 * (raised - (last - base) / base).abs()),
            type_b_sensitivity=pl.when(is_in_trend).then((_LAST / base).abs()),
        )
        .with_columns(
            trend_by_factor_pct=pl.col("type_a_sensitivity") * pl.col("factor_pct"),
            trend_by_activity_pct=pl.col("type_b_sensitivity") * pl.col("activity_pct") * math.sqrt(2),
        )
        .with_columns(trend_variance=(by_factor / 100) ** 2 + (by_activity / 100) ** 2)
    )
