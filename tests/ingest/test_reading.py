"""Files as people save them: the same figures as a clean file, or an error that names the cause."""

import tempfile
from datetime import timedelta
from pathlib import Path

import openpyxl
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from helpers import CO2_PER_C, DRAINED, HEADER, Inventory
from wetledger.ingest.formats import delimited

CLEAN = f"{HEADER}\n2020,Königsmoor,cropland,temperate,1234.5\n2020,007,forest_land,boreal,0.25\n"
WORKBOOK = DRAINED.replace(".csv", ".xlsx")
PARQUET = DRAINED.replace(".csv", ".parquet")


def areas(result):
    """Each stratum's row number and area."""
    rows = result["drained_organic_soils"].select("stratum", "_row", "area_ha").rows()
    return {stratum: (row, area) for stratum, row, area in rows}


@pytest.mark.parametrize(
    ("content", "first_row"),
    [
        pytest.param(CLEAN.encode("utf-8-sig"), 2, id="byte-order mark"),
        pytest.param(CLEAN.encode("utf-16"), 2, id="UTF-16"),
        pytest.param(CLEAN.encode("utf-16-be"), 2, id="UTF-16 with no mark"),
        pytest.param(CLEAN.encode("cp1252"), 2, id="Windows code page"),
        pytest.param(CLEAN.replace("\n", "\r\n"), 2, id="Windows line ends"),
        pytest.param(CLEAN.replace("\n", "\r"), 2, id="old Mac line ends"),
        pytest.param(CLEAN.replace(",", "\t"), 2, id="tabs"),
        pytest.param(CLEAN.replace(",", ";").replace("1234.5", "1.234,5").replace("0.25", "0,25"), 2, id="European"),
        pytest.param("sep=;\n" + CLEAN.replace(",", ";"), 2, id="sep line"),
        pytest.param(CLEAN.replace("1234.5", '"1,234.5"'), 2, id="thousands"),
        pytest.param("Drained soils\n\n" + CLEAN.replace("\n", ",,\n") + ",,,\n", 4, id="title and blanks"),
        pytest.param(CLEAN.replace(HEADER, "YEAR, Stratum,Land use,Climate ,Area (ha)"), 2, id="header spelling"),
        pytest.param(CLEAN.replace("5\n", "5,\n"), 2, id="a comma after each row"),
        pytest.param(CLEAN.replace("_ha", "_ha,wkt").replace(".5", f'.5,"{"1 2," * 50_000}"'), 2, id="a long cell"),
        pytest.param("," + CLEAN.replace("\n2020", "\n0,2020"), 2, id="row numbers from pandas"),
    ],
)
def test_a_saved_csv_gives_the_clean_figures(inventory, content, first_row):
    saved = content if isinstance(content, bytes) else content.encode()
    assert areas(inventory.write(DRAINED, saved).read()) == {
        "Königsmoor": (first_row, 1234.5),
        "007": (first_row + 1, 0.25),
    }


@pytest.mark.parametrize("block", [1, 90, 700, 10**6])
def test_row_numbers_are_a_spreadsheets_in_any_block_size(inventory, monkeypatch, block):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", block)
    lines = [f"{HEADER},source"]
    for row in range(2, 130):
        source = '"two\nlines, ""quoted"""' if row % 31 == 0 else 'a 5" core' if row % 43 == 0 else "map"
        lines.append("" if row % 7 == 0 else f"2020,r{row},cropland,boreal,{row}" + f",{source}" * (row % 5 != 0))
    result = inventory.write(DRAINED, "\n".join(lines).encode()).read()
    assert areas(result) == {f"r{row}": (row, row) for row in range(2, 130) if row % 7}


@pytest.mark.parametrize(
    ("content", "row", "cause"),
    [
        (b"", None, "empty"),
        (b"a,b\n1,2\n", None, "No header"),
        (b"PK\x03\x04 and so on", None, "workbook"),
        (CLEAN.encode() + b"\0" * 5000, None, "damaged"),
        (CLEAN.replace("0.25", "0,25"), 3, "column F"),
        (CLEAN + "".join(f"2020,{n},cropland,boreal,1\n" for n in range(80)) + "2020,z,cropland,boreal,1,5", 84, "F"),
        (CLEAN.encode().replace(b"007", b"caf\xe9"), 3, "another encoding"),
        (CLEAN.replace("007", '"007'), 3, "quotation mark"),
        (CLEAN.replace("area_ha", "area_ha,Area (ha)"), 1, "same name"),
        (CLEAN.replace("area_ha", "Area"), 1, "unit of area_ha is not stated"),
        (f'{HEADER},source\n2020,a,cropland,boreal,1,"\n2020,b,cropland,boreal,1,"\n', 2, "ditto"),
        (f"{HEADER},area_uncertainty_pct\n2020,a,cropland,boreal,7,\n2020,b,cropland,boreal,12,500,\n", 3, "12,500"),
        ("2020,x,cropland,boreal,5\n" + CLEAN, 1, "looks like data"),
    ],
)
def test_a_csv_that_cannot_be_trusted_is_refused(inventory, content, row, cause):
    result = inventory.write(DRAINED, content).read()
    assert [error[:3] for error in result.errors()] == [("schema", DRAINED, row)]
    assert cause in result.messages("schema")[0]


def with_areas(separator, *cells):
    rows = [separator.join(["2020", f"s{at}", "cropland", "boreal", f'"{cell}"']) for at, cell in enumerate(cells)]
    return "\n".join([HEADER.replace(",", separator), *rows])


@pytest.mark.parametrize(
    ("separator", "cells", "mark", "expected"),
    [
        (",", ["2.500"], None, [2.5]),
        (",", ["1,250", "3.5"], None, [1250, 3.5]),
        (";", ["2.500", "3,5"], None, [2500, 3.5]),
        (";", ["0.125", "1 250.5"], None, [0.125, 1250.5]),
        (";", ["1,250", "2.500"], ",", [1.25, 2500]),
        (";", ["1,250", "2.500"], ".", [1250, 2.5]),
    ],
)
def test_a_columns_cells_or_the_setting_decide_its_decimal_mark(inventory, separator, cells, mark, expected):
    inventory.settings(**{"decimal_mark": mark} if mark else {}).write(DRAINED, with_areas(separator, *cells))
    assert [area for _, area in sorted(areas(inventory.read()).values())] == expected


@pytest.mark.parametrize(
    ("separator", "cells", "row"),
    [(";", ["1,250", "2.500"], 2), (";", ["7", "2.500"], 3), (",", ["1,250"], 2), (";", ["1.5", "2.5", "3,5"], 4)],
)
def test_numbers_that_could_be_read_two_ways_are_refused(inventory, separator, cells, row):
    result = inventory.write(DRAINED, with_areas(separator, *cells)).read()
    assert result.errors() == [("value", DRAINED, row, "area_ha")]
    assert "decimal_mark" in result.messages("value")[0]


@pytest.fixture
def sheet(inventory):
    """A workbook with a title, a header in row 3 and a row of cropland in row 4. Close its `book` to save it."""
    book = xlsxwriter.Workbook(inventory.folder / WORKBOOK)
    sheet = book.add_worksheet("Areas")
    sheet.merge_range("B1:E1", "Drained soils")
    sheet.write_row("B3", [*HEADER.split(","), "ditch_fraction"])
    sheet.write_row("B4", [2020, "007", "cropland", "boreal", 1.000000123456789e-3])
    sheet.book = book
    return sheet


@pytest.mark.parametrize("mark", [{}, {"decimal_mark": ","}])
def test_a_workbook_keeps_its_digits_rows_and_percentages(inventory, sheet, mark):
    sheet.write_row("B70", ["2020", 12, "cropland", "boreal"])
    sheet.write_formula("F70", "=1+0.125", None, 1.125)
    sheet.write("G70", 0.125, sheet.book.add_format({"num_format": "0%"}))
    sheet.book.add_worksheet("Notes").write("A1", "About the year")
    sheet.book.close()
    result = inventory.settings(**mark).estimate()
    assert areas(result) == {"007": (4, 1.000000123456789e-3), "12": (70, 1.125)}
    assert result.figure("drained_ditch", "12") == approx(1.125 * 0.125 * 1165 / 1000)
    assert result.term("drained_ditch", "12")["sheet"] == "Areas"
    assert any('Nothing was read from "Notes"' in note for note in result.said("how_file_was_read"))


@pytest.mark.parametrize(
    ("text", "mark", "area"),
    [("1,234.5", {}, 1234.5), ("2,5", {}, 2.5), ("12.500", {"decimal_mark": ","}, 12500), ("12.500", {}, None)],
)
def test_numbers_stored_as_text_do_not_sway_those_stored_as_numbers(inventory, sheet, text, mark, area):
    sheet.write_row("B5", [2020, "typed", "cropland", "boreal", 1.125])
    sheet.write_row("B6", [2020, "text", "cropland", "boreal", text])
    sheet.book.close()
    result = inventory.settings(**mark).read()
    if area is None:
        assert result.errors() == [("value", WORKBOOK, 6, "area_ha")]
    else:
        assert areas(result) == {"007": (4, 1.000000123456789e-3), "typed": (5, 1.125), "text": (6, area)}


def test_the_setting_does_not_turn_a_plain_csvs_point_into_thousands(inventory):
    result = inventory.settings(decimal_mark=",").write(DRAINED, with_areas(",", "7.125")).read()
    assert result.errors() == [("value", DRAINED, 2, "area_ha")]


def test_an_error_cell_is_not_a_blank(inventory, sheet):
    sheet.write_formula("G4", "=1/0", None, "#DIV/0!")
    sheet.book.close()
    assert inventory.read().errors() == [("value", WORKBOOK, 4, "ditch_fraction")]


def test_a_formula_with_no_stored_result_is_not_a_blank(inventory):
    book = openpyxl.Workbook()
    book.active.append([*HEADER.split(","), "ditch_fraction"])
    book.active.append([2020, "a", "cropland", "boreal", 5, "=1/10"])
    book.save(inventory.folder / WORKBOOK)
    assert inventory.read().errors() == [("value", WORKBOOK, 2, "ditch_fraction")]


def test_merged_data_is_refused(inventory, sheet):
    sheet.write_row("B5", [2020, "b", "cropland", "boreal", 5])
    sheet.merge_range("G4:G5", 0.1)
    sheet.book.close()
    assert inventory.read().errors() == [("schema", WORKBOOK, 4, None)]


@pytest.mark.parametrize(("name", "errors"), [("2021", 1), ("Drained organic soils", 0)])
def test_two_sheets_that_look_alike_need_one_to_be_named(inventory, sheet, name, errors):
    sheet.book.add_worksheet(name).write_row("A1", HEADER.split(","))
    sheet.book.close()
    result = inventory.read()
    assert result.errors() == [("schema", WORKBOOK, None, None)] * errors
    assert ['"Areas" also looks' in warning for warning in result.said("file_reading_in_doubt")] == [True] * (
        1 - errors
    )


@pytest.mark.parametrize("mark", [{}, {"decimal_mark": ","}])
def test_parquet_of_any_types(inventory, mark):
    pl.DataFrame(
        {
            "year": [2020.0, 2020.0],
            "stratum": [7, 8],
            "land_use": pl.Series(["cropland"] * 2, dtype=pl.Categorical),
            "climate": "boreal",
            "area_ha": [1.125, 1e-7],
            "age": timedelta(1),
            "geometry": b"\xff\x00",
        }
    ).write_parquet(inventory.folder / PARQUET)
    result = inventory.settings(**mark).estimate()
    assert areas(result) == {"7": (2, 1.125), "8": (3, 1e-7)}
    assert result.figure("drained_onsite", "7") == approx(1.125 * 7.9 * CO2_PER_C)


@pytest.mark.parametrize("file", [WORKBOOK, PARQUET])
@pytest.mark.parametrize("content", [b"", CLEAN.encode()])
def test_a_damaged_binary_file_is_a_finding(inventory, file, content):
    assert inventory.write(file, content).read().errors() == [("schema", file, None, None)]


def test_a_users_column_can_have_any_name(inventory):
    names = ["file", "_row", "class_id", "category", "value", "cell", '"; drop table terms', "^.*$ x", "土壌"]
    own = dict.fromkeys(names, "1.5")
    inventory.drained({"land_use": "cropland", "climate": "boreal"} | own)
    del own["value"]
    result = inventory.factors({"parameter": "drained_onsite", "value": 3, "unit": "t C/ha/yr"} | own).estimate()
    assert (result.term("drained_onsite")["row"], result.figure("drained_onsite")) == (2, approx(300 * CO2_PER_C))


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text(',;"\n\r\t\0.-e0é ', max_size=4))
def test_a_damaged_csv_gives_figures_or_findings_and_never_a_crash(at, length, insert):
    with tempfile.TemporaryDirectory() as folder:
        damaged = (CLEAN[:at] + insert + CLEAN[at + length :]).encode()
        result = Inventory(Path(folder, "inventory")).write(DRAINED, damaged).estimate()
        assert bool(result.errors()) != ("emissions" in result.tables)


WORDS = "year,stratum,land_use,climate"
ROW = "2020,a,cropland,temperate"


@pytest.mark.parametrize(
    ("above", "header", "hectares"),
    [
        ("Areas in thousands of hectares\n", "area", 5000),
        ("Hectares (thousands)\n", "area", 5000),
        ("Fläche in Tsd. ha\n", "area", 5000),
        ("Area in kha\n", "area", 5000),
        ("Area (ha)\n", "area_ha", 5),
        ("Bogs over 2 acres\n", "area_ha", 5),
        ("", "Area (thousand acres)", 5000 * 0.40468564224),
        ("", "Area (millions of m2)", 500),
    ],
)
def test_a_multiple_of_a_unit_is_read(inventory, above, header, hectares):
    result = inventory.write(DRAINED, f"{above}{WORDS},{header}\n{ROW},5\n").read()
    assert areas(result)["a"][1] == approx(hectares)


@pytest.mark.parametrize(
    ("content", "row", "cause"),
    [
        (f"Area in 100 ha\n{WORDS},area\n{ROW},5", 2, '"100" may be a multiplier'),
        (f"Hundreds of hectares\n{WORDS},area\n{ROW},5", 2, '"Hundreds" may be a multiplier'),
        (f"All areas in kha\n{WORDS},area_ha\n{ROW},5", 2, "but the title says"),
        (f"All in ha\n{WORDS},Area (%)\n{ROW},5", 2, "area_ha is missing"),
        (f"{WORDS},area (ha)\n{ROW},5\n{WORDS},area (kha)\n2020,b,cropland,temperate,7", 3, "second header"),
        ("stratum,land_use,climate,unit,2020\na,cropland,boreal,ha,5\nstratum,land_use,climate,unit,2021", 3, "second"),
        (f"{WORDS},area_ha,source\n{ROW},5,\n2020,b,,temperate,6,Total station survey", 3, "blank"),
        (f"{WORDS},area_ha\n{ROW},5\n2020,Sum Valley,cropland,,6", 3, "blank"),
        (f"{WORDS},area_ha,source\n{ROW},1,250,", 2, "split at its comma"),
    ],
)
def test_what_could_be_misread_in_silence_is_an_error(inventory, content, row, cause):
    errors = inventory.write(DRAINED, content).read().findings.filter(severity="error")
    assert errors["row"].to_list() == [row]
    assert cause in errors["message"][0]


def test_a_footer_of_two_cells_is_a_note(inventory):
    result = inventory.write(DRAINED, f"{WORDS},area_ha\n{ROW},5\nSource:,A survey\nContact:,the agency\n").read()
    assert areas(result) == {"a": (2, 5)}


def test_a_mapping_does_not_take_a_percentage_for_an_area(inventory):
    source = 'table = "drained_organic_soils"\npath = "own.csv"\nunit = "ha"\ncolumns = { area_ha = "Fläche" }'
    inventory.write("inventory.toml", f'name = "T"\nfirst_year = 2020\nlast_year = 2020\n[[source]]\n{source}')
    result = inventory.write("own.csv", f"{WORDS},Fläche (%),Fläche (kha)\n{ROW},5,7\n").read()
    assert result.errors() == [("schema", "own.csv", 1, None)]


@pytest.mark.parametrize(
    "line", ['"2020","b, ""c""",cropland,"temperate","7"', '2020, "b, ""c""",cropland,temperate,7']
)
def test_quoted_cells_read_the_same_past_the_first_rows(inventory, line):
    """The first line takes the fast way, and the second the careful one."""
    filler = "".join(f"2020,s{at},cropland,temperate,1\n" for at in range(60))
    result = inventory.write(DRAINED, f"{WORDS},area_ha\n{filler}{line}\n").read()
    assert areas(result)['b, "c"'] == (62, 7)


@pytest.mark.parametrize(("last", "first_area"), [('"2,5"', 1250), ('"1,250.5"', 1.25)])
def test_a_late_number_decides_the_mark_of_the_whole_column(inventory, monkeypatch, last, first_area):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 40)
    filler = "".join(f"2020,s{at},cropland,temperate,1\n" for at in range(70))
    content = f"{WORDS},area_ha\n{ROW},1.250\n{filler}2020,z,cropland,temperate,{last}\n"
    assert areas(inventory.write(DRAINED, content).read())["a"] == (2, first_area)
