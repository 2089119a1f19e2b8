"""The background and CRT tables, against figures worked by hand from the default factors."""

import pytest
from pytest import approx

from helpers import CO2_PER_C, CROPLAND, N2O_PER_N, Inventory

BOG = {"land_use": "other_wetlands", "climate": "temperate", "nutrient": "poor"}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("tables") / "inventory")
    inventory.drained(
        CROPLAND | {"area_ha": 1000},
        CROPLAND | {"area_ha": 500, "previous_land_use": "unknown"},
        {"land_use": "peat_extraction", "climate": "temperate", "area_ha": 2000},
        {"land_use": "grassland", "climate": "temperate", "area_ha": "NE", "reason": "No map"},
    )
    inventory.rewetted(BOG | {"stratum": "bog", "area_ha": 3000, "previous_land_use": "grassland"})
    inventory.table("horticultural_peat", {"climate": "temperate", "nutrient": "poor", "mass_t": 10_000})
    inventory.table("nitrogen_inputs", {"land_use": "cropland", "input": "synthetic", "nitrogen_kg": 2e6})
    fire = {"land_use": "forest_land", "climate": "boreal", "fire_type": "wildfire", "stratum": "burn"}
    return inventory.table("organic_soil_fires", fire).estimate(tabled=True)


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ("table3/3B2/co2", 1.5 * 8.21 * CO2_PER_C),
        ("table3/3B2b-unknown/co2", 0.5 * 8.21 * CO2_PER_C),
        ("table3/3A1/ch4", "outside_scope"),
        ("table3/3B3a/co2", "NE"),
        ("table3_2/3B/organic_area", 6500),
        ("table3_2/3B2a/organic_soils", 8.21),
        ("table3_2/3B2a/mineral_soils", "no_rows"),
        ("table3_3/3B4ai/area", 2000),
        ("table3_3/3B4ai/co2", (2 * (2.8 + 0.31) + 10 * 0.45) * CO2_PER_C),
        ("table3_3/3B4ai/n2o", 2 * 0.3 * N2O_PER_N / 1000),
        ("table3_3/3B4biii/ch4", "IE"),
        ("table3_4/3C1a.wildfire/area", 100),
        ("table3_4/3C1a.wildfire/co2", 100 * 336 * 0.362 * CO2_PER_C / 1000),
        ("table3_4/3C1/co2_biomass", "outside_scope"),
        ("table3_7/synthetic.cropland/nitrogen", 2),
        ("table3_7/synthetic/n2o", 2 * 0.01 * N2O_PER_N),
        ("table3_7/organic_soils/area", 1500),
        ("table3_9/3C9.cropland/ch4", 1.5 * 0.05 * 1.165),
        ("table3_9/3C10/ch4", 3 * 0.092 * 16 / 12),
        ("table3_9/3C7/ch4", "outside_scope"),
        ("crt4_soils/B.1/organic_area", 1),
        ("crt4_soils/B.1/organic_per_ha", -7.9),
        ("crt4_soils/D.2.c/organic_soils", 3 * 0.23),
        ("crt4_ii/B.1.organic.drained/co2_per_ha", 310 * CO2_PER_C),
        ("crt4_ii/B.1.organic.drained/n2o", "IE"),
        ("crt4_ii/D.1.a.organic.drained/n2o_n_per_ha", 0.3),
        ("crt4_ii/D.1.a.organic.drained/ch4_per_ha", 0.95 * 6.1 + 0.05 * 542),
        ("crt4_ii/D.2.c.organic.rewetted/area", 3),
        ("crt3_d/f/n2o_n_per_ha", 13),
        ("crt3_d/f.grassland/n2o", "NE"),
        ("crt_bridge/nitrogen/n2o", 2 * 0.01 * N2O_PER_N * 265),
    ],
)
def test_a_cell(tables, place, expected):
    assert tables.cell(place) == (expected if isinstance(expected, str) else approx(expected))


def test_each_cell_is_there_once_and_a_sum_that_leaves_out_land_says_so(tables):
    assert not tables["table_cells"].select("table_id", "year", "line", "column").is_duplicated().any()
    assert tables["crt3_d"].select("line", "partial_keys").rows() == [
        ("f", "NE"),
        ("f.cropland", "NE"),
        ("f.grassland", None),
    ]


def test_the_crt_keeps_every_declared_key_and_leaves_out_the_area_beyond_the_land(inventory):
    coast = {"land_use": "other_wetlands", "climate": "tropical", "activity": "rewetting", "vegetation": "mangrove"}
    coast |= {"soil": "organic", "planted": "yes", "salinity_ppt": 30}
    inventory.table("coastal_wetlands", coast, coast | {"area_ha": 900, "in_land_area": "no"})
    inventory.table(
        "mineral_soils", CROPLAND | {"stratum": "field", "climate": "cold_temperate_dry", "system": "native"}
    )
    keys = [("3B3a", None, "C"), ("3C4", "N2O", "NE"), ("3C8", "CH4", "NE")]
    inventory.rows(
        "notation_keys.csv", [{"category": c, "gas": gas, "key": key, "reason": "No survey"} for c, gas, key in keys]
    )
    result = inventory.settings(rows_are_complete=True).estimate(tabled=True)
    places = ("crt4_soils/D.1.c/total_area", "crt4_soils/D.1.c/organic_soils", "crt4_ii/D.1.c.organic.rewetted/area")
    assert [result.cell(place) for place in places] == approx([0.1, 1.62, 0.1])
    places = ("crt3_d/f/n2o", "crt4_ii/B.1.organic/ch4", "crt4_ii/C/ch4", "crt4_ii/B.1.mineral/area")
    assert [result.cell(place) for place in places] == ["C,NE,NO", "NE", "C,NO", "NO"]


def test_nitrogen_and_fires_in_the_crts_smaller_tables(inventory):
    fertiliser = {"input": "synthetic", "nitrogen_kg": 2000}
    inventory.settings(indirect_n2o=True).table(
        "nitrogen_inputs", fertiliser | {"land_use": "forest_land"}, fertiliser | {"land_use": "cropland"}
    ).table(
        "organic_soil_fires",
        {
            "land_use": "grassland",
            "previous_land_use": "forest_land",
            "climate": "temperate",
            "fire_type": "wildfire",
            "drained": "yes",
        },
    )
    ploughed = {"land_use": "cropland", "climate": "boreal_dry", "system": "cultivated", "system_before": "native"}
    ploughed |= {"change_year": 2015, "cn_ratio": 10}
    result = inventory.table(
        "mineral_soils", ploughed | {"stratum": "a", "previous_land_use": "grassland"}, ploughed | {"stratum": "b"}
    ).estimate(tabled=True)
    kt, freed = 44 / 28 / 1e6, result.figure("mineral_soc", "a") * 12 / 44 * 1000 / 10
    expected = {
        "crt4_i/total/nitrogen": 2,
        "crt4_i/A.synthetic/direct": 2000 * 0.01 * kt,
        "crt4_i/total/n2o": 2000 * (0.01 + 0.1 * 0.01 + 0.3 * 0.0075) * kt,
        "crt4_iii/total/area": 0.1,
        "crt4_iii/B.2.b/direct": freed * 0.01 * kt,
        "crt4_iii/total/leached": freed * 0.3 * 0.0075 * kt,
        "crt4_iv/C.2.b/area": 100,
        "crt4_iv/total/ch4_per_ha": 336 * 9 / 1000,
    }
    assert {place: result.cell(place) for place in expected} == approx(expected)


def test_methane_from_rice_is_agricultures_and_its_ditches_are_not(inventory):
    paddy = {"land_use": "cropland", "climate": "tropical", "cover": "paddy_rice"}
    inventory.drained(paddy, paddy | {"previous_land_use": "grassland", "ditch_fraction": 0})
    result = inventory.factors(
        {"parameter": "drained_ditch", "stratum": "s1", "value": "NO", "unit": "kg CH4/ha/yr"}
    ).estimate(tabled=True)
    assert result.cell("crt4_ii/B.1.organic.drained/ch4") == approx(100 * 0.02 * 2259 / 1e6)
    assert result.cell("crt_bridge/rice/ch4") == approx((98 + 100) * 143.5 * 28 / 1e6)
    assert result["emissions"].filter(category="3C8")["mass_t"].item() == approx((98 + 100) * 0.1435)
