"""`explain` on totals, cells and inputs, and `verify`."""

from pathlib import Path

import duckdb
import pytest
from pytest import approx

import wetledger
from forging import errors
from helpers import CO2_PER_C, CROPLAND, DRAINED
from wetledger.cli import dispatch


def test_the_total_of_all_gases_is_the_sum_of_its_terms_without_memo_items(showcase):
    figure = wetledger.explain(showcase, year=2024, category="total", gas="all")
    assert figure.value == figure.co2e_t == showcase.table("totals").filter(year=2024, gas="all")["co2e_t"].item()
    assert (figure.terms["co2e_t"].sum(), figure.terms_omitted) == (approx(figure.value), 0)
    assert "11C" not in figure.terms["category"]


def test_a_cell_leads_to_its_rows_in_the_tables_own_unit_and_sign(showcase, capsys):
    carbon = wetledger.explain(showcase, year=2024, cell="crt4_soils/B/organic_soils")
    assert carbon.terms["stratum", "value"].rows() == [
        ("fen arable", approx(-21 * 8.6)),
        ("island oil palm", approx(-33)),
    ]
    area = wetledger.explain(showcase, year=2024, cell="table3_2/3B2/organic_area", limit=1)
    assert (area.value, area.amounts["stratum", "row"].rows(), area.terms_omitted) == (24_000, [("fen arable", 31)], 1)
    assert dispatch(["explain", str(showcase.path), "--year", "2024", "--cell", "crt3_d/f.grassland/n2o_n_per_ha"]) == 0
    assert "8.2 kg N2O-N/ha\n= 0.4703285714 kt / 36,500 ha" in capsys.readouterr().out
    key = wetledger.explain(showcase, year=2024, cell="table3/3B5biii/co2_key")
    assert (key.notation_key, key.category_keys["included_in"].item()) == ("IE", "3B5a")
    with pytest.raises(wetledger.UsageError, match="outside this inventory's scope"):
        wetledger.explain(showcase, year=2024, cell="table3/3A/ch4")


def test_a_row_leads_to_its_figures_and_to_the_years_filled_from_it(showcase, first_format, capsys):
    found = wetledger.dependents(first_format, file="drained_organic_soils.csv", row=2)
    assert found.figures.filter(flux="drained_onsite")["mass_t"].item() == approx(790 * CO2_PER_C)
    assert found.figures.height == 5
    spliced = wetledger.dependents(showcase, file="activity/reference_series.csv", row=8)
    assert spliced.figures["year", "flux"].rows() == [(year, "aquaculture_n2o") for year in range(1995, 2000)]
    assert "table3_9/3C12/fish" in spliced.cells["cell"]
    assert dispatch(["explain", str(showcase.path), "--file", "notation_keys.csv", "--row", "2", "--year", "2000"]) == 0
    assert "This input is used in 5 figures" in capsys.readouterr().out
    with pytest.raises(wetledger.UsageError, match="was not read as data"):
        wetledger.dependents(showcase, file=DRAINED, row=1)


def test_a_factor_leads_to_its_figures_and_to_the_flux_that_it_includes(showcase):
    found = wetledger.dependents(showcase, factor="factors.csv:2", year=2024)
    assert found.figures["flux", "mass_t", "notation_key"].rows() == [
        ("drained_doc", None, "IE"),
        ("drained_onsite", approx(21_000 * 8.6 * CO2_PER_C), None),
    ]
    assert set(wetledger.dependents(showcase, factor="ditch_fraction").figures["category"]) == {"3C8", "3C9"}


def test_the_manuals_queries_each_find_rows(showcase):
    manual = (Path(__file__).parents[2] / "docs" / "audit.md").read_text(encoding="utf-8")
    queries = manual.split("```sql")[1].split("```")[0].strip().split("\n\n")
    with duckdb.connect(showcase.path / "inventory.duckdb", read_only=True) as database:
        assert [bool(database.sql(query).fetchall()) for query in queries] == [True] * 5


def test_a_blocked_run_is_not_verified(inventory):
    outcome = wetledger.verify(inventory.drained(CROPLAND | {"area_ha": -1}).build())
    assert (outcome.status, "was blocked" in outcome.findings["message"].item()) == ("failed", True)


def test_a_damaged_manifest_fails_and_a_file_that_is_no_run_is_wrong_use(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format_version": 2}')
    assert errors(wetledger.verify(tmp_path)) == [("checksum", "manifest.json")]
    with pytest.raises(wetledger.UsageError, match="cannot be read as a zip file"):
        wetledger.verify(tmp_path / "manifest.json")
