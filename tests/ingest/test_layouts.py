"""Units, years across the columns, headers of two rows, and rows that are not data."""

import random
import zipfile

import openpyxl
import pytest
import xlsxwriter
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, DRAINED, HEADER, ONSITE
from wetledger.ingest import archive
from wetledger.ingest.formats import sheets

WORKBOOK = DRAINED.replace(".csv", ".xlsx")
LABELS, LAND = "Stratum,Land use,Climate", "a,cropland,boreal"


def areas(result):
    return sorted(result["drained_organic_soils"].select("year", "stratum", "area_ha", "_row").rows())


@pytest.mark.parametrize(
    ("content", "row"),
    [
        (f"year,{LABELS},Area (kha)\n2020,{LAND},1.1", 2),
        (f"year,{LABELS},area_km²\n2020,{LAND},11", 2),
        (f"year,{LABELS},Area [1000 ha]\n2020,{LAND},1.1", 2),
        (f"year,{LABELS},Area in Mha\n2020,{LAND},0.0011", 2),
        (f"year,{LABELS},Area,Unit\n2020,{LAND},11000000,m2", 2),
        (f"year,{LABELS},Area (ha),Area (km2),unit\n2020,{LAND},1100,5,North office", 2),
        (f"year,{LABELS},Area\n,,,,(kha)\n2020,{LAND},1.1", 3),
        (f"Drained soils in thousand hectares\nyear,{LABELS},Area\n2020,{LAND},1.1", 3),
        (f"{LABELS},2019,2020 (p)\n{LAND},,1100", 2),
        (f"{LABELS},X2019,X2020,unit\n{LAND},,1.1,kha", 2),
        (f"{LABELS},Area 2020 (kha)\n{LAND},1.1", 2),
        (f"{LABELS},Area (kha),\n,,,2019,2020\n{LAND},,1.1", 3),
        (f",,,Area (kha),\n{LABELS},2019,2020\n{LAND},,1.1", 3),
        (f"{HEADER}\n2020,{LAND},1100\nTotal,,,,1100\n\nSource: the survey, 2021, p. 3\nAll areas are rounded", 2),
        (f"{HEADER}\n2020,Total,,,1100\n{HEADER}\n2020,{LAND},1100\n,Grand total,,,1100", 4),
    ],
)
def test_a_layout_gives_the_clean_figure_on_the_row_that_the_user_sees(inventory, content, row):
    assert areas(inventory.write(DRAINED, content).read()) == [(2020, "a", 1100, row)]


@pytest.mark.parametrize(
    ("content", "place", "cause"),
    [
        (f"year,{LABELS},Area,Unit\n2020,{LAND},1,", ("value", 2, "unit"), "The unit is blank"),
        (f"{LABELS},2020 (ha),2021 (kha)\n{LAND},1,1", ("schema", 1, "area_ha"), "State only one unit"),
        (f"{LABELS},2020,2020\n{LAND},1,1", ("schema", 1, None), "both for 2020"),
        (f"{LABELS},2020,2021\n{LAND},1,x", ("value", 2, "area_ha"), "cell E2"),
        (f"{LABELS},2020,2021\na,acker,boreal,1,1", ("value", 2, "land_use"), "not a land use"),
        (f"{LABELS},2020,2021\n{LAND},,", ("value", 2, "area_ha"), "blank"),
        (f"{HEADER}\n,{LAND},5", ("value", 2, "year"), "blank"),
        (f"{HEADER}\n2020,Note field,cropland,boreal,", ("value", 2, "area_ha"), "blank"),
        (HEADER + ",x" * 1000, ("schema", 1, None), "limit is 1,000"),
    ],
)
def test_what_is_ambiguous_or_may_be_data_is_an_error(inventory, content, place, cause):
    result = inventory.settings(last_year=2021).write(DRAINED, content).read()
    assert [(check, row, column) for check, _, row, column in result.errors()] == [place]
    assert cause in result.messages(place[0])[0]


@pytest.mark.parametrize("last", [",,,,1100", "2020;b;cropland;boreal;5", "b"])
def test_a_last_row_that_does_not_say_what_it_is_is_never_dropped(inventory, last):
    assert {error[2] for error in inventory.write(DRAINED, f"{HEADER}\n2020,{LAND},1100\n{last}").read().errors()} == {
        3
    }


def test_years_with_no_unit_and_a_header_that_may_be_a_year_are_warned_of(inventory):
    result = inventory.write(DRAINED, f"{LABELS},2020,2021 (new survey)\n{LAND},1,2").read()
    assert [column for (column,) in result.findings.filter(check="plausibility")["column",].rows()] == [
        "2021_new_survey",
        "area_ha",
    ]


def test_other_amounts_and_shares_take_their_headers_units(inventory):
    inventory.write(
        DRAINED, f"year,{LABELS},Area (acres),Ditch fraction (%),Area uncertainty (%)\n2020,{LAND},1000,0.5,7"
    )
    inventory.write(
        "activity/nitrogen_inputs.csv", "stratum,land_use,input,Nitrogen (t N/yr) 2020\na,cropland,organic,2"
    )
    result = inventory.estimate()
    assert result["drained_organic_soils"]["area_ha", "ditch_fraction", "area_uncertainty_pct"].rows() == [
        (404.68564224, 0.005, 7)
    ]
    assert result["nitrogen_inputs"]["nitrogen_kg"].item() == 2000


def test_factors_keys_and_settings_are_read_as_people_save_them(inventory):
    inventory.drained(CROPLAND, CROPLAND | {"year": 2021})
    factors = (
        "Our factors\r\nParameter;Unit;Reference;2020;2021\r\ndrained_onsite;t C/ha/yr;Köhler;5,5;6\r\nSource: a survey"
    )
    inventory.write("factors.csv", factors.encode("cp1252"))
    inventory.write("Notation Keys.csv", "CATEGORY\tKEY\r\n3B1\tno\r\n".encode("utf-16"))
    result = inventory.write(
        "inventory.toml", b'\xef\xbb\xbfname = "x"\r\nfirst_year = 2020\r\nlast_year = 2021\r\n'
    ).estimate()
    assert result["emissions"].filter(flux="drained_onsite")["mass_t"].to_list() == approx(
        [550 * CO2_PER_C, 600 * CO2_PER_C]
    )
    assert set(result["category_keys"].filter(category="3B1a")["notation_key"]) == {"NO"}


@pytest.mark.parametrize(
    ("name", "page", "setting"), [("Васюганское болото", "cp1251", {}), ("Łęczna", "cp1250", {"encoding": "cp1250"})]
)
def test_other_code_pages(inventory, name, page, setting):
    inventory.settings(**setting).write(DRAINED, f"{HEADER}\n2020,{name},cropland,boreal,1".encode(page))
    assert areas(inventory.read()) == [(2020, name, 1, 2)]


def test_a_workbook_with_merged_headers_and_words_a_merged_footer_and_stale_dimensions(inventory):
    with xlsxwriter.Workbook(made := inventory.folder / "made.zip") as book:
        sheet = book.add_worksheet()
        for cells, text in {
            "A1:A2": "Stratum",
            "B1:C1": "Class",
            "D1:E1": "Area (km2)",
            "B3:B4": "Cropland",
            "A6:E6": "Source: maps",
        }.items():
            sheet.merge_range(cells, text)
        for cell, values in {
            "B2": ["Land use", "Climate", 2020, 2021],
            "A3": ["a"],
            "A4": ["b"],
            "C3": ["boreal", 1, 2.5],
            "C4": ["boreal", "3.5"],
        }.items():
            sheet.write_row(cell, values)
    with zipfile.ZipFile(made) as old, zipfile.ZipFile(inventory.folder / WORKBOOK, "w") as stale:
        for part in old.namelist():
            stale.writestr(part, old.read(part).replace(b'dimension ref="A1:E6"', b'dimension ref="A1:D3"'))
    inventory.write("activity/~$drained_organic_soils.xlsx", b"lock")
    assert areas(inventory.settings(last_year=2021).read()) == [
        (2020, "a", 100, 3),
        (2020, "b", 350, 4),
        (2021, "a", 250, 3),
    ]


def test_the_zero_that_a_program_stores_for_a_formula_is_no_result(inventory):
    with xlsxwriter.Workbook(inventory.folder / WORKBOOK) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", HEADER.split(","))
        sheet.write_row("A2", [2020, *LAND.split(","), "=2*3"])
    assert inventory.read().errors() == [("value", WORKBOOK, 2, "area_ha")]


def test_the_excel_template_has_lists_and_is_read_once_filled_in(tmp_path):
    path = wetledger.init(tmp_path, excel=True) / "activity" / "data.xlsx"
    book = openpyxl.load_workbook(path)
    drained = book["drained_organic_soils"]
    (climates,) = (each.formula1 for each in drained.data_validations.dataValidation if each.promptTitle == "climate")
    assert [cell.value for (cell,) in book["lists"][climates.split("!")[1]]][:3] == ["boreal", "temperate", "tropical"]
    factor = ONSITE | {"value": "1,5", "reference": "A survey"}
    for sheet, row in [(drained, CROPLAND | {"year": 2020, "stratum": "a", "area_ha": -1}), (book["factors"], factor)]:
        sheet.append([row.get(cell.value) for cell in sheet[1]])
    book.create_sheet("rewetted soils").append(HEADER.split(","))
    book.save(path)
    errors = wetledger.check(tmp_path).filter(severity="error")
    assert errors["sheet", "row", "column"].rows() == [
        ("rewetted soils", None, None),
        ("drained_organic_soils", 2, "area_ha"),
    ]


@pytest.mark.parametrize(
    ("module", "limit"),
    [(sheets, "LARGEST_WORKBOOK"), (sheets, "LARGEST_UNPACKED_WORKBOOK"), (archive, "LARGEST_FILE")],
)
def test_a_file_past_a_limit_is_refused(inventory, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1000)
    openpyxl.Workbook().save(inventory.folder / WORKBOOK)
    assert "the limit is 0.001 MB" in inventory.read().messages("schema")[0]


def in_a_dialect(hectares, chance):
    """`hectares` is by stratum and year."""
    separator, mark = chance.choice([(",", "."), (";", ","), (";", "."), ("\t", ","), (",", ",")])
    unit, size = chance.choice([("ha", 1), ("kha", 1000), ("km2", 100)])
    group, case = chance.choice(["", " ", {".": ",", ",": "."}[mark]]), chance.choice([str.upper, str.title, str])
    has_unit_column, is_across = chance.random() < 0.5, chance.random() < 0.5
    stated = "" if has_unit_column else f" ({unit})"

    def number(value):
        return f"{value / size:_.5f}".replace(".", mark).replace("_", group)

    def labels(name):
        return [name, case("forest land"), case("boreal"), *[unit] * has_unit_column]

    header = ["stratum", "land use", "climate", *["unit"] * has_unit_column]
    if is_across:
        header += [f"{year}{stated}" for year in (2020, 2021)]
        rows = [[*labels(name), *map(number, by_year.values())] for name, by_year in hectares.items()]
    else:
        header += ["year", f"area{stated}"]
        rows = [
            [*labels(name), str(year), number(area)]
            for name, by_year in hectares.items()
            for year, area in by_year.items()
        ]
    rows = [list(map(case, header)), *rows, *chance.choice([[], [["Total", *[""] * (len(header) - 2), "1"]]])]
    order = chance.sample(range(len(header)), len(header))
    rows = [[row[at] for at in order] for row in rows]
    rows.insert(chance.randrange(1, len(rows)), [])
    rows = [*chance.choice([[], [["Drained soils"], []]]), *rows, *chance.choice([[], [["Source: a survey"]]])]
    lines = [
        separator.join(f'"{cell}"' if separator in cell or chance.random() < 0.2 else cell for cell in row)
        for row in rows
    ]
    text = chance.choice(["\n", "\r\n", "\r"]).join([*chance.choice([[], [f"sep={separator}"]]), *lines])
    return text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", range(16))
def test_a_table_in_a_random_dialect_reads_back(inventory, seed):
    chance = random.Random(seed)
    hectares = {
        name: {year: chance.randrange(10**9) / 100 for year in (2020, 2021)} for name in ("Moor; Süd", "007", "NA")
    }
    result = inventory.settings(last_year=2021).write(DRAINED, in_a_dialect(hectares, chance)).read()
    assert [row[:3] for row in areas(result)] == sorted(
        (year, name, area) for name, by_year in hectares.items() for year, area in by_year.items()
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_damaged_workbook_gives_figures_or_findings_and_never_a_crash(inventory, seed):
    chance, book = random.Random(seed), openpyxl.Workbook()
    for row in (HEADER.split(","), [2020, *LAND.split(","), 5]):
        book.active.append(row)
    book.save(made := inventory.folder / "made.zip")
    with zipfile.ZipFile(made) as sound, zipfile.ZipFile(inventory.folder / WORKBOOK, "w") as damaged:
        victim = chance.choice([name for name in sound.namelist() if name.startswith("xl/") and "theme" not in name])
        for part in sound.namelist():
            content, at = sound.read(part), chance.randrange(len(sound.read(part)))
            damaged.writestr(
                part, content[:at] + chance.randbytes(1) + content[at + 3 :] if part == victim else content
            )
    result = inventory.read()
    assert result.errors() or areas(result) == [(2020, "a", 5, 2)]
