"""Peat taken off site for horticulture: Chapter 7 of the 2006 Guidelines, Volume 4."""

import polars as pl

from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import BLANK_NUTRIENT, GUIDELINES_2006
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Flux, Quantity, Terms, factor

OFF_SITE = Flux("peat_offsite", "CO2", ("3B4ai",), "CO2 from horticultural peat", GUIDELINES_2006)
MASS = Quantity("mass", "t", "mass_t", pl.col("mass_t"))
VOLUME = Quantity("volume", "m3", "volume_m3", pl.col("volume_m3"))


def terms(peat: Activity) -> list[Terms]:
    """Equation 7.5: air-dry peat x its carbon fraction, all emitted in the year of extraction."""
    by_volume, by_mass = peat.split(pl.col("_is_volume"))
    return [
        part.term(
            OFF_SITE,
            equation="7.5",
            category="3B4ai",
            quantity=quantity,
            factors=[factor(carbon)],
            to_tonnes=T_CARBON_TO_T_CO2,
        )
        for part, quantity, carbon in [
            (by_mass, MASS, "peat_carbon_by_mass"),
            (by_volume, VOLUME, "peat_carbon_by_volume"),
        ]
    ]


METHOD = Method(
    table="horticultural_peat",
    fluxes=(OFF_SITE,),
    terms=terms,
    quantities=(MASS, VOLUME),
    bands={"_is_volume": VOLUME.of_row.is_not_null()},
    land="3B4ai",
    soil="organic",
    blanks={"nutrient": BLANK_NUTRIENT},
)
