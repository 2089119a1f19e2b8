"""Errors that are tied together, as an estimate is a sum of parts whose sizes come from one sample.

A part is a cohort: the plots or clusters of one stratum that are alike in their history and their weight. A stratum's
cohorts share its fixed area, and each cohort is the same in every year. That is all the covariance there is, between
classes and between years.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from wetledger.analysis.distributions import Z_95, Floats
from wetledger.store.warehouse import Warehouse

_COHORTS = """
    select
        sample, cluster_kind, stratum, any_value(stratum_ha) as stratum_ha, count(distinct cluster) as plots,
        fsum(area_ha order by area_ha) as area_ha, min(file) as file, list(distinct cohort) as cohort
    from sample_plots where stratum_ha > 0 group by all order by sample, cluster_kind
"""
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Covariance:
    cohorts: pl.DataFrame  # numbered by `at`, with their stratum's number as `within` and a plot's relative `weight`
    parts: pl.DataFrame  # the `share` of each estimate's quantity that a cohort gives

    @classmethod
    def read(cls, warehouse: Warehouse) -> "Covariance | None":
        """Read the cohorts of a ledger's samples, or return None if it has no sample."""
        if (cohorts := warehouse.query(_COHORTS).with_row_index("at")).is_empty():
            return None
        places = cohorts.select("sample", "cohort", "at").explode("cohort")
        parts = warehouse.read("estimate_parts").join(places, on=["sample", "cohort"])
        parts = parts.group_by("estimate_id", "sample", "at").agg(pl.col("share").sort().sum())
        within = pl.struct("sample", "stratum").rle_id()
        of_a_plot = pl.col("area_ha") / pl.col("plots")
        mean = pl.col("stratum_ha") / pl.col("plots").sum().over("sample", "stratum")
        cohorts = cohorts.drop("cohort").with_columns(within=within, weight=(of_a_plot / mean).round(12))
        return cls(cohorts, parts.sort("estimate_id", "at"))

    @cached_property
    def strata(self) -> pl.DataFrame:
        firsts = pl.col("sample", "stratum", "stratum_ha", "at").first()
        return self.cohorts.group_by("within", maintain_order=True).agg(firsts, pl.col("plots").sum())

    def shares_of(self, estimates: pl.Series) -> csr_array:
        """Return a matrix with a row for each of the estimates, and a column for each cohort."""
        parts = (
            estimates.to_frame("estimate_id").with_row_index("row").join(self.parts, on="estimate_id").sort("row", "at")
        )
        places = parts["row"].to_numpy(), parts["at"].to_numpy()
        return csr_array((parts["share"].to_numpy(), places), shape=(len(estimates), self.cohorts.height))

    def deviations(self, members: pl.DataFrame) -> Floats:
        """Return a row for each `sum_id`. The products of two rows add up to the covariance of those sums."""
        members = members.sort("sum_id", "estimate_id")
        adding = csr_array((members["co2e_t"].to_numpy(), (members["sum_id"].to_numpy(), np.arange(members.height))))
        tonnes = (adding @ self.shares_of(members["estimate_id"])).toarray()
        plots, within, sizes = (
            each.to_numpy() for each in (self.cohorts["plots"], self.cohorts["within"], self.strata["plots"])
        )
        means = np.add.reduceat(tonnes, self.strata["at"].to_numpy(), axis=1) / sizes
        apart = tonnes - means[:, within] * plots * self.cohorts["weight"].to_numpy()
        apart[np.abs(apart) <= _ROUNDING * np.abs(tonnes)] = 0
        return np.asarray(apart * np.sqrt((sizes / (sizes - 1))[within] / plots))

    def effects(self, members: pl.DataFrame, by: list[str], base_year: int) -> Iterator[pl.DataFrame]:
        """Yield two errors for each sample and sum: that of the base year, and the rest, which is independent."""
        members = members.drop_nulls("co2e_t").join(self.parts, on="estimate_id", how="semi")
        for _, own in members.group_by(by):
            sums = own.select("year", *by).unique().sort("year").with_row_index("sum_id")
            deviations = self.deviations(own.join(sums.select("year", "sum_id"), on="year"))
            reached = self.parts.join(own, on="estimate_id", how="semi")
            for (sample,), cohorts in self.cohorts.join(
                reached, on="sample", how="semi", maintain_order="left"
            ).group_by("sample"):
                of_years = deviations[:, cohorts["at"].to_numpy()]
                base = of_years[(sums["year"] == base_year).to_numpy()].sum(axis=0)
                along = base / (np.sqrt((base**2).sum()) or 1)
                shared = (of_years * along).sum(axis=1)
                rest = np.sqrt(((of_years - shared[:, None] * along) ** 2).sum(axis=1))
                for part, size in [("as in the base year", shared), ("apart from the base year", rest)]:
                    yield sums.drop("sum_id").with_columns(
                        error_id=pl.lit(f"{sample}, {part}"),
                        input_id=pl.lit(sample),
                        spans_years=True,
                        at_lower=-Z_95 * size,
                        at_upper=Z_95 * size,
                        affected_t=0.0,
                        is_unstated=False,
                    )

    def drawn(self, streams: list[np.random.Generator], size: int) -> Floats:
        """Draw each cohort's area as a multiple of its estimate, with a stream for each stratum.

        Dirichlet's shares are never negative and add up to one. With these weights they have the
        estimator's covariance. Where plots have unequal weights, the areas are then scaled to their stratum's.
        """
        found = []
        for stream, cohorts in zip(streams, self.cohorts.partition_by("within"), strict=True):
            shares = cohorts["plots"].to_numpy() / (count := cohorts["plots"].sum())
            multiples = stream.dirichlet(shares * max(count - 2, 1e-6), size) / shares
            if (cohorts["weight"] != 1).any():
                drawn_area = (multiples * shares * cohorts["weight"].to_numpy()).sum(axis=1, keepdims=True)
                multiples = np.divide(multiples, drawn_area, out=np.ones_like(multiples), where=drawn_area > 0)
            found.append(multiples.T)
        return np.vstack(found)

    def plan(self, total: pl.DataFrame) -> pl.DataFrame:
        """Find the fewest plots that halve the error of a sum's areas, by Neyman's allocation. None is given up."""
        deviations = self.deviations(total.with_columns(sum_id=0))[0] if total.height else np.zeros(self.cohorts.height)
        variances, now = np.add.reduceat(deviations**2, self.strata["at"].to_numpy()), self.strata["plots"].to_numpy()
        spread, is_kept, needed = np.sqrt(variances * now), variances == 0, now
        while not is_kept.all():
            ideal = spread * spread[~is_kept].sum() / (variances.sum() / 4 - variances[is_kept].sum())
            needed = np.where(is_kept, now, np.ceil(ideal - 1e-9)).astype(np.int64)
            if not (has_enough := ~is_kept & (ideal < now)).any():
                break
            is_kept |= has_enough
        shares = pl.Series(variances / variances.sum()) if variances.any() else pl.lit(None, pl.Float64)
        return self.strata.select(
            "sample", "stratum", "stratum_ha", "plots", variance_share=shares, plots_to_halve=needed
        )
