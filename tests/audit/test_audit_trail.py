"""`explain` on totals, cells and inputs, and `verify`."""

import hashlib
import json
import shutil
from pathlib import Path

import duckdb
import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, DRAINED, Inventory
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
    assert "It enters 5 figures" in capsys.readouterr().out
    with pytest.raises(wetledger.UsageError, match="not among the rows"):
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


@pytest.fixture(scope="module")
def sealed(tmp_path_factory, first_format):
    """A run with all that a rebuild depends on: an earlier run, a submission, a waiver and files not read."""
    inventory = Inventory(tmp_path_factory.mktemp("sealed") / "inventory").drained(CROPLAND | {"area_ha": 150})
    shutil.copytree(first_format.path, inventory.folder / "out" / "runs" / "earlier")
    inventory.write("out/latest", "earlier").write("activity/.DS_Store", "").write("factors_old.csv", "")
    inventory.rows("waivers.csv", [{"check": "completeness", "reason": "A test", "expires": "2200-01-01"}])
    run = wetledger.run(inventory.folder, previous=first_format)
    assert run.manifest["compared_with"] == "earlier"
    return run


def errors(outcome):
    return outcome.findings.filter(severity="error")["check", "file"].rows()


def edit(run, file, old, new):
    (run / file).chmod(0o644)
    (run / file).write_bytes((run / file).read_bytes().replace(old, new))


def test_a_run_verifies_from_a_zip_file(sealed, tmp_path, capsys):
    archive = shutil.make_archive(tmp_path / "sent", "zip", sealed.path.parent, sealed.path.name)
    assert dispatch(["verify", archive, "--json"]) == 0
    outcome = json.loads(capsys.readouterr().out)
    assert (outcome["status"], outcome["findings"]) == ("verified", [])
    assert outcome["files_checked"] == len(sealed.manifest["files"])


def test_an_edited_input_fails_its_checksum_and_its_figures(sealed, tmp_path, capsys):
    run = shutil.copytree(sealed.path, tmp_path / "run")
    edit(run, f"inputs/{DRAINED}", b"150", b"151")
    (run / "my notes.txt").touch()
    assert dispatch(["verify", str(run)]) == 1
    printed = capsys.readouterr().out
    assert f"error    inputs/{DRAINED}: The file has changed" in printed
    assert "note     my notes.txt" in printed
    assert "error    emissions.csv: It differs from the rebuild" in printed


def test_results_that_were_edited_and_given_new_checksums_fail_the_rebuild(sealed, tmp_path):
    run = shutil.copytree(sealed.path, tmp_path / "run")
    edit(run, "emissions.csv", b",4345", b",4346")  # 150 ha x 7.9 x 44/12
    edit(run, "report.html", b"Passed", b"Praised")
    (run / "inventory.duckdb").chmod(0o644)
    with duckdb.connect(run / "inventory.duckdb") as database:
        database.execute("update raw_drained_organic_soils set area_ha = '149'")
    edit(run, "manifest.json", b'"matplotlib": "', b'"matplotlib": "0.')
    for name in ("emissions.csv", "report.html", "inventory.duckdb"):
        checksum = hashlib.sha256((run / name).read_bytes()).hexdigest()
        edit(run, "manifest.json", sealed.manifest["files"][name]["sha256"].encode(), checksum.encode())
    assert errors(wetledger.verify(run)) == [
        ("rebuild", name) for name in ("emissions.csv", "inventory.duckdb", "report.html")
    ]


def test_a_blocked_run_is_not_verified(inventory):
    outcome = wetledger.verify(inventory.drained(CROPLAND | {"area_ha": -1}).build())
    assert (outcome.status, "was blocked" in outcome.findings["message"].item()) == ("failed", True)


def test_a_damaged_manifest_fails_and_a_file_that_is_no_run_is_wrong_use(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format_version": 2}')
    assert errors(wetledger.verify(tmp_path)) == [("checksum", "manifest.json")]
    with pytest.raises(wetledger.UsageError, match="nor a zip file"):
        wetledger.verify(tmp_path / "manifest.json")
