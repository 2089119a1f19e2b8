"""Extraction, drainage and rewetting of coastal wetlands: Chapter 4 of the 2013 Wetlands Supplement."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from wetledger.basics.units import KG_TO_T, T_CARBON_TO_T_CO2
from wetledger.estimate.methods.activity import Activity, Share
from wetledger.estimate.methods.coast_history import recall, standing
from wetledger.estimate.methods.land import AREA, LAND_CATEGORIES, land_category
from wetledger.estimate.methods.method import HISTORY, Memory, Method, Note
from wetledger.estimate.methods.terms import FactorUse, Flux, Pool, Terms, consulted, factor, one_plus
from wetledger.land.clock import age_since

_extraction = partial(Flux, is_event=True, activity="coastal extraction")
DOM = _extraction(
    "coastal_extraction_dom",
    "CO2",
    LAND_CATEGORIES,
    "Litter and dead wood lost to extraction",
    pool="dead_organic_matter",
)
SOIL = _extraction(
    "coastal_extraction_soil", "CO2", LAND_CATEGORIES, "Soil carbon lost to extraction", may_include=(DOM.name,)
)
BIOMASS = _extraction(
    "coastal_extraction_biomass",
    "CO2",
    LAND_CATEGORIES,
    "Biomass lost to extraction",
    may_include=(DOM.name,),
    pool="biomass_losses",
)
DRAINAGE = Flux(
    "coastal_drainage", "CO2", LAND_CATEGORIES, "CO2 from drained coastal soil", activity="coastal drainage"
)
_rewetting = partial(Flux, activity="coastal rewetting")
REWETTING = _rewetting("coastal_rewetting", "CO2", LAND_CATEGORIES, "Soil carbon gained by rewetting and planting")
CH4 = _rewetting("coastal_ch4", "CH4", ("3C11",), "CH4 from rewetted mangrove and tidal marsh")

SALINE_FROM_PPT = 18
SPENT, YEARS = pl.col("_spent"), pl.col("_years")
ACTIVITY, IS_MANGROVE = pl.col("activity"), pl.col("vegetation") == "mangrove"


def carbon(
    land: Activity,
    flux: Flux,
    equation: str,
    factors: list[FactorUse],
    part: str | None = None,
    share: Share | None = None,
    pool: Pool | None = None,
) -> Terms:
    return land.term(
        flux,
        equation=equation,
        category=land_category(),
        quantity=AREA,
        factors=factors,
        to_tonnes=T_CARBON_TO_T_CO2,
        part=part,
        share=share and replace(share, size=share.size.clip(0, 1).fill_nan(None).fill_null(1)),
        pool=pool,
    )


def with_history(coast: Activity) -> Activity:
    """With the `_years` that a class's activity has lasted, and the t C/ha that were `_spent` when it began."""
    with_earlier, others = coast.split(pl.col(HISTORY).is_not_null())
    others = others.with_columns(_years=age_since("_start_year"), _spent=pl.lit(None, pl.Float64))
    if with_earlier.classes.is_empty():
        return others
    stock = with_earlier.product([factor("coastal_soil_carbon")])
    loss = with_earlier.product([factor("coastal_drainage", activity=pl.lit("drainage"))])
    gain = with_earlier.product([factor("coastal_rewetting", activity=pl.lit("rewetting"), planted=pl.lit("yes"))]) * -1
    since, spent = zip(*map(standing, with_earlier.classes[HISTORY], stock, loss, gain), strict=True)
    with_earlier = with_earlier.with_columns(
        _years=pl.col("year") - pl.Series(since, dtype=pl.Int32), _spent=pl.Series(spent, dtype=pl.Float64)
    )
    return replace(coast, classes=pl.concat([others.classes, with_earlier.classes]))


def extraction(dug: Activity) -> Iterator[Terms]:
    """Equations 4.4 to 4.6: the year's new area x each stock, all of which is lost in that year."""
    soil = [factor("coastal_soil_carbon"), factor("excavated_oxidised_fraction")]
    stock = pl.lit(dug.product(soil[:1]))
    reason = pl.format(
        "Earlier drainage or extraction released {} t C/ha of the soil's {} t C/ha, so only the rest counts.",
        *map(_figure, [SPENT, stock]),
    )
    yield carbon(dug, SOIL, "4.6", soil, share=Share(1 - SPENT / stock, "the stock", reason))

    # Marsh and seagrass biomass counts only with a national stock that is meant for it.
    is_mangrove, meant = dug.classes["vegetation"] == "mangrove", ("vegetation", "stratum")
    has_carbon = dug.has_national_naming("coastal_biomass_carbon", *meant)
    has_carbon |= is_mangrove & dug.has_national("coastal_biomass_carbon")
    as_dry_matter, as_carbon = dug.split(
        ~has_carbon & (is_mangrove | dug.has_national_naming("coastal_biomass", *meant))
    )
    yield carbon(as_carbon, BIOMASS, "4.4", [factor("coastal_biomass_carbon")])
    yield carbon(
        as_dry_matter,
        BIOMASS,
        "4.4",
        [factor("coastal_biomass"), one_plus("root_shoot_ratio"), factor("carbon_fraction")],
    )

    by_pool, whole = dug.split(IS_MANGROVE & ~dug.has_national("coastal_extraction_dom"))
    yield carbon(whole, DOM, "4.5", [factor("coastal_extraction_dom")])
    yield carbon(by_pool, DOM, "4.5", [factor("litter_carbon")], "litter", pool="litter")
    yield carbon(by_pool, DOM, "4.5", [factor("dead_wood_carbon")], "dead wood", pool="dead_wood")


def drainage(drained: Activity) -> Iterator[Terms]:
    """Equation 4.8: A x EF, until the soil's stock is spent. The last year takes what is left."""
    rate = pl.lit(drained.product([factor("coastal_drainage")]))
    stock = pl.lit(drained.product([factor("coastal_soil_carbon")])) - SPENT.fill_null(0)
    share = _share_of_the_year(stock, rate, "The soil had {} t C/ha left to lose when this drainage began in {}.")
    yield carbon(drained, DRAINAGE, "4.8", [factor("coastal_drainage"), consulted("coastal_soil_carbon")], share=share)


def _share_of_the_year(stock: pl.Expr, rate: pl.Expr, start: str) -> Share:
    """Return the part of each year in which a stock still moves at a yearly rate. `start` describes that stock."""
    years = pl.when(rate > 0).then(stock / rate)
    ending = pl.when(years > YEARS).then(
        pl.lit("The change ends during this year, so only that part of the year counts.")
    )
    reason = pl.format(
        start + " At {} t C/ha/yr, that takes {} years. {}",
        _figure(stock),
        pl.col("year") - YEARS,
        _figure(rate),
        _figure(years),
        ending.otherwise(pl.lit("The change ended before this year, so the flux is 0.")),
    )
    return Share(years - YEARS, "the year", reason)


def _figure(number: pl.Expr) -> pl.Expr:
    return number.round(4).cast(pl.String).str.strip_suffix(".0")


def rewetting(rewetted: Activity) -> Iterator[Terms]:
    """Equation 4.7: A x EF where vegetation was planted, until what is known to have been spent is back.

    Equation 4.9: A x EF in fresh and brackish water.
    """
    gain = pl.lit(rewetted.product([factor("coastal_rewetting")])) * -1
    share = _share_of_the_year(SPENT, gain, "The soil had {} t C/ha to regain when this rewetting began in {}.")
    yield carbon(rewetted, REWETTING, "4.7", [factor("coastal_rewetting")], share=share)
    unknown, known = rewetted.split(pl.col("salinity_band").is_null() & (pl.col("vegetation") != "seagrass"))
    yield known.term(
        CH4, equation="4.9", category="3C11", quantity=AREA, factors=[factor("coastal_ch4")], to_tonnes=KG_TO_T
    )
    yield unknown.keyed(
        CH4, "NE", category="3C11", quantity=AREA, because="It depends on salinity_ppt, which is blank."
    )


def terms(coast: Activity) -> list[Terms]:
    coast = with_history(coast)
    return [
        *extraction(coast.where(~ACTIVITY.is_in(["drainage", "rewetting"]))),
        *drainage(coast.where(ACTIVITY == "drainage")),
        *rewetting(coast.where(ACTIVITY == "rewetting")),
    ]


# Section 7.2.1.3: land outside the national area stays in its category, and is shown apart.
SUBCATEGORY = (
    pl.when(pl.col("in_land_area") == "no").then(pl.lit("outside the land area")).otherwise(pl.lit("in the land area"))
)
MOIST_AS_WET = (
    "Chapter 4 of the Wetlands Supplement has no mangrove defaults for the tropical moist climate, "
    "so the tropical wet defaults are used."
)
_SALINITY = pl.col("salinity_ppt")

METHOD = Method(
    table="coastal_wetlands",
    fluxes=(SOIL, BIOMASS, DOM, DRAINAGE, REWETTING, CH4),
    terms=terms,
    quantities=(AREA,),
    bands={
        "_start_year": pl.when(ACTIVITY == "drainage").then("start_year"),
        "salinity_band": pl.when(_SALINITY < SALINE_FROM_PPT)
        .then(pl.lit("low"))
        .when(_SALINITY >= SALINE_FROM_PPT)
        .then(pl.lit("high")),
        HISTORY: pl.col(HISTORY),
    },
    memory=Memory(("activity", "planted", "start_year"), recall),
    blanks={"soil": pl.lit("unknown"), "planted": pl.lit("no"), "in_land_area": pl.lit("yes")},
    land=land_category(),
    soil=pl.col("soil").replace("unknown", "mineral"),  # where the CRT puts soils that cannot be told apart
    water=ACTIVITY.replace_strict({"drainage": "drained", "rewetting": "rewetted"}, default=None),
    subcategory=SUBCATEGORY,
    notes=(
        Note(
            "activity",
            pl.col(HISTORY).is_not_null(),
            "This stratum was drained or excavated in an earlier year, "
            "so its soil starts with the carbon that remained.",
        ),
        Note(
            "climate",
            IS_MANGROVE & (pl.col("climate") == "tropical_moist") & ~ACTIVITY.is_in(["drainage", "rewetting"]),
            MOIST_AS_WET,
        ),
    ),
)
