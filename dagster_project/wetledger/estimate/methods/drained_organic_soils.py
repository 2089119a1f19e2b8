"""Drained inland organic soils: Chapter 2 of the 2013 Wetlands Supplement."""

import polars as pl

from wetledger.basics.units import KG_NITROGEN_TO_T_N2O, KG_TO_T, T_CARBON_TO_T_CO2
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import (
    AREA,
    BLANK_NUTRIENT,
    IS_AGRICULTURAL,
    LAND_CATEGORIES,
    in_zone,
    land_category,
)
from wetledger.estimate.methods.method import Method, Note
from wetledger.estimate.methods.terms import Flux, Quantity, Terms, factor, one_minus, one_plus

ON_SITE = Flux(
    "drained_onsite",
    "CO2",
    LAND_CATEGORIES,
    "On-site CO2 from drained organic soil",
    may_include=("drained_doc", "drained_poc", "fire", "peat_offsite"),
)
DOC = Flux(
    "drained_doc",
    "CO2",
    LAND_CATEGORIES,
    "Off-site CO2 from the DOC of drained organic soil",
    may_include=("drained_poc", "drained_onsite"),  # where a Party reports all its CO2 in Table 4(II)
    pool="waterborne",
    crt_category="4(II)",
)
POC = Flux(
    "drained_poc",
    "CO2",
    LAND_CATEGORIES,
    "Off-site CO2 from the particulate carbon of drained organic soil",
    pool="waterborne",
    crt_category="4(II)",
)
LAND = Flux(
    "drained_land",
    "CH4",
    ("3C8",),
    "CH4 from the surface of drained organic soil",
    may_include=("drained_ditch",),
    crt_category=pl.when(pl.col("cover") == "paddy_rice").then(pl.lit("3.C")),  # footnote 6 of Table 4(II)
)
DITCH = Flux("drained_ditch", "CH4", ("3C9",), "CH4 from drainage ditches")
N2O = Flux(
    "drained_n2o",
    "N2O",
    ("3C4", "3B4ai", "3B4bi"),
    "Direct N2O from drained organic soil",
    may_include=("nitrogen_n2o",),
    crt_category=pl.when(~IS_AGRICULTURAL).then(pl.lit("4(II)")),
)

# For rows that give their own ditch fraction.
DITCH_AREA = Quantity("ditch_area", "ha", "area_ha x ditch_fraction", AREA.of_row * pl.col("ditch_fraction"))
LAND_AREA = Quantity("land_area", "ha", "area_ha x (1 - ditch_fraction)", AREA.of_row * (1 - pl.col("ditch_fraction")))
HAS_DITCH_FRACTION = pl.col("_has_ditch_fraction")


def on_site_co2(soils: Activity) -> list[Terms]:
    """Equation 2.3: A x EF."""
    return [
        soils.term(
            ON_SITE,
            equation="2.3",
            category=land_category(),
            quantity=AREA,
            factors=[factor("drained_onsite")],
            to_tonnes=T_CARBON_TO_T_CO2,
        )
    ]


def doc_co2(soils: Activity) -> list[Terms]:
    """Equation 2.4: A x EF_DOC, where Equation 2.5 may stand in for the default EF_DOC."""
    whole, in_parts = soils.split(soils.has_national("drained_doc") | (soils.options.doc_factor == "printed"))
    components = [
        factor("doc_natural_flux"),
        one_plus("doc_drainage_increase"),
        factor("doc_oxidised_fraction"),
    ]
    return [
        part.term(
            DOC,
            equation=equation,
            category=land_category(),
            quantity=AREA,
            factors=factors,
            to_tonnes=T_CARBON_TO_T_CO2,
        )
        for part, equation, factors in [
            (whole, "2.4", [factor("drained_doc")]),
            (in_parts, "2.5", components),
        ]
    ]


def poc_co2(soils: Activity) -> list[Terms]:
    """Equation 2A.1: A x POC_bare x PEAT_bare x Frac_POC-CO2. Only with the user's own parameters."""
    components = ["poc_bare_flux", "poc_bare_fraction", "poc_oxidised_fraction"]
    whole, others = soils.split(soils.has_national("drained_poc"))
    return [
        part.term(
            POC,
            equation="2A.1",
            category=land_category(),
            quantity=AREA,
            factors=[factor(name) for name in names],
            to_tonnes=T_CARBON_TO_T_CO2,
        )
        for part, names in [(whole, ["drained_poc"]), (others.where(others.has_national(*components)), components)]
    ]


def land_methane(soils: Activity) -> list[Terms]:
    """Equation 2.6: A x (1 - Frac_ditch) x EF_land. A factor that includes the ditches takes all of A."""
    with_ditches, without_ditches = soils.split(soils.national("drained_land")["includes"].list.contains(DITCH.name))
    own_fraction, blank_fraction = without_ditches.split(HAS_DITCH_FRACTION)
    return [
        part.term(LAND, equation="2.6", category="3C8", quantity=quantity, factors=factors, to_tonnes=KG_TO_T)
        for part, quantity, factors in [
            (blank_fraction, AREA, [one_minus("ditch_fraction"), factor("drained_land")]),
            (own_fraction, LAND_AREA, [factor("drained_land")]),
            (with_ditches, AREA, [factor("drained_land")]),
        ]
    ]


def ditch_methane(soils: Activity) -> list[Terms]:
    """Equation 2.6: A x Frac_ditch x EF_ditch."""
    no_ditches, others = soils.split(pl.col("_has_no_ditches"))
    own_fraction, blank_fraction = others.split(HAS_DITCH_FRACTION)
    nil = no_ditches.zero(DITCH, equation="2.6", category="3C9", quantity=DITCH_AREA, because="no ditches")
    return [nil] + [
        part.term(DITCH, equation="2.6", category="3C9", quantity=quantity, factors=factors, to_tonnes=KG_TO_T)
        for part, quantity, factors in [
            (blank_fraction, AREA, [factor("ditch_fraction"), factor("drained_ditch")]),
            (own_fraction, DITCH_AREA, [factor("drained_ditch")]),
        ]
    ]


def nitrous_oxide(soils: Activity) -> list[Terms]:
    """Equation 2.7: F_OS x EF_2. Peat extraction reports it with the land (section 7.2.1.1)."""
    is_extraction = pl.col("land_use") == "peat_extraction"
    return [
        soils.term(
            N2O,
            equation="2.7",
            category=pl.when(is_extraction).then(land_category()).otherwise(pl.lit("3C4")),
            quantity=AREA,
            factors=[factor("drained_n2o")],
            to_tonnes=KG_NITROGEN_TO_T_N2O,
        )
    ]


def terms(soils: Activity) -> list[Terms]:
    fluxes = (on_site_co2, doc_co2, poc_co2, land_methane, ditch_methane, nitrous_oxide)
    return [term for flux in fluxes for term in flux(soils)]


# Which rows of Tables 2.1 to 2.5 a class reads. Land converted to other land keeps its previous use's.
_USE = pl.coalesce("factors_like", pl.when(pl.col("land_use") == "other_land").then("previous_land_use"), "land_use")
_IS_SHRUBLAND = pl.col("cover") == "shrubland"
_COVER_HAS_ROW = _USE.is_in(["forest_land", "cropland", "grassland"]) & (
    in_zone("tropical") | (_IS_SHRUBLAND & in_zone("boreal") & (pl.col("nutrient") == "poor"))
)
# The tables' forest rows cover shrubland, whether or not it meets the national definition of forest.
_DEFAULTS_USE = pl.when(_IS_SHRUBLAND & _COVER_HAS_ROW).then(pl.lit("forest_land")).otherwise(_USE)
_USES_WITH_DEFAULTS = ["forest_land", "cropland", "grassland", "peat_extraction"]
_DEFAULTS_DRAINAGE = pl.when(_USE == "cropland").then(pl.lit("deep")).otherwise("drainage")

METHOD = Method(
    table="drained_organic_soils",
    fluxes=(ON_SITE, DOC, POC, LAND, DITCH, N2O),
    terms=terms,
    quantities=(AREA, DITCH_AREA, LAND_AREA),
    bands={
        "_has_ditch_fraction": pl.col("ditch_fraction").is_not_null(),
        "_has_no_ditches": pl.col("ditch_fraction") == 0,
    },
    land=land_category(),
    soil="organic",
    water="drained",
    blanks={"nutrient": BLANK_NUTRIENT, "drainage": pl.lit("deep")},
    default_words={"land_use": _DEFAULTS_USE, "drainage": _DEFAULTS_DRAINAGE},
    notes=(
        Note(
            "land_use",
            (pl.col("land_use") != _DEFAULTS_USE) & (_DEFAULTS_USE != "unknown"),
            pl.format(
                "These {} rows use the default factors for {}. "
                "A national factor applies only if it matches the values in the rows themselves.",
                "land_use",
                _DEFAULTS_USE,
            ),
        ),
        Note(
            "cover",
            pl.col("cover").is_not_null() & ~_COVER_HAS_ROW,
            pl.format(
                "There are no default factors for the cover {} on this land, "
                "so the defaults for its land use are used.",
                "cover",
            ),
        ),
    ),
    no_default_advice=pl.when(_USE.is_in(_USES_WITH_DEFAULTS))
    .then(pl.lit("Give a national factor in factors.csv."))
    .otherwise(pl.lit("Give a national factor in factors.csv, or name a similar land use in factors_like.")),
)
