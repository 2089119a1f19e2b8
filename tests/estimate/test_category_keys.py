"""notation_keys.csv, and the key that every cell without a number ends with."""

from helpers import CROPLAND, DRAINED

KEYS = "notation_keys.csv"


def keys(result, year=2020):
    cells = result["category_keys"].filter(year=year)
    return {(category, gas): key for category, gas, key in cells.select("category", "gas", "notation_key").rows()}


def test_the_most_specific_row_fills_each_empty_cell(inventory):
    inventory.settings(last_year=2021).drained(CROPLAND).write(
        KEYS,
        """
        category,gas,key,reason,from_year
        3B,,NE,No survey,
        3.B.4,,NO,,
        3B4ai,n2o,NA,,
        3B4ai,n2o,C,,2021
        3C7,CH4,NO,,
        """,
    )
    result = inventory.estimate()
    found = keys(result)
    assert [found[cell] for cell in [("3B1a", "CO2"), ("3B4ai", "CO2"), ("3B4ai", "N2O")]] == ["NE", "NO", "NA"]
    assert (found["3C7", "CH4"], keys(result, 2021)["3B4ai", "N2O"], ("3B2a", "CO2") in found) == ("NO", "C", False)
    assert result.errors() == []


def test_totals_are_complete_only_once_every_cell_is_accounted_for(inventory):
    def marks():
        result = inventory.estimate()
        top = result["table3"].filter(category="3")["partial_keys"].item()
        return result["totals"].filter(gas="all")["partial_keys"].item(), top

    inventory.table("aquaculture", {"fish_kg": 5})
    assert marks() == ("NE", "NE")
    absent = ["3B", "4", "3C1", "3C4", "3C8", "3C9", "3C10", "3C11", "3C13", "3C14"]
    declared = [{"category": category, "key": "NO"} for category in absent]
    inventory.rows(KEYS, declared)
    assert marks() == (None, None)
    inventory.rows(KEYS, [*declared, {"category": "3C12", "key": "NE", "reason": "Inland farms are missing"}])
    assert marks() == ("NE", "NE")


def test_a_year_with_no_fire_had_none_if_fires_are_recorded(inventory):
    inventory.settings(last_year=2021)
    inventory.table("organic_soil_fires", CROPLAND | {"fire_type": "wildfire", "area_ha": "NE", "reason": "No data"})
    assert keys(inventory.estimate(), 2021)["3C1b", "CH4"] == "NE"
    inventory.table("organic_soil_fires", CROPLAND | {"fire_type": "wildfire"})
    assert keys(inventory.estimate(), 2021)["3C1b", "CH4"] == "NO"


def test_an_empty_branch_is_one_finding_for_all_its_years(inventory):
    result = inventory.settings(last_year=2022).drained(CROPLAND).estimate()
    found = dict(result.of_rule("categories_have_a_number_or_key", "category", "message"))
    assert (found["3B1"][:17], found["3B2a"][:18], "3B1a" in found) == (
        "In 2020-2022: 3B1",
        "In 2021-2022: 3B2a",
        False,
    )


def test_a_declared_key_needs_its_explanation_and_a_known_category(inventory):
    inventory.write(KEYS, "category,key\n3B1,NE\n3B2,IE\n3B7,NO\n3B3,maybe")
    assert inventory.estimate().errors() == [
        ("notation_key", KEYS, 2, "reason"),
        ("notation_key", KEYS, 3, "included_in"),
        ("value", KEYS, 4, "category"),
        ("value", KEYS, 5, "key"),
    ]


def test_every_ne_and_ie_is_listed_with_its_reason_and_years(inventory):
    rows = [CROPLAND | {"year": year, "area_ha": "NE", "reason": "No map"} for year in (2020, 2021, 2023)]
    inventory.settings(last_year=2023).drained(*rows).rows(
        KEYS, [{"category": "3C12", "key": "IE", "included_in": "4D2"}]
    )
    listed = inventory.estimate()["not_estimated"]
    shown = ["notation_key", "from_year", "to_year", "reason", "included_in", "file", "row"]
    assert listed.filter(flux="drained_ditch").select(shown).rows() == [
        ("NE", 2020, 2021, "No map", None, DRAINED, 2),
        ("NE", 2023, 2023, "No map", None, DRAINED, 4),
    ]
    assert listed.filter(category="3C12").select(shown).rows() == [("IE", 2020, 2023, None, "4D2", KEYS, 2)]
    assert listed.filter(notation_key="NE")["reason"].null_count() == 0


def test_a_row_of_no_area_is_no_estimate(inventory):
    unknown = {"area_ha": "NE", "reason": "No survey"}
    grass = CROPLAND | {"land_use": "grassland"}
    inventory.drained(CROPLAND | unknown, CROPLAND | {"area_ha": 0}, grass | {"area_ha": 0, "climate": "boreal"})
    cells = {
        row[:2]: row[2:]
        for row in inventory.estimate()["emissions"]["category", "flux", "mass_t", "notation_key"].rows()
    }
    assert (cells["3B2a", "drained_onsite"], cells["3C9", "drained_ditch"]) == ((None, "NE"), (None, "NE"))
    assert cells["3B3a", "drained_onsite"] == (0, None)  # where nothing is left out
