"""Reporting by the CRT's categories, with land use and without it."""

import math

import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, N2O_PER_N, ONSITE, Inventory, stored

FOREST = {"land_use": "forest_land", "climate": "temperate"}
PASTURE = {"land_use": "grassland", "climate": "temperate", "nutrient": "poor"}
N2O_T = 100 * N2O_PER_N / 1000 * 265  # of 100 ha, for each kg N2O-N/ha
OTHERS = "activity/other_estimates.csv"


def others(inventory, *rows):
    given = ({"year": 2020, "category": code, "gas": gas, "co2e_t": t, "remainder": "yes"} for code, gas, t in rows)
    return inventory.rows(OTHERS, [row | {"activity_uncertainty_pct": 3, "factor_uncertainty_pct": 4} for row in given])


def levels(table):
    rows = table.filter(assessment="level", approach=1)
    return {(category, gas): tonnes for category, gas, tonnes in rows["category", "gas", "last_t"].rows()}


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("crt") / "inventory").settings(report_categories="crt")
    inventory.drained(CROPLAND, FOREST, PASTURE, PASTURE | {"previous_land_use": "forest_land"})
    inventory.factors({"parameter": "drained_ditch", "land_use": "cropland", "value": "NE", "unit": "kg CH4/ha/yr"})
    return others(
        inventory, ("1.A.1", "CO2", 4e6), ("3.D", "N2O", 900), ("4.C", "CO2", -500), ("4.G", "CO2", -40)
    ).build()


def test_each_term_is_ranked_in_its_own_category_and_with_the_rest_of_it(national):
    found = levels(national.table("key_categories"))
    expected = {
        ("4.B.1", "CO2"): 790 * CO2_PER_C,
        ("4.C", "CO2"): 2 * 530 * CO2_PER_C - 500,
        ("4(II)", "CO2"): 4 * 31 * CO2_PER_C,
        ("4(II)", "N2O"): 2.8 * N2O_T,
        ("3.D", "N2O"): (13 + 2 * 4.3) * N2O_T + 900,
    }
    assert {place: found[place] for place in expected} == approx(expected)
    assert not {"4.C.1", "4.C.2", "3.D.1"} & {category for category, _ in found}
    assert dict(national.table("category_titles").rows())["3.D"] == "Agricultural soils"
    assert "3C4" in national.emissions["category"]


def test_without_land_only_the_other_sectors_are_left(national):
    agriculture = 21.6 * N2O_T + 900
    assert levels(national.table("key_categories_without_land")) == approx(
        {("1.A.1", "CO2"): 4e6, ("3.D", "N2O"): agriculture}
    )
    both = [national.table(f"uncertainty{end}") for end in ("", "_without_land")]
    sums = [dict(each.filter(gas="all", approach=1)["category", "co2e_t"].rows()) for each in both]
    assert (sums[1]["total"], sums[0]["sector 3"]) == approx((4e6 + agriculture, agriculture))
    assert (sums[0]["total"], both[0].columns) == (approx(sums[1]["total"] + sums[0]["sector 4"]), both[1].columns)


def test_the_table_by_category_has_the_activity_and_the_factor_apart(national):
    rows = national.table("uncertainty_by_category").rows_by_key(["category", "gas"], named=True, unique=True)
    cropland, energy, of_factor = rows["4.B.1", "CO2"], rows["1.A.1", "CO2"], 100 * (9.4 - 7.9) / 7.9
    assert [cropland[f"{part}_pct"] for part in ("activity", "factor", "combined")] == approx(
        [20, of_factor, math.hypot(20, of_factor)]
    )
    assert energy["level_variance"] == approx((0.05 * 4e6 / rows["total", "all"]["last_t"]) ** 2)


def test_an_ne_has_its_likely_level_beside_the_limit(national):
    (ditches, together) = national.table("likely_levels").to_dicts()
    without_land = 4e6 + 21.6 * N2O_T + 900
    assert (ditches["likely_t"], ditches["limit_t"]) == approx((100 * 0.05 * 1.165 * 28, 0.0005 * without_land))
    assert (ditches["is_below_limit"], together["limit_t"]) == (True, approx(0.001 * without_land))


@pytest.mark.parametrize(
    ("code", "gas", "tonnes"),
    [
        ("4", "CO2", (790 + 260 + 1060 + 124) * CO2_PER_C),
        ("4.C.2.1", "CO2", 530 * CO2_PER_C),
        ("3B3", "CO2", (1060 + 62) * CO2_PER_C),
        ("3.D.1.f", "all", 21.6 * N2O_T),
        ("IPCC 3C", "N2O", 24.4 * N2O_T / 265),
    ],
)
def test_explain_takes_either_code_at_any_level(national, code, gas, tonnes):
    figure = wetledger.explain(national, year=2020, category=code, gas=gas)
    assert (figure.value, figure.terms["value"].sum()) == approx((tonnes, tonnes))


def test_the_setting_decides_a_code_of_both_systems_and_the_answer_names_the_other(national, second_format):
    wetlands = wetledger.explain(national, year=2020, category="4D1", gas="CO2")
    assert (wetlands.title, 'write "IPCC 4D1"' in wetlands.other_reading) == ("Wetlands remaining wetlands", True)
    with pytest.raises(wetledger.UsageError, match='write "IPCC 3B"'):
        wetledger.explain(national, year=2020, category="3B", gas="CO2")
    with pytest.raises(wetledger.UsageError, match="too old"):
        wetledger.explain(second_format, year=2020, category="4.B.1", gas="CO2")
    assert wetledger.diff(second_format, national).category_codes == "ipcc-2006"


def test_the_trends_columns_follow_table_3_2(inventory):
    inventory.settings(first_year=2019).drained(CROPLAND | {"year": 2019, "area_ha": 0}, CROPLAND | {"area_ha": 0})
    figures = [(2019, "1A1", 100), (2019, "1A2", 300), (2020, "1A1", 200), (2020, "1A2", 300)]
    errors = {"gas": "CO2", "activity_uncertainty_pct": 3, "factor_uncertainty_pct": 4}
    inventory.rows(OTHERS, [{"year": year, "category": code, "co2e_t": t} | errors for year, code, t in figures])
    (row,) = inventory.estimate(analysed=True)["uncertainty_by_category"].filter(category="1A1").to_dicts()
    type_a = 100 * ((502 - 401) / 401 - 0.25)
    columns = ["type_a_sensitivity", "type_b_sensitivity", "trend_by_factor_pct", "trend_by_activity_pct"]
    assert [row[name] for name in columns] == approx([type_a, 0.5, 4 * type_a, 1.5 * math.sqrt(2)])


def test_under_the_ipccs_categories_a_crt_code_keeps_its_title_and_joins_our_part(inventory):
    result = others(
        inventory.settings(category_codes="crt").drained(PASTURE), ("3.D", "N2O", 900), ("4.C", "CO2", -500)
    ).estimate(analysed=True)
    assert levels(result["key_categories"])["3B3", "CO2"] == approx(561 * CO2_PER_C - 500)
    assert dict(result["category_titles"].rows())["3D"] == "Agricultural soils"
    assert set(levels(result["key_categories_without_land"])) == {("3D", "N2O"), ("3C4", "N2O")}


def test_an_interval_is_only_a_least_one_where_a_tenth_has_no_uncertainty(inventory):
    inventory.drained(CROPLAND | {"area_ha": 5}, FOREST, PASTURE).factors(ONSITE | {"land_use": "cropland", "value": 7})
    rows = inventory.estimate(analysed=True)["uncertainty"].filter(gas="CO2", approach=1)
    assert dict(rows["category", "at_least"].rows()) == {"3B1a": False, "3B2a": True, "3B3a": False, "total": False}


def test_a_recalculation_names_the_factor_and_then_gives_the_compilers_reason(inventory):
    before = stored(inventory.settings(report_categories="crt").drained(CROPLAND, FOREST))
    inventory.drained(CROPLAND, FOREST | {"area_ha": 110}).factors(ONSITE | {"land_use": "cropland", "value": 7})
    inventory.write("documentation.csv", "section,category,text\nrecalculations,3B2,New probes.\nrecalculations,,All.")
    table = inventory.estimate(tabled=True, previous=before)["recalculations"]
    said = {(category, gas): text for category, gas, text in table["category", "gas", "explanation"].rows()}
    assert said["4.B.1", "CO2"] == (
        "The factor drained_onsite for land_use=cropland changed from 7.9 t CO2-C/ha/yr "
        "(2013 Wetlands Supplement, Table 2.1) to 7 t CO2-C/ha/yr (A survey). New probes."
    )
    assert (said["4.A.1", "CO2"], said["total", "all"]) == (
        "The activity data changed in 1 row of drained_organic_soils.",
        "All.",
    )
