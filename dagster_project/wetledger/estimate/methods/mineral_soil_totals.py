"""Inland wetland mineral soils, from each system's total area at two dates (Formulation A of Equation 2.25)."""

from dataclasses import replace

import polars as pl

from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.estimate.methods import mineral_soils
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import AREA, REMAINING_CATEGORIES, land_category
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.mineral_soils import CH4, N2O, methane, stock
from wetledger.estimate.methods.terms import Quantity, Terms
from wetledger.land.clock import SOIL_TRANSITION_YEARS

SOC = replace(mineral_soils.SOC, categories=REMAINING_CATEGORIES)
AREA_GAINED = Quantity(
    "area_gained",
    "ha/yr",
    f"(area_ha - area_before_ha) / max({SOIL_TRANSITION_YEARS}, period_years)",
    (AREA.of_row - pl.col("area_before_ha")) / pl.max_horizontal("period_years", SOIL_TRANSITION_YEARS),
)


def terms(systems: Activity) -> list[Terms]:
    """A system's term is the stock on the area that it gained or lost. Only their sum is a flux."""
    carbon = systems.term(
        SOC,
        equation="2.25",
        category=land_category(),
        quantity=AREA_GAINED,
        factors=stock(),
        to_tonnes=-T_CARBON_TO_T_CO2,
        part="one system's share of the total",
    )
    gains = systems.classes.with_columns(_gain=AREA_GAINED.summed * systems.product(stock()))
    is_loss = gains.select(pl.col("_gain").sum().over("year", "land_use", "climate") < 0).to_series()
    nitrogen = systems.where(is_loss).keyed(
        N2O,
        "NE",
        category="3C4",
        quantity=AREA,
        because="This land use loses carbon, but totals do not say where. Give it in mineral_soils, with a cn_ratio.",
    )
    return [carbon, nitrogen, *methane(systems)]


METHOD = Method(
    table="mineral_soil_totals",
    fluxes=(SOC, CH4, N2O),
    terms=terms,
    quantities=(AREA, AREA_GAINED),
    blanks=mineral_soils.BLANKS | {"rewetting_period": pl.when(pl.col("system") == "rewetted").then(pl.lit("first"))},
    default_words=mineral_soils.DEFAULT_WORDS,
    land=land_category(),
    soil="mineral",
    water=mineral_soils.WATER,
    error_words=("land_use", "climate"),  # what one system gains another loses
    notes=mineral_soils.NOTES,
)
