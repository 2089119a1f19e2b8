"""`review`, on small workbooks of the UNFCCC's two shapes and on our own tables."""

import json

import openpyxl
import polars as pl
import pytest
from pytest import approx

import wetledger
from submitted import N2O, crf_drainage, crt_drainage, row, submission, total
from wetledger.cli import dispatch


def alarms(review):
    faults = review.findings.filter(
        pl.col("severity") != "note", ~pl.col("message").str.starts_with("These tables are missing")
    )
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
        .endswith("NE (not estimated) is reported for area (C13) and CH4 (I13).")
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
        ({"I7": 30}, [("subtotal", "I7"), ("total", "I7")]),
        ({"I7": "NO"}, [("subtotal", "I7"), ("total", "I7")]),
        ({"F11": 71}, [("implied_factor", "I11")]),
        ({"I11": 13}, [("implied_factor", "I11"), ("subtotal", "I10"), ("total", "I7")]),
        ({"F11": "#REF!"}, [("value", "F11")]),
        ({"C11": "C", "F11": "C", "I11": "C"}, [("total", "I7")]),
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
        ("land_area", "C9"),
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


@pytest.mark.parametrize("indented", [True, False])
def test_a_category_named_other_is_not_counted_twice(tmp_path, indented):
    def category(name, area):
        return [
            row(6, name, area, None, 100),
            row(8, "Total Organic Soils", area, None, 100),
            row(10, "Other (please specify)", area, None, 100),
            row(0, "Other", area, None, 100, own=True),
            row(8, "Total Mineral Soils", "NO", None, "NO"),
        ]

    headings = ["Total for all land use categories", "D. Wetlands", "D.3 Other wetlands (please specify)"]
    rows = [
        *(total(at, label, None, 3.0) for at, label in enumerate(headings)),
        *category("Other", 20),
        *category("Other: fens", 10),
    ]
    review = wetledger.review(submission(tmp_path / "a.xlsx", rows, indented=indented))
    assert (review.totals_kt["CH4"], alarms(review)) == (approx(3), [])


def test_a_key_that_only_heads_numbers_is_a_note_and_emissions_on_no_land_a_warning(tmp_path):
    rows = [
        *crt_drainage()[:-1],
        row(7, "Drop-down list:"),
        (7, ["Rewetted organic soils", "Total", "NO", *([None] * 5), 0.4]),
        row(7, "Other (please specify)", "NA", None, "NA"),
        row(8, "Fens", 10, "NO", 200, own=True),
    ]
    review = wetledger.review(submission(tmp_path / "a.xlsx", rows))
    assert (review.totals_kt["CH4"], alarms(review)) == (approx(3), [("no_area", "Table4(II)", "I17")])
    assert sorted(review.findings.filter(check="subtotal", severity="note")["cell"]) == ["C18", "I18"]


def test_what_is_at_stake_ranks_the_findings_and_years_are_folded(tmp_path, capsys):
    """A tonne for a kilogram of N2O, a total 0.1 kt off, and 5 kha of grassland that the matrix lacks."""
    rows = [
        total(0, "Total for all land use categories", 80 * N2O * 1000, 0.1),
        total(1, "C. Grassland", 80 * N2O * 1000, None),
        *(row(at, label, 10, 8000) for at, label in [(2, "Total organic soils"), (3, "Drained organic soils")]),
    ]
    for year, grass in [(2020, 505), (2021, 515)]:
        edits = {
            ("Table4.C", f"{column}{at}"): area for at in (7, 8) for column, area in [("C", grass), ("D", grass - 410)]
        }
        submission(
            tmp_path / f"{year}.xlsx",
            rows,
            year=year,
            edits=edits | {("Table4(II)", "I8"): 0.2, ("Table4(II)", "I7"): 0.3},
        )
    leading = wetledger.review(tmp_path).leading.filter(pl.col("check") != "schema")
    assert leading["check", "years", "co2e_t", "area_kha"].rows() == [
        ("subtotal", "2020-2021", approx(100 * 28), None),
        ("tier_1", "2020-2021", approx(10 * (8000 - 14) * N2O * 1000 * 265), None),
        ("land_area", "2020-2021", None, approx(5)),
        ("total", "2020-2021", approx(100 * 28), None),
    ]
    assert "500.00 kha, but Table4.C has 505.00 kha" in leading["message"][2]
    dispatch(["review", str(tmp_path), "--out", str(tmp_path / "page.html")])
    printed = capsys.readouterr().out
    assert (
        "0.2000 kt CH4 (but the table's total row has 0.3000 kt CH4)" in printed,
        printed.count("Check the factor's unit"),
    ) == (True, 1)


def test_each_factor_names_the_set_that_has_it(tmp_path):
    """Deep-drained, nutrient-rich temperate grassland: Tables 2.3 and 2.4, and Table 11.1 of 2006."""
    land = [
        row(at, label, 10, 8, 0.95 * 16 + 0.05 * 1165)
        for at, label in [(2, "Total organic soils"), (3, "Drained organic soils")]
    ]
    rows = [total(0, "Total for all land use categories", None, None), total(1, "C. Grassland", None, None), *land]
    factors = wetledger.review(submission(tmp_path / "a.xlsx", rows)).workbooks[0].implied_factors
    assert dict(factors["cell", "default_set"].rows()) == {"E10": "ipcc-2006", "F10": "wetlands-2013", "G8": None}


@pytest.mark.parametrize("name", ["4.A.1 Boreal", "Drained organic soils", "Total organic soils, north", "Other"])
def test_an_indented_row_is_the_partys_own_whatever_its_name(tmp_path, name):
    rows = [*crt_drainage(), row(8, "Fens", 6, "NO", 240), row(8, name, 4, "NO", 240)]
    review = wetledger.review(submission(tmp_path / "a.xlsx", rows))
    assert (review.totals_kt["CH4"], alarms(review)) == (approx(3), [])
