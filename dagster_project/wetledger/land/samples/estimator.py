"""The estimator of a stratified sample of clusters with weights. A simple plot is a cluster of one, with weight 1."""

from collections.abc import Sequence

import polars as pl

_OF_A_STRATUM = ("stratum_ha", "stratum_plots", "stratum_squares")
DESIGN = ("stratum", *_OF_A_STRATUM, "cluster_kind", "plots", "relative_weight")


def with_design(units: pl.DataFrame, *within: str) -> pl.DataFrame:
    """Add each unit's `part` of its cluster, the cluster's `relative_weight`, and the sums of its stratum.

    Relative weights have a mean of 1 in each stratum. Each value of the columns `within` is a sample of its own.
    """
    stratum, cluster = [*within, "stratum"], [*within, "stratum", "cluster"]
    share, weight = pl.col("own_share"), pl.col("own_weight")
    is_first = pl.col("cluster").is_first_distinct()
    mean_weight = weight.filter(is_first).sort().mean().over(stratum)
    return units.with_columns(
        part=share / share.sort().sum().over(cluster),
        relative_weight=weight / mean_weight,
        stratum_plots=pl.col("cluster").n_unique().over(stratum).cast(pl.Int64),
    ).with_columns(stratum_squares=(pl.col("relative_weight") ** 2).filter(is_first).sort().sum().over(stratum))


def estimated(shares: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Return the total and its standard error (Stehman 2014), with no correction for a finite population.

    A row has the `DESIGN` of some clusters that are alike, which number `plots`, and a `share` of each that counts.
    A cluster with no row has none.
    """
    clusters = shares.group_by(*by, "stratum", "cluster_kind").agg(
        pl.col(*_OF_A_STRATUM, "plots", "relative_weight").first(), pl.col("share").sort().sum()
    )
    size, plots, share, weight = (
        pl.col("stratum_plots").first(),
        pl.col("plots"),
        pl.col("share"),
        pl.col("relative_weight"),
    )
    mean = (plots * weight * share).sort().sum() / size
    squares_without = (pl.col("stratum_squares").first() - (plots * weight**2).sort().sum()).clip(lower_bound=0)
    squares = (plots * (weight * (share - mean)) ** 2).sort().sum() + pl.when(plots.sum() < size).then(
        squares_without
    ).otherwise(0) * mean**2
    of_strata = clusters.group_by(*by, "stratum").agg(
        area_ha=pl.col("stratum_ha").first() * mean,
        variance=pl.when(pl.col("stratum_ha").first() > 0)
        .then(pl.col("stratum_ha").first() ** 2 * squares / size / (size - 1))
        .otherwise(0.0),
        plots=plots.sum(),
    )
    totals = of_strata.group_by(by).agg(
        pl.col("area_ha").sort().sum(), se_ha=pl.col("variance").sort().sum().sqrt(), plots=plots.sum()
    )
    return totals.with_columns(pl.col("se_ha").fill_nan(None)).sort(by)
