"""Managed mangrove forest, by gains and losses: Chapter 4's worksheets, after the 2006 Guidelines."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.coastal_wetlands import MOIST_AS_WET, SUBCATEGORY
from wetledger.estimate.methods.land import AREA, GUIDELINES_2006, LAND_CATEGORIES, land_category
from wetledger.estimate.methods.method import Method, Note
from wetledger.estimate.methods.terms import Flux, Quantity, Terms, consulted, factor, one_plus

GROWTH = Flux(
    "mangrove_growth",
    "CO2",
    LAND_CATEGORIES,
    "Growth of mangrove biomass",
    GUIDELINES_2006,
    may_include=("mangrove_losses",),
    pool="biomass_gains",
)
LOSSES = Flux(
    "mangrove_losses",
    "CO2",
    LAND_CATEGORIES,
    "Mangrove biomass cut or disturbed",
    GUIDELINES_2006,
    pool="biomass_losses",
)

_loss = partial(Quantity, uncertainty_column="losses_uncertainty_pct")
WOOD = _loss("wood", "m3", "wood_removal_m3 x bef", pl.col("wood_removal_m3") * pl.col("bef"))
FUEL_TREES = _loss("fuel_trees", "m3", "fuelwood_trees_m3 x bef", pl.col("fuelwood_trees_m3") * pl.col("bef"))
FUEL_PARTS = _loss("fuel_parts", "m3", "fuelwood_parts_m3", pl.col("fuelwood_parts_m3"))
DISTURBED = _loss(
    "disturbed", "ha", "disturbed_ha x disturbed_fraction", pl.col("disturbed_ha") * pl.col("disturbed_fraction")
)

WITH_ROOTS, CARBON = one_plus("root_shoot_ratio"), factor("carbon_fraction")
KINDS_OF_LOSS = [
    ("wood removal", "2.12", WOOD, [factor("wood_density"), WITH_ROOTS, CARBON]),
    ("fuelwood, whole trees", "2.13", FUEL_TREES, [factor("wood_density"), WITH_ROOTS, CARBON]),
    ("fuelwood, tree parts", "2.13", FUEL_PARTS, [factor("wood_density"), CARBON]),
    ("disturbance", "2.14", DISTURBED, [factor("coastal_biomass"), WITH_ROOTS, CARBON]),
]


def growth(forest: Activity) -> Iterator[Terms]:
    """Equation 2.9: A x G_W x (1 + R) x CF, a removal. It cites a mature stand, which a rule compares it with."""
    mature = consulted("coastal_biomass")
    bounded, others = forest.split(
        forest.has_factor(mature) & forest.national(mature.parameter)["notation_key"].is_null()
    )
    for part, cited in [(bounded, [mature]), (others, [])]:
        yield part.term(
            GROWTH,
            equation="2.9",
            category=land_category(),
            quantity=AREA,
            factors=[factor("mangrove_growth"), WITH_ROOTS, CARBON, *cited],
            to_tonnes=-T_CARBON_TO_T_CO2,
        )


def losses(forest: Activity) -> Iterator[Terms]:
    """Equation 2.11: the sum of the losses that a row has. A blank loss did not happen."""
    for part, equation, quantity, factors in KINDS_OF_LOSS:
        yield forest.where(pl.col(f"_has_{quantity.name}")).term(
            LOSSES,
            equation=equation,
            category=land_category(),
            quantity=quantity,
            factors=factors,
            to_tonnes=T_CARBON_TO_T_CO2,
            part=part,
        )
    untouched = forest.where(~pl.any_horizontal(f"_has_{quantity.name}" for _, _, quantity, _ in KINDS_OF_LOSS))
    yield untouched.zero(
        LOSSES, equation="2.11", category=land_category(), quantity=AREA, because="no harvest or disturbance"
    )


def terms(forest: Activity) -> list[Terms]:
    return [*growth(forest), *losses(forest)]


METHOD = Method(
    table="mangrove_management",
    fluxes=(GROWTH, LOSSES),
    terms=terms,
    quantities=(AREA, WOOD, FUEL_TREES, FUEL_PARTS, DISTURBED),
    bands={"vegetation": pl.lit("mangrove")}
    | {f"_has_{quantity.name}": (quantity.of_row > 0).fill_null(False) for _, _, quantity, _ in KINDS_OF_LOSS},
    land=land_category(),
    blanks={"in_land_area": pl.lit("yes")},
    subcategory=SUBCATEGORY,
    notes=(Note("climate", pl.col("climate") == "tropical_moist", MOIST_AS_WET),),
)
