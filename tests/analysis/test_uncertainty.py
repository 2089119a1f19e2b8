import math
import random

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from helpers import CO2_PER_C, CROPLAND, DRAINED, N2O_PER_N, ONSITE, Inventory
from wetledger.analysis.distributions import Z_95, fit
from wetledger.analysis.monte_carlo import stream
from wetledger.estimate.factors.defaults import default_factors
from wetledger.estimate.factors.model import factor_frame

OTHERS = "activity/other_estimates.csv"
TABLES = ("uncertainty", "trend", "category_trends", "uncertainty_inputs", "key_categories")
N2O = {"parameter": "drained_n2o", "value": 10, "lower": 7, "upper": 13, "unit": "kg N2O-N/ha/yr"}
N2O_PER_HA = 10 * N2O_PER_N / 1000 * 265


def analyse(inventory):
    return inventory.estimate(analysed=True)


def row(table, category="total", gas="all", approach=1, **others):
    return table.filter(category=category, gas=gas, approach=approach, **others).row(-1, named=True)


def ends(found):
    return found["lower_t"], found["upper_t"]


def others(inventory, *rows):
    names = ["year", "category", "co2e_t", "activity_uncertainty_pct", "factor_uncertainty_pct"]
    return inventory.rows(OTHERS, [dict(zip(names, cells, strict=True)) | {"gas": "CO2"} for cells in rows])


def test_a_factors_error_is_shared_and_each_class_has_its_own_area_error(inventory):
    parcels = [CROPLAND | {"area_ha": 300, "area_uncertainty_pct": pct} for pct in (10, 30)]
    result = analyse(inventory.drained(*parcels, CROPLAND | {"land_use": "grassland", "area_ha": 400}).factors(N2O))
    in_ha = math.hypot(0.3 * 1000, 30 + 90, 0.2 * 400)
    expected = ((1000 - in_ha) * N2O_PER_HA, (1000 + in_ha) * N2O_PER_HA)
    assert ends(row(result["uncertainty"], "3C4", "N2O")) == approx(expected)
    drawn = row(result["uncertainty"], "3C4", "N2O", approach=2)
    assert ends(drawn) == approx(expected, rel=0.04)
    assert drawn["mean_t"] == approx(1000 * N2O_PER_HA, abs=4 * drawn["mean_se_t"])


def test_the_sides_stay_apart_and_a_zero_factor_is_still_uncertain(inventory):
    skewed = ONSITE | {"value": -1, "lower": -4, "upper": 0, "includes": "drained_doc"}
    result = analyse(inventory.drained(CROPLAND).factors(skewed))
    figure = -100 * CO2_PER_C
    expected = (figure + figure * math.hypot(3, 0.2), figure - figure * math.hypot(1, 0.2))
    assert ends(row(result["uncertainty"], "3B2a", "CO2")) == approx(expected)
    # Table 2.3 gives temperate cropland 0 kg CH4 (-2.8 to 2.8), on the 95% that is not ditch.
    methane = row(result["uncertainty"], "3C8", "CH4")
    assert ends(methane) == approx((-95 * 2.8 / 1000 * 28, 95 * 2.8 / 1000 * 28))
    assert methane["lower_pct"] is None


@pytest.mark.parametrize(("sharing", "area_points"), [(None, 20 * 1.5 * math.sqrt(2)), ("years", 0)])
def test_a_shared_error_cancels_from_the_trend(inventory, sharing, area_points):
    inventory.settings(last_year=2021).factors(N2O)
    inventory.drained(CROPLAND, CROPLAND | {"stratum": "s0", "year": 2021, "area_ha": 150})
    if sharing:
        with (inventory.folder / "inventory.toml").open("a") as settings:
            settings.write(f'\nshared_activity_errors.drained_organic_soils = "{sharing}"')
    trends = analyse(inventory)["category_trends"]
    first, second = (row(trends, "3C4", "N2O", approach) for approach in (1, 2))
    assert (first["trend_pct"], first["lower_pct"], first["upper_pct"]) == approx(
        (50, 50 - area_points, 50 + area_points)
    )
    assert (second["upper_pct"] - second["lower_pct"]) / 2 == approx(area_points, rel=0.06, abs=1e-6)


def test_the_trend_follows_the_sensitivities_of_the_guidance(inventory):
    years = [(2020, "1A1", 600, 3, 10), (2021, "1A1", 500, 3, 10), (2020, "1A3", 200, 5, 40), (2021, "1A3", 400, 5, 40)]
    result = analyse(others(inventory.settings(last_year=2021), *years))
    type_a = [100 * ((900 + last / 100) / (800 + base / 100) - 900 / 800) for base, last in [(600, 500), (200, 400)]]
    points = math.hypot(type_a[0] * 10, type_a[1] * 40, 500 / 800 * 3 * math.sqrt(2), 400 / 800 * 5 * math.sqrt(2))
    assert result["trend"].select("trend_pct", "lower_pct").row(0) == approx((12.5, 12.5 - points))
    shares = dict(result["uncertainty_inputs"].filter(kind="factor").select("name", "total_share").rows())
    assert shares["other_estimates: 1A3 CO2"] == approx(160**2 / (160**2 + 50**2 + 20**2 + 15**2))


def test_a_total_near_zero_has_an_absolute_interval_and_no_percentage(inventory):
    cancelling = [
        (2020, "1A1", 1000, 3, 4),
        (2020, "3D1", -999, 3, 4),
        (2021, "1A1", 1000, 3, 4),
        (2021, "3D1", -500, 3, 4),
    ]
    result = analyse(others(inventory.settings(last_year=2021), *cancelling))
    for approach in (1, 2):
        total = row(result["uncertainty"], approach=approach, year=2020)
        assert ends(total) == approx((1 - 50 * math.sqrt(2), 1 + 50 * math.sqrt(2)), rel=0.06)
        assert (total["lower_pct"], total["upper_pct"]) == (None, None)
    assert result["trend"].select("trend_pct", "lower_pct", "change_t").rows() == [(None, None, 499)] * 2
    assert row(result["uncertainty"], year=2021)["upper_pct"] == approx(100 * math.hypot(50, 25) / 500)


def test_what_is_not_estimated_in_the_base_year_has_no_trend(inventory):
    inventory.settings(last_year=2021).drained(
        CROPLAND | {"area_ha": "NE", "reason": "No survey"}, CROPLAND | {"stratum": "s0", "year": 2021}
    )
    assert analyse(inventory)["trend"].select("base_t", "change_t", "trend_pct").rows() == [(None, None, None)] * 2


@pytest.mark.parametrize(("key", "unlike", "change"), [("NE", "3B2a CO2", None), ("IE", None, None), ("NO", None, -1)])
def test_a_category_that_loses_its_number_is_nothing_only_if_it_does_not_occur(inventory, key, unlike, change):
    keyed = {"stratum": "s0", "year": 2021, "area_ha": key, "reason": "No survey", "included_in": "3B3a"}
    pasture = [CROPLAND | {"stratum": "g", "land_use": "grassland", "year": year} for year in (2020, 2021)]
    result = analyse(inventory.settings(last_year=2021).drained(CROPLAND, CROPLAND | keyed, *pasture))
    assert result["trend"]["in_one_year_only"].to_list() == [unlike] * 2
    assert row(result["category_trends"], "3B2a", "CO2")["trend_pct"] == (change and approx(100 * change))


def test_area_moved_between_systems_takes_the_larger_of_their_percentages(inventory):
    land = {"land_use": "cropland", "climate": "cold_temperate_moist", "area_ha": 500, "period_years": 20}
    native = land | {"system": "native", "area_before_ha": 1000, "area_uncertainty_pct": 10}
    cultivated = land | {"system": "cultivated", "area_before_ha": 0, "area_uncertainty_pct": 14}
    terms = inventory.table("mineral_soil_totals", native, cultivated).estimate()["terms"].filter(flux="mineral_soc")
    assert sorted(terms["quantity_error_above"]) == approx([-25 * 0.14, 25 * 0.14])


def test_another_sectors_methane_is_never_drawn_below_zero(inventory):
    wide = {"year": 2020, "category": "3A1", "gas": "CH4", "co2e_t": 1e6, "factor_uncertainty_pct": 150}
    found = row(analyse(inventory.rows(OTHERS, [wide]))["uncertainty"], "3A1", "CH4", approach=2)
    assert ends(found) == (approx(2e4, abs=2e4), approx(2.5e6, rel=0.05))


@pytest.mark.parametrize("base", [[], [(2020, "1A1", "NE", None, None)]])
def test_other_estimates_for_one_year_give_no_national_trend(inventory, base):
    inventory.settings(last_year=2021).drained(CROPLAND, CROPLAND | {"stratum": "s0", "year": 2021})
    result = analyse(others(inventory, *base, (2021, "1A1", 1e6, 3, 4)))
    assert result["trend"]["trend_pct"].to_list() == [None, None]
    assert row(result["category_trends"], "wetlands")["trend_pct"] == 0
    assert set(result["key_categories"]["assessment"]) == {"level"}


def test_memo_items_stay_out_and_inputs_with_no_uncertainty_are_listed(inventory):
    inventory.table("natural_wetlands", {"wetland_type": "fen", "latitude": 55, "season_days": 100})
    result = analyse(inventory.table("aquaculture", {"fish_kg": 1000}))
    total = row(result["uncertainty"])
    assert total["co2e_t"] == approx(1000 * 0.00169 * N2O_PER_N / 1000 * 265)
    assert total["inputs_unstated"] == 1
    assert "aquaculture: all" in result["uncertainty_inputs"].filter(basis="none")["name"]
    assert result["trend"].is_empty()


def strata(seed):
    chance = random.Random(seed)
    return [
        {
            "year": year,
            "stratum": f"s{at}",
            "land_use": chance.choice(["cropland", "grassland", "forest_land"]),
            "climate": chance.choice(["boreal", "temperate"]),
            "area_ha": chance.randint(1, 5000),
            "area_uncertainty_pct": chance.choice([None, 5, 60]),
            "ditch_fraction": chance.choice([None, 0.03]),
        }
        for year in (2020, 2021)
        for at in range(8)
    ]


def analysed(folder, rows, **settings):
    return analyse(Inventory(folder).settings(last_year=2021, **settings).rows(DRAINED, rows))


@pytest.mark.parametrize("seed", [1, 2])
def test_cutting_into_parcels_and_shuffling_change_nothing(tmp_path, seed):
    rows, chance, parcels = strata(seed), random.Random(seed), []
    for whole in rows:
        cuts = [0, *sorted(chance.uniform(0, whole["area_ha"]) for _ in range(chance.randint(1, 20))), whole["area_ha"]]
        parcels += [
            whole | {"stratum": f"{whole['stratum']}-{at}", "area_ha": cuts[at + 1] - cuts[at]}
            for at in range(len(cuts) - 1)
        ]
    expected = analysed(tmp_path / "whole", rows)
    cut, shuffled = analysed(tmp_path / "cut", parcels), analysed(tmp_path / "shuffled", chance.sample(rows, len(rows)))
    for name in ("totals", *TABLES):
        assert_frame_equal(shuffled[name], expected[name], check_exact=True)
        assert_frame_equal(cut[name], expected[name], rel_tol=1e-6)


def test_the_seed_alone_decides_the_draws_and_their_error_is_reported(tmp_path):
    first, again, other = (
        analysed(tmp_path / str(at), strata(3), monte_carlo_seed=seed)["uncertainty"].filter(approach=2)
        for at, seed in enumerate([7, 7, 8])
    )
    assert_frame_equal(first, again, check_exact=True)
    for name in ("mean", "lower", "upper"):
        in_errors = (first[f"{name}_t"] - other[f"{name}_t"]).abs() / (first[f"{name}_se_t"] * math.sqrt(2))
        assert 0.2 < in_errors.mean() < 2


@pytest.mark.parametrize("factor_set", ["wetlands-2013", "wetlands-2013-draft", "ipcc-2006"])
def test_every_default_is_sampled_about_its_value_and_within_its_interval(factor_set):
    defaults = factor_frame(default_factors(factor_set)).drop_nulls("lower")
    defaults = defaults.with_columns(pl.col("value", "lower", "upper") * pl.col("conversion"))
    fitted, draws = fit(defaults), 40_000
    samples = fitted.at(np.array([stream(0, name).standard_normal(draws) for name in defaults["factor_id"]]))
    standard_errors = samples.std(axis=1) / math.sqrt(draws)
    assert (np.abs(samples.mean(axis=1) - defaults["value"].to_numpy()) <= 4 * standard_errors + 1e-12).all()
    miss = (fitted.at(Z_95)[:, 0] - defaults["upper"]).abs() / (defaults["upper"] - defaults["lower"])
    # With the value as its mean, no distribution reaches an end that is so far off, or that is impossible.
    below = (pl.col("value") - pl.col("lower")) / (pl.col("upper") - pl.col("lower"))
    is_out_of_reach = ~below.is_between(0.15, 0.85) | (pl.col("upper") > pl.col("maximum")).fill_null(False)
    assert defaults.filter(miss > 1e-6, ~is_out_of_reach)["factor_id"].to_list() == []
    assert (miss > 1e-6).sum() < 10


@pytest.mark.parametrize(
    ("value", "lower", "upper", "minimum", "maximum"),
    [(41, 0.5, 246, None, None), (-1, -9, 2, None, None), (0.95, 0.7, 1, 0, 1), (1, -0.5, 2.5, 0, None)],
)
def test_a_fit_keeps_the_mean_the_ends_and_the_limits(value, lower, upper, minimum, maximum):
    given = {"value": value, "lower": lower, "upper": upper, "minimum": minimum, "maximum": maximum}
    z = np.linspace(-9, 9, 200_001)
    drawn = fit(pl.DataFrame([given]).cast(pl.Float64)).at(z)[0]
    assert np.average(drawn, weights=np.exp(-z * z / 2)) == approx(value, rel=1e-5)
    floor = -math.inf if minimum is None else minimum
    assert np.interp([-1.959964, 1.959964], z, drawn) == approx([max(lower, floor), upper], abs=1e-3)
    assert floor <= drawn.min() <= drawn.max() <= (maximum or math.inf)


def test_each_kind_of_amount_takes_its_own_stated_uncertainty(inventory):
    stated = {"activity_uncertainty_pct": 7}
    inventory.table("aquaculture", {"fish_kg": 5, "area_uncertainty_pct": 7})
    inventory.table("horticultural_peat", stated | {"climate": "boreal", "mass_t": 5})
    inventory.table("nitrogen_inputs", stated | {"land_use": "cropland", "input": "organic", "nitrogen_kg": 5})
    village = {"wastewater": "domestic", "wetland_type": "surface_flow", "population": 9, "bod_g_person_day": 60}
    inventory.table("constructed_wetlands", stated | village)
    losses = {"fuelwood_parts_m3": 5, "losses_uncertainty_pct": 7, "area_uncertainty_pct": 7}
    inventory.table("mangrove_management", losses | {"land_use": "forest_land", "climate": "tropical_wet"})
    inventory.table("mineral_soils", CROPLAND | {"stratum": "mineral", "climate": "boreal_moist", "system": "rewetted"})
    inputs = analyse(inventory)["uncertainty_inputs"].filter(kind="activity").sort("basis")
    assert inputs["basis"].to_list() == ["default"] + ["stated"] * 6
    assert inputs["upper"].to_list() == approx([1.5] + [1.07] * 6)


@pytest.mark.parametrize(("fuel", "above"), [(None, 100), (300, 50)])
def test_a_fire_is_at_least_as_uncertain_as_chapter_2_says(inventory, fuel, above):
    fire = CROPLAND | {"climate": "tropical", "fire_type": "wildfire", "fuel_t_ha": fuel}
    found = analyse(inventory.table("organic_soil_fires", fire))["uncertainty"]
    others = math.hypot(20, 0 if fuel else 100 * 183 / 353)
    first, second = (row(found, "3C1", "CO2", approach) for approach in (1, 2))
    assert (first["lower_pct"], first["upper_pct"]) == approx((-math.hypot(50, others), math.hypot(above, others)))
    assert (second["lower_pct"] < -50, second["upper_pct"] > above) == (True, True)


def test_a_models_distance_from_its_measurements_is_part_of_its_uncertainty(inventory):
    parcels = [{"land_use": "grassland", "ch4_c_t_ha": each, "area_uncertainty_pct": 0} for each in (0.1, 0.3)]
    measured = [{"year": 2020, "stratum": name, "ch4_c_t_ha": each} for name, each in [("s0", 0.14), ("s1", 0.26)]]
    inventory.table("modelled_parcels", *parcels).rows("activity/parcel_measurements.csv", measured)
    found = analyse(inventory)["uncertainty"]
    assert [row(found, "3C14", "CH4", each)["upper_pct"] for each in (1, 2)] == [approx(39.2), approx(39.2, rel=0.05)]


def test_peats_carbon_and_the_areas_of_reservoirs_have_default_uncertainties(inventory):
    dam = {"climate": "boreal", "waterbody": "reservoir", "flood_year": 1950}
    inventory.table("flooded_land", dam | {"area_ha": 10_001}, dam | {"area_ha": 10_000})
    result = inventory.table("horticultural_peat", {"climate": "boreal", "mass_t": 100}).estimate(analysed=True)
    assert sorted(result["terms"].filter(flux="flooded_ch4")["quantity_error_above"]) == approx([1000.1, 5000])
    assert result["uncertainty"].filter(category="3B4ai", gas="CO2", approach=1)["upper_pct"].item() == approx(20)
