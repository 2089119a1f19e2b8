"""A take-over writes what a person would have typed, and later runs are compared with the workbooks."""

import polars as pl
import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, Inventory, stored
from submitted import N2O, SOILS_HEADER, crf_drainage, soil, submission, summaries


@pytest.fixture(scope="module")
def taken_over(tmp_path_factory):
    """Three years, of which the last has another factor of CH4, and a matrix that has gained 100 kha."""
    folder = tmp_path_factory.mktemp("series")
    (folder / "submitted").mkdir()
    for year in (2021, 2022, 2023):
        edits = {("Table4(II)", "I11"): 14.04, ("Table4.1", "B7"): 1070} if year == 2023 else None
        submission(folder / f"submitted/{year}.xlsx", crf_drainage(), year=year, edits=edits, more=summaries())
    return wetledger.init(
        folder / "new", from_submission=folder / "submitted", climate="temperate", implied_factors=True
    )


def test_equal_factors_are_one_row_and_a_default_is_known(taken_over):
    factors = pl.read_csv(taken_over / "factors.csv").filter(pl.col("stratum").str.contains("North"))
    methane = factors.filter(parameter="drained_land")["value", "from_year", "to_year"].rows()
    assert methane == [("70", None, 2022), ("80", 2023, None)]
    n2o = factors.filter(parameter="drained_n2o")["value", "lower", "upper", "unit", "tier", "to_year"].rows()
    assert n2o == [("8", 2, 24, "kg N2O-N/ha/yr", 1, None)]  # Table 11.1 of the 2006 Guidelines
    assert pl.read_csv(taken_over / "notation_keys.csv")["to_year"].count() == 0


def test_the_other_sectors_make_up_the_partys_total_and_its_own_faults_are_waived(taken_over):
    rows = pl.read_csv(taken_over / "activity/other_estimates.csv").filter(year=2021)
    assert {
        (code, gas): mass or co2e for code, gas, mass, co2e in rows["category", "gas", "mass_t", "co2e_t"].rows()
    } == approx(
        {
            ("1.A", "CO2"): 200_000,  # which is confidential beneath it
            ("1.A.1", "CO2"): 300_000,
            ("1.A.1", "CH4"): 2000,
            ("2.F", "HFCs"): 9000,
            ("4(IV)", "CO2"): 7000,
            ("4.G", "CO2"): -40_000,
            ("4.H", "CH4"): 120,
        }
    )
    result = Inventory.at(taken_over).estimate()
    total_kt = result["estimates"].filter(year=2021)["co2e_t"].sum() / 1000
    assert (result.errors(), total_kt) == ([], approx(500 + 2460 * CO2_PER_C - 33 + 31 * 25 + 3 + 2400 * N2O * 298 + 9))
    waivers = pl.read_csv(taken_over / "waivers.csv")
    assert (set(waivers["rule", "year"].rows()), waivers["expires"].null_count()) == (
        {("matrix_keeps_its_total", 2023), ("matrix_is_continuous", 2023)},
        0,
    )
    assert "adds up to 1,600,000.00 ha in 2023" in (taken_over / "TO_CLASSIFY.md").read_text(encoding="utf-8")


def cropland(path, kha, carbon):
    lines = [soil(label, kha, carbon) for label in ("B. Total cropland", "1. Cropland remaining cropland")]
    return submission(path, crf_drainage(), year=2020, more={"Table4.B": (SOILS_HEADER, lines)})


@pytest.mark.parametrize(
    ("kha", "carbon", "cause"), [(0.1, -0.5, "factor"), (0.2, -1.58, "activity"), (0.2, -0.5, "unknown")]
)
def test_a_change_from_a_workbook_has_a_cause_only_where_the_figures_show_one(inventory, tmp_path, kha, carbon, cause):
    found = wetledger.diff(
        cropland(tmp_path / "a.xlsx", kha, carbon), stored(inventory.drained(CROPLAND)), category="4.B"
    )
    (change,) = found.changes.to_dicts()
    nothing = dict.fromkeys(["activity", "factor", "method", "gwp", "unknown"], 0)
    assert (change["category"], change["causes"]) == (
        "4.B.1",
        approx(nothing | {cause: (790 + 1000 * carbon) * CO2_PER_C}),
    )


def test_a_run_is_recalculated_against_a_workbook_and_blocked_by_a_damaged_one(inventory):
    cropland(inventory.folder / "sent.xlsx", 0.1, -0.5)
    run = (
        inventory.settings(previous_submission="sent.xlsx")
        .drained(CROPLAND)
        .build(previous=inventory.folder / "sent.xlsx")
    )
    (row,) = run.table("recalculations").filter(category="4.B.1").to_dicts()
    assert (row["factor_t"], row["unknown_t"]) == (approx(290 * CO2_PER_C), 0)
    assert (
        row["explanation"]
        == "On the same 100 ha of organic soil, the implied factor changed from 18.33 to 28.97 t CO2/ha."
    )
    assert (run.path / "previous_submission/sent.xlsx").is_file()
    result = inventory.write("sent.xlsx", b"PK").estimate(tabled=True)
    assert result.errors() == [("schema", "inventory.toml", None, "previous_submission")]
