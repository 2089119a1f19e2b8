from pytest import approx

from helpers import CO2_PER_C, CROPLAND, ONSITE

OTHERS = "activity/other_estimates.csv"


def national(inventory, **categories):
    """Each category's base year, last year and uncertainty."""
    rows = [
        {"year": year, "category": name, "gas": "CO2", "co2e_t": tonnes, "factor_uncertainty_pct": pct}
        for name, (*both, pct) in categories.items()
        for year, tonnes in zip((2020, 2021), both, strict=True)
    ]
    return inventory.settings(last_year=2021).rows(OTHERS, rows)


def shares(result, assessment, approach):
    ranked = result["key_categories"].filter(assessment=assessment, approach=approach)
    return dict(ranked.select("category", "share").rows()), ranked.filter("is_key")["category"].to_list()


def normalised(**scores):
    return approx({name: score / sum(scores.values()) for name, score in scores.items()})


def test_level_and_trend_by_both_approaches(inventory):
    national(inventory, power=(800, 700, 2), forest=(-300, -250, 40), new=("NO", 40, 100), small=(10, 10, 50))
    result = inventory.estimate(analysed=True)
    assert shares(result, "level", 1) == (normalised(power=700, forest=250, new=40, small=10), ["power", "forest"])
    weighted = normalised(power=14, forest=100, new=40, small=5)
    assert shares(result, "level", 2) == (weighted, ["forest", "new", "power"])
    total = (500 - 510) / 510
    trend = {
        "power": 800 * abs(-100 / 800 - total),
        "forest": 300 * abs(50 / 300 - total),
        "new": 40,
        "small": 10 * -total,
    }
    assert shares(result, "trend", 1) == (normalised(**trend), ["power", "forest", "new"])
    pct = {"power": 2, "forest": 40, "new": 100, "small": 50}
    weighted = normalised(**{name: trend[name] * pct[name] for name in pct})
    assert shares(result, "trend", 2) == (weighted, ["new", "forest"])
    assert result["key_category_summary"].select("category", "criteria").rows() == [
        ("power", "L1, L2, T1, B1, B2"),
        ("forest", "L1, L2, T1, T2, B1, B2"),
        ("new", "L2, T1, T2"),
    ]
    assert shares(result, "level_base", 1) == (normalised(power=800, forest=300, small=10, new=0), ["power", "forest"])
    assert shares(result, "level_base", 2)[0] == normalised(power=16, forest=120, small=5, new=0)


def test_forest_conversion_is_summed_over_categories_and_the_rest_of_the_inventory(inventory):
    cleared = CROPLAND | {"previous_land_use": "forest_land", "area_ha": 10}
    rows = [("1A1", 20_000), ("1A3", 500), ("3B5bi", 250)]
    inventory.rows(OTHERS, [{"year": 2020, "category": name, "gas": "CO2", "co2e_t": t} for name, t in rows])
    inventory.drained(cleared, cleared | {"land_use": "grassland"})
    summed = inventory.estimate(analysed=True)["key_category_summary"].filter(category="forest conversion")
    assert summed.select("gas", "criteria", "last_t").rows() == [
        ("CO2", "S", approx(250 + 10 * (7.9 + 6.1 + 0.62) * CO2_PER_C))
    ]


def test_categories_that_move_together_are_not_key_by_trend(inventory):
    result = national(inventory, a=(0.3, 0.33, 5), b=(0.7, 0.77, 5)).estimate(analysed=True)
    assert shares(result, "trend", 1) == ({"a": 0, "b": 0}, [])


def test_land_is_assessed_in_twelve_categories_with_its_remainder(inventory):
    converted = [CROPLAND | {"previous_land_use": use} for use in ("grassland", "unknown")]
    inventory.drained(*converted).factors(ONSITE | {"value": 3, "includes": "drained_doc"})
    inventory.rows(OTHERS, [{"year": 2020, "category": "3.B.2.b", "gas": "co2", "co2e_t": 800, "remainder": "yes"}])
    inventory.rows("qualitative_criteria.csv", [{"category": "3C8", "reason": "Poorly known"}])
    result = inventory.estimate(analysed=True)
    carbon = result["key_categories"].filter(gas="CO2", approach=1)
    assert carbon.select("category", "last_t").rows() == [("3B2b", approx(200 * 3 * CO2_PER_C + 800))]
    assert result["key_category_summary"].filter(category="3C8").select("criteria", "reason").row(0) == (
        "Q",
        "Poorly known",
    )
    flags = result["key_category_flags"]
    assert dict(
        flags.filter(flag="significant_subcategory", category="3B2b").select("subject", "share").rows()
    ) == approx({"3B2bii": 1100 / 3000, "3B2b-unknown": 1100 / 3000})
    assert flags.filter(flag="tier_1")["subject"].to_list() == ["drained_n2o", "drained_ditch"]


def test_emissions_and_removals_that_cancel_can_be_assessed_apart(inventory):
    inventory.settings(assess_removals_apart=True).drained(CROPLAND).rewetted(CROPLAND)
    sink = {"parameter": "rewetted_onsite", "value": -3, "unit": ONSITE["unit"], "includes": "rewetted_doc"}
    inventory.factors(ONSITE | {"value": 3, "includes": "drained_doc"}, sink)
    ranked = inventory.estimate(analysed=True)["key_categories"].filter(category="3B2a", approach=1)
    assert ranked.select("part", "last_t", "is_key").rows() == [
        ("emissions", approx(1100), True),
        ("removals", approx(-1100), True),
    ]


def test_an_activity_spread_over_small_categories_is_flagged(inventory):
    inventory.drained(CROPLAND, CROPLAND | {"land_use": "grassland"})
    inventory.factors(ONSITE | {"value": 3, "includes": "drained_doc"})
    large = [
        {"year": 2020, "category": code, "gas": "CO2", "co2e_t": t} for code, t in [("1A1", 75_000), ("1A2", 2000)]
    ]
    flags = inventory.rows(OTHERS, large).estimate(analysed=True)["key_category_flags"]
    assert flags.filter(flag="activity_above_smallest_key").select("subject", "co2e_t").rows() == [
        ("drained organic soils", approx(2200))
    ]
