"""Many samples of one known landscape: the truth is within their 95% intervals about 95% of the time."""

import numpy as np
import polars as pl
from pytest import approx

from wetledger.analysis.covariance import Covariance
from wetledger.analysis.model import Model
from wetledger.analysis.options import AnalysisOptions
from wetledger.analysis.uncertainty import assess_models
from wetledger.basics.settings import Settings
from wetledger.estimate.ledger.build import Ledger

SAMPLES, PLOTS = 400, 120
# Tonnes a hectare in 2000 and 2020, of land that stayed forest, was cleared, stayed cropland, or was rewetted.
RATES = np.array([[10, 10], [10, 35], [35, 35], [35, 5]])
STRATA = {"upland": (7000, [0.6, 0.2, 0.1, 0.1]), "lowland": (3000, [0.1, 0.1, 0.5, 0.3])}


def drawn_model(exact):
    """Each sample is a category of its own, with the exact inputs of a real term."""
    chance, cohorts = np.random.default_rng(0), []
    for at in range(SAMPLES):
        for stratum, (area, shares) in STRATA.items():
            for rates, plots in zip(RATES, chance.multinomial(PLOTS, shares), strict=True):
                cohorts.append((f"s{at}", stratum, area, plots, "", *(rates * area * plots / PLOTS)))
    names = ["sample", "stratum", "stratum_ha", "plots", "file", "2000", "2020"]
    cohorts = pl.DataFrame(cohorts, names, orient="row").with_row_index("at")
    parts = cohorts.unpivot(["2000", "2020"], index=["sample", "at"], variable_name="year").cast({"year": pl.Int32})
    parts = parts.with_columns(estimate_id=pl.struct("sample", "year").rank("dense").cast(pl.Int64))
    parts = parts.with_columns(share=pl.col("value") / pl.col("value").sum().over("estimate_id"))
    own = parts.group_by("estimate_id", "year", category="sample").agg(co2e_t=pl.col("value").sum()).sort("estimate_id")
    own = own.with_columns(assessed="category", coefficient="co2e_t")
    like = exact.estimates.drop_nulls("co2e_t").filter(gas="CO2").head(1).drop(own.columns)
    inputs = exact.inputs.filter(kind="activity").head(1).drop("estimate_id", "year").with_columns(lower=1.0, upper=1.0)
    tied = Covariance(
        cohorts.with_columns(within=pl.struct("sample", "stratum").rle_id(), weight=1.0), parts.drop("year")
    )
    return Model(
        [2000, 2020],
        own.join(like, how="cross"),
        own["estimate_id", "year"].join(inputs, how="cross"),
        tied,
        2000,
        2020,
        2020,
    )


def test_the_level_and_the_trend_are_covered_by_both_approaches(inventory):
    result = inventory.drained({"land_use": "cropland", "climate": "boreal"}).estimate()
    options = AnalysisOptions.of(Settings(name="", first_year=2000, last_year=2020, monte_carlo_draws=1000))
    found = assess_models([drawn_model(Model.read(Ledger(result._warehouse), options, [2020]))], options)
    first, last = sum(area * np.array(shares) @ RATES for area, shares in STRATA.values())
    for table, unit, truth in [
        (found.uncertainty.filter(year=2020), "t", last),
        (found.category_trends, "pct", 100 * (last / first - 1)),
    ]:
        is_covered = pl.lit(truth).is_between(f"lower_{unit}", f"upper_{unit}")
        covered = (
            table.filter(pl.col("category") != "total").group_by("approach").agg(share=is_covered.mean(), n=pl.len())
        )
        # Three standard errors of a share of so many samples.
        assert covered["share", "n"].rows() == [(approx(0.95, abs=0.033), SAMPLES)] * 2


def test_more_plots_go_where_they_help_and_none_is_taken_away():
    cohorts = pl.DataFrame({"stratum": [*"aabbc"], "plots": [5, 5, 50, 50, 9], "within": [0, 0, 1, 1, 2]})
    cohorts = cohorts.with_columns(sample=pl.lit("s"), stratum_ha=1.0, weight=1.0).with_row_index("at")
    parts = pl.DataFrame({"estimate_id": 1, "at": [0, 2, 4], "share": [0.3, 0.1, 0.6]})
    plan = Covariance(cohorts, parts).plan(pl.DataFrame({"estimate_id": [1], "co2e_t": [100.0]}))
    # The variances are 30^2 / 9 and 10^2 / 99. The second has enough, so the first must make up the rest.
    assert plan["plots_to_halve"].to_list() == [np.ceil(10 * 100 / ((100 + 100 / 99) / 4 - 100 / 99)), 100, 9]
