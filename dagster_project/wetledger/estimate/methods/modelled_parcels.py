"""Parcels whose stocks and fluxes come from models: Chapter 6 of USDA Technical Bulletin 1939."""

from collections.abc import Iterator

import polars as pl

from wetledger.basics.units import T_CARBON_TO_T_CH4, T_CARBON_TO_T_CO2, T_NITROGEN_TO_T_N2O, Constant
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import AREA, LAND_CATEGORIES, land_category
from wetledger.estimate.methods.method import Equivalent, Method, Note
from wetledger.estimate.methods.terms import Flux, Quantity, Terms, Text, factor

BULLETIN = "USDA Technical Bulletin 1939"
SOC = Flux("modelled_soc", "CO2", LAND_CATEGORIES, "Modelled change of soil carbon", BULLETIN)
BIOMASS = Flux("modelled_biomass", "CO2", LAND_CATEGORIES, "Modelled change of biomass", BULLETIN, pool="biomass")
CH4 = Flux("modelled_ch4", "CH4", ("3C14",), "Modelled CH4 from wetland soil", BULLETIN)
N2O = Flux("modelled_n2o", "N2O", ("3C4",), "Modelled N2O from wetland soil", BULLETIN, crt_category="4(II)")


def gain(name: str, start: str, end: str) -> Quantity:
    return Quantity(name, "t C", f"({end} - {start}) x area_ha", (pl.col(end) - pl.col(start)) * AREA.of_row)


SOC_GAIN = gain("soc_gain", "soc_start_t_ha", "soc_end_t_ha")
BIOMASS_GAIN = gain("biomass_gain", "biomass_start_t_ha", "biomass_end_t_ha")
SHRUB_GAIN = gain("shrub_grass_gain", "shrub_grass_before_t_ha", "shrub_grass_after_t_ha")
CH4_CARBON = Quantity("ch4_c", "t C", "ch4_c_t_ha x area_ha", pl.col("ch4_c_t_ha") * AREA.of_row)
N2O_NITROGEN = Quantity("n2o_n", "t N", "n2o_n_t_ha x area_ha", pl.col("n2o_n_t_ha") * AREA.of_row)


def terms(parcels: Activity) -> list[Terms]:
    """Equation 6-1 is positive for a gain of stock, which the ledger counts as a removal."""
    # A parcel of shrubs or grass has no trees to estimate.
    wooded = parcels.where((pl.col("_modelled_biomass") != "blank") | pl.col("_shrub_grass").is_null())
    return [
        *modelled(parcels, SOC, "6-1", land_category(), SOC_GAIN, -T_CARBON_TO_T_CO2),
        *modelled(wooded, BIOMASS, "6.2.1", land_category(), BIOMASS_GAIN, -T_CARBON_TO_T_CO2),
        *shrubs_and_grass(parcels),
        *modelled(parcels, CH4, "6-2", "3C14", CH4_CARBON, T_CARBON_TO_T_CH4),
        *modelled(parcels, N2O, "6-3", "3C4", N2O_NITROGEN, T_NITROGEN_TO_T_N2O),
    ]


def modelled(
    parcels: Activity, flux: Flux, equation: str, category: Text, quantity: Quantity, to_tonnes: Constant
) -> Iterator[Terms]:
    state, correction = pl.col(f"_{flux.name}"), factor(flux.name.replace("modelled", "model_correction"))
    yield parcels.where(state == "given").term(
        flux, equation=equation, category=category, quantity=quantity, factors=[correction], to_tonnes=to_tonnes
    )
    for missing, because in [
        ("blank", "The row has no figure for it, and names no model's output."),
        ("beyond", "The model's output does not cover this year."),
    ]:
        yield parcels.where(state == missing).keyed(flux, "NE", category=category, quantity=AREA, because=because)


def shrubs_and_grass(parcels: Activity) -> Iterator[Terms]:
    """Their stock changes only with the land's use."""
    yield parcels.where(pl.col("_shrub_grass") == "changes").term(
        BIOMASS,
        equation="6.2.1",
        category=land_category(),
        quantity=SHRUB_GAIN,
        factors=[factor("model_correction_biomass")],
        to_tonnes=-T_CARBON_TO_T_CO2,
        part="shrubs and grass",
    )
    steady = parcels.where((pl.col("_shrub_grass") == "steady") & (pl.col("_modelled_biomass") == "blank"))
    yield steady.zero(BIOMASS, equation="6.2.1", category=land_category(), quantity=AREA, because="no change of use")


def _state(figure: str, output: str) -> pl.Expr:
    unmet = pl.when(pl.col(output).is_not_null()).then(pl.lit("beyond")).otherwise(pl.lit("blank"))
    return pl.when(pl.col(figure).is_not_null()).then(pl.lit("given")).otherwise(unmet)


_ORGANIC, _DRAINED = pl.col("soil") == "organic", pl.col("condition") == "drained"
_SYSTEM = pl.col("condition").replace("undrained", "native")
_CHANGED = pl.when(pl.col("change_year") <= pl.col("year"), pl.col("condition") == "rewetted").then("change_year")
# Section 7.7 advises comparing Tier 3 with Tier 1. Drained mineral soil has no Tier 1 method here.
TIER_1_EQUIVALENTS = (
    Equivalent("drained_organic_soils", _ORGANIC & _DRAINED, {"nutrient": pl.col("nutrient")}),
    Equivalent(
        "rewetted_organic_soils",
        _ORGANIC & ~_DRAINED,
        {"nutrient": pl.col("nutrient"), "condition": pl.col("condition")},
    ),
    Equivalent("mineral_soils", ~_ORGANIC.fill_null(False) & ~_DRAINED, {"system": _SYSTEM, "change_year": _CHANGED}),
)

METHOD = Method(
    table="modelled_parcels",
    fluxes=(SOC, BIOMASS, CH4, N2O),
    terms=terms,
    quantities=(AREA, SOC_GAIN, BIOMASS_GAIN, SHRUB_GAIN, CH4_CARBON, N2O_NITROGEN),
    tier=3,
    tier_1_equivalents=TIER_1_EQUIVALENTS,
    bands={
        "_modelled_soc": _state("soc_end_t_ha", "dndc_output"),
        "_modelled_biomass": _state("biomass_end_t_ha", "fvs_output"),
        "_modelled_ch4": _state("ch4_c_t_ha", "dndc_output"),
        "_modelled_n2o": _state("n2o_n_t_ha", "dndc_output"),
        "_shrub_grass": pl.when(pl.col("shrub_grass_after_t_ha").is_not_null()).then(
            pl.when(pl.col("change_year") == pl.col("year")).then(pl.lit("changes")).otherwise(pl.lit("steady"))
        ),
    },
    blanks={"soil": pl.lit("mineral")},
    land=land_category(),
    soil=pl.col("soil"),
    water=pl.col("condition").replace("undrained", "other").fill_null("other"),
    error_words=("land_use", "previous_land_use", "soil"),
    notes=(
        Note("soil", pl.col("_assumed_soil"), "No value is given, so the soil is assumed to be mineral."),
        Note(
            "wetland_system",
            pl.col("wetland_system").is_null(),
            "No value is given, so the wetland is assumed to be palustrine. "
            "USDA Technical Bulletin 1939 covers only palustrine wetlands.",
        ),
        Note(
            "soil",
            pl.col("soil") == "organic",
            "The DNDC model has had little testing on peat, especially for changes in soil carbon "
            "(USDA Technical Bulletin 1939, section 6.2.2.5).",
        ),
        Note(
            "tidal",
            pl.col("tidal") == "yes",
            "On a tidal site, the DNDC model needs the daily water table, which is rarely known "
            "(USDA Technical Bulletin 1939, section 6.2.2.5).",
        ),
    ),
)
