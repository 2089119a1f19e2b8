"""Emissions, totals and Table 3, and the notation keys that no sum turns into zero."""

import pytest
from pytest import approx

from helpers import CO2_PER_C, CROPLAND, N2O_PER_N

CO2, CH4, N2O = 100 * (7.9 + 0.31) * CO2_PER_C, 5.825, 100 * 13 * N2O_PER_N / 1000  # 100 ha of cropland


def keyed(key):
    return CROPLAND | {"area_ha": key, "reason": "No map", "included_in": "3B2a"}


def line(result, category, year=2020):
    return result["table3"].filter(category=category, year=year).row(0, named=True)


@pytest.mark.parametrize(
    ("areas", "mass", "keys", "partial"),
    [
        (["NO"], None, "NO", None),
        (["NO", "ne", "NE", "C"], None, "C,NE,NO", None),
        ([0], 0, None, None),
        ([0, "NE"], None, "NE", None),
        ([100, "NO", "NA", "IE"], 790 * CO2_PER_C, None, None),
        ([100, "NE", "NO", "C"], 790 * CO2_PER_C, None, "C,NE"),
    ],
)
def test_a_cell_is_a_number_or_its_keys(inventory, areas, mass, keys, partial):
    result = inventory.drained(*map(keyed, areas)).estimate()
    cell = result["emissions"].filter(flux="drained_onsite").select("mass_t", "co2e_t", "notation_key", "partial_keys")
    assert cell.row(0) == approx((mass, mass, keys, partial))
    assert (line(result, "3B2a")["co2_key"], line(result, "3B2a")["partial_keys"]) == (keys, partial)


def test_no_area_of_a_sink_is_zero_without_a_sign(inventory):
    result = inventory.rewetted({"land_use": "other_wetlands", "climate": "boreal", "area_ha": 0}).estimate()
    assert str(result["emissions"].filter(flux="rewetted_onsite")["mass_t"].item()) == "0.0"


@pytest.mark.parametrize(
    ("gwp", "methane", "nitrous"), [("SAR", 21, 310), ("AR4", 25, 298), ("AR5", 28, 265), ("AR6", 27, 273)]
)
def test_gwp_sets(inventory, gwp, methane, nitrous):
    totals = inventory.settings(gwp=gwp).drained(CROPLAND).estimate()["totals"]
    expected = {"CO2": CO2, "CH4": CH4 * methane, "N2O": N2O * nitrous}
    assert dict(totals.select("gas", "co2e_t").rows()) == approx(expected | {"all": sum(expected.values())})


def test_table_3_adds_up_in_gigagrams_and_shows_unknown_origin_as_a_child(inventory):
    origins = [None, "grassland", "unknown"]
    result = inventory.drained(*(CROPLAND | {"previous_land_use": origin} for origin in origins)).estimate()
    rows = {"3B2a": 1, "3B2bii": 1, "3B2b-unknown": 1, "3B2b": 2, "3B2": 3, "3B": 3, "3": 3}
    assert {code: line(result, code)["co2_gg"] / (CO2 / 1000) for code in rows} == approx(rows)
    assert (line(result, "3C")["ch4_gg"], line(result, "3C4")["n2o_gg"]) == approx((3 * CH4 / 1000, 3 * N2O / 1000))
    assert line(result, "3")["co2e_gg"] == approx(3 * (CO2 + 28 * CH4 + 265 * N2O) / 1000)
    codes = result["table3"]["category"].to_list()
    assert codes[codes.index("3B2bv") + 1] == "3B2b-unknown"


def test_table_3_tells_no_rows_from_no_method(inventory):
    result = inventory.settings(last_year=2021).drained(CROPLAND).estimate()
    shown = ["co2_gg", "co2_key", "co2e_key", "in_scope"]
    assert [line(result, "3B1a")[name] for name in shown] == [None, "NE", "NE", True]
    assert [line(result, "3B2a", 2021)[name] for name in shown] == [None, "NE", "NE", True]
    assert [line(result, "3C2")[name] for name in shown] == [None, None, None, False]
    assert line(result, "3B")["partial_keys"] == "NE"
