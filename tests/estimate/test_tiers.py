"""Tiers as Parties state them, and national factors that run out."""

from pytest import approx

from helpers import CO2_PER_C, CROPLAND, ONSITE


def test_a_factor_states_its_tier_and_summary_3_follows(inventory):
    inventory.drained(CROPLAND, CROPLAND | {"area_ha": 300}, CROPLAND, CROPLAND | {"land_use": "forest_land"}).factors(
        ONSITE | {"stratum": "s0", "value": 6, "tier": "T3"},
        ONSITE | {"stratum": "s1", "value": 7.9, "tier": 1},
        ONSITE | {"stratum": "s2", "value": 28.97, "unit": "t CO2/ha/yr"},
    )
    result = inventory.estimate()
    assert [result.term("drained_onsite", f"s{at}")["tier"] for at in range(4)] == [3, 1, 2, 1]
    assert result.findings.filter(code="factor_equals_default")["row"].to_list() == [4]
    codes = result["summary3"].filter(gas="CO2")["category", "methods", "factors"].rows()
    assert codes == [("4.A.1", "T1", "D"), ("4.B.1", "T1,T2,T3", "CS,D"), ("4(II)", "T1", "D")]
    by_tier = result["emissions_by_tier"]["tier", "co2e_t"].rows()
    assert (by_tier[0], by_tier[-1]) == ((1, approx(300 * 7.9 * CO2_PER_C)), (3, approx(600 * CO2_PER_C)))


def test_a_users_own_column_named_tier_still_matches(inventory):
    result = (
        inventory.drained(CROPLAND | {"tier": 1}, CROPLAND | {"tier": 3})
        .factors(ONSITE | {"value": 6, "tier": 3})
        .estimate()
    )
    terms = [result.term("drained_onsite", name) for name in ("s0", "s1")]
    assert [(term["mass_t"] / CO2_PER_C, term["tier"]) for term in terms] == [(approx(790), 1), (approx(600), 2)]


def test_a_tier_that_is_none_blocks(inventory):
    result = inventory.drained(CROPLAND).factors(ONSITE | {"value": 6, "tier": 4}).estimate()
    assert result.errors() == [("factor", "factors.csv", 2, "tier")]


def test_a_factor_that_runs_out_is_told_with_its_step_on_the_new_years_area(inventory):
    rows = [
        CROPLAND | {"stratum": name, "year": year, "area_ha": ha}
        for name in "ab"
        for year, ha in [(2020, 100), (2021, 120)]
    ]
    inventory.settings(last_year=2021).drained(*rows).factors(
        ONSITE | {"stratum": "a", "value": 5, "to_year": 2020, "includes": "drained_doc"},
        ONSITE | {"stratum": "b", "value": 5, "to_year": 2020},
        ONSITE | {"stratum": "b", "value": 6, "from_year": 2021},
    )
    (message,) = inventory.estimate().said("national_factors_last")
    assert f"by +{120 * (7.9 + 0.31 - 5) * CO2_PER_C:,.1f} t CO2e" in message
