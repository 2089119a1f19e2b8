"""A map's error matrix and accuracies, by area. The strata need not be its classes (Stehman 2014)."""

import polars as pl

from wetledger.land.samples.estimator import estimated, with_design
from wetledger.land.trajectories import NO_DATA

_AGREES = pl.col("map") == pl.col("reference")


def assessed(surveys: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """From each plot's `year`, `map` and `reference`, and its stratum. A year needs some in every stratum."""
    both = surveys.filter(pl.col("map") != NO_DATA, pl.col("reference") != NO_DATA)
    with_area = pl.col("stratum").filter(pl.col("stratum_ha") > 0).n_unique()
    both = both.filter(with_area.over("year") == with_area)  # or it would be the accuracy of a part of the map
    both = with_design(both.filter(pl.col("own_share") > 0), "year").with_columns(
        cluster_kind="cluster", plots=pl.lit(1, pl.Int64)
    )
    matrix = estimated(both.with_columns(share="part"), ["year", "map", "reference"]).drop("se_ha")
    of_classes = _ratio(both, pl.col("map"), "users").join(
        _ratio(both, pl.col("reference"), "producers"), on=["year", "class"], how="full", coalesce=True
    )
    overall = _ratio(both, pl.lit(""), "overall").drop("class")
    return matrix, of_classes.join(overall, on="year").sort("year", "class")


def _ratio(both: pl.DataFrame, of: pl.Expr, name: str) -> pl.DataFrame:
    """The share of a class's area that is right. Its error is that of the residuals' total, over the class's area."""
    by, rows = ["year", "class"], both.with_columns(of.alias("class"))
    whole, right = (
        estimated(rows.with_columns(share=each * pl.col("part")), by)["area_ha"]
        for each in (pl.lit(1.0), _AGREES.cast(pl.Float64))
    )
    ratios = rows.select(by).unique().sort(by).with_columns(whole=whole, ratio=right / whole)
    errors = estimated(
        rows.join(ratios, on=by).with_columns(share=(_AGREES.cast(pl.Float64) - pl.col("ratio")) * pl.col("part")), by
    )
    found = ratios.select(
        *by, pl.col("ratio").alias(f"{name}_accuracy"), (errors["se_ha"] / pl.col("whole")).alias(f"{name}_se")
    )
    return found.fill_nan(None)
