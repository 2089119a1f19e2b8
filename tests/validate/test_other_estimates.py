"""The rest of a national inventory, as agencies and the UNFCCC publish it."""

import pytest

from helpers import CROPLAND

OTHERS = "activity/other_estimates.csv"
GWP_OF_CH4 = 28


def given(inventory, header, *rows):
    return inventory.write(OTHERS, "\n".join([f"year,category,gas,{header}", *(f"2020,{row}" for row in rows)]))


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("mass_t", ["1A1,CH4,2", "1A1,CO2,5"], [2 * GWP_OF_CH4, 5]),
        ("co2e_t,mass_t", ["1A1,CH4,,2", "1A2,CH4,2,"], [2 * GWP_OF_CH4, 2]),
        (
            "co2e,unit",
            [f"1A{n},CH4,2,{unit}" for n, unit in enumerate(["kt CO2 equivalent", "Gg CO₂-eq.", "ktCO2e"])],
            [2000] * 3,
        ),
    ],
)
def test_a_mass_of_gas_takes_the_inventorys_gwp(inventory, header, rows, expected):
    result = given(inventory, header, *rows).read("other_estimates")
    assert (result["other_estimates"]["co2e_t"].to_list(), result.doubts()) == (expected, [])


@pytest.mark.parametrize(
    ("second", "expected"), [("2F,HFCs,Gg CO2 equivalent", [2000 * GWP_OF_CH4, 2000]), ("1A1,CO2,Gg", None)]
)
def test_a_bare_unit_is_a_mass_only_beside_units_that_say_co2_equivalent(inventory, second, expected):
    result = inventory.write(OTHERS, f"category,gas,unit,2020\n1A1,CH4,Gg,2\n{second},2").read("other_estimates")
    assert [row for _, _, row, _ in result.errors()] == [2] * (expected is None)
    assert expected is None or result["other_estimates"]["co2e_t"].to_list() == expected


def test_a_mass_of_a_gas_with_no_gwp_is_refused(inventory):
    assert given(inventory, "mass_t", "2F,HFCs,2").read("other_estimates").errors() == [("value", OTHERS, 2, "gas")]


def test_totals_memo_items_and_parents_are_each_named(inventory):
    sound = [
        "1.A.1 Energy industries,CO2,50",
        "1.A.1 Energy industries,CH4,3",
        "1.A.3 Transport,CO2,21",
        "2.A Minerals,CO2,9",
    ]
    unsound = [
        "1.A Fuel combustion,CO2,71",
        "Total GHG emissions without LULUCF,CO2,80",
        "1.A.1 Energy industries,Aggregate GHGs,53",
        "1.D.1 International bunkers,CO2,7",
        "Gesamtemissionen,CH4,3",
    ]
    errors = given(inventory, "co2e_t", *sound, *unsound).estimate().errors()
    assert {(check, row) for check, _, row, _ in errors} == {("double_counting", row) for row in range(6, 11)}


@pytest.mark.parametrize(
    ("codes", "rows", "overlaps"),
    [
        ({}, ["4.B Cropland,CO2,5", "5.A Solid waste,CH4,4"], [2]),
        ({"category_codes": "crt"}, ["3.C Rice cultivation,CH4,5", "3.D.1.f Histosols,N2O,1", "4.A,CO2,-3"], [3]),
        ({}, ["3.C,CH4,5"], [2]),
    ],
)
def test_codes_are_read_in_their_own_system(inventory, codes, rows, overlaps):
    result = given(inventory.settings(**codes).drained(CROPLAND), "co2e_t", *rows).estimate()
    assert [row for _, _, row, _ in result.errors()] == overlaps
    assert any("category_codes" in note for note in result.said("category_codes_assumed")) == (rows == ["3.C,CH4,5"])


@pytest.mark.parametrize(
    "content",
    [
        "Emissions in Mt CO2e\nyear,category,gas,co2e_t\n2020,1A1,CO2,2",
        "year,category,gas,co2e_t,Einheit\n2020,1A1,CO2,2,Mt CO2e",
        "category,gas,unit,2020\n1A1,CO2,kt C,2",
        "year,category,gas,co2e_t,unit\n2020,1A1,N2O,2,t N2O-N",
        "category,gas,unit,2020\n1A1,CH4,kt CO2 setara,2\n1A1,CO2,kt CO2 equivalent,2",
    ],
)
def test_a_unit_that_may_mean_another_mass_blocks(inventory, content):
    assert inventory.write(OTHERS, content).read("other_estimates").errors()


@pytest.mark.parametrize(("header", "column"), [("Gg CH4", "co2e_t"), ("Emissions", "mass_t")])
def test_a_mapping_that_the_file_contradicts_is_warned_of(inventory, header, column):
    title = "Emissions in kt CO2 equivalent\n" * (column == "mass_t")
    inventory.write("agency.csv", f"{title}year,category,gas,{header}\n2020,1A1,CH4,2")
    inventory.source(table="other_estimates", unit="kt", more=f'columns.{column} = "{header}"')
    assert [each[:2] for each in inventory.read("other_estimates").doubts()] == [("warning", "plausibility")]


def test_a_title_tells_the_system_of_codes_and_sums_and_precursors_are_refused(inventory):
    rows = ["4 LULUCF,CO2,-30", "3.C Rice cultivation,CH4,5", "1A1,CO2,7", "1A1+1A2,CO2,9", "1A1,NOx,1"]
    errors = given(inventory.drained(CROPLAND), "co2e_t", *rows).estimate().errors()
    assert {row for _, _, row, _ in errors} == {2, 5, 6}
