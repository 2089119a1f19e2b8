"""Inland wetland mineral soils, parcel by parcel (Formulation B): Chapter 5 of the 2013 Wetlands Supplement."""

from collections.abc import Iterator

import polars as pl

from wetledger.basics.units import KG_TO_T, T_CARBON_TO_T_CO2, T_NITROGEN_TO_T_N2O, Constant
from wetledger.estimate.methods.activity import Activity, Text
from wetledger.estimate.methods.land import AREA, GUIDELINES_2006, LAND_CATEGORIES, in_zone, land_category
from wetledger.estimate.methods.method import Method, Note
from wetledger.estimate.methods.terms import FactorUse, Flux, Quantity, Terms, factor

SOC = Flux("mineral_soc", "CO2", LAND_CATEGORIES, "Change in the carbon of mineral soil", GUIDELINES_2006)
CH4 = Flux("mineral_ch4", "CH4", ("3C13",), "CH4 from mineral soil with a raised water table")
N2O = Flux("mineral_n2o", "N2O", ("3C4",), "N2O from nitrogen freed by a loss of soil carbon", GUIDELINES_2006)

TRANSITION_YEARS = 20
AREA_OVER_CN = Quantity("area_over_cn", "ha", "area_ha / cn_ratio", AREA.of_row / pl.col("cn_ratio"))


def stock(**words: pl.Expr) -> list[FactorUse]:
    """SOC_REF x F_LU x F_MG x F_I, for the class's own system or for the one that `words` describe."""
    return [
        factor(name, **words) for name in ("reference_stock", "land_use_factor", "management_factor", "input_factor")
    ]


def changes(soils: Activity) -> Iterator[tuple[Activity, list[FactorUse], list[FactorUse]]]:
    """The classes whose stock is moving, each with its old stock and its new."""
    before = stock(
        land_use=pl.coalesce("previous_land_use", "land_use"),
        system=pl.col("system_before"),
        management=pl.col("management_before"),
        input=pl.col("input_before"),
        rewetting_period=pl.lit("second"),
    )
    yield soils.where(pl.col("_period") == 1), before, stock()
    # Rewetted cropland goes on to its reference stock, under its present management and input.
    yield soils.where(pl.col("_period") == 2), stock(rewetting_period=pl.lit("first")), stock()


def loss_each_year(
    moving: Activity,
    flux: Flux,
    old: list[FactorUse],
    new: list[FactorUse],
    *,
    equation: str,
    category: Text,
    quantity: Quantity,
    to_tonnes: Constant,
) -> Iterator[Terms]:
    """(old stock - new stock) / 20, as a term for each stock."""
    each_year = to_tonnes / TRANSITION_YEARS
    for part, factors, signed in [("old stock", old, each_year), ("new stock", new, -each_year)]:
        yield moving.term(
            flux, equation=equation, category=category, quantity=quantity, factors=factors, to_tonnes=signed, part=part
        )


def soil_carbon(soils: Activity) -> Iterator[Terms]:
    """Equation 2.25: A x (old stock - new stock) / 20, in each of the 20 years."""
    category = land_category()
    for moving, old, new in changes(soils):
        yield from loss_each_year(
            moving, SOC, old, new, equation="2.25", category=category, quantity=AREA, to_tonnes=T_CARBON_TO_T_CO2
        )
    yield soils.where(pl.col("_period").is_null()).zero(
        SOC, equation="2.25", category=category, quantity=AREA, because="no change is under way"
    )


def nitrous_oxide(soils: Activity) -> Iterator[Terms]:
    """Equation 11.8: carbon lost / C:N ratio, x EF_1. A gain frees no nitrogen, and has no term."""
    yield soils.passing_on_keys(N2O, category="3C4", quantity=AREA)
    for moving, old, new in changes(soils.where(pl.col("_key").is_null())):
        _, may_lose = moving.split(moving.product(new) >= moving.product(old))
        known, unknown = may_lose.split(pl.col("_has_cn_ratio"))
        emitted = factor("mineral_n2o")
        yield from loss_each_year(
            known,
            N2O,
            [*old, emitted],
            [*new, emitted],
            equation="11.8",
            category="3C4",
            quantity=AREA_OVER_CN,
            to_tonnes=T_NITROGEN_TO_T_N2O,
        )
        yield unknown.keyed(N2O, "NE", category="3C4", quantity=AREA, because="A loss of carbon needs a cn_ratio.")


def methane(soils: Activity) -> Iterator[Terms]:
    """Equation 5.1: A x EF, where the water table was raised."""
    paddies, others = soils.split(pl.col("system") == "paddy_rice")
    yield paddies.keyed(
        CH4, "IE", category="3C13", quantity=AREA, because="Rice has a category of its own.", included_in="3C7"
    )
    yield others.where(pl.col("water_table_raised") == "yes").term(
        CH4, equation="5.1", category="3C13", quantity=AREA, factors=[factor("mineral_ch4")], to_tonnes=KG_TO_T
    )


def terms(soils: Activity) -> list[Terms]:
    return [*soil_carbon(soils), *nitrous_oxide(soils), *methane(soils)]


_IS_REWETTED = pl.col("system") == "rewetted"
BLANKS = {
    "management": pl.lit("nominal"),
    "input": pl.lit("medium"),
    "water_table_raised": pl.when(_IS_REWETTED).then(pl.lit("yes")).otherwise(pl.lit("no")),
}
# Input factors come from Table 6.2 on grassland, and from Table 5.5 on all other land.
DEFAULT_WORDS = {"land_use": pl.when(pl.col("land_use") == "grassland").then("land_use").otherwise(pl.lit("cropland"))}
WATER = pl.when((pl.col("water_table_raised") == "yes") & (pl.col("system") != "paddy_rice")).then(pl.lit("rewetted"))
NOTES = (
    Note(
        "input",
        (pl.col("land_use") == "grassland") & (pl.col("input") == "high") & (pl.col("management") != "improved"),
        "Table 6.2's factor for high input is meant for improved grassland, and was applied all the same.",
    ),
    Note(
        "inundation",
        pl.col("inundation").is_not_null() & ~in_zone("temperate"),
        "Annex 5A.2's factors are for temperate climates, so Table 5.4's default applies.",
    ),
)

_SYSTEM_BEFORE = pl.coalesce("system_before", pl.when(_IS_REWETTED).then(pl.lit("cultivated")), "system")
_IS_REWETTING = _IS_REWETTED & (_SYSTEM_BEFORE != "rewetted")
# Without a change_year, rewetted cropland is in its first period and other land is not changing.
_AGE = pl.coalesce(pl.col("year") - pl.col("change_year"), pl.when(_IS_REWETTING).then(0))
_PERIOD = pl.when(_AGE < TRANSITION_YEARS).then(1).when(_IS_REWETTING & (_AGE < 2 * TRANSITION_YEARS)).then(2)

METHOD = Method(
    table="mineral_soils",
    fluxes=(SOC, CH4, N2O),
    terms=terms,
    quantities=(AREA, AREA_OVER_CN),
    bands={
        "_period": _PERIOD,
        "rewetting_period": pl.when(_IS_REWETTING & (_PERIOD == 1))
        .then(pl.lit("first"))
        .when(_IS_REWETTED)
        .then(pl.lit("second")),
        "_has_cn_ratio": pl.col("cn_ratio").is_not_null(),
        "_has_change_year": pl.col("change_year").is_not_null(),
    },
    blanks=BLANKS
    | {"system_before": _SYSTEM_BEFORE, "management_before": BLANKS["management"], "input_before": BLANKS["input"]},
    default_words=DEFAULT_WORDS,
    land=land_category(),
    soil="mineral",
    water=WATER,
    notes=(
        *NOTES,
        Note(
            "system_before",
            pl.col("_assumed_system_before") & (pl.col("previous_land_use") != pl.col("land_use")),
            pl.format("Blank on converted land, so taken as {}.", "system_before"),
        ),
        Note(
            "change_year",
            (pl.col("_period") == 1) & ~pl.col("_has_change_year"),
            "Blank, so this rewetted land is taken to be in its first 20 years.",
        ),
        *(
            Note(
                f"{name}_before",
                (pl.col("_period") == 1) & pl.col(f"_assumed_{name}_before") & ~pl.col(f"_assumed_{name}"),
                pl.format("Blank, so taken as {}, whatever the land has now.", f"{name}_before"),
            )
            for name in ("management", "input")
        ),
    ),
)
