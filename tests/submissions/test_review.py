"""`review`, on small workbooks of the UNFCCC's two shapes and on our own tables."""

import json

import openpyxl
import polars as pl
import pytest
from openpyxl.styles import Alignment
from pytest import approx

import wetledger
from wetledger.cli import dispatch

N2O = 44 / 28 / 1000
DRAINAGE_HEADER = [
    ["GREENHOUSE GAS SOURCE AND SINK CATEGORIES", None, "ACTIVITY DATA", "IMPLIED EMISSION FACTORS"],
    [
        "Land-use category (1)",
        "Subdivision(2)",
        "Area",
        "CO2 per area",
        "N2O-N per area(3)",
        "CH4 per area",
        "CO2(4)",
        "N2O",
        "CH4",
    ],
]
SOILS_HEADER = [
    ["Land-use category", "Subdivision", "Total area(2)", "Area of mineral soil", "Area of organic soil", "Per area"],
    [*[None] * 5, "Mineral soils", "Organic soils", "Mineral soils", "Organic soils"],
]


def row(indent, label, area=None, n2o_n=None, ch4=None, *, own=False):
    """Of Table 4(II), from its area and its factors."""
    results = [
        factor if isinstance(factor, str | None) else area * factor * by for factor, by in [(n2o_n, N2O), (ch4, 1e-3)]
    ]
    return indent, [label, label if own else None, area, "IE", n2o_n, ch4, "IE", *results]


def total(indent, label, n2o, ch4, *, own=False):
    return indent, [label, label if own else None, None, None, None, None, "IE", n2o, ch4]


def crf_drainage():
    """The deepest rows have no indent, and grassland's area comes again under H for its N2O."""
    return [
        total(0, "Total for all land use categories", 300 * 8 * N2O, 21.0 + 8),
        total(1, "C.  Grassland (5)", "NO", 21.0 + 8),
        row(2, "Total organic soils", 400, None, 72.5),
        row(3, "Drained organic soils", 300, None, 70),
        row(8, "North, nutrient-poor", 175.5, None, 70, own=True),
        row(8, "South", 124.5, None, 70, own=True),
        row(3, "Rewetted organic soils", "NE", None, "NE"),
        row(3, "Other (please specify)", 100, None, 80),
        row(0, "Undrained", 100, None, 80, own=True),
        row(0, "Hills", 60, None, 80, own=True),
        row(0, "Islands", 40, None, 80, own=True),
        total(1, "H. Other (please specify) (5)", 300 * 8 * N2O, "IE"),
        total(4, "4.C Grassland", 300 * 8 * N2O, "IE", own=True),
        row(6, "Total Organic Soils", 300, 8, "IE"),
        row(8, "Drained Organic Soils", 300, 8, "IE"),
        row(10, "North", 175.5, 8, "IE", own=True),
        row(10, "South", 124.5 + 1e-13, 8, "IE", own=True),
    ]


def crt_drainage():
    """The soil rows of D.1 only repeat those of its subcategories."""
    return [
        total(0, "4(II). Total for all land use categories", "NO", 3.0),
        total(0, "4(II).D. Wetlands (5)", "NO", 3.0),
        total(2, "4(II).D.1. Wetlands remaining wetlands", "NO", 3.0),
        row(5, "Total organic soils", 30, "NO", 100),
        total(3, "4(II).D.1.a. Peat extraction remaining peat extraction", "NO", 0.6),
        row(5, "Total organic soils", 20, "NO", 30),
        row(7, "Drained organic soils", 20, "NO", 30),
        total(3, "4(II).D.1.c. Other wetlands remaining other wetlands (7)", "NO", 2.4),
        row(5, "Total organic soils", 10, "NO", 240),
        row(7, "Rewetted organic soils", 10, "NO", 240),
    ]


def submission(path, drainage, *, year=2021, shift=0, edits=None, indented=True):
    """Cropland gives 10 kha to grassland each year. `shift` moves all right, as the CRT does."""
    crops, grass = 1000 - 10 * (year - 2021), 500 + 10 * (year - 2021)
    sheets = {
        "Table4(II)": (DRAINAGE_HEADER, drainage),
        "Table4.C": (
            SOILS_HEADER,
            [
                (0, [label, None, 510, 100, 410, "NO", -6, "NO", -2460])
                for label in ("C. Total grassland", "1. Grassland remaining grassland")
            ],
        ),
        "Table4.1": (
            [["TO:", "Cropland", "Grassland (managed)", "Initial area"], ["FROM:", "(kha)"]],
            [
                (0, ["Cropland(2)", crops - 10, 10, crops]),
                (0, ["Grassland (managed)(2)", "NO", grass, grass]),
                (0, ["Final area", crops - 10, grass + 10, 1500]),
                (0, ["Net change(4)", -10, 10, 0]),
            ],
        ),
    }
    book = openpyxl.Workbook()
    for title, (header, rows) in sheets.items():
        sheet = book.create_sheet(title)
        for cells in [[title, f"Inventory {year}"], ["", "v1"], ["(Sheet 1 of 1)", "<b>Utopia"], [], *header]:
            sheet.append([None] * shift + cells)
        for indent, cells in [*rows, (0, ["(1) A footnote"])]:
            sheet.append([None] * shift + cells)
            sheet.cell(sheet.max_row, 1 + shift).alignment = Alignment(indent=indent * indented)
    for (title, cell), value in (edits or {}).items():
        book[title][cell] = value
    book.save(path)
    return path


def alarms(review):
    faults = review.findings.filter(pl.col("severity") != "note", ~pl.col("message").str.starts_with("Missing"))
    return sorted(faults["check", "sheet", "cell"].rows())


@pytest.mark.parametrize("indented", [True, False])
def test_a_crf_adds_up_from_its_lowest_rows(tmp_path, indented):
    review = wetledger.review(submission(tmp_path / "a.xlsx", crf_drainage(), indented=indented), climate="temperate")
    assert (review.party, review.year, review.land_area_kha, alarms(review)) == ("<b>Utopia", 2021, 1500, [])
    assert review.totals_kt == {"CO2": None, "CH4": approx(29), "N2O": approx(2400 * N2O)}
    assert review.findings.filter(check="repeated_area")["cell"].to_list() == ["C22", "C23"]
    assert (
        review.findings.filter(check="notation_key", cell="C13")["message"]
        .item()
        .endswith("NE, not estimated, for area (C13) and CH4 (I13).")
    )
    # The lowest and highest ends for temperate grassland: Table 2.5 with 11.1 of 2006, and Tables 2.3 and 2.4.
    ranges = dict(review.workbooks[0].implied_factors.filter(sheet="Table4(II)")["cell", "tier_1"].rows())
    assert ranges["E22"] == [{"climate": "temperate", "lower": 0.56, "upper": 24}]
    named = review.workbooks[0].implied_factors.filter(sheet="Table4(II)").drop_nulls("default")
    assert set(named.select("value", "default").rows()) == {(8, "2006 IPCC Guidelines, Volume 4, Table 11.1")}
    assert ranges["F11"][0]["upper"] == approx(0.95 * 81 + 0.05 * 1995)
    assert ranges["F16"] == []


def test_a_crt_does_not_count_its_summary_rows_twice(tmp_path):
    review = wetledger.review(submission(tmp_path / "a.xlsx", crt_drainage(), shift=1))
    assert (review.totals_kt["CH4"], alarms(review)) == (approx(3), [])
    wrong = submission(
        tmp_path / "b.xlsx", crt_drainage(), shift=1, edits={("Table4(II)", "D10"): 60, ("Table4(II)", "G10"): 50}
    )
    assert alarms(wetledger.review(wrong)) == [("subtotal", "Table4(II)", "D10")]


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({"I7": 30}, [("subtotal", "I7")]),
        ({"I7": "NO"}, [("subtotal", "I7")]),
        ({"F11": 71}, [("implied_factor", "I11")]),
        ({"I11": 13}, [("implied_factor", "I11"), ("subtotal", "I10")]),
        ({"F11": "#REF!"}, [("value", "F11")]),
        ({"C11": "C", "F11": "C", "I11": "C"}, []),
        (
            {"I22": 1, "F22": "NA", **dict.fromkeys(["I21", "I20", "I19", "I18"], 1), "I7": 30},
            [("area", "C11"), ("repeated_area", "C22")],
        ),
    ],
)
def test_a_planted_error_is_found_at_its_cell(tmp_path, edits, expected):
    path = submission(
        tmp_path / "a.xlsx", crf_drainage(), edits={("Table4(II)", cell): value for cell, value in edits.items()}
    )
    assert [(check, cell) for check, _, cell in alarms(wetledger.review(path))] == expected


def test_a_row_that_is_labelled_like_a_footnote_is_still_read(tmp_path):
    whole = wetledger.review(submission(tmp_path / "a.xlsx", crf_drainage()))
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    first = next(row for row in book["Table4(II)"].iter_rows() if any(isinstance(c.value, float) for c in row))
    label = next(cell for cell in first if cell.value)
    label.value = f"(1) {label.value}"
    book.save(tmp_path / "b.xlsx")
    assert wetledger.review(tmp_path / "b.xlsx").totals_kt == whole.totals_kt


def test_the_matrix_balances_and_runs_on_from_year_to_year(tmp_path):
    for year in (2020, 2021):
        submission(tmp_path / f"{year}.xlsx", crf_drainage(), year=year)
    assert alarms(wetledger.review(tmp_path)) == []
    submission(tmp_path / "2020.xlsx", crf_drainage(), year=2020, edits={("Table4.1", "C9"): 505})
    assert [(check, cell) for check, _, cell in alarms(wetledger.review(tmp_path))] == [
        ("continuity", "D8"),
        ("matrix", "C10"),
        ("matrix", "C9"),
        ("matrix", "D9"),
    ]


def test_our_own_tables_with_and_without_planted_errors(showcase, tmp_path, capsys):
    review = wetledger.review(showcase.path / "tables.xlsx")
    methane = showcase.emissions.filter(pl.col("category").str.starts_with("3"), year=2024, gas="CH4")["mass_t"].sum()
    assert (alarms(review), review.year, review.totals_kt["CH4"]) == ([], 2024, approx(methane / 1000))
    assert review.land_area_kha == approx(showcase.table("land_matrix").filter(year=2024)["area_ha"].sum() / 1000)

    book = openpyxl.load_workbook(showcase.path / "tables.xlsx")
    (cultivated,) = (
        cells for cells in book["CRT 3.D"].iter_rows(min_row=8) if cells[0].value == 2001 and cells[1].value
    )
    cultivated[3].value *= 2
    book.save(tmp_path / "planted.xlsx")
    assert dispatch(["review", str(tmp_path / "planted.xlsx"), "--out", str(tmp_path / "page.html"), "--json"]) == 1
    found = json.loads(capsys.readouterr().out)["workbooks"][0]["findings"]
    assert {(each["check"], each["year"], each["row"]) for each in found if each["severity"] != "note"} == {
        (check, 2001, cultivated[0].row) for check in ("subtotal", "implied_factor", "area")
    }


def test_the_summary_and_the_page_and_a_file_that_is_no_submission(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert dispatch(["review", str(submission(tmp_path / "a.xlsx", crf_drainage()))]) == 0
    assert "CO2 IE; 29.0000 kt CH4" in capsys.readouterr().out
    assert "&lt;b&gt;Utopia, 2021" in (tmp_path / "review.html").read_text(encoding="utf-8")
    (tmp_path / "b.xlsx").write_text("not a workbook")
    assert dispatch(["review", "b.xlsx"]) == 1
    assert dispatch(["review", "a.xlsx", "--out", "a.xlsx"]) == 2


def test_an_inventory_starts_from_a_submissions_areas(tmp_path):
    folder = wetledger.init(tmp_path / "new", from_submission=submission(tmp_path / "a.xlsx", crf_drainage()))
    drained, wet = (pl.read_csv(folder / "activity" / f"{name}_organic_soils.csv") for name in ("drained", "rewetted"))
    assert drained["land_use", "nutrient", "area_ha", "source"].rows() == [
        ("grassland", "poor", 175_500, "a.xlsx, Table4(II), C11"),
        ("grassland", None, 124_500, "a.xlsx, Table4(II), C12"),
    ]
    assert wet["condition", "area_ha"].rows() == [("undrained", 60_000), ("undrained", 40_000)]
    assert "`10 kha of grassland` (2021)" in (folder / "TO_CLASSIFY.md").read_text(encoding="utf-8")
    assert wetledger.check(folder).filter(severity="error")["column"].to_list() == ["climate"] * 4
    for name, rows in [("drained", drained), ("rewetted", wet)]:
        rows.with_columns(climate=pl.lit("boreal")).write_csv(folder / "activity" / f"{name}_organic_soils.csv")
    assert "error" not in wetledger.check(folder)["severity"]
