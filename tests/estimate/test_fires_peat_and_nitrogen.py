import pytest
from pytest import approx

from helpers import CO2_PER_C, N2O_PER_N

WILDFIRE = {"land_use": "forest_land", "climate": "boreal", "fire_type": "wildfire"}
COOL, TROPICAL = (362, 9, 207), (464, 21, 210)  # Table 2.7: CO2-C, CH4 and CO


def gases(result, stratum="s0"):
    return [result.figure("fire", stratum, gas=gas) for gas in ("CO2", "CH4", "CO", "N2O")]


@pytest.mark.parametrize(
    ("fire", "fuel", "factors"),
    [
        ({}, 336, COOL),
        ({"drained": "FALSE"}, 66, COOL),
        ({"climate": "tropical"}, 353, TROPICAL),
        ({"climate": "tropical", "fire_type": "prescribed"}, 155, TROPICAL),
        ({"combustion_factor": 0.5}, 168, COOL),
        ({"fuel_t_ha": 40, "fire_type": "prescribed"}, 40, COOL),
        ({"fuel_t_ha": 40, "combustion_factor": 0.25}, 10, COOL),
    ],
)
def test_equation_2_8(inventory, fire, fuel, factors):
    carbon, methane, monoxide = (100 * fuel * factor / 1000 for factor in factors)
    result = inventory.table("organic_soil_fires", WILDFIRE | fire).estimate()
    assert gases(result) == approx([carbon * CO2_PER_C, methane, monoxide, "NE"])
    assert result["emissions"].filter(gas="CO")["co2e_t"].to_list() == [None]


def test_fires_with_no_fuel_value_are_keyed_and_all_stay_out_of_3b(inventory):
    result = inventory.table(
        "organic_soil_fires",
        WILDFIRE | {"fire_type": "prescribed", "land_use": "grassland"},
        WILDFIRE | {"climate": "tropical", "drained": "no", "land_use": "peat_extraction"},
        WILDFIRE | {"land_use": "cropland", "stratum": "s0", "year": 2020, "area_ha": "NO"},
    ).estimate()
    cells = result["emissions"].select("category", "notation_key").unique().sort("category").rows()
    assert cells == [("3C1b", "NO"), ("3C1c", "NA"), ("3C1d", "NE")]


def test_the_unit_says_which_gas_a_fire_factor_is_for(inventory):
    inventory.table("organic_soil_fires", WILDFIRE)
    result = inventory.factors(
        {"parameter": "fire", "value": 0.2, "unit": "g N2O/kg dm", "gas": "N2O"},
        {"parameter": "fire", "value": 10, "unit": "kg CH4/t"},
    ).estimate()
    assert gases(result)[1:] == approx([33_600 * 10 / 1000, 33_600 * 207 / 1000, 33_600 * 0.2 / 1000])
    wrong = inventory.factors({"parameter": "fire", "value": 1, "unit": "kg CH4/ha/yr"}).estimate()
    assert wrong.errors() == [("factor", "factors.csv", 2, "unit")]


def test_a_general_fuel_factor_leaves_prescribed_fires_not_applicable(inventory):
    inventory.table("organic_soil_fires", WILDFIRE, WILDFIRE | {"fire_type": "prescribed"})
    result = inventory.factors({"parameter": "fire_fuel", "value": 335, "unit": "t/ha"}).estimate()
    assert (gases(result)[1], gases(result, "s1")[1]) == approx((33_500 * 9 / 1000, "NA"))


def test_the_draft_fuel_value(inventory):
    inventory.settings(factor_set="wetlands-2013-draft").table("organic_soil_fires", WILDFIRE | {"drained": "no"})
    assert gases(inventory.estimate())[1] == approx(100 * 66.4 * 9 / 1000)


def test_horticultural_peat_by_table_7_5(inventory):
    carbon = {"boreal": (0.45, 0.07), "temperate": (0.40, 0.24), "tropical": (0.34, 0.26)}
    rows = [{"stratum": f"{z} {by}", "climate": z, by: 10} for z in carbon for by in ("mass_t", "volume_m3")]
    result = inventory.table("horticultural_peat", *rows, {"climate": "boreal", "volume_m3": "NO"}).estimate()
    expected = [10 * fraction * CO2_PER_C for pair in carbon.values() for fraction in pair]
    assert [result.figure("peat_offsite", row["stratum"]) for row in rows] == approx(expected)
    assert result["emissions"]["category"].to_list() == ["3B4ai"]


def test_nitrogen_inputs_by_table_11_1(inventory):
    factors = {"synthetic": 0.01, "organic": 0.01, "crop_residue": 0.01, "grazing_cattle": 0.02, "grazing_sheep": 0.01}
    rows = [{"stratum": "farm", "land_use": "grassland", "input": source, "nitrogen_kg": 1000} for source in factors]
    split = inventory.table("nitrogen_inputs", *rows).estimate()["subcategories"]
    assert dict(split.filter(category="3C4").select("subcategory", "mass_t").rows()) == approx(
        {f"{source} on grassland": factor * N2O_PER_N for source, factor in factors.items()}
    )
