"""The 2006 Guidelines as a factor set, indirect N2O, and figures that Parties have published."""

import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, DRAINED, N2O_PER_N, stored

WARM = CROPLAND | {"climate": "warm_temperate_moist"}
FOREST = {"land_use": "forest_land", "climate": "temperate"}


def kilotonnes(result, stratum, gas):
    return result["ledger"].filter(stratum=stratum, gas=gas)["mass_t"].sum() / 1000


def test_canadas_drained_forest_is_the_supplements_tier_1(inventory):
    """Table 4(II), H22 to J25, for 1998, in Canada's 2024 submission to the UNFCCC."""
    boreal = FOREST | {"climate": "boreal", "nutrient": "poor", "area_ha": 30_404.43}
    result = inventory.drained(FOREST | {"area_ha": 10_972.869}, boreal).estimate()
    found = [kilotonnes(result, stratum, gas) for stratum in ("s0", "s1") for gas in ("CO2", "N2O", "CH4")]
    assert found == approx([117.0805, 0.048281, 0.086274, 41.24868, 0.010511, 0.372454], rel=1e-6, abs=5e-7)


def test_canadas_cropland_and_new_zealands_soils_are_the_2006_tier_1(inventory):
    """Canada's 4.B R10 for 1998, and New Zealand's 4.A T10, 4.B R13 and 3.D F19 for 2022, in their 2024 submissions."""
    cold = CROPLAND | {"climate": "cold_temperate_moist", "area_ha": 16_152.16}
    rows = cold, FOREST | {"area_ha": 3_702.782}, WARM | {"area_ha": 2_455.237}, WARM | {"area_ha": 177_146.8349}
    result = inventory.settings(factor_set="ipcc-2006").drained(*rows).estimate()
    carbon = [-kilotonnes(result, f"s{at}", "CO2") / CO2_PER_C for at in range(3)]
    assert [*carbon, kilotonnes(result, "s3", "N2O")] == approx([-80.7608, -2.517892, -24.55237, 2.2269888], rel=1e-6)


def test_what_2006_has_no_method_for_is_na_unless_it_has_a_national_factor(inventory):
    inventory.settings(factor_set="ipcc-2006").drained(WARM, FOREST).rewetted(FOREST | {"stratum": "wet"})
    inventory.table(
        "organic_soil_fires", FOREST | {"fire_type": "wildfire"}, FOREST | {"fire_type": "wildfire", "area_ha": "NO"}
    )
    soil = WARM | {"system_before": "native", "system": "cultivated", "change_year": 2020, "stratum": "ploughed"}
    inventory.table(
        "mineral_soils", soil, soil | {"stratum": "surveyed"}, WARM | {"system": "rewetted", "stratum": "pond"}
    )
    inventory.factors(
        {"parameter": "drained_doc", "stratum": "s1", "value": 0.3, "unit": "t C/ha/yr"},
        {"parameter": "reference_stock", "stratum": "surveyed", "value": 88, "unit": "t C/ha"},
        {"parameter": "reference_stock", "stratum": "pond", "value": 88, "unit": "t C/ha"},
    )
    result = inventory.estimate()
    keyed = [
        ("drained_doc", "s0"),
        ("drained_ditch", "s1"),
        ("rewetted_ch4", "wet"),
        ("fire", "s0"),
        ("mineral_soc", "pond"),
    ]
    assert {result.figure(*each) for each in keyed} == {"NA"}
    assert result.figure("fire", "s1") == "NO"
    assert result.figure("drained_doc", "s1") == approx(30 * CO2_PER_C)
    assert result.figure("mineral_soc", "surveyed") == approx(100 * 88 * 0.31 / 20 * CO2_PER_C)
    assert result["category_keys"].filter(category="3C11")["notation_key"].item() == "NA"
    assert inventory.drained(CROPLAND).estimate().errors() == [("value", DRAINED, 2, "climate")]
    assert wetledger.factors("drained_doc", factor_set="ipcc-2006").is_empty()


def test_the_supplements_new_fluxes_and_indirect_n2o_are_a_change_of_method(inventory):
    inventory.drained(WARM).table(
        "nitrogen_inputs", {"land_use": "cropland", "input": "synthetic", "nitrogen_kg": 1000}
    )
    before = stored(inventory.settings(factor_set="ipcc-2006"))
    changes = wetledger.diff(before, stored(inventory.settings(indirect_n2o=True))).changes.unnest("causes")
    causes = {category: rest for category, *rest in changes.select("category", "activity", "factor", "method").rows()}
    assert causes["3B2a"] == approx([0, 100 * (7.9 - 10) * CO2_PER_C, 100 * 0.31 * CO2_PER_C])
    assert causes["3C9"] == approx([0, 0, 100 * 0.05 * 1.165 * 28])
    assert causes["3C5"] == approx([0, 0, (0.1 * 0.01 + 0.3 * 0.0075) * N2O_PER_N * 265])


def test_indirect_n2o_comes_from_added_and_freed_nitrogen(inventory):
    sources = [("synthetic", None), ("grazing_sheep", "no"), ("crop_residue", "yes")]
    added = [{"land_use": "cropland", "input": kind, "leaching": wet, "nitrogen_kg": 1000} for kind, wet in sources]
    soil = WARM | {"system_before": "native", "system": "cultivated", "change_year": 2020, "cn_ratio": 12}
    inventory.settings(indirect_n2o=True).table("nitrogen_inputs", *added)
    inventory.table("mineral_soils", soil | {"stratum": "wet"}, soil | {"stratum": "dry", "leaching": "no"})
    inventory.factors({"parameter": "leached_fraction", "input": "synthetic", "value": 0.3, "unit": "fraction"})
    result, leached = inventory.estimate(tabled=True), 0.3 * 0.0075 * N2O_PER_N
    assert [result.figure("nitrogen_volatilised", f"s{at}") for at in range(3)] == approx(
        [0.001 * N2O_PER_N, 0.002 * N2O_PER_N, "NA"]
    )
    freed = 100 * 135 * 0.29 / 20 / 12
    assert [result.figure("nitrogen_leached", each) for each in ("s0", "s1", "s2", "wet", "dry")] == approx(
        [leached, "NA", leached, freed * leached, None]
    )
    assert result.cell("crt_bridge/indirect/n2o") == approx((0.003 * N2O_PER_N + (2 + freed) * leached) * 265 / 1000)


@pytest.mark.parametrize(("requested", "keys", "shown"), [(False, [], []), (True, [], ["NE"]), (False, ["NE"], ["NE"])])
def test_3c5_is_in_scope_on_request_and_a_declared_key_always_shows(inventory, requested, keys, shown):
    if keys:
        inventory.rows("notation_keys.csv", [{"category": "3C5", "key": key, "reason": "No data"} for key in keys])
    result = inventory.settings(indirect_n2o=requested).drained(CROPLAND).estimate()
    assert result["table3"].filter(category="3C5")["n2o_key"].drop_nulls().to_list() == shown
    assert result.of_rule("declared_keys_are_used") == []


def test_mineral_soils_take_table_2_3_and_drained_settlements_the_factor_of_cropland(inventory):
    stocks = {"boreal": 146, "cold_temperate_dry": 87, "warm_temperate_moist": 88, "tropical_montane": 86}
    bared = {"land_use": "other_land", "previous_land_use": "grassland", "system": "native", "change_year": 2020}
    inventory.settings(factor_set="ipcc-2006").table("mineral_soils", *(bared | {"climate": each} for each in stocks))
    towns = {"boreal": 5, "warm_temperate_dry": 10, "tropical": 20}
    result = inventory.drained(*({"stratum": c, "land_use": "settlements", "climate": c} for c in towns)).estimate()
    lost = [result.figure("mineral_soc", f"s{at}") for at in range(4)] + [
        result.figure("drained_onsite", c) for c in towns
    ]
    assert lost == approx(
        [each * CO2_PER_C for each in (*(5 * t for t in stocks.values()), *(100 * t for t in towns.values()))]
    )
    assert result["factors"].filter(factor_id="2006-4/2.3/boreal")["lower", "upper"].row(0) == approx((14.6, 277.4))
