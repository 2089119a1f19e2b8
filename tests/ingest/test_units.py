"""Whatever states a unit is either understood or refused."""

import openpyxl
import pytest

from helpers import DRAINED, HEADER

LABELS, LAND = "year,stratum,land_use,climate", "2020,a,cropland,boreal"
MAPPED = 'columns = { area_ha = "$E" }'
WORKBOOK = DRAINED.replace(".csv", ".xlsx")


@pytest.mark.parametrize(
    "unit",
    [
        "thous. ha",
        "'000 ha",
        "10³ ha",
        "miles de ha",
        "en milliers d'hectares",
        "тыс. га",
        "千公顷",
        "ألف هكتار",
        "mil hectares",
        "Tsd. ha",
        "ribu ha",
        "tys. ha",
    ],
)
def test_a_thousand_is_known_in_a_title_and_in_a_mapped_header(inventory, unit):
    inventory.write(DRAINED, f"Peat ({unit})\n{LABELS},Area\n{LAND},1.5").source(more=MAPPED)
    result = inventory.write("agency.csv", f'{LABELS},"Extent, {unit}"\n{LAND.replace(",a,", ",b,")},2.5').read()
    assert (result.areas(), result.doubts()) == ([(2020, "a", 1500), (2020, "b", 2500)], [])


@pytest.mark.parametrize("header", ["Fläche ha", "soils in ha", "Powierzchnia (ha)", "Area (total ha)"])
def test_a_name_before_a_unit_is_no_multiple(inventory, header):
    result = inventory.source(more=MAPPED).write("agency.csv", f"{LABELS},{header}\n{LAND},1.5").read()
    assert (result.areas(), result.doubts()) == ([(2020, "a", 1.5)], [])


@pytest.mark.parametrize(
    "content",
    [
        f"{LABELS},Area (ezer ha)\n{LAND},1.5",
        f'{LABELS},"Area, bin ha"\n{LAND},1.5',
        f"{LABELS},Area (mil. ha)\n{LAND},1.5",
        f"{LABELS},Area (ha x 100)\n{LAND},1.5",
        f"Peat (nghìn ha)\n{LABELS},Area\n{LAND},1.5",
        f"Peat (tūkst. ha)\n{LABELS},Area (ha)\n{LAND},1.5",
        f"Peat, in thousands\n{LABELS},Area (ha)\n{LAND},1.5",
        f"{LABELS},Area,Egység\n{LAND},1.5,tūkst. ha",
        f"{LABELS},Area,Egység\n{LAND},1.5,ezer ha",
        f"{LABELS},Area (ha)\n{LAND},1.5\nNote: areas in kha",
    ],
)
def test_a_word_that_may_be_a_multiple_blocks_until_unit_settles_it(inventory, content):
    inventory.write("agency.csv", content)
    assert inventory.source(more=MAPPED).read().errors()
    settled = inventory.settings().source(more=MAPPED, unit="ha" if "(ha)" in content else "kha").read()
    assert (settled.areas(), settled.errors()) == ([(2020, "a", 1.5 if "(ha)" in content else 1500)], [])


@pytest.mark.parametrize("note", ["Note: only bogs over 5 acres", "Source: 3 t CO2/ha", "Note: converted from acres"])
def test_a_note_that_only_mentions_a_unit_is_quiet(inventory, note):
    assert inventory.write(DRAINED, f"{HEADER}\n{LAND},1.5\n{note}").read().doubts() == []


def test_a_column_of_units_is_found_under_any_name_and_must_agree_with_the_mapping(inventory):
    inventory.write("agency.csv", f"{LABELS},Wert,Maß\n{LAND},2,ha\n{LAND.replace(',a,', ',b,')},3,km2")
    assert inventory.source(more=MAPPED).read().areas() == [(2020, "a", 2), (2020, "b", 300)]
    assert inventory.settings().source(more=MAPPED, unit="ha").read().doubts() == [("error", "value", 3)]


@pytest.mark.parametrize(
    ("header", "shown", "area"),
    [
        ("Area (ha)", '0.0 "kha"', None),
        ("Area", '0.0 "kha"', 1500),
        ("Area (kha)", "0.0,", None),
        ("area_ha", "0", 1.5),
    ],
)
def test_a_cells_format_states_a_unit_too(inventory, header, shown, area):
    book = openpyxl.Workbook()
    book.active.append([*LABELS.split(","), header])
    book.active.append([*LAND.split(","), 1.5])
    book.active["E2"].number_format = shown
    book.save(inventory.folder / WORKBOOK)
    result = inventory.read()
    assert result.doubts() == [("error", "schema", 1)] * (area is None)
    assert area is None or result.areas() == [(2020, "a", area)]


@pytest.mark.parametrize(
    "content",
    [
        f"{LABELS},Terület ezer ha\n{LAND},1.5",
        f"{LABELS},Alan bin ha\n{LAND},1.5",
        f"{LABELS},Area (ha) [ezer]\n{LAND},1.5",
        f"Unit: satoja ha\n{LABELS},Area (ha)\n{LAND},1.5",
        f"Values x 1000\n{LABELS},Area (ha)\n{LAND},1.5",
        f"Areas in square miles\n{LABELS},Area (ha)\n{LAND},1.5",
        f"{LABELS},Area (ha)\n{LAND},1.5\nNote: multiply by 1000",
        f"{LABELS},Area (ha),UNIT_MULT\n{LAND},1.5,3",
        f"{LABELS},Area,UOM,SCALAR_FACTOR\n{LAND},1.5,Hectares,thousands",
    ],
)
def test_a_multiple_that_stands_apart_from_the_unit_blocks(inventory, content):
    assert [check for check, *_ in inventory.write("agency.csv", content).source(more=MAPPED).read().errors()] == [
        "schema"
    ]


def test_a_mappings_unit_does_not_cover_a_second_unit_in_the_column(inventory):
    inventory.write("agency.csv", f"{LABELS},Alan,Birim\n{LAND},2,hektar\n{LAND.replace(',a,', ',b,')},3,dekar")
    assert inventory.source(more=MAPPED, unit="ha").read().doubts() == [("error", "value", 3)]
