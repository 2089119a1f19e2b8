"""What a measure moves, what that changes, and the faults in measures.csv."""

import math

import polars as pl
import pytest
from pytest import approx

from helpers import CH4_PER_C, CO2_PER_C, CROPLAND, N2O_PER_N, ONSITE, Inventory
from wetledger.projections.warming import forcing_of_a_pulse

REWET = {"scenario": "plan", "measure": "rewet", "year": 2030, "new_table": "rewetted_organic_soils"}
PASTURE = {"land_use": "grassland", "climate": "temperate", "nutrient": "rich"}
FOREST = PASTURE | {"land_use": "forest_land"}
# A hectare of rich temperate peat, from Tables 2.1 to 2.5 and 3.1 to 3.3, in t CO2e.
ARABLE_T = (7.9 + 0.31) * CO2_PER_C + 0.05 * 1.165 * 28 + 0.013 * N2O_PER_N * 265
PASTURE_T = (6.1 + 0.31) * CO2_PER_C + (0.95 * 0.016 + 0.05 * 1.165) * 28 + 0.0082 * N2O_PER_N * 265
REWETTED_T = (0.5 + 0.24) * CO2_PER_C + 0.216 * CH4_PER_C * 28


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    it = Inventory(tmp_path_factory.mktemp("measures") / "inventory")
    it.settings(projection_year=2040, restoration_targets="eu", report_by=["region"], monte_carlo_draws=2000)
    it.drained(
        CROPLAND | {"stratum": "arable", "area_ha": 400, "region": "north"},
        PASTURE | {"stratum": "pasture", "area_ha": 600, "region": "south"},
        FOREST | {"stratum": "wood", "area_ha": 1000, "region": "west", "water_table_cm": 60},
    )
    it.factors(ONSITE | {"land_use": "forest_land", "formula": "water_table_cm / 20", "uncertainty_pct": 10})
    north = REWET | {"scenario": "late;both", "region": "north"}
    wood = {"measure": "raise", "year": 2030, "stratum": "wood", "share_pct": 100, "new_water_table_cm": 20}
    it.rows(
        "measures.csv",
        [
            north | {"year": 2025, "share_pct": 0, "cost_per_ha": 1000, "yearly_cost_per_ha": 10},
            north | {"year": 2035, "share_pct": 50, "region": "North"},
            REWET | {"scenario": "best", "area_ha": 500, "order": "best_first"},
            wood | {"scenario": "both"},
            REWET | {"scenario": "forest", "land_use": "forest_land", "share_pct": 100},
            REWET | {"scenario": "forest", "measure": "not counted", "region": "south", "area_ha": 9, "restores": "no"},
            {"scenario": "town", "measure": "build", "year": 2030, "stratum": "arable", "area_ha": 10}
            | {"new_land_use": "settlements"},
            {"scenario": "idle", "measure": "slip", "year": 2030, "area_ha": 10, "new_water": "rewetted"},
            REWET | {"scenario": "two", "measure": "any", "area_ha": 600, "order": "best_first"},
            REWET | {"scenario": "two", "land_use": "cropland", "area_ha": 400, "order": "best_first"},
            {"scenario": "cleared", "measure": "unknown", "year": 2030, "stratum": "wood", "share_pct": 100}
            | {"new_water_table_cm": "(blank)"},
        ],
    )
    return it.estimate(projected=True)


def change(result, scenario, year, measure="all"):
    return result["scenario_changes"].filter(scenario=scenario, measure=measure, year=year).row(0, named=True)


def test_the_area_runs_in_straight_lines_from_a_row_of_zero_and_then_stays(result):
    assert [change(result, "late", year)["area_ha"] for year in (2025, 2026, 2035, 2040)] == approx([0, 20, 200, 200])


def test_the_change_its_cumulative_total_and_its_cost(result):
    last, hectare_years = change(result, "late", 2040), 20 * 55 + 200 * 5
    saved, cost = (ARABLE_T - REWETTED_T) * hectare_years, 200 * 1000 + 10 * hectare_years
    assert (last["change_t"], last["cumulative_t"]) == approx((200 * (REWETTED_T - ARABLE_T), -saved))
    assert (last["cumulative_cost"], last["cost_per_t"]) == approx((cost, cost / saved))
    assert change(result, "both", 2040)["cumulative_cost"] is None  # one of its measures has no cost


def test_a_new_water_table_reaches_the_formula_and_only_the_difference_is_uncertain(result):
    """The factor's 10% and the area's 20% are each of the 2 t C/ha that are saved."""
    found, saved = change(result, "both", 2040, "raise"), 1000 * 2 * CO2_PER_C
    half = saved * math.hypot(0.1, 0.2)
    assert (found["change_t"], found["lower_t"], found["upper_t"]) == approx((-saved, -saved - half, -saved + half))
    assert (found["monte_carlo_lower_t"], found["monte_carlo_upper_t"]) == approx((-saved - half, -saved + half), 0.04)


def test_best_first_takes_the_largest_saving_first(result):
    ranked = result["measure_potential"].filter(scenario="best")
    assert ranked["stratum", "group"].rows() == [("arable", "north"), ("pasture", "south"), ("wood", "west")]
    assert ranked["moved_ha"].to_list() == approx([400, 100, 0])
    assert ranked["change_t_per_ha"][:2].to_list() == approx([REWETTED_T - ARABLE_T, REWETTED_T - PASTURE_T])
    assert change(result, "best", 2028)["change_t"] == approx(400 * (REWETTED_T - ARABLE_T))


def test_the_measure_with_least_to_choose_from_chooses_first(result):
    assert change(result, "two", 2030, "any")["change_t"] == approx(600 * (REWETTED_T - PASTURE_T))


def test_a_cell_can_be_cleared_and_a_measure_that_changes_nothing_is_a_warning(result):
    assert change(result, "cleared", 2030)["change_t"] == approx(1000 * (2.6 - 3) * CO2_PER_C)
    assert result.findings.filter(code="measure_changes_nothing")["row"].to_list() == [9]


def test_land_of_unknown_area_is_not_passed_over(inventory):
    inventory.settings(projection_year=2030, restoration_targets="eu").drained(CROPLAND, CROPLAND | {"area_ha": "C"})
    found = inventory.rows("measures.csv", [REWET | {"share_pct": 50}]).estimate(projected=True).findings
    assert {"measure_matches_unknown_area", "restoration_base_incomplete"} <= set(found["code"])


def test_each_region_has_its_part_of_each_scenario(result):
    found = dict(result["totals_by"]["group", "change_t_best"].rows())
    expected = {"north": 400 * (REWETTED_T - ARABLE_T), "south": 100 * (REWETTED_T - PASTURE_T)}
    assert found == approx(expected | {"west": 0, "(none)": 0})


def test_the_eus_targets_cap_other_land_and_leave_out_what_does_not_restore(result):
    targets = result["restoration_targets"].filter(year=2030).rows_by_key("scenario", unique=True)
    assert targets["best"][1:6] == approx((500, 300, 500, 75, True))
    assert targets["forest"][1:6] == approx((120, 300, 30, 75, False))


def test_a_flux_that_only_one_side_estimates_is_marked(result):
    assert [change(result, name, 2040)["is_like_for_like"] for name in ("town", "best")] == [False, True]
    (warning,) = result.findings.filter(code="measure_not_like_for_like").iter_rows(named=True)
    assert (warning["severity"], warning["row"], "drained_onsite" in warning["message"]) == ("warning", 8, True)


def test_rewetted_forest_warms_for_decades_and_less_drainage_cools_at_once(result):
    warming = result["warming"]
    assert warming.filter(scenario="both")["year"].to_list() == list(range(2021, 2121))
    assert warming.filter(scenario="both")["cools_from"][0] == 2021
    forest = warming.filter(scenario="forest")
    last_warm = forest.filter(pl.col("forcing_w_m2") >= 0)["year"].max()
    assert (last_warm > 2050, forest["cools_from"][0]) == (True, last_warm + 1)


@pytest.mark.parametrize(
    ("gas", "in_100", "in_20"), [("CO2", 8.95e-14, 2.43e-14), ("CH4", 2.49e-12, 1.98e-12), ("N2O", 2.45e-11, 6.65e-12)]
)
def test_a_pulse_gives_ar6s_integrals(gas, in_100, in_20):
    per_kg = forcing_of_a_pulse(gas) / 1000
    assert (per_kg.sum() / in_100, per_kg[:20].sum() / in_20) == (approx(1), approx(1, 0.05))


def faults(inventory, *rows):
    inventory.settings(projection_year=2030).drained(CROPLAND | {"region": "north"})
    found = inventory.rows("measures.csv", [REWET | {"share_pct": 10} | row for row in rows]).estimate(projected=True)
    errors = found.findings.filter(severity="error")
    assert set(errors["file"]) == {"measures.csv"}
    return {row: (column, message) for row, column, message in errors["row", "column", "message"].rows()}


def test_an_unknown_column_or_word_is_named_with_a_likely_fix(inventory):
    found = faults(
        inventory,
        {"regoin": "north"},
        {"land_use": "croplnd"},
        {"new_nutrent": "poor"},
        {"year": 2020},
        {"scenario": "Baseline"},
        {"measure": "twice"},
        {"measure": "twice"},
        {"measure": "twice", "year": 2035, "new_nutrient": "poor"},
        {"measure": "many", "new_region": "1,000"},
    )
    columns = {
        2: "regoin",
        3: "land_use",
        4: "new_nutrent",
        5: "year",
        6: "scenario",
        8: "year",
        9: "measure",
        10: "new_region",
    }
    assert {row: column for row, (column, _) in found.items()} == columns
    assert [found[row][1].rpartition("mean ")[2] for row in (2, 3, 4)] == [
        '"region"?',
        '"cropland"?',
        '"new_nutrient"?',
    ]


@pytest.mark.parametrize(
    ("rows", "row", "column", "said"),
    [
        ([{"region": "nort"}], 2, "region", 'Did you mean "north"?'),
        ([{"new_table": "flooded_land"}], 2, "new_waterbody", "would not be a valid row of flooded_land"),
        ([{}, {"year": 2035, "region": "north"}], 3, "measure", "selects some of the same land"),
        (
            [{"new_table": "coastal_wetlands", "new_activity": "excavation", "new_vegetation": "tidal_marsh"}],
            2,
            "measure",
            "a single event",
        ),
        (
            [{"year": 2025, "share_pct": 20}, {}],
            3,
            "year",
            "10.00 ha moved by 2030, which is less than the 20.00 ha in row 2",
        ),
        ([{}, {"measure": "more", "share_pct": 95}], 3, "share_pct", "would move 105.00 ha by 2030"),
    ],
)
def test_a_measure_that_cannot_be_carried_out(inventory, rows, row, column, said):
    ((found_row, (found_column, message)),) = faults(inventory, *rows).items()
    assert (found_row, found_column, said in message) == (row, column, True), message


def test_measures_are_read_as_people_save_them(inventory):
    inventory.settings(projection_year=2030).drained(CROPLAND)
    text = "Our plan\r\n\r\nScenario;Measure;Land use;Year;Area (kha);New table\r\n"
    text += '"a;b";x;Cropland;2030;0,05;Rewetted organic soils'
    found = inventory.write("measures.csv", text.encode("utf-16")).estimate(projected=True)
    assert [change(found, name, 2030)["area_ha"] for name in "ab"] == approx([50, 50])
