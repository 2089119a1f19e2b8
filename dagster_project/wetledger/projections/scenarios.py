"""A scenario as weights on the future rows, and the figures that follow from them."""

import polars as pl

from wetledger.basics.notation_keys import KEYS_LEFT_OUT, ordered_sum, total
from wetledger.land.conversions import CONVERSIONS
from wetledger.projections.effects import netted
from wetledger.projections.future_rows import SOURCE, FutureRows
from wetledger.projections.measures import BASELINE
from wetledger.store.warehouse import Warehouse

_CELL = ["year", "category", "gas"]
_MOVED_AT_A_TIME = 50_000  # each of which has a row in every later year
_ROW_TERMS = """
    select
        position as row_id, term_id, table_name, year, category, crt_category, flux, gas, row_quantities.quantity,
        notation_key, memo, filled is not null as filled, rate, rate * gwp.gwp as co2e_per_unit,
        constant * gwp.gwp as coefficient_per_unit
    from row_quantities join terms using (table_name, class_id, year, quantity_name)
    join (select category, memo from categories) using (category) left join gwp using (gas)
"""


class Scenarios:
    """`units` are those of the starting point, and `ledger` is that of the future rows."""

    def __init__(self, units: pl.DataFrame, rows: FutureRows, ledger: Warehouse) -> None:
        self._units, self._uses, self._ledger = units, rows.uses, ledger
        self._staying = rows.uses.filter(pl.col("move_id").is_null()).select(*SOURCE, "year", "row_id")
        self.row_terms = ledger.query(_ROW_TERMS)

    def baseline_weights(self) -> pl.DataFrame:
        """Return the weight that each unit gives to a row in each year, if no land moves."""
        units = self._units.select("unit_id", *SOURCE, "area_ha", weight="share")
        return units.join(self._staying, on=SOURCE, nulls_equal=True).select(
            "unit_id", "year", "row_id", "area_ha", "weight"
        )

    def moved_weights(self, moved: pl.DataFrame) -> pl.DataFrame:
        """Return what some moved hectares add to the weights: they leave one row, and arrive in another."""
        per_ha = self._units.select("unit_id", *SOURCE, per_ha=pl.col("share") / pl.col("area_ha"))
        moved = moved.join(per_ha, on="unit_id").sort("move_id", "unit_id", "cohort")
        part = pl.row_index().first().over("move_id", "unit_id") // _MOVED_AT_A_TIME
        parts = moved.with_columns(part=part).partition_by("part") or [moved]
        return pl.concat(map(self._weights_of, parts))

    def _weights_of(self, moved: pl.DataFrame) -> pl.DataFrame:
        arriving = moved.join(self._uses, on=["move_id", *SOURCE, "cohort"], nulls_equal=True)
        leaving = moved.join(self._staying, on=SOURCE, nulls_equal=True).filter(pl.col("year") >= pl.col("cohort"))
        sides = [arriving.with_columns(arrives=True), leaving.with_columns(-pl.col("area_ha"), arrives=False)]
        return (
            pl.concat(sides, how="diagonal")
            .group_by("move_id", "unit_id", "year", "row_id", "arrives")
            .agg(ordered_sum("area_ha"), weight=ordered_sum(pl.col("area_ha") * pl.col("per_ha")))
            .sort("move_id", "unit_id", "year", "row_id", "arrives")
        )

    def potential(self, candidates: pl.DataFrame, years: range) -> pl.DataFrame:
        """Return what a hectare of each move's units would change in the last year, had it moved in the first.

        The stocks that a conversion loses once are left out. A change is not like for like if the two sides do not
        leave out the same fluxes.
        """
        hectares = candidates.select("move_id", "unit_id", cohort=pl.lit(years[0], pl.Int32), area_ha=1.0)
        weights = self.moved_weights(hectares).filter(pl.col("year").is_in([years[0], years[-1]]))
        terms = weights.join(self.row_terms.drop("year"), on="row_id")
        is_yearly = (pl.col("year") == years[-1]) & (pl.col("table_name") != CONVERSIONS) & ~pl.col("memo")
        missing = pl.col("flux").filter(pl.col("notation_key").is_in(KEYS_LEFT_OUT)).unique()
        by_side = terms.group_by("move_id", "unit_id", "arrives").agg(missing=missing)
        left_out = (
            by_side.explode("missing")
            .drop_nulls("missing")
            .filter(pl.len().over("move_id", "unit_id", "missing") == 1)
            .group_by("move_id", "unit_id")
            .agg(left_out=pl.col("missing").sort())
        )
        changes = (
            terms.filter(is_yearly)
            .with_columns(
                change_t_per_ha=(pl.col("weight") * pl.col("quantity") * pl.col("co2e_per_unit")).fill_null(0)
            )
            .group_by("move_id", "unit_id")
            .agg(netted("change_t_per_ha"))
        )
        found = candidates.join(changes, on=["move_id", "unit_id"], how="left", maintain_order="left")
        found = found.join(left_out, on=["move_id", "unit_id"], how="left", maintain_order="left")
        return found.with_columns(is_like_for_like=pl.col("left_out").is_null())

    def changed_terms(self, weights: pl.DataFrame, *by: str) -> pl.DataFrame:
        """Return the quantity that some weights add to each term that counts in the total."""
        counted = self.row_terms.filter(pl.col("co2e_per_unit").is_not_null(), memo=False).drop("year")
        of_rows = weights.group_by(*by, "year", "row_id").agg(netted("weight"))
        return of_rows.join(counted, on="row_id").with_columns(pl.col("quantity") * pl.col("weight"))

    def cells(self, scenarios: list[str], weights: pl.DataFrame, category_keys: pl.DataFrame) -> pl.DataFrame:
        """Return each scenario's numbers and keys, by category in both systems, flux and gas.

        `category_keys` has those of the last inventory year, which hold where no row comes.
        """
        staying = self.baseline_weights().group_by("row_id").agg(ordered_sum("weight"))
        keys = category_keys.join(self._ledger.read("years"), how="cross").with_columns(filled=False)
        by = [*_CELL, "crt_category", "flux", "notation_key"]
        found = []
        for position, scenario in enumerate([BASELINE, *scenarios]):
            own = pl.concat([staying, weights.filter(scenario=scenario).select("row_id", "weight")])
            own = own.group_by("row_id").agg(netted("weight")).filter(pl.col("weight") != 0)
            terms = own.join(self.row_terms, on="row_id").with_columns(
                mass_t=pl.col("weight") * pl.col("quantity") * pl.col("rate")
            )
            cells = pl.concat([terms, keys.join(terms, on=_CELL, how="anti")], how="diagonal")
            sums = cells.group_by(by).agg(total("mass_t"), pl.col("filled").any()).sort(by)
            found.append(sums.select(pl.lit(position).alias("position"), pl.lit(scenario).alias("scenario"), pl.all()))
        return pl.concat(found)
