"""Changes of carbon stock that a Party has estimated elsewhere, as with its own forest model."""

import polars as pl

from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import AREA, LAND_CATEGORIES, land_category
from wetledger.estimate.methods.method import Method, Note
from wetledger.estimate.methods.terms import Flux, Quantity, Terms

_GUIDANCE = "compiler's own source"
BIOMASS = Flux(
    "stock_change_biomass", "CO2", LAND_CATEGORIES, "Change of biomass, estimated elsewhere", _GUIDANCE, pool="biomass"
)
DOM = Flux(
    "stock_change_dom",
    "CO2",
    LAND_CATEGORIES,
    "Change of dead wood and litter, estimated elsewhere",
    _GUIDANCE,
    pool="dead_organic_matter",
)
SOIL = Flux("stock_change_soil", "CO2", LAND_CATEGORIES, "Change of soil carbon, estimated elsewhere", _GUIDANCE)
POOLS = {
    BIOMASS: ["biomass", "biomass_gains", "biomass_losses"],
    DOM: ["dead_wood", "litter", "dead_organic_matter"],
    SOIL: ["mineral_soil", "organic_soil"],
}

POOL = pl.col("pool")
CHANGE = Quantity("change", "t C", "change_t_c", pl.col("change_t_c"))
SOIL_AREA = Quantity("soil_area", "ha", "area_ha", pl.when(POOL.is_in(POOLS[SOIL])).then(AREA.of_row))


def terms(changes: Activity) -> list[Terms]:
    """A gain of carbon is a removal of CO2."""
    return [
        changes.where(POOL.is_in(pools)).given(
            flux, category=land_category(), quantity=CHANGE, to_tonnes=-T_CARBON_TO_T_CO2, pool=POOL
        )
        for flux, pools in POOLS.items()
    ]


METHOD = Method(
    table="stock_changes",
    fluxes=tuple(POOLS),
    terms=terms,
    quantities=(CHANGE, SOIL_AREA),
    # Gains and losses are kept apart, or their errors would cancel.
    bands={"direction": pl.when(CHANGE.of_row < 0).then(pl.lit("loss")).when(CHANGE.of_row > 0).then(pl.lit("gain"))},
    error_words=("land_use", "previous_land_use", "pool", "direction"),
    blanks={"tier": pl.lit("2")},
    tier=pl.col("tier").cast(pl.Int8),
    land=land_category(),
    soil=POOL.replace_strict({"mineral_soil": "mineral", "organic_soil": "organic"}, default=None),
    notes=(Note("tier", pl.col("_assumed_tier"), "No value is given, so the estimate is assumed to be Tier 2."),),
)
