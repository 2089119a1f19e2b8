"""Reservoirs, ponds and canals: Chapter 7 of the 2019 Refinement, Volume 4."""

import polars as pl

from wetledger.basics.units import KG_TO_T, T_CARBON_TO_T_CO2
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import AREA
from wetledger.estimate.methods.method import Method, Note
from wetledger.estimate.methods.terms import Flux, Terms, factor, one_plus
from wetledger.land.clock import YOUNG_RESERVOIR_YEARS, age_since

_GUIDANCE = "2019 Refinement, Volume 4"
CO2 = Flux("flooded_co2", "CO2", ("3B4aii", "3B4bii"), "CO2 from newly flooded land", _GUIDANCE)
CH4 = Flux("flooded_ch4", "CH4", ("3B4aii", "3B4bii"), "CH4 from flooded land", _GUIDANCE, crt_category="4(II)")

LARGE_RESERVOIR_HA = 10_000  # above which its area is well known
IS_RESERVOIR, IS_YOUNG = pl.col("waterbody") == "reservoir", pl.col("reservoir_age") == "young"
CATEGORY = pl.when(IS_YOUNG).then(pl.lit("3B4bii")).otherwise(pl.lit("3B4aii"))


def terms(waters: Activity) -> list[Terms]:
    """CO2 is A x EF. A reservoir's CH4 is A x EF x alpha, and R_d times as much again below its dam."""
    reservoirs, ponds = waters.split(IS_RESERVOIR)
    young, old = reservoirs.split(IS_YOUNG)
    surface = [factor("flooded_ch4")]
    in_all = [*surface, factor("trophic_factor"), one_plus("downstream_ratio")]
    carbon = waters.term(
        CO2,
        equation="7.13",
        category=CATEGORY,
        quantity=AREA,
        factors=[factor("flooded_co2")],
        to_tonnes=T_CARBON_TO_T_CO2,
    )
    methane = [
        part.term(CH4, equation=equation, category=CATEGORY, quantity=AREA, factors=factors, to_tonnes=KG_TO_T)
        for part, equation, factors in [(young, "7.15", in_all), (old, "7.10", in_all), (ponds, "7.12", surface)]
    ]
    return [carbon, *methane]


_AGE = pl.when(IS_RESERVOIR).then(age_since("flood_year"))

METHOD = Method(
    table="flooded_land",
    fluxes=(CO2, CH4),
    terms=terms,
    quantities=(AREA,),
    bands={
        "reservoir_age": pl.when(_AGE < YOUNG_RESERVOIR_YEARS)
        .then(pl.lit("young"))
        .when(IS_RESERVOIR)
        .then(pl.lit("old")),
        "_size": pl.when(IS_RESERVOIR, AREA.of_row > LARGE_RESERVOIR_HA).then(pl.lit("large")),
    },
    land=CATEGORY,
    soil="mineral",  # where the CRT puts soils that cannot be told apart
    water="other",
    blanks={"trophic_state": pl.lit("unknown")},
    notes=(
        Note(
            "trophic_state",
            ~IS_RESERVOIR & (pl.col("trophic_state") != "unknown"),
            "The factor for trophic state applies only to reservoirs, so it is not used for this row.",
        ),
    ),
)
