"""The last inventory year, carried forward."""

import polars as pl
import pytest
from pytest import approx

from helpers import CO2_PER_C, CROPLAND, ONSITE, Inventory
from map_files import covers

MOIST = {"climate": "cold_temperate_moist"}
FIRE = {"land_use": "forest_land", "climate": "boreal", "fire_type": "wildfire"}
MODEL = {"land_use": "forest_land", "pool": "biomass", "source": "A model"}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    it = Inventory(tmp_path_factory.mktemp("baseline") / "inventory")
    it.settings(first_year=2005, projection_year=2045, conversion_years=5)
    converted = {"land_use": "grassland", "climate": "boreal", "previous_land_use": "forest_land"}
    it.drained(
        CROPLAND | {"stratum": "field"},
        {"stratum": "dated", "year": 2018, "land_use": "forest_land", "climate": "boreal"},
        *(converted | {"stratum": "dated", "year": year} for year in (2019, 2020)),
        converted | {"stratum": "undated", "previous_land_use": "cropland"},
        {"stratum": "unknown", "land_use": "peat_extraction", "climate": "boreal", "area_ha": "NE", "reason": "No map"},
    )
    it.table(
        "organic_soil_fires",
        FIRE | {"year": 2010, "area_ha": 900},
        FIRE | {"year": 2011, "area_ha": 500},
        FIRE | {"year": 2012, "area_ha": "NE", "reason": "Cloud"},
    )
    felled = {"previous_land_use": "forest_land", "biomass_start_t_ha": 80, "biomass_end_t_ha": 2}
    it.table("modelled_parcels", {"stratum": "felled", "land_use": "grassland"} | felled)
    it.table("flooded_land", MOIST | {"waterbody": "reservoir", "flood_year": 2010})
    ploughed = {"land_use": "cropland", "system": "cultivated", "system_before": "native", "change_year": 2015}
    it.table("mineral_soils", MOIST | ploughed)
    it.table(
        "stock_changes",
        MODEL | {"stratum": "growing", "change_t_c": 30},
        MODEL | {"stratum": "cleared", "land_use": "settlements", "previous_land_use": "forest_land", "change_t_c": -9},
        *(
            MODEL | {"stratum": "planted", "previous_land_use": "grassland", "pool": pool, "change_t_c": tonnes}
            for pool, tonnes in [("biomass_gains", 20), ("biomass_losses", -5)]
        ),
    )
    it.factors(
        ONSITE | {"stratum": "field", "value": 7, "to_year": 2025},
        ONSITE | {"stratum": "field", "value": 400, "from_year": 2030},
        ONSITE | {"stratum": "nowhere", "value": 4},
    )
    return it.estimate(projected=True)


def by_year(result, flux, *years, column="mass_t", **where):
    rows = result["projections"].filter(flux=flux, **where)
    return [rows.filter(year=year)[column].to_list() for year in years]


def test_national_factors_keep_to_their_years(result):
    found = by_year(result, "drained_onsite", 2025, 2026, 2030, category="3B2a")
    assert found == [approx([100 * carbon * CO2_PER_C]) for carbon in (7, 7.9, 400)]


def test_a_factor_of_the_future_is_checked_and_is_not_called_unused(result):
    about = result.findings.filter(file="factors.csv", severity="warning")
    assert [about.filter(row=row)["check"].to_list() for row in (2, 3)] == [["time_series"], ["plausibility"]]
    assert about.filter(code="factor_unused")["row"].to_list() == [4]


def test_converted_land_comes_to_remain_only_if_its_year_is_known(result):
    found = by_year(result, "drained_doc", 2023, 2024, column="category")
    assert [[each for each in year if each.startswith("3B3")] for year in found] == [
        ["3B3bi", "3B3bii"],
        ["3B3a", "3B3bii"],
    ]


def test_fires_take_the_mean_of_the_last_ten_years(result):
    burnt = result["emissions"].filter(flux="fire", gas="CO2", year=2011)["mass_t"].item()
    assert by_year(result, "fire", 2021, 2045, gas="CO2") == [approx([burnt / 10])] * 2
    assert by_year(result, "fire", 2021, column="partial_keys", gas="CO2") == [["NE"]]


def test_a_reservoir_ages_and_a_soil_settles(result):
    assert by_year(result, "flooded_ch4", 2029, 2030, column="category") == [["3B4bii"], ["3B4aii"]]
    assert by_year(result, "mineral_soc", 2034, 2035) == [approx([100 * 128 * 0.29 / 20 * CO2_PER_C]), [0]]


def test_a_loss_on_converted_land_is_not_carried_forward(result):
    assert by_year(result, "stock_change_biomass", 2021) == [approx([-30 * CO2_PER_C, -20 * CO2_PER_C])]
    assert result.findings.filter(code="projected_gains_alone")["stratum"].to_list() == ["planted"]
    assert by_year(result, "modelled_biomass", 2021) == [[0]]


def test_mapped_land_ages_from_changes_before_the_first_year(inventory):
    """One hectare of forest is cleared over 2017 and 2018, and another in 2020. Five years make it cropland."""
    maps = {2016: [1, 1], 2018: [2, 1], 2019: [2, 1], 2020: [2, 2]}
    covers(inventory, maps, settings={"first_year": 2020, "conversion_years": 5, "projection_year": 2025})
    rows = inventory.estimate(projected=True)["projections"].filter(flux="drained_doc", category="3B2bi")
    assert dict(rows.select("year", pl.col("mass_t") / 0.31 / CO2_PER_C).rows()) == approx(
        {2021: 2, 2022: 1.5, 2023: 1, 2024: 1}, 1e-4
    )


def test_what_is_not_estimated_stays_so(result):
    assert by_year(result, "drained_onsite", 2045, column="notation_key", category="3B4ai") == [["NE"]]
    assert result["projected_totals"].filter(year=2045, sector="total", gas="all")["partial_keys"].item() == "NE"


def test_no_projected_year_enters_the_inventory(result):
    assert (result["emissions"]["year"].max(), result["projections"]["year"].min()) == (2020, 2021)
    assert result["projections"].drop("scenario").columns == result["emissions"].columns


def test_a_formula_of_an_amount_is_worked_for_each_row(inventory):
    inventory.settings(projection_year=2021).drained(CROPLAND, CROPLAND, CROPLAND | {"area_ha": 300})
    result = inventory.factors(ONSITE | {"formula": "area_ha / 100"}).estimate(projected=True)
    assert by_year(result, "drained_onsite", 2021) == [approx([(100 + 100 + 900) * CO2_PER_C])]


@pytest.mark.parametrize(
    ("settings", "column"),
    [({"projection_year": 2020}, "projection_year"), ({"restoration_targets": "eu"}, "restoration_targets")],
)
def test_a_setting_that_gives_no_projection_is_an_error(inventory, settings, column):
    found = inventory.settings(**settings).drained(CROPLAND).read().findings
    assert found.filter(pl.col("severity") == "error")["column"].to_list() == [column]


def test_an_older_folders_own_measures_file_is_left_alone(inventory):
    result = inventory.drained(CROPLAND).write("measures.csv", "what,when\nfencing,spring\n").read("measures")
    assert result.findings["code", "severity"].rows() == [("measures_not_read", "note")]
