"""Natural wetlands, a memo item: chapter 11.C of the EMEP/EEA Guidebook 2023."""

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.units import HA_G_PER_M2_TO_T, HA_MG_PER_M2_TO_T
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import AREA
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Flux, Quantity, Terms, factor

_GUIDANCE = "EMEP/EEA Guidebook 2023, 11.C"
CH4 = Flux("natural_ch4", "CH4", ("11C",), "CH4 from natural wetlands", _GUIDANCE, quality_rating="D")
SULPHUR = Flux("natural_sulphur", "S", ("11C",), "Sulphur gases from brackish marsh", _GUIDANCE, quality_rating="E")
AREA_DAYS = Quantity("area_days", "ha days", "area_ha x season_days", AREA.of_row * pl.col("season_days"))


def terms(wetlands: Activity) -> list[Terms]:
    """Equation 1: area x mean daily flux x season. Sulphur is area x a yearly flux."""
    with_season, brackish = wetlands.split(pl.col("_has_season"))  # only brackish marsh may have none
    return [
        with_season.term(
            CH4,
            equation="1",
            category="11C",
            quantity=AREA_DAYS,
            factors=[factor("natural_ch4")],
            to_tonnes=HA_MG_PER_M2_TO_T,
        ),
        brackish.keyed(CH4, "NA", category="11C", quantity=AREA, because="Salt water inhibits methane."),
        wetlands.term(
            SULPHUR,
            equation="Section 8",
            category="11C",
            quantity=AREA,
            factors=[factor("natural_sulphur")],
            to_tonnes=HA_G_PER_M2_TO_T,
        ),
    ]


# A boundary belongs to the zone nearer the pole.
_LATITUDE = pl.col("latitude").abs()
_ZONE = pl.coalesce(
    pl.when(least <= _LATITUDE).then(pl.lit(zone))
    for zone, least in [("arctic", 60), ("boreal", 45), ("temperate", 20), ("tropical", 0)]
)
_CODES = tables()["natural_wetlands"].columns["wetland_type"].narrower
_SNAP = {kind: codes[0] for kind, codes in _CODES.items()} | {"brackish_marsh": _CODES["marsh"][0]}

METHOD = Method(
    table="natural_wetlands",
    fluxes=(CH4, SULPHUR),
    terms=terms,
    quantities=(AREA, AREA_DAYS),
    bands={"latitude_zone": _ZONE, "_has_season": pl.col("season_days").is_not_null()},
    subcategory=pl.col("wetland_type").replace(_SNAP),
)
