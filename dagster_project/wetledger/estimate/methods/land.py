"""What the land methods share: climate zones, the area, and the 3B category of a land use."""

import polars as pl

from wetledger.basics.declarations import WETLAND_USES, shared_columns
from wetledger.basics.reference import categories
from wetledger.estimate.methods.terms import Quantity

_PREVIOUS = pl.col("previous_land_use")
_LAND = categories().drop_nulls("land_use")

GUIDELINES_2006 = "2006 IPCC Guidelines, Volume 4"
AREA = Quantity("area", "ha", "area_ha", pl.col("area_ha"))
LAND_CATEGORIES = tuple(_LAND["category"])
IS_AGRICULTURAL = pl.col("land_use").is_in(["cropland", "grassland"])
REMAINING_CATEGORIES = tuple(_LAND.filter(origin="same")["category"])


def in_zone(zone: str) -> pl.Expr:
    return pl.col("climate").is_in(shared_columns()["climate"].within(zone))


BLANK_NUTRIENT = pl.when(in_zone("boreal")).then(pl.lit("poor")).when(in_zone("temperate")).then(pl.lit("rich"))


def land_category(previous: pl.Expr = _PREVIOUS) -> pl.Expr:
    """The category of a land use and its origin. A change among kinds of wetland stays within Wetlands."""
    use = pl.col("land_use")
    origin = (
        pl.when(previous.is_null() | (previous == use) | (use.is_in(WETLAND_USES) & previous.is_in(WETLAND_USES)))
        .then(pl.lit("same"))
        .when(use.is_in(WETLAND_USES))
        .then(pl.lit("any"))
        .when(previous.is_in(WETLAND_USES))
        .then(pl.lit("wetlands"))
        .otherwise(previous)
    )
    return (use + " " + origin).replace_strict(_LAND["land_use"] + " " + _LAND["origin"], _LAND["category"])
