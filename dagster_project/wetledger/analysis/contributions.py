"""The inputs that the uncertainty owes most to."""

import polars as pl

from wetledger.analysis import propagation
from wetledger.analysis.covariance import Covariance
from wetledger.analysis.distributions import Z_95, fit
from wetledger.analysis.model import ALL_GASES, IS_NATIONAL, TOTAL, WETLANDS, Model
from wetledger.basics.notation_keys import ordered_sum
from wetledger.store.tables import compacted

_DESCRIBED = ["kind", "name", "value", "lower", "upper", "minimum", "maximum", "unit", "reference", "file", "row"]


def latest_uses(model: Model, earlier: list[pl.DataFrame]) -> pl.DataFrame:
    """Return each input's uses in its last year, and enough of the others to show every way in which it is used."""
    is_sampled = pl.col("estimate_id").is_in(
        model.covariance.parts["estimate_id"].implode() if model.covariance else []
    )
    own = model.inputs.select(
        "estimate_id",
        "input_id",
        "basis",
        "year",
        *_DESCRIBED,
        is_sampled=is_sampled,
        has_no_error=pl.col("upper") == 1,
    ).join(model.estimates.select("estimate_id", "co2e_t"), on="estimate_id", maintain_order="left")
    is_new = pl.struct("input_id", "name", "basis", "is_sampled", "has_no_error").hash().is_first_distinct()
    is_latest = pl.col("year") == pl.col("year").max().over("input_id")
    return compacted(pl.concat([*earlier, own]).filter(is_latest | is_new))


def input_table(model: Model, uses: pl.DataFrame, moves: pl.DataFrame, trend_moves: pl.DataFrame) -> pl.DataFrame:
    """List every input with its share of Approach 1's variance. An activity is shown as in its last year, as 1."""
    basis = pl.col("basis").cast(pl.Enum(["none", "default", "stated", "exact"])).min().cast(pl.String)
    size = pl.col("co2e_t").abs().filter(pl.col("year") == pl.col("year").max())
    others, group = pl.col("name").n_unique() - 1, pl.format("{}, and {} more with the same error", "name", "others")
    inputs = (
        uses.sort("year", pl.col("co2e_t").abs(), maintain_order=True)
        .group_by("input_id", maintain_order=True)
        .agg(pl.col(*_DESCRIBED, "year").last(), basis=basis, affected_t=ordered_sum(size), others=others)
        .with_columns(name=pl.when(pl.col("others") > 0).then(group).otherwise("name"))
    )
    drawn = fit(inputs)
    for end, z in [("lower", -Z_95), ("upper", Z_95)]:
        found = pl.lit(pl.Series(drawn.at(z)[:, 0]))
        is_matched = (found - pl.col(end)).abs() <= 1e-6 * (pl.col("upper") - pl.col("lower"))
        inputs = inputs.with_columns(pl.when(is_matched).then(end).otherwise(found).alias(f"drawn_{end}"))
    if tied := model.covariance:  # whose rows have no error of their own, unless a legend gives one
        inputs = pl.concat(
            [inputs.filter(~pl.col("input_id").is_in(_only_sampled(uses))), _samples(model, tied)],
            how="diagonal",
        )
    last = moves.filter(year=model.reported_year)
    wetlands = last.filter(category=WETLANDS if model.has_others else TOTAL, gas=ALL_GASES)
    shares = {
        "wetlands_share": wetlands,
        "total_share": last.filter(IS_NATIONAL),
        "trend_share": trend_moves.filter(IS_NATIONAL),
    }
    for name, of_sum in shares.items():
        variances = of_sum.group_by("input_id").agg(
            variance=ordered_sum(pl.sum_horizontal(propagation.squared_sides()))
        )
        share = (pl.col("variance") / ordered_sum("variance")).fill_nan(None).alias(name)
        inputs = inputs.join(variances.select("input_id", share), on="input_id", how="left")
    ends = [
        pl.when(pl.col("basis") != "none").then(end).alias(end)
        for end in ("lower", "upper", "drawn_lower", "drawn_upper")
    ]
    order = [*shares, "affected_t", "input_id"]
    return inputs.sort(order, descending=[True] * (len(order) - 1) + [False], nulls_last=True).select(
        "kind", "name", "basis", *shares, "year", "affected_t", "value", *ends, "unit", "reference", "file", "row"
    )


def _only_sampled(uses: pl.DataFrame) -> list[str]:
    is_idle = pl.col("is_sampled").any() & pl.col("has_no_error").all() & (pl.col("basis") != "none").all()
    activities = uses.filter(kind="activity").group_by("input_id").agg(is_idle=is_idle)
    return activities.filter("is_idle")["input_id"].to_list()


def _samples(model: Model, tied: Covariance) -> pl.DataFrame:
    sizes = tied.parts.join(model.estimates.filter(year=model.reported_year), on="estimate_id").group_by("sample")
    files = tied.cohorts.group_by("sample").agg(pl.col("file").first())
    return files.join(
        sizes.agg(affected_t=ordered_sum((pl.col("co2e_t") * pl.col("share")).abs())), on="sample", how="left"
    ).select(
        "file",
        "affected_t",
        input_id="sample",
        kind=pl.lit("activity"),
        name=pl.format("{}: the plots' areas", "sample"),
        basis=pl.lit("sampled"),
        year=pl.lit(model.reported_year, pl.Int32),
    )
