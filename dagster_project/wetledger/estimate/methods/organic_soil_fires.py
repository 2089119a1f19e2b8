"""Fires on organic soils: Equation 2.8 of the 2013 Wetlands Supplement."""

import polars as pl

from wetledger.basics.units import KG_CARBON_TO_T_CO2, KG_NITROGEN_TO_T_N2O, KG_TO_T
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import AREA, land_category
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import FactorUse, Flux, Quantity, Terms, factor

_CATEGORIES = {"forest_land": "3C1a", "cropland": "3C1b", "grassland": "3C1c"}
CATEGORY = pl.col("land_use").replace_strict(_CATEGORIES, default="3C1d")
CATEGORIES = (*_CATEGORIES.values(), "3C1d")

# Tonnes of fuel times g/kg give kilograms. Table 2.7 has CO2 as carbon, and CH4 and CO whole.
GASES = {
    Flux("fire", gas, CATEGORIES, f"{gas} from burning organic soil", is_event=True): to_tonnes
    for gas, to_tonnes in [
        ("CO2", KG_CARBON_TO_T_CO2),
        ("CH4", KG_TO_T),
        ("CO", KG_TO_T),
        ("N2O", KG_NITROGEN_TO_T_N2O),
    ]
}

# A row's own fuel and combustion factor are multiplied into its quantity, and the rest are factors.
FUEL, COMBUSTION = pl.col("fuel_t_ha"), pl.col("combustion_factor")
BY_WHAT_THE_ROW_GIVES = {
    (False, False): (AREA, [factor("fire_fuel"), factor("combustion_factor")]),
    (False, True): (
        Quantity("combusted_area", "ha", "area_ha x combustion_factor", AREA.of_row * COMBUSTION),
        [factor("fire_fuel")],
    ),
    (True, False): (Quantity("fuel", "t", "area_ha x fuel_t_ha", AREA.of_row * FUEL), [factor("combustion_factor")]),
    (True, True): (
        Quantity("burnt_fuel", "t", "area_ha x fuel_t_ha x combustion_factor", AREA.of_row * FUEL * COMBUSTION),
        [],
    ),
}


def burning(fires: Activity, flux: Flux, quantity: Quantity, factors: list[FactorUse]) -> Terms:
    """Equation 2.8: A x M_B x C_f x G_ef / 1000. A last factor of 1 carries the method's own error."""
    emission_factor = f"fire_{flux.gas.lower()}"
    has_own_data = pl.col("_has_fuel") | fires.has_national("fire_fuel", emission_factor)
    data = pl.when(has_own_data).then(pl.lit("national")).otherwise(pl.lit("default"))
    return fires.term(
        flux,
        equation="2.8",
        category=CATEGORY,
        quantity=quantity,
        factors=[*factors, factor(emission_factor), factor("fire_method_error", fire_data=data)],
        to_tonnes=GASES[flux],
    )


def terms(fires: Activity) -> list[Terms]:
    return [
        burning(alike, flux, quantity, factors)
        for (has_fuel, has_combustion), (quantity, factors) in BY_WHAT_THE_ROW_GIVES.items()
        for alike in [fires.where((pl.col("_has_fuel") == has_fuel) & (pl.col("_has_combustion") == has_combustion))]
        for flux in GASES
        if alike.classes.height
    ]


METHOD = Method(
    table="organic_soil_fires",
    fluxes=tuple(GASES),
    terms=terms,
    quantities=tuple(quantity for quantity, _ in BY_WHAT_THE_ROW_GIVES.values()),
    bands={"_has_fuel": FUEL.is_not_null(), "_has_combustion": COMBUSTION.is_not_null()},
    land=land_category(),
    blanks={"drained": pl.lit("yes")},
)
