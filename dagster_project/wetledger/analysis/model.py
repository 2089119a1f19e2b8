"""The inventory as a function of its uncertain inputs, and the sums of it that are reported."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from wetledger.analysis.covariance import Covariance
from wetledger.basics.settings import Settings
from wetledger.store.warehouse import Warehouse

TOTAL, WETLANDS, ALL_GASES = "total", "wetlands", "all"
SUM = ["category", "gas"]
IS_NATIONAL = (pl.col("category") == TOTAL) & (pl.col("gas") == ALL_GASES)
MOST_ESTIMATES = 40_000


def ordered_sum(numbers: str | pl.Expr) -> pl.Expr:
    """The same whatever the order of rows or threads."""
    return (pl.col(numbers) if isinstance(numbers, str) else numbers).sort().sum()


def keys_left_out(keys: pl.Expr) -> pl.Expr:
    return keys.filter(keys.is_in(["NE", "C"])).unique().sort().str.join(",").replace("", None)


@dataclass(frozen=True)
class Model:
    estimates: pl.DataFrame
    inputs: pl.DataFrame  # one row for each input of each estimate; those with one error_id err together
    base_year: int
    last_year: int
    covariance: Covariance | None = None  # of the quantities that come from samples
    years: tuple[int, ...] = ()  # that it has inputs for, if not only the trend's

    @classmethod
    def read(cls, warehouse: Warehouse, settings: Settings, years: Sequence[int] = ()) -> "Model":
        """Of these years, or else the trend's. Other estimates come whole, as they decide what a total is."""
        among = f"year in ({', '.join(map(str, years or settings.trend_years))})"
        estimates = warehouse.query(f"from estimates where {among} or not is_ours order by estimate_id")
        inputs = warehouse.query(f"from estimate_inputs where {among} order by all")
        inputs = _with_error_ids(inputs.cast({"offset": pl.Float64, "scale": pl.Float64}), settings)
        return cls(estimates, inputs, *settings.trend_years, Covariance.read(warehouse), tuple(years))

    @classmethod
    def a_few_years_at_a_time(cls, warehouse: Warehouse, settings: Settings) -> Iterator["Model"]:
        """So that many classes need little memory. The last has the trend's years."""
        sizes = dict(warehouse.query("select year, count(*) from estimates group by all order by all").iter_rows())
        others = [year for year in sizes if year not in settings.trend_years]
        size = max(1, MOST_ESTIMATES // max(sizes.values(), default=1))
        groups = [others[at : at + size] for at in range(0, len(others), size)]
        last = groups.pop() if len(groups) == 1 else []
        return (cls.read(warehouse, settings, years) for years in [*groups, [*last, *settings.trend_years]])

    @property
    def has_others(self) -> bool:
        return not self.estimates["is_ours"].all()

    @property
    def others_cover_trend(self) -> bool:
        """If other_estimates lacks either year, the national total of one cannot be set against the other's."""
        given = self.estimates.drop_nulls("position")
        years = set(given.filter(~pl.col("notation_key").is_in(["NE", "C"]).fill_null(False))["year"])
        return not years or {self.base_year, self.last_year} <= years

    def members(self) -> pl.DataFrame:
        """Each estimate once for every reported sum that it is in. `within` is the assessed category above it."""
        estimates, category = self.estimates.with_columns(own_category="assessed", own_gas="gas"), pl.col("category")
        estimates = estimates.filter(pl.col("year").is_in(self.years or (self.base_year, self.last_year)))
        counted = estimates.filter(memo=False)
        national = counted.filter(~pl.col("is_ours").all().over("year") | (not self.has_others))
        totals = [
            counted.filter(pl.col("is_ours") & self.has_others).with_columns(
                category=pl.lit(WETLANDS), gas=pl.lit(ALL_GASES)
            ),
            national.filter(pl.col("gas").is_in(["CO2", "CH4", "N2O"])).with_columns(category=pl.lit(TOTAL)),
            national.with_columns(category=pl.lit(TOTAL), gas=pl.lit(ALL_GASES)),
        ]
        finer = estimates.filter(category != pl.col("assessed")).with_columns(within="assessed")
        return pl.concat([estimates.with_columns(category="assessed"), finer, *totals], how="diagonal")


def _with_error_ids(inputs: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A factor has one error. An activity has one for each class and year, unless the settings share it further."""
    sharing = pl.col("table_name").replace_strict(settings.shared_activity_errors, default="", return_dtype=pl.String)
    is_activity, sharing = pl.col("kind") == "activity", sharing.fill_null("")
    name = pl.when(is_activity & sharing.str.contains("classes")).then(pl.lit("all classes")).otherwise("name")
    return inputs.with_columns(
        name=pl.concat_str("table_name", name, separator=": ", ignore_nulls=True),
        spans_years=~is_activity | sharing.str.contains("years"),
    ).with_columns(
        input_id=pl.coalesce("error_id", "name"),
        error_id=pl.coalesce("error_id", pl.when("spans_years").then("name"), pl.format("{} in {}", "name", "year")),
    )


def central_values(members: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Each sum in each year; null where it has only keys."""
    return members.group_by("year", *by).agg(
        pl.col("memo", "filled").any(),
        co2e_t=pl.when(pl.col("co2e_t").count() > 0).then(ordered_sum("co2e_t")),
        gross_t=ordered_sum(pl.col("co2e_t").abs()),
        other_estimates_t=pl.when(~pl.col("is_ours").all()).then(
            ordered_sum(pl.col("co2e_t").filter(~pl.col("is_ours")))
        ),
        partial_keys=keys_left_out(pl.col("notation_key")),
        is_elsewhere=(pl.col("notation_key") == "IE").any(),
    )
