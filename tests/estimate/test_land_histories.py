"""Every stock has a memory and a bound."""

import random

import polars as pl
import pytest
from pytest import approx

from helpers import CO2_PER_C, N2O_PER_N

FILE = "activity/mineral_soils.csv"
DRY = {"land_use": "cropland", "climate": "cold_temperate_dry"}  # a reference stock of 87
MARSH = {"land_use": "grassland", "climate": "temperate", "vegetation": "tidal_marsh"}  # 255 t C/ha


def history(stratum, first, changes, until):
    """Rows of a mineral soil. `changes` has each year's new system and management."""
    rows, before = [], first
    for (start, now), end in zip(changes.items(), [*list(changes)[1:], until + 1], strict=True):
        change = dict(zip(["system_before", "management_before", "system", "management"], [*before, *now], strict=True))
        rows += [DRY | change | {"stratum": stratum, "year": year, "change_year": start} for year in range(start, end)]
        before = now
    return rows


def losses(result, stratum, flux="mineral_soc"):
    """t C/ha in each year, on rows of 100 ha."""
    terms = result["ledger"].filter(flux=flux, stratum=stratum).group_by("year").agg(pl.sum("mass_t")).sort("year")
    return (terms["mass_t"] / 100 / CO2_PER_C).to_list()


def test_a_change_starts_from_where_the_last_one_left_the_stock(inventory):
    native, cultivated, rewetted = ("native", None), ("cultivated", None), ("rewetted", None)
    inventory.settings(first_year=2000, last_year=2045).table(
        "mineral_soils",
        *history("grass again", native, {2000: cultivated, 2005: native}, 2012),
        *history("drained again", cultivated, {2000: rewetted, 2005: cultivated}, 2012),
        *history("drained late", cultivated, {2000: rewetted, 2030: cultivated}, 2045),
        *history("overshot", native, {2000: cultivated, 2002: ("set_aside", None)}, 2007),
    )
    result, ploughing, rewetting = inventory.estimate(), 87 * 0.29 / 20, 87 * 0.09 / 20
    assert losses(result, "grass again") == approx([ploughing] * 5 + [-ploughing] * 5 + [0] * 3)
    assert losses(result, "drained again") == approx([-rewetting] * 5 + [rewetting] * 5 + [0] * 3)
    # It stood at 0.90, and loses 0.19 at the pace of a loss from 1.0.
    assert losses(result, "drained late")[30:] == approx([ploughing] * 13 + [87 * 0.19 - 13 * ploughing, 0, 0])
    # From 0.971 down to 0.93, at the pace of the way up from 0.71.
    assert losses(result, "overshot")[2:] == approx([87 * 0.011] * 3 + [87 * 0.008, 0, 0])
    assert result.figure("mineral_n2o", "drained again", 2009) == approx(100 * rewetting / 10 * 0.01 * N2O_PER_N)
    assert (result.figure("mineral_n2o", "drained again", 2010), result.of_rule("soil_histories_hold_together")) == (
        None,
        [],
    )


def test_land_that_ends_as_it_began_has_no_net_change_of_stock_nor_any_error_from_its_factors(inventory):
    systems = ["native", "cultivated", "paddy_rice", "perennial", "set_aside", "rewetted"]
    chance, rows = random.Random(0), []
    for stratum in range(40):
        first = now = (chance.choice(systems[:5]), chance.choice([None, "no_tillage"]))
        year, changes = 1900, {}
        for _ in range(chance.randrange(1, 5)):
            others = [each for each in systems if each != now[0] and (now[0], each) != ("native", "rewetted")]
            now = changes[year] = (chance.choice(others), chance.choice([None, "reduced_tillage", "no_tillage"]))
            year += chance.choice([1, 2, 5, 13, 19, 20, 21, 33, 40, 41])
        rows += history(f"s{stratum}", first, changes | {year: first}, year + 21)
    result = inventory.settings(first_year=1900, last_year=2100).table("mineral_soils", *rows).estimate()
    for stratum in range(40):
        yearly = losses(result, f"s{stratum}")
        assert (sum(yearly), yearly[-1]) == (approx(0, abs=1e-9), 0), stratum
    assert result["mineral_soils"]["_history"].n_unique() > 40
    by_factor = result["ledger"].filter(flux="mineral_soc").join(result["term_factors"], on="term_id")
    assert by_factor.group_by("stratum", "factor_id").agg(pl.sum("mass_t"))["mass_t"].abs().max() < 1e-6


def test_rewetted_land_keeps_its_clock_when_its_use_or_its_words_change(inventory):
    wetland = {"land_use": "other_wetlands", "previous_land_use": "cropland", "change_year": 2005}
    later = {
        "blank": wetland,
        "told": wetland | {"system_before": "rewetted"},
        "reworded": {"system_before": "rewetted"},
    }
    rows = [
        DRY
        | {"stratum": name, "year": year, "system": "rewetted", "change_year": 2000}
        | (cells if year >= 2005 else {})
        for name, cells in later.items()
        for year in range(2000, 2047)
    ]
    result = inventory.settings(first_year=2000, last_year=2046).table("mineral_soils", *rows).estimate()
    for name in later:
        assert losses(result, name) == approx([-87 * 0.09 / 20] * 20 + [-87 * 0.2 / 20] * 20 + [0] * 7), name


def test_a_reference_stock_that_would_unbalance_a_history_or_the_totals_blocks(inventory):
    rows = history("a", ("native", None), {2019: ("cultivated", None), 2020: ("native", None)}, 2020)
    totals = [
        DRY | {"system": "native", "area_before_ha": 100, "area_ha": 0},
        DRY | {"system": "cultivated", "area_before_ha": 0},
    ]
    inventory.settings(first_year=2019).table("mineral_soils", *rows).table("mineral_soil_totals", *totals)
    result = inventory.factors(
        {"parameter": "reference_stock", "system": "cultivated", "value": 130, "unit": "t C/ha"}
    ).estimate()
    assert result.errors() == [("time_series", FILE, 3, "stratum"), ("factor", "factors.csv", 2, "system")]


def test_a_filled_year_keeps_its_history(inventory):
    rows = history("a", ("native", None), {2000: ("cultivated", None), 2002: ("native", None)}, 2006)
    inventory.settings(first_year=2000, last_year=2006, gap_filling="interpolate")
    result = inventory.table("mineral_soils", *(row for row in rows if row["year"] not in (2003, 2004))).estimate()
    assert losses(result, "a") == approx([87 * 0.29 / 20 * sign for sign in (1, 1, -1, -1, 0, 0, 0)])


def test_both_sides_take_one_reference_stock_and_a_blank_follows_the_previous_use(inventory):
    change = DRY | {"change_year": 2015}
    inventory.table(
        "mineral_soils",
        change | {"previous_land_use": "grassland", "system": "cultivated"},
        change | {"land_use": "forest_land", "previous_land_use": "cropland", "system": "native"},
        change | {"system": "cultivated"},
    ).factors({"parameter": "reference_stock", "land_use": "cropland", "value": 130, "unit": "t C/ha"})
    result = inventory.estimate()
    assert [losses(result, f"s{at}")[0] for at in range(3)] == approx([130 * 0.29 / 20, -87 * 0.29 / 20, 0])
    assert result.figure("mineral_n2o") == approx(100 * 130 * 0.29 / 20 / 15 * 0.01 * N2O_PER_N)
    assert any("same reference stock" in note for note in result.said("two_reference_stocks"))


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ({"land_use": "grassland", "system_before": "native", "system": "rewetted"}, "system_before"),
        ({"land_use": "other_wetlands", "previous_land_use": "forest_land", "system": "rewetted"}, "system_before"),
        ({"previous_land_use": "settlements"}, "system_before"),
        ({"previous_land_use": "grassland", "change_year": None}, "change_year"),
        ({"land_use": "flooded_land", "system": "rewetted"}, "land_use"),
        ({"land_use": "forest_land", "system": "native", "management": "no_tillage"}, "management"),
        ({"previous_land_use": "forest_land", "management_before": "no_tillage"}, "management_before"),
        ({"land_use": "other_wetlands", "previous_land_use": "unknown", "system": "rewetted"}, None),
        ({"previous_land_use": "settlements", "change_year": 1990}, None),
    ],
)
def test_a_row_outside_chapter_5_or_with_an_untold_past_is_refused(inventory, row, column):
    inventory.table("mineral_soils", DRY | {"system": "cultivated", "change_year": 2015} | row)
    assert inventory.read("mineral_soils").errors() == [("value", FILE, 2, column)] * bool(column)


def test_a_coastal_soil_gives_only_what_is_left_and_regains_only_what_it_lost(inventory):
    def spell(stratum, years, activity, **more):
        return [MARSH | {"stratum": stratum, "year": year, "activity": activity} | more for year in years]

    inventory.settings(first_year=2000, last_year=2012).table(
        "coastal_wetlands",
        *spell("spent", [2000], "drainage", start_year=1950),
        *spell("spent", [2001], "rewetting", planted="yes"),
        *spell("spent", [2002, 2003], "drainage", start_year=2002),
        *spell("paused", [2000], "drainage", start_year=1970),
        *spell("paused", range(2001, 2005), "rewetting"),
        *spell("paused", range(2005, 2008), "drainage", start_year=1970),
        *spell("healed", [2000], "drainage", start_year=2000),
        *spell("healed", range(2001, 2012), "rewetting", planted="yes"),
        *spell("dug", [2000], "drainage", start_year=1991),
        *spell("dug", [2001], "excavation"),
    )
    result = inventory.estimate()
    assert losses(result, "spent", "coastal_drainage") == approx([0, 0.91, 0])
    assert losses(result, "paused", "coastal_drainage") == approx([7.9, 7.9, 255 - 32 * 7.9, 0])
    assert losses(result, "healed", "coastal_rewetting") == approx([-0.91] * 8 + [8 * 0.91 - 7.9, 0, 0])
    assert losses(result, "dug", "coastal_extraction_soil") == approx([255 - 79])
