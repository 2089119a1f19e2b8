"""Inland wetland mineral soils, parcel by parcel (Formulation B): Chapter 5 of the 2013 Wetlands Supplement."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from wetledger.basics.units import KG_TO_T, T_CARBON_TO_T_CO2, T_NITROGEN_TO_T_N2O, Constant
from wetledger.estimate.methods import nitrogen_inputs
from wetledger.estimate.methods.activity import Activity, Condition, Share
from wetledger.estimate.methods.land import AREA, GUIDELINES_2006, LAND_CATEGORIES, in_zone, land_category
from wetledger.estimate.methods.method import HISTORY, Memory, Method, Note
from wetledger.estimate.methods.nitrogen_inputs import LEACHES, LEACHING
from wetledger.estimate.methods.soil_history import (
    OTHER_LAND,
    PAVED,
    TILLAGE,
    Stock,
    change_of,
    changes_in,
    recall,
    shares_lost,
    stocks_in,
)
from wetledger.estimate.methods.soil_pools import POOL_MARK, pool, pooled_stocks
from wetledger.estimate.methods.terms import FactorUse, Flux, Quantity, Terms, Text, factor
from wetledger.land.clock import SOIL_TRANSITION_YEARS, TransitionRow, age_since, soil_period

SOC = Flux("mineral_soc", "CO2", LAND_CATEGORIES, "Change in the carbon of mineral soil", GUIDELINES_2006)
CH4 = Flux("mineral_ch4", "CH4", ("3C13",), "CH4 from mineral soil with a raised water table")
# In the CRT, only cropland remaining cropland leaves this nitrogen to agriculture.
_MINERALISATION = pl.when(land_category() != "3B2a").then(pl.lit("4(III)"))
N2O = Flux(
    "mineral_n2o",
    "N2O",
    ("3C4",),
    "N2O from nitrogen freed by a loss of soil carbon",
    GUIDELINES_2006,
    crt_category=_MINERALISATION,
)
LEACHED = replace(
    nitrogen_inputs.LEACHED,
    description="Indirect N2O from the leaching of freed nitrogen",
    crt_category=_MINERALISATION,
)

AREA_OVER_CN = Quantity("area_over_cn", "ha", "area_ha / cn_ratio", AREA.of_row / pl.col("cn_ratio"))
_USE, _PREVIOUS = pl.col("land_use"), pl.col("previous_land_use")
_IS_POOLED = pl.col(HISTORY).str.starts_with(POOL_MARK)
_BECAME_OTHER_LAND = (_USE == "other_land") & (_PREVIOUS != _USE).fill_null(False)
_WAS_NATIVE = _PREVIOUS.is_in(["forest_land", "grassland"])
# Land that became cropland, and changed its tillage later, was cropland before that change.
_WAS_TILLED_SINCE = (_USE == "cropland") & (_PREVIOUS != "unknown") & pl.col("management_before").is_in(TILLAGE)
_CROPPING = pl.when(_WAS_NATIVE).then(pl.lit("new")).when(_PREVIOUS.fill_null(_USE) == _USE).then(pl.lit("continued"))
_STOCK_SHARE = Share(
    pl.col("_stock_share"),
    "the stock",
    "This land has a history of several changes, or the row combines land with different histories. "
    "So this year's change is calculated from a share of each stock in that history. A negative share is a stock that "
    "the soil is moving towards.",
)
NITROGEN_PER_CARBON = factor("nitrogen_per_carbon", cropping=pl.when(_USE == "cropland").then(_CROPPING))


def stock(**words: pl.Expr) -> list[FactorUse]:
    """SOC_REF x F_LU x F_MG x F_I, for the class's own system or for the one that `words` describe.

    Every system of a class has the one reference stock (Step 7).
    """
    changes = ("land_use_factor", "management_factor", "input_factor")
    return [factor("reference_stock"), *(factor(name, **words) for name in changes)]


@dataclass(frozen=True)
class Side:
    """One of the stocks whose difference is a year's loss. Its classes say whether that `_may_lose`."""

    soils: Activity
    stock: list[FactorUse]
    part: Text
    is_subtracted: bool = False

    def where(self, condition: Condition) -> "Side":
        return replace(self, soils=self.soils.where(condition))

    def term(
        self, flux: Flux, equation: str, category: Text, quantity: Quantity, more: list[FactorUse], to_tonnes: Constant
    ) -> Terms:
        each_year = to_tonnes / SOIL_TRANSITION_YEARS
        return self.soils.term(
            flux,
            equation=equation,
            category=category,
            quantity=quantity,
            factors=[*self.stock, *more],
            to_tonnes=-each_year if self.is_subtracted else each_year,
            part=self.part,
            share=_STOCK_SHARE if "_stock_share" in self.soils.classes else None,
        )


def sides_of_a_change(soils: Activity) -> Iterator[Side]:
    """Old stock - new stock, where the land had settled before."""
    before = stock(
        land_use=pl.when(_WAS_TILLED_SINCE).then(_USE).otherwise(_PREVIOUS.fill_null(_USE)),
        system=pl.col("system_before"),
        management=pl.col("management_before"),
        input=pl.col("input_before"),
        rewetting_period=pl.lit("second"),
    )
    first, second = soils.where(pl.col("_period") == 1), soils.where(pl.col("_period") == 2)
    emptied, others = first.split(_BECAME_OTHER_LAND)
    paved, others = others.split((pl.col("system") == "paved") & (pl.col("system_before") != "paved"))
    for moving, old, new in [
        (others, before, stock()),
        (paved, before, [*before, factor(PAVED)]),
        (emptied, before, [*before, factor(OTHER_LAND)]),
        # Rewetted cropland goes on to its reference stock, under its present management and input.
        (second, stock(rewetting_period=pl.lit("first")), stock()),
    ]:
        if moving.classes.height or moving is others:
            judged = moving.with_columns(_may_lose=(moving.product(new) < moving.product(old)).fill_null(True))
            yield Side(judged, old, "old stock")
            yield Side(judged, new, "new stock", is_subtracted=True)


_OWN_STOCK = stock(**{name: pl.col(f"_stock_{name}") for name in Stock._fields if name != "times"})


def _values_of(stocks: Activity) -> pl.Series:
    """Return each class's own stock, in t C/ha."""
    values = stocks.product(_OWN_STOCK)
    for parameter in sorted(set(stocks.classes["_stock_times"]) - {""}):
        values = (values * stocks.product([factor(parameter)])).zip_with(
            stocks.classes["_stock_times"] == parameter, values
        )
    return values


def _sides_of(stocks: Activity, part: Text) -> Iterator[Side]:
    """Yield each class's own stock, with any further factor that it has."""
    for parameter in sorted(set(stocks.classes["_stock_times"])):
        further = [factor(parameter)] if parameter else []
        yield Side(stocks.where(pl.col("_stock_times") == parameter), [*_OWN_STOCK, *further], part)


def _with_stocks(soils: Activity, needed: list[tuple[int, Stock]]) -> Activity:
    """Return the classes at these places, each with the words of a stock."""
    words = {name: [getattr(each, name) for _, each in needed] for name in (*Stock._fields, "name")}
    return replace(soils, classes=soils.classes[[at for at, _ in needed]]).with_columns(
        **{f"_stock_{name}": pl.Series(cells, dtype=pl.String) for name, cells in words.items()}
    )


def pooled_histories(
    soils: Activity, areas: pl.DataFrame, steps: pl.DataFrame, transitions: list[TransitionRow]
) -> pl.Series:
    """Return the history of each row that pools many: the shares of the stocks that its land loses in its year."""
    changes = [change_of(transition) for transition in transitions]
    stocks = sorted({each for change in changes for each in (change.old, change.new)})
    needed = [(at, each) for at in range(soils.classes.height) for each in stocks]
    values = _values_of(_with_stocks(soils, needed)).to_numpy().reshape(-1, len(stocks))
    return pl.Series(pool(stocks, values, areas, steps, changes))


def sides_of_a_pool(soils: Activity) -> Iterator[Side]:
    """Each class once for every stock on its land that loses carbon, and once for every stock on the rest."""
    parts = [
        (at, each.stock, share, is_losing)
        for at, history in enumerate(soils.classes[HISTORY])
        for each in pooled_stocks(history)
        for share, is_losing in [(each.on_losing_land, True), (each.on_gaining_land, False)]
        if share
    ]
    stocks = _with_stocks(soils, [(at, each) for at, each, _, _ in parts]).with_columns(
        _stock_share=pl.Series([share for _, _, share, _ in parts], dtype=pl.Float64),
        _may_lose=pl.Series([is_losing for *_, is_losing in parts], dtype=pl.Boolean),
    )
    land = pl.when("_may_lose").then(pl.lit("loses")).otherwise(pl.lit("gains"))
    return _sides_of(stocks, pl.format("{}, on land that {} carbon", "_stock_name", land))


def sides_with_a_history(soils: Activity) -> Iterator[Side]:
    """Each class once for every stock that its year's loss draws on, with that stock's share."""
    histories = [changes_in(history) for history in soils.classes[HISTORY]]
    needed = [(at, each) for at, changes in enumerate(histories) for each in stocks_in(changes)]
    stocks = _with_stocks(soils, needed)
    values, shares, losses = dict(zip(needed, _values_of(stocks), strict=True)), [], []
    for at, (changes, year) in enumerate(zip(histories, soils.classes["year"], strict=True)):
        own = {each: values[at, each] for each in stocks_in(changes)}
        is_known = None not in own.values()  # if not, every stock has a term, which names what is missing
        lost = shares_lost(changes, year, own) if is_known else dict.fromkeys(own, 1.0)
        shares += [lost.get(each) for each in own]
        losses += [not is_known or sum(share * own[each] for each, share in lost.items()) > 0] * len(own)
    stocks = stocks.with_columns(
        _stock_share=pl.Series(shares, dtype=pl.Float64), _may_lose=pl.Series(losses, dtype=pl.Boolean)
    )
    return _sides_of(stocks.where(pl.col("_stock_share").is_not_null()), pl.col("_stock_name"))


def soil_carbon(soils: Activity, sides: list[Side]) -> Iterator[Terms]:
    """Equation 2.25: A x (old stock - new stock) / 20, in each of the 20 years."""
    for side in sides:
        yield side.term(SOC, "2.25", land_category(), AREA, [], T_CARBON_TO_T_CO2)
    moving = pl.concat(side.soils.classes.select("_class_id", "year") for side in sides)
    settled = replace(soils, classes=soils.classes.join(moving, on=moving.columns, how="anti"))
    yield settled.zero(SOC, equation="2.25", category=land_category(), quantity=AREA, because="no change is under way")


def nitrous_oxide(
    soils: Activity, sides: list[Side], flux: Flux, equation: str, factors: list[FactorUse]
) -> Iterator[Terms]:
    """Equation 11.8: carbon lost / C:N ratio, x the factors. A gain frees no nitrogen, and has no term."""
    (category,), unknown = flux.categories, []
    yield soils.passing_on_keys(flux, category=category, quantity=AREA)
    for side in (side.where(pl.col("_key").is_null() & pl.col("_may_lose")) for side in sides):
        own, blank = side.where(pl.col("_has_cn_ratio")), side.where(~pl.col("_has_cn_ratio"))
        has_default = blank.soils.has_factor(NITROGEN_PER_CARBON)
        yield own.term(flux, equation, category, AREA_OVER_CN, factors, T_NITROGEN_TO_T_N2O)
        yield blank.where(has_default).term(
            flux, equation, category, AREA, [NITROGEN_PER_CARBON, *factors], T_NITROGEN_TO_T_N2O
        )
        because = "A loss of carbon needs a cn_ratio."
        unknown.append(
            blank.soils.where(~has_default).keyed(flux, "NE", category=category, quantity=AREA, because=because)
        )
    yield pl.concat(unknown).unique(["class_id", "year"], maintain_order=True)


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
    with_history, without = soils.split(pl.col(HISTORY).is_not_null())
    pooled, alone = with_history.split(_IS_POOLED)
    sides = list(sides_of_a_change(without))
    if alone.classes.height:
        sides += sides_with_a_history(alone)
    if pooled.classes.height:
        sides += sides_of_a_pool(pooled)
    found = [*soil_carbon(soils, sides), *nitrous_oxide(soils, sides, N2O, "11.8", [factor("mineral_n2o")])]
    if soils.options.indirect_n2o:
        leaching = [side.where(LEACHES) for side in sides]
        found += nitrous_oxide(soils.where(LEACHES), leaching, LEACHED, "11.10", LEACHING)
    return [*found, *methane(soils)]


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
        "The factor for high input in Table 6.2 of the 2006 Guidelines is meant for improved grassland. "
        "It is applied to this row, although the grassland is not improved.",
    ),
    Note(
        "inundation",
        pl.col("inundation").is_not_null() & ~in_zone("temperate"),
        "The factors by period of inundation in Annex 5A.2 of the Wetlands Supplement are for temperate climates only, "
        "so the default in Table 5.4 is used.",
    ),
)

_IS_CONVERTED = _PREVIOUS != _USE
# Where that cannot be told, the table's contract has refused the row.
_SYSTEM_BEFORE = pl.col("system_before").fill_null(
    pl.when(_IS_CONVERTED & _WAS_NATIVE)
    .then(pl.lit("native"))
    .when(_IS_REWETTED | (_IS_CONVERTED & (_PREVIOUS == "cropland")))
    .then(pl.lit("cultivated"))
    .otherwise("system")
)
_BEFORE = {"system_before": _SYSTEM_BEFORE, "management_before": BLANKS["management"], "input_before": BLANKS["input"]}
_OF_A_CHANGE = ("land_use", "previous_land_use", "system", "management", "input", *_BEFORE, "change_year")
_IS_REWETTING = _IS_REWETTED & (_SYSTEM_BEFORE != "rewetted") & ~_BECAME_OTHER_LAND
# Without a change_year, rewetted cropland is in its first period and other land is not changing.
_AGE = pl.coalesce(age_since("change_year"), pl.when(_IS_REWETTING).then(0))
_PERIOD = soil_period(_AGE, _IS_REWETTING)

METHOD = Method(
    table="mineral_soils",
    fluxes=(SOC, CH4, N2O, LEACHED),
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
        HISTORY: pl.when((_PERIOD == 1) | _IS_REWETTED | _IS_POOLED).then(HISTORY),
    },
    blanks=BLANKS | _BEFORE,
    memory=Memory(
        _OF_A_CHANGE, recall, {name: BLANKS[name] for name in ("management", "input")} | _BEFORE, pooled_histories
    ),
    default_words=DEFAULT_WORDS,
    land=land_category(),
    soil="mineral",
    water=WATER,
    notes=(
        *NOTES,
        Note(
            "system",
            _BECAME_OTHER_LAND & (pl.col("_period") == 1),
            "Land that is converted to other land is assumed to lose all its soil carbon over 20 years, "
            "whatever its system is.",
        ),
        Note(
            "change_year",
            pl.col(HISTORY).is_not_null() & ~_IS_POOLED,
            "An earlier change in this stratum was not yet complete, "
            "so the new change starts from the carbon stock that the soil had reached.",
        ),
        Note(
            "system_before",
            pl.col("_assumed_system_before") & (pl.col("previous_land_use") != pl.col("land_use")),
            pl.format("No value is given for this converted land, so it is assumed to be {}.", "system_before"),
        ),
        Note(
            "change_year",
            (pl.col("_period") == 1) & ~pl.col("_has_change_year"),
            "No value is given, so the land is assumed to be in its first 20 years after rewetting.",
        ),
        *(
            Note(
                f"{name}_before",
                (pl.col("_period") == 1) & pl.col(f"_assumed_{name}_before") & ~pl.col(f"_assumed_{name}"),
                pl.format(
                    f"No value is given, so it is assumed to be {{}}. It is not copied from the column {name}.",
                    f"{name}_before",
                ),
            )
            for name in ("management", "input")
        ),
    ),
)
