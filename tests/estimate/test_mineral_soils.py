"""Chapter 5."""

import pytest
from pytest import approx

from helpers import CO2_PER_C, N2O_PER_N

FILE = "activity/mineral_soils.csv"
DRY = {"land_use": "cropland", "climate": "cold_temperate_dry"}  # a reference stock of 87
PLOUGHED = DRY | {"system_before": "native", "system": "cultivated", "change_year": 2020}


def loss(result, stratum="s0", year=2020):
    """t C/ha/yr on a row of 100 ha."""
    return result.figure("mineral_soc", stratum, year) / 100 / CO2_PER_C


def test_box_5_3_and_the_ends_of_each_period(inventory):
    years = [2000, 2019, 2020, 2039, 2040]
    inventory.settings(first_year=2000, last_year=2040)
    changes = {"ploughed": PLOUGHED, "rewetted": DRY | {"system": "rewetted"}}
    rows = [row | {"stratum": name, "year": y, "change_year": 2000} for name, row in changes.items() for y in years]
    result = inventory.table("mineral_soils", *rows).estimate()
    assert [round(loss(result, "ploughed", year), 2) for year in years] == [1.26, 1.26, 0, 0, 0]
    assert [round(-loss(result, "rewetted", year), 2) for year in years] == [0.39, 0.39, 0.87, 0.87, 0]


@pytest.mark.parametrize(
    ("row", "old", "new"),
    [
        ({"climate": "boreal"}, 116, 116 * 0.71),
        ({"climate": "tropical_moist", "input": "high_manure"}, 68, 68 * 0.48 * 1.44),
        ({"climate": "tropical_montane", "system": "set_aside"}, 82, 82 * 0.88),
        ({"climate": "warm_temperate_moist", "management": "no_tillage"}, 135, 135 * 0.71 * 1.15),
        ({"system_before": None, "management_before": "reduced_tillage"}, 87 * 0.71 * 1.02, 87 * 0.71),
        ({"previous_land_use": "grassland", "input_before": "high", "input": "high"}, 87 * 1.11, 87 * 0.71 * 1.04),
        (
            {"land_use": "grassland", "system": "native", "management": "improved", "input": "high"},
            87,
            87 * 1.14 * 1.11,
        ),
        ({"system_before": "rewetted"}, 87, 87 * 0.71),
        ({"system_before": "perennial", "system": "rewetted", "change_year": None}, 87, 87 * 0.8),
        (
            {"system_before": None, "system": "rewetted", "change_year": 1995, "management_before": "no_tillage"}
            | {"input": "low"},
            87 * 0.8 * 0.95,
            87 * 0.95,
        ),
        ({"system_before": None, "change_year": None, "climate": "temperate", "management": "no_tillage"}, 0, 0),
    ],
)
def test_equation_2_25(inventory, row, old, new):
    assert loss(inventory.table("mineral_soils", PLOUGHED | row).estimate()) == approx((old - new) / 20)


def test_a_region_is_needed_only_where_a_factor_depends_on_it(inventory):
    inventory.table(
        "mineral_soils",
        PLOUGHED | {"climate": "boreal"},
        PLOUGHED | {"climate": "boreal", "management": "no_tillage"},
        PLOUGHED | {"climate": "temperate"},
        PLOUGHED | {"climate": "temperate", "area_ha": "NO"},
    )
    assert inventory.estimate().errors() == [("value", FILE, 3, "climate"), ("value", FILE, 4, "climate")]
    inventory.factors({"parameter": "reference_stock", "value": 100, "unit": "t C/ha"})
    assert inventory.estimate().errors() == [("value", FILE, 3, "climate")]


def test_one_stock_without_the_other_is_no_estimate(inventory):
    row = PLOUGHED | {"land_use": "grassland", "input": "low", "cn_ratio": 10}  # Table 6.2 has no low input
    result = inventory.table("mineral_soils", row).estimate()
    assert (result.figure("mineral_soc"), result.figure("mineral_n2o")) == ("NE", "NE")


def test_a_national_factor_serves_either_side_of_a_change(inventory):
    inventory.table("mineral_soils", PLOUGHED, DRY | {"system": "rewetted"})
    result = inventory.factors(
        {"parameter": "land_use_factor", "system": "cultivated", "value": 0.6, "unit": "factor"}
    ).estimate()
    assert [loss(result), loss(result, "s1")] == approx([87 * (1 - 0.6) / 20, 87 * (0.6 - 0.8) / 20])


def test_a_national_factor_cannot_cancel_itself_out(inventory):
    inventory.table("mineral_soils", DRY | {"system": "rewetted", "change_year": 1990})
    factor = {"parameter": "land_use_factor", "value": 0.85, "unit": "factor", "stratum": "s0"}
    assert inventory.factors(factor).estimate().errors() == [("factor", "factors.csv", 2, "system")]
    assert loss(inventory.factors(factor | {"system": "rewetted"}).estimate()) == approx(87 * (0.85 - 1) / 20)


def test_an_area_that_is_not_estimated_leaves_its_nitrogen_so(inventory):
    row = PLOUGHED | {"change_year": None, "area_ha": "NE", "reason": "No map"}
    assert inventory.table("mineral_soils", row).estimate().figure("mineral_n2o") == "NE"


def test_only_a_loss_of_carbon_frees_nitrogen(inventory):
    rows = [
        PLOUGHED | {"cn_ratio": 15},
        PLOUGHED | {"land_use": "settlements"},
        DRY | {"system": "rewetted", "cn_ratio": 15},
    ]
    result = inventory.table("mineral_soils", *rows).estimate()
    freed = 100 * 87 * 0.29 / 20 / 15
    assert [result.figure("mineral_n2o", f"s{at}") for at in range(3)] == approx([freed * 0.01 * N2O_PER_N, "NE", None])
    assert "cn_ratio" in result.said("default_missing")[0]


def test_methane_where_the_water_table_was_raised(inventory):
    raised = {"system": "native", "water_table_raised": "yes"}
    expected = [
        ({"system": "rewetted"}, 23.5),
        ({"system": "rewetted", "water_table_raised": "no"}, None),
        ({"system": "native"}, None),
        (raised | {"climate": "boreal", "inundation": "continuous"}, 7.6),
        (raised | {"climate": "tropical"}, 90),
        (raised | {"inundation": "continuous"}, 57.2),
        (raised | {"inundation": "intermittent"}, 12.6),
        (raised | {"system": "paddy_rice"}, "IE"),
    ]
    result = inventory.table("mineral_soils", *(DRY | row for row, _ in expected)).estimate()
    assert [result.figure("mineral_ch4", f"s{at}") for at in range(8)] == approx([mass for _, mass in expected])
    assert (result.term("mineral_ch4", "s7")["included_in"], result.errors()) == ("3C7", [])


def totals(inventory, *systems, **shared):
    rows = [
        DRY | shared | {"system": system, "area_before_ha": start, "area_ha": end} for system, start, end in systems
    ]
    return inventory.table("mineral_soil_totals", *rows).estimate()


@pytest.mark.parametrize(("period", "divisor"), [(None, 20), (10, 20), (30, 30)])
def test_formulation_a_is_the_change_in_the_whole_stock(inventory, period, divisor):
    result = totals(
        inventory, ("cultivated", 1000, 700), ("rewetted", 0, 200), ("native", 50, 150), period_years=period
    )
    start, end = 87 * (1000 * 0.71 + 50), 87 * (700 * 0.71 + 200 * 0.8 + 150)
    assert dict(result["emissions"].select("flux", "mass_t").rows()) == approx(
        {"mineral_soc": (start - end) / divisor * CO2_PER_C, "mineral_ch4": 200 * 235 / 1000}
    )
    assert result.errors() == []


def test_totals_that_lose_carbon_leave_its_nitrogen_not_estimated(inventory):
    assert totals(inventory, ("cultivated", 0, 10), ("native", 10, 0)).figure("mineral_n2o") == "NE"


def test_totals_must_cover_the_same_land_at_both_dates(inventory):
    unbalanced = [("area_balance", "activity/mineral_soil_totals.csv", 2, "area_ha")]
    assert totals(inventory, ("cultivated", 1000, 700), ("native", 0, 299)).errors() == unbalanced
    inventory.factors({"parameter": "land_use_factor", "system": "native", "value": "NE", "unit": "factor"})
    assert totals(inventory, ("cultivated", 1000, 700), ("native", 0, 300)).errors() == unbalanced


def test_other_land_paving_rewetted_cropland_and_shifting_cultivation(inventory):
    grass = DRY | {"previous_land_use": "grassland", "change_year": 2020, "cn_ratio": 15}
    town, tropics = grass | {"land_use": "settlements"}, grass | {"climate": "tropical_wet"}
    cases = [
        (grass | {"land_use": "other_land", "system": "native"}, 87),
        (grass | {"land_use": "other_land", "previous_land_use": "cropland", "system": "perennial"}, 87 * 0.71),
        (town | {"system": "paved"}, 87 * 0.2),
        (town | {"system": "paved", "previous_land_use": "cropland", "input_before": "low"}, 87 * 0.71 * 0.95 * 0.2),
        (town | {"system": "native", "management": "improved"}, 87 * (1 - 1.14)),
        (town | {"system": "cultivated", "management": "no_tillage"}, 87 * (1 - 0.71 * 1.1)),
        (grass | {"system": "rewetted"}, 87 * 0.2),
        (
            grass | {"system": "rewetted", "system_before": "native", "previous_land_use": None, "change_year": 2000},
            -87 * 0.2,
        ),
        (tropics | {"system": "shifting_short_fallow"}, 49 * (1 - 0.64)),
        (tropics | {"system": "shifting_mature_fallow"}, 49 * (1 - 0.8)),
    ]
    result = inventory.table("mineral_soils", *(row for row, _ in cases)).estimate()
    assert [20 * loss(result, f"s{at}") for at in range(len(cases))] == approx([lost for _, lost in cases])
    assert result.figure("mineral_n2o") == approx(100 * 87 / 20 / 15 * 0.01 * N2O_PER_N)


def test_land_that_was_paved_or_other_land_regains_what_it_lost_and_no_more(inventory):
    def rows(use, system, back_in):
        there = {"land_use": use, "previous_land_use": "cropland", "system": system, "change_year": 1970}
        back = {"previous_land_use": use, "system_before": system, "system": "cultivated", "change_year": back_in}
        for year in range(1970, 2021):
            row = there | {"system_before": "cultivated"} if year < back_in else back
            lapsed = {"previous_land_use": None} if 1975 <= year < back_in else {}
            yield DRY | row | lapsed | {"stratum": f"{use} {back_in}", "year": year}

    kinds = [(*each, year) for each in [("other_land", "native"), ("settlements", "paved")] for year in (1980, 2000)]
    result = (
        inventory.settings(first_year=1970).table("mineral_soils", *(r for k in kinds for r in rows(*k))).estimate()
    )
    for use, _, back_in in kinds:
        yearly = [loss(result, f"{use} {back_in}", year) for year in range(1970, 2021)]
        lost = 87 * 0.71 * (1 if use == "other_land" else 0.2) * min(1, (back_in - 1970) / 20)
        assert (sum(yearly[: back_in - 1970]), sum(yearly)) == approx((lost, 0), abs=1e-9)
