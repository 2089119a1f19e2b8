"""Rewetted organic soils, and managed ones never drained: Chapter 3 of the 2013 Wetlands Supplement."""

import polars as pl

from wetledger.basics.units import KG_CARBON_TO_T_CH4, KG_NITROGEN_TO_T_N2O, T_CARBON_TO_T_CO2, Constant
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import AREA, BLANK_NUTRIENT, LAND_CATEGORIES, land_category
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Flux, Terms, Text, factor

ON_SITE = Flux(
    "rewetted_onsite", "CO2", LAND_CATEGORIES, "On-site CO2 from wet organic soil", may_include=("rewetted_doc", "fire")
)
DOC = Flux(
    "rewetted_doc",
    "CO2",
    LAND_CATEGORIES,
    "Off-site CO2 from the DOC of wet organic soil",
    may_include=("rewetted_onsite",),  # where a Party reports all its CO2 in Table 4(II)
    pool="waterborne",
    crt_category="4(II)",
)
CH4 = Flux("rewetted_ch4", "CH4", ("3C10", "3C14"), "CH4 from wet organic soil")
N2O = Flux("rewetted_n2o", "N2O", ("3C14",), "N2O from wet organic soil", may_include=("nitrogen_n2o",))

# 3C10 is for rewetting, so soil that was never drained goes under Other.
CH4_CATEGORY = pl.when(pl.col("condition") == "undrained").then(pl.lit("3C14")).otherwise(pl.lit("3C10"))


def terms(soils: Activity) -> list[Terms]:
    """Each flux is A x EF, from the first year of rewetting. Remaining ditches count as part of the land."""
    fluxes: list[tuple[Flux, str, Text, Constant]] = [
        (ON_SITE, "3.4", land_category(), T_CARBON_TO_T_CO2),
        (DOC, "3.5", land_category(), T_CARBON_TO_T_CO2),
        (CH4, "3.8", CH4_CATEGORY, KG_CARBON_TO_T_CH4),
        (N2O, "3.9", "3C14", KG_NITROGEN_TO_T_N2O),
    ]
    return [
        soils.term(
            flux,
            equation=equation,
            category=category,
            quantity=AREA,
            factors=[factor(flux.name)],
            to_tonnes=to_tonnes,
        )
        for flux, equation, category, to_tonnes in fluxes
    ]


METHOD = Method(
    table="rewetted_organic_soils",
    fluxes=(ON_SITE, DOC, CH4, N2O),
    terms=terms,
    quantities=(AREA,),
    land=land_category(),
    soil="organic",
    water=pl.col("condition").replace("undrained", "other"),
    blanks={"nutrient": BLANK_NUTRIENT, "condition": pl.lit("rewetted")},
)
