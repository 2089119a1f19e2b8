import pytest
from pytest import approx

from helpers import CO2_PER_C, CROPLAND, ONSITE
from wetledger.basics.units import conversion

LAND_CH4 = {"parameter": "drained_land", "value": 23, "unit": "kg CH4/ha/yr"}


def carbon(result, stratum="s0", year=2020):
    """The factor that a 100 ha row took."""
    return result.figure("drained_onsite", stratum, year) / 100 / CO2_PER_C


@pytest.mark.parametrize(
    ("given", "wanted", "multiplier"),
    [
        ("t CO2/ha/yr", "t CO2-C/ha/yr", 12 / 44),
        ("kg C/ha/yr", "t CO2-C/ha/yr", 0.001),
        ("g C m-2 yr-1", "t CO2-C/ha/yr", 0.01),
        ("Mg CO₂\u2013C ha⁻¹ yr⁻¹", "t CO2-C/ha/yr", 1),
        ("tonnes co2-c per ha per year", "t CO2-C/ha/yr", 1),
        ("t CO2-C/km2/yr", "t CO2-C/ha/yr", 0.01),
        ("mg CH4/m2/yr", "kg CH4/ha/yr", 0.01),
        ("kg CH4-C/ha/yr", "kg CH4/ha/yr", 16 / 12),
        ("kg CH4/ha/yr", "kg CH4/ha of ditch/yr", 1),
        ("kg CO2/t d.m. burnt", "g CO2-C/kg dry matter", 12 / 44),
        ("g N2O (kg N)-1", "kg N2O-N/kg N", 28 / 44 / 1000),
        ("kg CH4 ha-1 day-1", "mg CH4/m2/day", 100),
        ("kg C m-3", "t C/m3 peat", 0.001),
        ("kg N2O/ha/yr", "kg N2O-N/ha/yr", 28 / 44),
        ("%", "fraction", 0.01),
        ("% of dry matter", "fraction", 0.01),
        ("kg N/kg protein", "fraction", 1),
        ("kg/m3", "t dry matter/m3", 0.001),
    ],
)
def test_units_convert(given, wanted, multiplier):
    assert conversion(given, wanted) == approx(multiplier)


@pytest.mark.parametrize(
    "unit",
    [
        "kg N2O/ha/yr",
        "kg CH4/ha of ditch/yr",
        "kg C/ha/yr",
        "t CO2e/ha/yr",
        "kg CH4/ha",
        "kg CH4/ha/day",
        "MG CH4/ha/yr",
        "kg/ha/yr",
        "%",
        "",
    ],
)
def test_units_that_could_mean_something_else_are_refused(unit):
    assert conversion(unit, "kg CH4/ha/yr") is None


def test_the_row_with_most_matches_wins(inventory):
    inventory.drained(
        CROPLAND | {"region": "North"}, CROPLAND | {"region": "south"}, CROPLAND | {"land_use": "grassland"}
    )
    result = inventory.factors(
        ONSITE | {"value": 33, "unit": "t CO2/ha/yr", "land_use": "cropland", "region": "north"},
        ONSITE | {"value": 7, "land_use": "Cropland"},
    ).estimate()
    assert [carbon(result, stratum) for stratum in ("s0", "s1", "s2")] == approx([9, 7, 6.1])
    assert [result.term("drained_onsite", stratum)["tier"] for stratum in ("s0", "s2")] == [2, 1]


def test_year_bounds_are_inclusive_and_count_as_a_match(inventory):
    years = range(2018, 2023)
    inventory.settings(first_year=2018, last_year=2022)
    inventory.drained(*(CROPLAND | {"stratum": "s0", "year": year} for year in years))
    result = inventory.factors(
        ONSITE | {"value": 1},
        ONSITE | {"value": 2, "from_year": 2019, "to_year": 2020},
        ONSITE | {"value": 3, "year": 2022},
    ).estimate()
    assert [carbon(result, year=year) for year in years] == approx([1, 2, 2, 1, 3])


def test_a_zone_matches_its_regions_and_a_word_matches_its_assumed_blank(inventory):
    inventory.drained(CROPLAND | {"climate": "cold_temperate_dry"}, CROPLAND | {"climate": "boreal"}, CROPLAND)
    result = inventory.factors(
        ONSITE | {"value": 1, "climate": "temperate"},
        ONSITE | {"value": 2, "climate": "cold_temperate_dry", "nutrient": "rich"},
    ).estimate()
    assert [carbon(result, stratum) for stratum in ("s0", "s1", "s2")] == approx([2, 7.9, 1])


def test_numbers_match_by_value_and_ids_by_text(inventory):
    inventory.drained(CROPLAND | {"ditch_fraction": "0.10"}, CROPLAND | {"stratum": "007"}, CROPLAND | {"stratum": "7"})
    result = inventory.factors(
        ONSITE | {"value": 1, "ditch_fraction": "0.1"}, ONSITE | {"value": 2, "stratum": "007"}
    ).estimate()
    assert [carbon(result, stratum) for stratum in ("s0", "007", "7")] == approx([1, 2, 7.9])


def test_a_tie_is_an_error_only_on_land_that_both_match(inventory):
    inventory.factors(ONSITE | {"value": 1, "land_use": "cropland"}, ONSITE | {"value": 2, "climate": "boreal"})
    assert inventory.drained(CROPLAND).estimate().errors() == []
    tied = inventory.drained(CROPLAND | {"climate": "boreal"}).estimate()
    assert tied.errors() == [("factor", "factors.csv", 3, "parameter")]
    assert "This row and row 2 both give" in tied.said("factors_tie")[0]


@pytest.mark.parametrize(
    ("fault", "check", "column"),
    [
        ({"unit": "kg CH4/ha/yr"}, "factor", "unit"),
        ({"unit": None}, "factor", "unit"),
        ({"reference": None}, "factor", "reference"),
        ({"parameter": "drained_onsight"}, "factor", "parameter"),
        ({"land_use": "croplnd"}, "factor", "land_use"),
        ({"year": "soon"}, "factor", "year"),
        ({"year": 2020, "to_year": 2020}, "factor", "year"),
        ({"includes": "drained_dock_fees"}, "factor", "includes"),
        ({"includes": "drained_onsite"}, "factor", "includes"),
        ({"includes": "drained_land"}, "factor", "includes"),
        ({"parameter": "drained_ditch", "unit": "kg CH4/ha/yr", "includes": "drained_land"}, "factor", "includes"),
        ({"gas": "CH4"}, "factor", "gas"),
        ({"includes": "rewetted_doc"}, "factor", "includes"),
        ({"parameter": "ditch_fraction", "unit": "fraction"}, "factor", "value"),
        ({"parameter": "drained_doc", "value": -1}, "factor", "value"),
        ({"value": "seven"}, "value", "value"),
        ({"value": "C"}, "value", "value"),
        ({"lower": 6, "upper": 9}, "value", "lower"),
        ({"lower": 1, "upper": 4}, "value", "upper"),
        ({"lower": 1}, "value", "upper"),
        ({"upper": 9}, "value", "lower"),
        ({"from_year": 2021, "to_year": 2020}, "value", "to_year"),
    ],
)
def test_a_faulty_factor_is_named_and_stops_the_estimate(inventory, fault, check, column):
    result = inventory.drained(CROPLAND).factors(ONSITE | {"value": 5} | fault).estimate()
    assert result.errors() == [(check, "factors.csv", 2, column)]
    assert "ledger" not in result.tables


@pytest.mark.parametrize(
    ("unused", "cause"),
    [
        ({"land_use": "grassland"}, "matches the factor (grassland)"),
        ({"from_year": 2030}, "in the factor's years"),
        ({"parameter": "doc_natural_flux"}, "settings"),
    ],
)
def test_an_unused_factor_warns(inventory, unused, cause):
    result = inventory.drained(CROPLAND).factors(LAND_CH4 | {"value": 1}, ONSITE | {"value": 5} | unused).estimate()
    assert result.findings.filter(check="plausibility")["row"].to_list() == [3]
    assert cause in result.said("factor_unused")[0]


@pytest.mark.parametrize(
    ("factor", "warns"),
    [
        ({"value": 9.4}, False),
        ({"value": 9.5}, True),
        ({"value": 7, "unit": "mg C/ha/yr"}, True),
        ({"value": 29, "unit": "t CO2/ha/yr"}, False),
        ({"value": 12, "includes": "drained_doc"}, False),
        ({"value": 7900, "includes": "drained_doc"}, True),
        ({"parameter": "ditch_fraction", "unit": "%", "value": 20}, False),
        ({"parameter": "ditch_fraction", "unit": "%", "value": 0.05}, True),
    ],
)
def test_a_factor_outside_its_defaults_range_warns(inventory, factor, warns):
    result = inventory.drained(CROPLAND).factors(ONSITE | factor).estimate()
    assert result.findings.filter(check="plausibility").select("row", "column").rows() == [(2, "value")] * warns


def test_own_columns_match_whatever_their_spacing(inventory):
    cells = [("North-East", "1.0"), ("north  east", "1"), ("north east", "-1"), ("north east", "1.05")]
    inventory.drained(*(CROPLAND | {"region": region, "depth": depth} for region, depth in cells))
    result = inventory.factors(ONSITE | {"value": 7, "region": "North East", "depth": 1}).estimate()
    assert [carbon(result, f"s{at}") for at in range(4)] == approx([7, 7, 7.9, 7.9])


def test_a_factor_can_report_its_flux_as_not_estimated(inventory):
    result = inventory.drained(CROPLAND).factors(ONSITE | {"value": "NE", "reference": "Under review"}).estimate()
    term = result.term("drained_onsite")
    assert (term["mass_t"], term["notation_key"], term["reason"]) == (None, "NE", "Under review")
    assert result.messages("no_default") == result.messages("plausibility") == []


def test_land_methane_that_includes_ditches_takes_the_whole_area(inventory):
    peat = {"land_use": "peat_extraction", "climate": "temperate"}
    inventory.drained(peat, peat | {"ditch_fraction": 0.3}, peat | {"area_ha": "NO"}, CROPLAND)
    result = inventory.factors(LAND_CH4 | {"includes": "drained_ditch", "land_use": "peat_extraction"}).estimate()
    assert [result.figure("drained_land", f"s{at}") for at in range(3)] == approx([2.3, 2.3, "NO"])
    assert [result.figure("drained_ditch", f"s{at}") for at in range(4)] == approx(["IE", "IE", "NO", 5.825])
    assert result.term("drained_ditch")["included_in"] == "3C8"


def test_including_a_flux_with_no_default_silences_its_warning(inventory):
    inventory.drained({"land_use": "settlements", "climate": "temperate"})
    result = inventory.factors(LAND_CH4 | {"includes": "drained_ditch"}, ONSITE | {"value": 1}).estimate()
    assert (result.figure("drained_ditch"), result.messages("no_default")) == ("IE", [])


def test_more_factors_than_the_limit_are_noted_and_used(inventory, monkeypatch):
    monkeypatch.setattr("wetledger.estimate.matching.MOST_NATIONAL_FACTORS", 1)
    own = [ONSITE | {"stratum": f"s{at}", "value": 6 + at} for at in range(2)]
    result = inventory.drained(CROPLAND, CROPLAND).factors(*own).estimate()
    assert any("2 national factors and 2 combinations" in note for note in result.said("too_many_classes"))
    assert result.figure("drained_onsite", "s1") == approx(700 * CO2_PER_C)
