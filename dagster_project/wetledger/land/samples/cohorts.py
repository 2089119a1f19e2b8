"""Sorting a sample's units into those that are alike, so that each history is followed once."""

import polars as pl

from wetledger.land.samples.estimator import DESIGN, with_design
from wetledger.land.samples.on_maps import UNDRAWN
from wetledger.land.trajectories import NO_DATA, TRAJECTORY


def with_cohorts(
    units: pl.DataFrame, surveys: pl.DataFrame, under: pl.DataFrame | None, of_maps: list[str]
) -> pl.DataFrame:
    """Number the units' trajectories, kinds of cluster and cohorts, in a way that no order of the rows changes.

    Clusters of one kind have the same weight and the same parts. A cohort is their units that are alike.
    `under` has the maps' codes at each unit, in the columns `of_maps`.
    """
    told = pl.format("{} {}", "year", pl.col("reference").replace(NO_DATA, UNDRAWN)).str.join(", ")
    plots = with_design(units).join(surveys.group_by("unit").agg(surveys=told), on="unit")
    if under is not None:
        plots = plots.join(under.select("unit", *of_maps), on="unit")
    alike = ["stratum", "surveys", *of_maps]
    plots = plots.sort(*alike, "unit").with_columns(pl.struct(alike).rle_id().cast(pl.UInt32).alias(TRAJECTORY))
    cluster = ["stratum", "cluster"]
    parts = pl.format("{} {}", pl.col(TRAJECTORY).cast(pl.String).str.zfill(10), "part").sort().str.join(",")
    plots = plots.with_columns(parts=parts.over(cluster))
    plots = plots.with_columns(cluster_kind=_numbered("parts", "relative_weight"))
    return plots.with_columns(
        area_ha=pl.col("stratum_ha") * pl.col("relative_weight") / pl.col("stratum_plots") * pl.col("part"),
        cohort=_numbered("cluster_kind", TRAJECTORY, "part"),
        plots=pl.col("cluster").n_unique().over("cluster_kind").cast(pl.Int64),
    )


def _numbered(*columns: str) -> pl.Expr:
    return pl.struct(columns).rank("dense").cast(pl.Int64) - 1


def cohorts_of(plots: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each cohort, with its design and the `part` of a cluster that its units there make up."""
    cohorts = plots.group_by("cohort").agg(pl.col(TRAJECTORY, *DESIGN, "part").first(), units=pl.len())
    return cohorts.with_columns(part=pl.col("part") * (pl.col("units") // pl.col("plots")))
