"""What the Tier 1 methods would give a hectare of land that has a higher tier, as section 7.7 advises."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from wetledger.basics.notation_keys import total
from wetledger.estimate.activity_data import ActivityData
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.matching import match_factors
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import Equivalent
from wetledger.estimate.options import MethodOptions
from wetledger.store.warehouse import Warehouse, identifier
from wetledger.store.workspace import Workspace

_RATES = pl.Schema(
    {
        "position": pl.Int64(),
        "gas": pl.String(),
        "t_ha": pl.Float64(),
        "notation_key": pl.String(),
        "like_table": pl.String(),
    }
)


def tier_1_rates(tables: Iterable[str], rows: Warehouse, options: MethodOptions, workspace: Workspace) -> pl.DataFrame:
    """Return the tonnes of each gas from a hectare's soil, for the rows that have an equivalent at Tier 1."""
    found = [_RATES.to_frame()]
    for table in tables:
        for equivalent in METHODS[table].tier_1_equivalents:
            land = rows.query(f"from {identifier(table)} where climate is not null and _key is null").filter(
                equivalent.when
            )
            if land.height:
                found.append(_rates(land, equivalent, replace(options, indirect_n2o=False), workspace))
    return pl.concat(found).sort("position", "gas")


def _rates(land: pl.DataFrame, equivalent: Equivalent, options: MethodOptions, workspace: Workspace) -> pl.DataFrame:
    """Match a hectare of each row with the default factors. What that finds is of no real row, and is dropped."""
    hectares = land.select(
        "year", "land_use", "previous_land_use", "climate", "_position", **equivalent.cells, area_ha=1.0
    )
    activity = ActivityData.of_frames({equivalent.table: hectares}, workspace)
    table = match_factors(activity, FactorBook.of(options.factor_set), options, workspace).tables[equivalent.table]
    keys = pl.col("notation_key")
    is_not_estimated = (keys == "NE").any()
    rates = table.method_terms.terms.group_by("class_id", "year", "gas").agg(
        t_ha=pl.when(~is_not_estimated).then(total("rate")),
        notation_key=pl.when(is_not_estimated).then(pl.lit("NE")).when(total("rate").is_null()).then(keys.min()),
    )
    of_rows = pl.concat(table.batches()).select(
        "year", position="_position", class_id="_class_id", like_table=pl.lit(table.name)
    )
    return of_rows.join(rates, on=["class_id", "year"]).select(*_RATES)
