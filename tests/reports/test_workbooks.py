import subprocess

import openpyxl
import polars as pl
import pytest
from pytest import approx

from helpers import CO2_PER_C, required
from wetledger.reports import worksheets
from wetledger.store.database import open_database


def rows_of(sheet):
    return list(sheet.iter_rows(min_row=6, values_only=True))


def summary(path):
    rows = rows_of(openpyxl.load_workbook(path, data_only=True, read_only=True)["Summary"])
    return {
        (year, code, gas): co2e
        for year, code, _, gas, _, co2e, *_ in rows
        if isinstance(year, int) and co2e is not None
    }


def in_the_ledger(run):
    figures = run.emissions.drop_nulls("co2e_t").group_by("year", "category", "gas").agg(pl.sum("co2e_t"))
    totals = {(year, "Total", "all"): t for year, t in run.table("totals").filter(gas="all")["year", "co2e_t"].rows()}
    return {(year, category, gas): t for year, category, gas, t in figures.rows()} | totals


def test_the_worksheets_store_the_ledgers_figures(showcase):
    assert summary(showcase.path / "worksheets.xlsx") == approx(in_the_ledger(showcase))


def test_libreoffice_recalculates_the_worksheets_and_follows_a_changed_factor(showcase, tmp_path):
    office = required("soffice")
    book = openpyxl.load_workbook(showcase.path / "worksheets.xlsx")  # saving it drops every stored result
    (national,) = (row for row in book["Factors"].iter_rows(min_row=6) if row[1].value == 'Stratum "fen arable"')
    national[2].value += 1
    book.save(tmp_path / "changed.xlsx")
    assert summary(tmp_path / "changed.xlsx") == {}
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", "again", "changed.xlsx"]
    subprocess.run(convert, cwd=tmp_path, check=True, capture_output=True, timeout=200)

    expected = in_the_ledger(showcase)
    for year, area in showcase.table("drained_organic_soils").filter(stratum="fen arable")["year", "area_ha"].rows():
        for figure in [(year, "3B2a", "CO2"), (year, "Total", "all")]:
            expected[figure] += area * CO2_PER_C
    assert summary(tmp_path / "again" / "changed.xlsx") == approx(expected, abs=1e-6)


@pytest.mark.parametrize(("most", "years"), [(630, 35), (100, 2)])
def test_a_large_inventory_has_classes_and_then_fewer_years(ireland, monkeypatch, most, years):
    monkeypatch.setattr(worksheets, "MOST_LINES", most)
    with open_database(ireland.path, "terms") as database:
        database.execute("create temporary view terms as select * replace (2 as row_count) from inventory.terms")
        worked = worksheets.work_out(database)
    assert (worked.by_class, worked.sums()["year"].n_unique()) == (True, years)
    assert worked.sums().filter(year=2024, category="3C9")["mass_t"].item() == approx(
        ireland.emissions.filter(year=2024, category="3C9")["mass_t"].item()
    )


def test_the_tables_have_numbers_keys_and_no_zero_outside_the_scope(ireland):
    book = openpyxl.load_workbook(ireland.path / "tables.xlsx", read_only=True)
    table3 = {row[1]: row for row in rows_of(book["Table 3"]) if row[0] == 2020}
    assert table3["3C9"][4] == approx(88300.2 * 0.05 * 542 / 1e6)
    assert table3["3B2a"][3] == "NE"
    assert table3["3A1"][3:] == (*[None] * 7, "Outside the scope")
    assert table3["3B4ai"][-1] == "Incomplete"
    assert any("use the command wetledger export" in str(row[0]) for row in rows_of(book["CRT 4(II)"]))
