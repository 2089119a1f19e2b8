"""Biomass and dead organic matter in the year of a conversion: Chapter 2 of the 2006 Guidelines, Volume 4."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from wetledger.basics.declarations import WETLAND_USES
from wetledger.basics.units import KG_TO_T, T_CARBON_TO_T_CO2
from wetledger.estimate.factors.defaults import OF_2006
from wetledger.estimate.methods import flooded_land, organic_soil_fires, rewetted_organic_soils
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import AREA, GUIDELINES_2006, LAND_CATEGORIES, land_category
from wetledger.estimate.methods.method import FLUX, SOIL_TABLE, Method, Note, formula_column
from wetledger.estimate.methods.terms import FactorUse, Flux, Quantity, Terms, factor, one_plus

_carbon = partial(Flux, gas="CO2", categories=LAND_CATEGORIES, guidance=GUIDELINES_2006, is_event=True)
LOSS = _carbon(
    "conversion_biomass_loss",
    description="Biomass lost in a conversion",
    pool="biomass_losses",
    has_separate_parts=True,
)
GAIN = _carbon("conversion_biomass_gain", description="Growth in the year of a conversion", pool="biomass_gains")
LITTER = _carbon("conversion_litter", description="Litter lost in a conversion", pool="litter")
DEAD_WOOD = _carbon("conversion_dead_wood", description="Dead wood lost in a conversion", pool="dead_wood")
BURNING = tuple(
    Flux(
        "conversion_burning",
        gas,
        organic_soil_fires.CATEGORIES,
        f"{gas} from vegetation that is burnt in clearing",
        GUIDELINES_2006,
        is_event=True,
    )
    for gas in ("CH4", "N2O")
)
_EQUATIONS = {LOSS: "2.16", GAIN: "2.15", LITTER: "2.23", DEAD_WOOD: "2.23"}

_CLEARED = pl.col("cleared_share").fill_null(0)
CLEARED_AREA = Quantity("cleared_area", "ha", "area_ha x cleared_share", AREA.of_row * _CLEARED)
DROWNED_AREA = Quantity("drowned_area", "ha", "area_ha x (1 - cleared_share)", AREA.of_row * (1 - _CLEARED))
_IS_BURNT = pl.col("burnt_share") > 0
BURNT_AREA = Quantity(
    "fire_area", "ha", "area_ha x burnt_share", pl.when(_IS_BURNT).then(AREA.of_row * pl.col("burnt_share"))
)

# What grows on land, in the words that the defaults are found by.
_VEGETATION_OF_A_USE = {
    "forest_land": "forest",
    "cropland": "crop",
    "grassland": "grass",
    "settlements": "settlement",
    "other_land": "bare",
    "unknown": "unknown",
    **dict.fromkeys(WETLAND_USES, "wetland"),
}
USE, PREVIOUS, VEGETATION = pl.col("land_use"), pl.col("previous_land_use"), pl.col("_vegetation")
_LIKE = pl.col("factors_like").replace_strict(_VEGETATION_OF_A_USE, default=None)
_IS_LIKE_AFTER = (USE == "other_wetlands") & _LIKE.is_not_null()
_IS_LIKE_BEFORE = PREVIOUS.is_in([*WETLAND_USES, "unknown"]) & (USE != "other_wetlands") & _LIKE.is_not_null()
VEGETATION_BEFORE = (
    pl.when(pl.col("forest_zone") == "mangrove", PREVIOUS.is_in(["forest_land", "other_wetlands", "unknown"]))
    .then(pl.lit("mangrove"))
    .when(_IS_LIKE_BEFORE)
    .then(_LIKE)
    .otherwise(PREVIOUS.replace_strict(_VEGETATION_OF_A_USE))
)
VEGETATION_AFTER = (
    pl.when(_IS_LIKE_AFTER)
    .then(_LIKE)
    .when(USE.is_in(["flooded_land", "peat_extraction"]))  # which are open water and bare peat
    .then(pl.lit("bare"))
    .otherwise(USE.replace_strict(_VEGETATION_OF_A_USE))
)
HAS_TREES = VEGETATION.is_in(["forest", "mangrove"])
IS_FLOODED = USE == "flooded_land"
IS_ON_WET_PEAT = (pl.col(SOIL_TABLE) == "rewetted_organic_soils").fill_null(False) | (
    pl.col("water").is_in(["rewetted", "undrained"]) & pl.col("soil").ne_missing("mineral")
)
_BANDS_BELOW = {20: "below_20", 50: "20_to_50", 75: "50_to_75", 125: "75_to_125"}
_UNDER_WATER = "The CO2 factor of flooded land covers what decays under the water."
_ON_WET_PEAT = "The factors of wet organic soil cover all vegetation but trees."


def biomass_band(above_ground: pl.Expr) -> pl.Expr:
    """Sort tonnes of dry matter a hectare by all the limits of Table 4.4."""
    below = [pl.when(above_ground < most).then(pl.lit(band)) for most, band in _BANDS_BELOW.items()]
    return pl.coalesce(
        *below,
        pl.when(above_ground <= 150).then(pl.lit("125_to_150")),
        pl.when(above_ground > 150).then(pl.lit("above_150")),
    )


def carbon(land: Activity, flux: Flux, factors: list[FactorUse], quantity: Quantity = AREA) -> Terms:
    to_tonnes = -T_CARBON_TO_T_CO2 if flux is GAIN else T_CARBON_TO_T_CO2
    return land.term(
        flux,
        equation=_EQUATIONS[flux],
        category=land_category(),
        quantity=quantity,
        factors=factors,
        to_tonnes=to_tonnes,
    )


def biomass(land: Activity, flux: Flux, quantity: Quantity = AREA) -> Iterator[Terms]:
    """A x the stock, which is one factor, or else is made of its components."""
    whole, in_parts = land.split(land.has_national(flux.name))
    forest, in_parts = in_parts.split(HAS_TREES & (flux is LOSS))
    grass, others = in_parts.split(VEGETATION == "grass")
    for each in (whole, others):
        yield carbon(each, flux, [factor(flux.name)], quantity)
    yield carbon(grass, flux, [factor("grassland_biomass"), factor("conversion_carbon_fraction")], quantity)
    in_use = pl.lit(forest.product([factor("forest_biomass")]))
    forest = forest.with_columns(_biomass_band=pl.coalesce("_biomass_band", biomass_band(in_use)))
    components = [factor("forest_biomass"), one_plus("forest_root_shoot_ratio"), factor("conversion_carbon_fraction")]
    yield carbon(forest, flux, components, quantity)


def has_national_key(land: Activity, flux: Flux) -> pl.Series:
    return land.national(flux.name)["notation_key"].is_not_null()


def covered(land: Activity, flux: Flux, by: Flux, because: str, quantity: Quantity = AREA) -> Iterator[Terms]:
    """A flux that a soil's factor covers. A national key may say otherwise, but a national stock is not lost twice."""
    with_key, others = land.split(has_national_key(land, flux))
    yield carbon(with_key, flux, [factor(flux.name)], quantity)
    yield others.included(flux, by, category=land_category(), quantity=quantity, because=because)


def biomass_loss(land: Activity) -> Iterator[Terms]:
    """Equation 2.16, with no biomass left. The 2006 Guidelines' Equation 7.10 is the same for flooded land."""
    has_biomass = VEGETATION != "bare"
    flooded, others = land.split(pl.col("_is_covered_by_water") & has_biomass)
    yield from biomass(flooded.where(pl.col("_cleared") != "none"), LOSS, CLEARED_AREA)
    yield from covered(flooded.where(pl.col("_cleared") != "all"), LOSS, flooded_land.CO2, _UNDER_WATER, DROWNED_AREA)
    on_wet_peat, others = others.split(
        pl.col("_is_covered_by_peat") & has_biomass & ~HAS_TREES & (VEGETATION != "unknown")
    )
    yield from covered(on_wet_peat, LOSS, rewetted_organic_soils.ON_SITE, _ON_WET_PEAT)
    yield from biomass(others, LOSS)


def biomass_gain(land: Activity) -> Iterator[Terms]:
    """Equation 2.15: the growth of the first year."""
    land = land.with_columns(_vegetation=VEGETATION_AFTER)
    on_wet_peat, others = land.split(pl.col("_is_covered_by_peat") & VEGETATION.is_in(["grass", "crop", "wetland"]))
    yield from covered(on_wet_peat, GAIN, rewetted_organic_soils.ON_SITE, _ON_WET_PEAT)
    yield from biomass(others, GAIN)


def dead_organic_matter(land: Activity, flux: Flux) -> Iterator[Terms]:
    """Equation 2.23: a forest's whole stock is lost in the year of the conversion."""
    flooded, others = land.split(IS_FLOODED & (HAS_TREES | (VEGETATION == "unknown")))
    under_water, uncounted = flooded.split(pl.col("_is_covered_by_water"))
    yield from covered(under_water, flux, flooded_land.CO2, _UNDER_WATER)
    because = "The 2006 Guidelines count only the biomass of land that is flooded."
    yield uncounted.keyed(flux, "NA", category=land_category(), quantity=AREA, because=because)
    # A national factor is a stock that is lost, so it cannot stand for what a new forest gains.
    new_forest, others = others.split((USE == "forest_land") & ~HAS_TREES)
    with_key, new_forest = new_forest.split(has_national_key(new_forest, flux))
    yield carbon(with_key.with_columns(_vegetation=pl.lit("new_forest")), flux, [factor(flux.name)])
    because = "What builds up in a new forest is not estimated here. Give it in stock_changes."
    yield new_forest.keyed(flux, "NE", category=land_category(), quantity=AREA, because=because)
    yield carbon(others, flux, [factor(flux.name)])


def burning(land: Activity, flux: Flux) -> Iterator[Terms]:
    """Equation 2.27: A x M_B x C_f x G_ef / 1000. A forest's fuel is its biomass above ground, and its litter."""
    burnt = land.where(pl.col("_is_burnt"))
    forest, others = burnt.split(HAS_TREES & ~burnt.has_national("clearing_fuel"))
    for each, part, fuel in [
        (forest, "biomass", [factor("forest_biomass")]),
        (forest, "litter", [factor("conversion_litter"), factor("litter_dry_matter")]),
        (others, None, [factor("clearing_fuel")]),
    ]:
        yield each.term(
            flux,
            equation="2.27",
            category=organic_soil_fires.CATEGORY,
            quantity=BURNT_AREA,
            factors=[*fuel, factor("clearing_combustion_factor"), factor(f"clearing_{flux.gas.lower()}")],
            to_tonnes=KG_TO_T,
            part=part,
        )


def terms(land: Activity) -> list[Terms]:
    # The 2006 Guidelines have no factor for flooded or rewetted soil, so none of theirs covers any vegetation.
    is_of_2006 = land.options.factor_set == OF_2006
    has_wet_peat_factor = not is_of_2006 or rewetted_organic_soils.ON_SITE.name in land.chooser.book.with_national
    land = land.with_columns(
        _vegetation=VEGETATION_BEFORE,
        _is_covered_by_water=IS_FLOODED & (not is_of_2006),
        _is_covered_by_peat=IS_ON_WET_PEAT & has_wet_peat_factor,
    )
    found = [*biomass_loss(land), *biomass_gain(land)]
    found += [term for flux in (LITTER, DEAD_WOOD) for term in dead_organic_matter(land, flux)]
    return found + [term for flux in BURNING for term in burning(land, flux)]


_CLEARED_BAND = pl.when(_CLEARED == 0).then(pl.lit("none")).when(_CLEARED == 1).then(pl.lit("all"))
# Table 2.2 tells only the tropics from the subtropics, and a forest's zone says which it is in.
_ZONE = pl.col("forest_zone")
_IS_IN_BARE_TROPICS = (pl.col("climate") == "tropical") & (VEGETATION == "forest")
_FOREST_CLIMATE = (
    pl.when(_IS_IN_BARE_TROPICS, _ZONE.str.starts_with("tropical"))
    .then(pl.lit("tropical_moist"))
    .when(_IS_IN_BARE_TROPICS, _ZONE.str.starts_with("subtropical"))
    .then(pl.lit("subtropical"))
    .otherwise("climate")
)
_SOIL_OF_A_TABLE = {"drained_organic_soils": "organic", "rewetted_organic_soils": "organic", "mineral_soils": "mineral"}

METHOD = Method(
    table="land_conversions",
    fluxes=(LOSS, GAIN, LITTER, DEAD_WOOD, *BURNING),
    terms=terms,
    quantities=(AREA, CLEARED_AREA, DROWNED_AREA, BURNT_AREA),
    bands={
        "_cleared": _CLEARED_BAND.otherwise(pl.lit("some")),
        "_is_burnt": _IS_BURNT,
        "_biomass_band": biomass_band(pl.col(formula_column("forest_biomass"))),
        SOIL_TABLE: pl.col(SOIL_TABLE),
    },
    reads_soil_table=True,
    banded_parameters=("forest_biomass",),
    blanks={
        "plantation": pl.when(VEGETATION_BEFORE == "forest").then(pl.lit("no")),
        "crop_type": pl.when(VEGETATION_AFTER == "crop").then(pl.lit("annual")),
        "crop_type_before": pl.when(VEGETATION_BEFORE == "crop").then(pl.lit("annual")),
        "soil": pl.col(SOIL_TABLE).replace_strict(_SOIL_OF_A_TABLE, default=None),
    },
    default_words={"vegetation": VEGETATION, "biomass_band": pl.col("_biomass_band"), "climate": _FOREST_CLIMATE},
    land=land_category(),
    notes=(
        Note(
            "cleared_share",
            ~IS_FLOODED & (pl.col("_cleared") == "some"),
            "cleared_share applies only to land that is flooded. This land is assumed to lose all its biomass.",
        ),
        Note(
            "factors_like",
            (_IS_LIKE_BEFORE | _IS_LIKE_AFTER) & (pl.col("soil") == "organic"),
            "The guidance allows a wetland on mineral soil to use the carbon stock of another land use. "
            "This row does so on organic soil.",
        ),
    ),
    no_default_advice=pl.when(
        VEGETATION_BEFORE == "forest",
        _ZONE.is_null() | pl.col("forest_type").is_null(),
        ~pl.col(FLUX).is_in([GAIN.name, DEAD_WOOD.name]),
    )
    .then(pl.lit("Fill in forest_zone and forest_type, or give a national factor in factors.csv."))
    .otherwise(pl.lit("Give a national factor in factors.csv.")),
)
