"""The uncertainty tables: levels and trends by both approaches."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from wetledger.analysis import propagation
from wetledger.analysis.contributions import input_table, latest_uses
from wetledger.analysis.distributions import Floats
from wetledger.analysis.model import ALL_GASES, IS_NATIONAL, SECTOR, SUM, TOTAL, WETLANDS, Model, central_values
from wetledger.analysis.monte_carlo import simulate, summarise
from wetledger.analysis.options import AnalysisOptions
from wetledger.analysis.uncertainty_table import table_3_3
from wetledger.basics.notation_keys import KEYS_LEFT_OUT, keys_left_out, ordered_sum
from wetledger.estimate.ledger.build import Ledger

# A figure whose interval reaches this many times its size on both sides is too near zero for a percentage.
_NEAR_ZERO = 2
_ROUNDING = 1e-12
# If inputs with no stated uncertainty carry more of a figure than this, its interval is only a least one.
_MOST_UNSTATED = 0.1
_ORDER: list[pl.Expr | str] = [
    pl.col("category").replace_strict({WETLANDS: 1, TOTAL: 2}, default=0),
    pl.col("category").str.starts_with(SECTOR),
    pl.col("category").str.replace_all(r"(\d+)", "00${1}").str.replace_all(r"0*(\d{3})", "${1}"),  # 3C4 before 3C10
    "category",
    pl.col("gas") == ALL_GASES,
    "gas",
    "approach",
]


@dataclass(frozen=True)
class Uncertainty:
    """The tables, under the names that a run gives them."""

    uncertainty: pl.DataFrame
    trend: pl.DataFrame
    category_trends: pl.DataFrame
    uncertainty_inputs: pl.DataFrame
    uncertainty_by_category: pl.DataFrame
    sample_plan: pl.DataFrame | None  # if areas come from a sample


def assess_uncertainty(ledger: Ledger, options: AnalysisOptions) -> Uncertainty:
    """Return the 95% intervals of a ledger's levels and trends, by error propagation and by Monte Carlo."""
    return assess_models(Model.a_few_years_at_a_time(ledger, options), options)


def assess_without_land(ledger: Ledger, options: AnalysisOptions) -> Uncertainty:
    """As `assess_uncertainty`, for all sectors but land use."""
    return assess_models(map(Model.without_land, Model.a_few_years_at_a_time(ledger, options)), options)


def assess_models(models: Iterable[Model], options: AnalysisOptions) -> Uncertainty:
    """Assess models that each have some of the years."""
    # Approach 1 covers every year.
    parts, uses = [], list[pl.DataFrame]()
    for model in models:
        members = model.members()
        moves = propagation.effects(model, members, SUM)
        parts.append(_sums(members, moves))
        uses = [latest_uses(model, uses)]
    sums = pl.concat(parts).sort("year", *SUM)

    # Approach 2 covers the key years, which the last model has.
    ends = sums.filter(pl.col("year").is_in(options.key_years)).with_row_index("sum_id")
    drawn = members.join(ends.select("sum_id", "year", *SUM), on=["year", *SUM])
    samples = simulate(model, drawn, ends.height, options.monte_carlo_draws, options.monte_carlo_seed)

    is_of_trend = pl.col("year").is_in([model.base_year, model.trend_end_year])
    pairs = _pairs(model, ends.filter(is_of_trend)).join(
        _in_one_year_only(drawn.filter(is_of_trend)), on=SUM, how="left"
    )
    trend_moves = propagation.trend_effects(model, moves, pairs.drop_nulls("trend_pct"), SUM)
    trends = _trends(pairs, propagation.change_effects(model, moves, SUM), trend_moves, samples)

    ours = model.estimates.filter("is_ours", pl.col("co2e_t").is_not_null(), memo=False, year=model.reported_year)
    covers = "national total" if model.has_others else "this inventory"
    return Uncertainty(
        uncertainty=_levels(sums, ends, samples),
        trend=trends.filter(IS_NATIONAL).drop(*SUM, "within", "memo").with_columns(covers=pl.lit(covers)),
        category_trends=trends,
        uncertainty_inputs=input_table(model, uses[0], moves, trend_moves),
        uncertainty_by_category=table_3_3(model, _in_order(ends), moves),
        sample_plan=model.covariance.plan(ours) if model.covariance else None,
    )


def _sums(members: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    by = ["year", *SUM]
    unstated_t = ordered_sum(pl.col("co2e_t").abs().filter("has_unstated"))
    further = members.group_by(by).agg(pl.col("within").max(), unstated_t=unstated_t)
    sums = central_values(members, SUM).join(further, on=by)
    sums = sums.with_columns(at_least=pl.col("unstated_t") > _MOST_UNSTATED * pl.col("gross_t"))
    sums = sums.join(propagation.intervals(moves, SUM), on=by, how="left")
    size = pl.col("co2e_t").abs()
    is_clear = (size > _ROUNDING * pl.col("gross_t")) & (pl.min_horizontal("below", "above") <= _NEAR_ZERO * size)
    return sums.with_columns(size=pl.when(is_clear).then(size)).sort(by)


def _in_order(sums: pl.DataFrame) -> pl.DataFrame:
    return sums.with_columns(approach=1).sort(_ORDER)


def _levels(sums: pl.DataFrame, ends: pl.DataFrame, samples: Floats) -> pl.DataFrame:
    figure = pl.col("co2e_t")
    first = sums.with_columns(approach=1, lower_t=figure - pl.col("below"), upper_t=figure + pl.col("above"))
    second = ends.hstack(summarise(samples).rename(lambda name: f"{name}_t")).with_columns(approach=2)
    return (
        pl.concat([first, second], how="diagonal")
        .drop_nulls("co2e_t")
        .sort("year", *_ORDER)
        .select(
            *("year", *SUM, "approach", "co2e_t", "lower_t", "upper_t"),
            *((100 * (pl.col(f"{end}_t") - figure) / pl.col("size")).alias(f"{end}_pct") for end in ("lower", "upper")),
            *("mean_t", "mean_se_t", "lower_se_t", "upper_se_t", "inputs_unstated"),
            *("other_estimates_t", "within", "partial_keys", "memo", "filled", "at_least"),
        )
    )


def _pairs(model: Model, ends: pl.DataFrame) -> pl.DataFrame:
    """Each sum in the base year and the last. What is NO or absent is nothing, but NE, C and IE are unknown."""

    def of(year: int, column: str) -> pl.Expr:
        return pl.col(column).filter(pl.col("year") == year).first()

    def known(year: int) -> pl.Expr:
        is_nothing = of(year, "partial_keys").is_null() & ~of(year, "is_elsewhere").fill_null(False)
        return pl.coalesce(of(year, "co2e_t"), pl.when(is_nothing).then(0.0))

    base, last = model.base_year, model.trend_end_year
    pairs = (
        ends.filter(pl.col("co2e_t").is_not_null().any().over(SUM) & (base != last))
        .group_by(SUM)
        .agg(
            pl.col("within", "memo", "filled").max(),
            base_t=known(base),
            last_t=known(last),
            base_size=of(base, "size"),
            base_id=of(base, "sum_id"),
            last_id=of(last, "sum_id"),
            partial_keys=keys_left_out(pl.col("partial_keys").str.split(",").explode()),
            has_others=pl.col("other_estimates_t").is_not_null().any(),
        )
    )
    change = pl.when(~pl.col("has_others") | model.others_cover_trend).then(pl.col("last_t") - pl.col("base_t"))
    return pairs.with_columns(
        base_year=base, last_year=last, change_t=change, trend_pct=100 * change / pl.col("base_size")
    )


def _in_one_year_only(ends: pl.DataFrame) -> pl.DataFrame:
    """The categories within each sum that have a number in one of the trend's years, and only NE or C in the other."""
    part = pl.format("{} {}", "own_category", "own_gas").alias("part")
    years = ends.group_by(*SUM, part, "year").agg(
        has_number=pl.col("co2e_t").count() > 0, is_unknown=pl.col("notation_key").is_in(KEYS_LEFT_OUT).any()
    )
    has_number = pl.col("has_number")
    unlike = years.filter(has_number.any().over(*SUM, "part"), ~has_number, "is_unknown")
    return unlike.group_by(SUM).agg(in_one_year_only=pl.col("part").sort().str.join(", "))


def _trends(pairs: pl.DataFrame, changes: pl.DataFrame, trend_moves: pl.DataFrame, samples: Floats) -> pl.DataFrame:
    first = pairs.with_columns(approach=1)
    for moves, figure, ends in [(trend_moves, "trend_pct", "{}_pct"), (changes, "change_t", "change_{}_t")]:
        first = first.join(propagation.in_quadrature(moves, SUM), on=SUM, how="left")
        sides = {ends.format("lower"): -pl.col("below"), ends.format("upper"): pl.col("above")}
        first = first.with_columns(**{end: pl.col(figure) + side for end, side in sides.items()}).drop("below", "above")

    padded = np.vstack([samples, np.zeros(samples.shape[1])])
    base, last = (padded[pairs[name].fill_null(len(samples)).to_numpy()] for name in ("base_id", "last_id"))
    with np.errstate(divide="ignore", invalid="ignore"):
        trend, change = summarise(100 * (last - base) / np.abs(base)).fill_nan(None), summarise(last - base)
    second = pairs.with_columns(
        approach=2,
        **{
            f"{name}_pct": pl.when(pl.col("trend_pct").is_not_null() & trend[name].is_finite()).then(trend[name])
            for name in ("lower", "upper", "lower_se", "upper_se")
        },
        **{
            f"change_{end}_t": pl.when(pl.col("change_t").is_not_null()).then(change[end]) for end in ("lower", "upper")
        },
    )
    return (
        pl.concat([first, second], how="diagonal")
        .sort(_ORDER)
        .select(
            *(*SUM, "approach", "trend_pct", "lower_pct", "upper_pct", "lower_se_pct", "upper_se_pct"),
            *("base_year", "last_year", "base_t", "last_t", "change_t", "change_lower_t", "change_upper_t"),
            *("within", "partial_keys", "in_one_year_only", "memo", "filled"),
        )
    )
