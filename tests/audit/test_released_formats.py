"""Runs that released versions stored."""

import shutil
from contextlib import closing
from pathlib import Path

import docx
import duckdb
import polars as pl
import pytest
from pytest import approx

import wetledger
from forging import edit, errors, resealed, writable_copy
from helpers import CO2_PER_C

CO2_PER_HA = (7.9 + 0.31) * CO2_PER_C


@pytest.mark.parametrize(("name", "number", "area_ha"), [("first_format", 1, 100), ("second_format", 2, 150)])
def test_each_opens_explains_and_verifies_and_its_version_is_told(request, name, number, area_ha):
    run = request.getfixturevalue(name)
    assert (run.manifest["format_version"], run.reused) == (number, [])
    figure = wetledger.explain(run, year=2020, category="3B2a", gas="CO2", stratum="s0")
    assert (figure.mass_t, figure.terms["row"].to_list()) == (approx(area_ha * CO2_PER_HA), [2, 2])
    outcome = wetledger.verify(run)
    assert (outcome.status, outcome.figures_compared > 0) == ("verified", True)
    told = outcome.findings.filter(check="version")["message"][0]
    assert ("wetledger 0.1.0 (here " in told, "run format 1 (here 2)" in told) == (True, number == 1)


def test_one_is_compared_with_another(first_format, second_format):
    change = wetledger.diff(first_format, second_format).changes.filter(category="3B2a", gas="CO2")["causes"].item()
    assert change == approx({"activity": 50 * CO2_PER_HA, "factor": 0, "method": 0, "gwp": 0})


def test_the_last_releases_showcase_verifies_explains_and_differs_only_by_the_new_pools(released_showcase, showcase):
    outcome = wetledger.verify(released_showcase)
    assert (outcome.status, outcome.figures_compared > 10_000) == ("verified", True)
    assert named(outcome) == {"default_uncertainties", "fire_uncertainty"}  # which may both move the total
    figure = wetledger.explain(released_showcase, year=2024, cell="crt4_soils/B/organic_soils")
    assert figure.value == approx(-21 * 8.6 - 33)
    changes = wetledger.diff(released_showcase, showcase).changes
    assert set(changes["category"]) == {"3B1a", "3B2bi", "3C1b"}
    assert set(changes["causes"].struct.unnest()["factor", "gwp"].to_numpy().flat) == {0}


def test_the_last_releases_maps_still_tell_a_pixels_history(released_mapped, mapped):
    old, new = (wetledger.explain_at(run, 2.695, 54.77) for run in (released_mapped, mapped))
    codes = new.codes.filter(pl.col("layer") != "regions")["code"]
    assert (old.codes["code"].equals(codes), old.emissions.height > 0) == (True, True)
    assert old.emissions.drop("stratum").equals(new.emissions.drop("stratum"))


def unpacked(name, folder):
    shutil.unpack_archive(Path(__file__).parents[1] / "stored_runs" / f"{name}.zip", folder)
    return folder


def test_a_run_whose_accuracies_have_no_names_gives_a_chapter_with_them(tmp_path):
    wetledger.export(unpacked("mapped-0.6.0", tmp_path / "run"), document=tmp_path / "chapter.docx")
    tables = [
        [[cell.text for cell in row.cells] for row in table.rows]
        for table in docx.Document(tmp_path / "chapter.docx").tables
    ]
    (accuracy,) = (rows for rows in tables if "User's accuracy %" in rows[0])
    assert [row[2] for row in accuracy[1:]] == ["Forest", "Arable", "Pasture", "Peat works", "Reservoir"]


def named(outcome):
    return {message.partition(":")[0] for message in outcome.findings.filter(check="correction")["message"]}


def test_a_correction_or_a_new_warning_is_a_note_and_any_other_difference_fails(tmp_path):
    """A strict run, with grass ploughed for a year, a blank system_before, and a new use with no previous one."""
    run = unpacked("corrected", tmp_path)
    with closing(duckdb.connect(run / "inventory.duckdb")) as database:
        database.execute("update terms set rate = 2 * rate where flux = 'drained_doc'")
        database.execute("create table edited as select * replace (10 * ch4 as ch4) from crt4_ii")
        database.execute("drop view crt4_ii; alter table edited rename to crt4_ii")
    (run / "totals.csv").write_text((run / "totals.csv").read_text().replace("2021,CO2,", "2021,CO2,1"))
    outcome = wetledger.verify(resealed(run))
    assert named(outcome) == {
        "soil_memory",
        "system_before",
        "This release gives the run new warnings, from the checks named converted_land_ages.",
    }
    found = outcome.findings.filter(severity="error")
    assert set(found["file"]) == {"totals.csv", "inventory.duckdb"}
    said = {message.split()[1].rstrip(":") for message in found.filter(file="inventory.duckdb")["message"]}
    assert {"ledger", "emissions", "crt4_ii"} <= said


def test_a_run_that_a_new_check_refuses_is_rebuilt_without_that_check(tmp_path):
    """Forest that is said to be rewetted cropland."""
    outcome = wetledger.verify(run := unpacked("refused", tmp_path / "run"), documents=tmp_path / "fresh")
    assert (outcome.status, named(outcome)) == ("verified", {"mineral_soil_checks"})
    assert {"inputs/activity/mineral_soils.csv", "report.html"} < set(outcome.not_checked)
    assert "emissions.csv" not in outcome.not_checked
    assert "0.319" in (tmp_path / "fresh" / "report.html").read_text(encoding="utf-8")  # kt CO2

    edit(run, "inputs/activity/mineral_soils.csv", b",100,", b",200,")  # so its figures are half of what they should be
    assert ("rebuild", "inventory.duckdb") in errors(wetledger.verify(resealed(run)))


def test_with_no_rebuild_there_is_no_verdict(second_format, tmp_path):
    run = writable_copy(second_format, tmp_path)
    edit(run, "inputs/activity/drained_organic_soils.csv", b"150", b"many")
    passed_over = {"file": "activity/drained_organic_soils.csv", "row": 2, "message": "Took this row as a note."}
    pl.DataFrame([passed_over]).write_csv(run / "findings.csv")  # as if the run had never read it
    outcome = wetledger.verify(resealed(run))
    assert (outcome.status, outcome.figures_compared) == ("failed", 0)
    assert (
        outcome.findings["message"][-1]
        == "The run was made by wetledger 0.1.0. If the run has not been altered, that release can verify it."
    )


def test_a_run_that_misread_an_alpha_band_and_clusters_fails_only_a_strict_verification(tmp_path):
    run = unpacked("alpha-and-clusters-0.4.0", tmp_path)
    outcome = wetledger.verify(run, strict=True)
    assert (outcome.status, named(outcome)) == ("failed", {"alpha_bands_and_datums", "clusters_and_weights"})
    assert ({check for check, _ in errors(outcome)}, "emissions.csv" in outcome.not_checked) == ({"not_checked"}, True)
    # It took two mapped hectares as forest, and three plots of five.
    figure = wetledger.explain(run, year=2020, category="3B1a", gas="CO2")
    assert figure.mass_t == approx((2 + 60) * (2.6 + 0.31) * CO2_PER_C)
