"""The inventory as a function of its uncertain inputs, and the sums of it that are reported."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from wetledger.analysis.covariance import Covariance
from wetledger.analysis.options import AnalysisOptions
from wetledger.basics.codes import CRT
from wetledger.basics.notation_keys import KEYS_LEFT_OUT, keys_left_out, ordered_sum, total
from wetledger.estimate.ledger.build import Ledger

TOTAL, WETLANDS, ALL_GASES = "total", "wetlands", "all"
SUM = ["category", "gas"]
IS_NATIONAL = (pl.col("category") == TOTAL) & (pl.col("gas") == ALL_GASES)
SECTOR, LAND_USE = "sector ", "4"  # before a sector's number, in its subtotal; and the CRT's sector of land use
MOST_ESTIMATES = 40_000


@dataclass(frozen=True)
class Model:
    years: Sequence[int]  # that it has inputs for
    estimates: pl.DataFrame
    inputs: pl.DataFrame  # one row for each input of each estimate; those with one error_id err together
    covariance: Covariance | None  # of the quantities that come from samples
    base_year: int
    trend_end_year: int
    reported_year: int
    has_sectors: bool = False  # whose subtotals are reported

    @classmethod
    def read(cls, ledger: Ledger, options: AnalysisOptions, years: Sequence[int]) -> "Model":
        """Read these years of a ledger. Other estimates come whole, as they decide what a total is."""
        among, query = f"year in ({', '.join(map(str, years))})", ledger.connection.query
        inputs = query(f"from estimate_inputs where {among} order by all").cast(
            {"offset": pl.Float64, "scale": pl.Float64}
        )
        return cls(
            years,
            query(f"from estimates where {among} or not is_ours order by estimate_id"),
            _with_error_ids(inputs, options),
            Covariance.read(ledger.connection),
            options.trend_base_year,
            options.trend_end_year,
            options.reported_year,
            options.report_categories == CRT,
        )

    @classmethod
    def a_few_years_at_a_time(cls, ledger: Ledger, options: AnalysisOptions) -> Iterator["Model"]:
        """Read every year in groups, so that many classes need little memory. The last group has the key years."""
        sizes = dict(ledger.connection.query("select year, count(*) from estimates group by all order by all").rows())
        others = [year for year in sizes if year not in options.key_years]
        size = max(1, MOST_ESTIMATES // max(sizes.values(), default=1))
        groups = [others[at : at + size] for at in range(0, len(others), size)]
        last = groups.pop() if len(groups) == 1 else []
        return (cls.read(ledger, options, years) for years in [*groups, [*last, *options.key_years]])

    def without_land(self) -> "Model":
        """Return the model of all sectors but land use, land-use change and forestry."""
        estimates = self.estimates.filter(pl.col("sector").ne_missing(LAND_USE), memo=False)
        inputs = self.inputs.join(estimates, on="estimate_id", how="semi", maintain_order="left")
        return replace(self, estimates=estimates, inputs=inputs)

    @property
    def has_others(self) -> bool:
        return not self.estimates["is_ours"].all()

    @property
    def others_cover_trend(self) -> bool:
        """Whether other_estimates has both of the trend's years. If not, the national totals cannot be compared."""
        given = self.estimates.drop_nulls("position")
        years = set(given.filter(~pl.col("notation_key").is_in(KEYS_LEFT_OUT).fill_null(False))["year"])
        return not years or {self.base_year, self.trend_end_year} <= years

    def members(self) -> pl.DataFrame:
        """Repeat each estimate for every reported sum that it is in. `within` is the assessed category above it."""
        estimates, category = self.estimates.with_columns(own_category="assessed", own_gas="gas"), pl.col("category")
        unstated = self.inputs.filter(basis="none")["estimate_id"].implode()
        estimates = estimates.filter(pl.col("year").is_in(self.years)).with_columns(
            has_unstated=pl.col("estimate_id").is_in(unstated)
        )
        counted = estimates.filter(memo=False)
        national = counted.filter(~pl.col("is_ours").all().over("year") | (not self.has_others))
        totals = [
            counted.filter(pl.col("is_ours") & self.has_others).with_columns(
                category=pl.lit(WETLANDS), gas=pl.lit(ALL_GASES)
            ),
            national.filter(pl.col("gas").is_in(["CO2", "CH4", "N2O"])).with_columns(category=pl.lit(TOTAL)),
            national.with_columns(category=pl.lit(TOTAL), gas=pl.lit(ALL_GASES)),
        ]
        if self.has_sectors:
            in_sectors = national.drop_nulls("sector")
            totals.append(in_sectors.with_columns(category=SECTOR + pl.col("sector"), gas=pl.lit(ALL_GASES)))
        finer = estimates.filter(category != pl.col("assessed")).with_columns(within="assessed")
        return pl.concat([estimates.with_columns(category="assessed"), finer, *totals], how="diagonal")


def _with_error_ids(inputs: pl.DataFrame, options: AnalysisOptions) -> pl.DataFrame:
    """A factor has one error. An activity has one for each class and year, unless the settings share it further."""
    sharing = pl.col("table_name").replace_strict(options.shared_activity_errors, default="", return_dtype=pl.String)
    is_activity, sharing = pl.col("kind") == "activity", sharing.fill_null("")
    is_one_for_all = is_activity & sharing.str.contains("classes")
    return inputs.with_columns(
        name=pl.when(is_one_for_all).then(pl.col("table_name") + ": all classes").otherwise("name"),
        spans_years=~is_activity | sharing.str.contains("years"),
    ).with_columns(
        input_id=pl.coalesce("error_id", "name"),
        error_id=pl.coalesce("error_id", pl.when("spans_years").then("name"), pl.format("{} in {}", "name", "year")),
    )


def central_values(members: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Return each sum in each year. It is null where it has only notation keys."""
    return members.group_by("year", *by).agg(
        pl.col("memo", "filled").any(),
        co2e_t=total("co2e_t"),
        gross_t=ordered_sum(pl.col("co2e_t").abs()),
        other_estimates_t=pl.when(~pl.col("is_ours").all()).then(
            ordered_sum(pl.col("co2e_t").filter(~pl.col("is_ours")))
        ),
        partial_keys=keys_left_out(pl.col("notation_key")),
        is_elsewhere=(pl.col("notation_key") == "IE").any(),
    )
