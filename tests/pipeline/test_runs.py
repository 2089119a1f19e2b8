"""The runs that the pipeline leaves."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wetledger
from files import checksums
from helpers import CO2_PER_C, CROPLAND, DRAINED, ONSITE, Inventory, empty_runs, own_store, stored
from wetledger.ingest.inputs import take_inputs
from wetledger.pipeline.execution import execute_graph
from wetledger.store.request import Request
from wetledger.store.runs import make_latest


def test_a_blocked_run_shows_what_check_shows_and_leaves_the_last_run(inventory):
    good = inventory.drained(CROPLAND).build()
    assert_frame_equal(good.findings, wetledger.check(inventory.folder))
    before = checksums(good.path)

    inventory.settings(gwp="AR9").drained(CROPLAND | {"area_ha": "x"}).rewetted(CROPLAND | {"climate": "y"})
    bad = wetledger.run(inventory.factors(ONSITE | {"value": 1, "unit": "t"}).folder)
    assert (bad.status, bad.findings["check"].to_list()) == ("blocked", ["value", "value", "factor", "schema"])
    assert_frame_equal(bad.findings, wetledger.check(inventory.folder))
    assert (bad.path / "findings.csv").exists()
    assert wetledger.open_run(inventory.folder).path == good.path
    assert checksums(good.path) == before
    assert wetledger.runs(inventory.folder).select("status", "latest", "errors").rows() == [
        ("published", True, 0),
        ("blocked", False, 4),
    ]
    with pytest.raises(wetledger.UsageError, match="blocked"):
        wetledger.explain(bad, year=2020, category="3B2a", gas="CO2")


def test_the_manifest_has_every_files_checksum(ireland):
    manifest, found = json.loads((ireland.path / "manifest.json").read_text()), checksums(ireland.path)
    del found["manifest.json"]
    assert {name: file["sha256"] for name, file in manifest["files"].items()} == found
    assert {"emissions.csv", "findings.csv", "table3.csv", "inventory.duckdb", f"inputs/{DRAINED}"} <= set(found)
    assert (manifest["format_version"], manifest["versions"]["duckdb"]) == (2, duckdb.__version__)
    assert not any(path.stat().st_mode & 0o222 for path in ireland.path.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    "name",
    [
        *("emissions", "findings", "not_estimated", "qc_record", "subcategories", "table3", "totals"),
        *("uncertainty", "trend", "category_trends", "key_categories", "filled_values", "table3_2", "crt4_ii"),
    ],
)
def test_each_csv_is_a_table_of_the_database_at_full_precision(ireland, name):
    with duckdb.connect(ireland.path / "inventory.duckdb", read_only=True) as database:
        stored = database.sql(f"from {name}").pl()
    assert_frame_equal(pl.read_csv(ireland.path / f"{name}.csv", schema=stored.schema), stored, check_exact=True)


@pytest.mark.parametrize("at", [0, 1])
def test_every_table_and_column_of_the_database_has_a_description(showcase, mapped, at):
    with duckdb.connect((showcase, mapped)[at].path / "inventory.duckdb", read_only=True) as database:
        described = database.sql(
            """
            select table_name, column_name, comment from duckdb_columns() where not internal
            union all select table_name, null, comment from duckdb_tables()
            union all select view_name, null, comment from duckdb_views() where not internal
            """
        ).fetchall()
    assert ("emissions", "co2e_t", "Tonnes of CO2 equivalent. Emissions are positive.") in described
    assert [(table, column) for table, column, comment in described if not comment] == []


def test_no_stored_view_uses_what_an_older_duckdb_cannot_read(showcase):
    with duckdb.connect(showcase.path / "inventory.duckdb", read_only=True) as database:
        stored = database.sql(
            """
            select view_name, sql from duckdb_views() where not internal
            union all select function_name, macro_definition from duckdb_functions() where not internal
            """
        ).fetchall()
    assert len(stored) > 30
    assert [name for name, sql in stored if re.search(r'\bif"?\(|defer_binding', sql, re.IGNORECASE)] == []


@pytest.mark.skipif("WETLEDGER_OLD_DUCKDB" not in os.environ, reason="`make lowest` installs DuckDB 1.2")
def test_an_older_duckdb_reads_every_table_and_view(showcase):
    reading = """
import duckdb
database = duckdb.connect("inventory.duckdb", read_only=True)
print(duckdb.__version__, [len(database.table(name).fetchall()) for name, in database.sql("show tables").fetchall()])
"""
    old, new = (
        subprocess.check_output(
            [sys.executable, "-c", reading], cwd=showcase.path, env=os.environ | path, timeout=120
        ).split()
        for path in ({"PYTHONPATH": os.environ["WETLEDGER_OLD_DUCKDB"]}, {})
    )
    assert (old[0], old[1:]) == (b"1.2.0", new[1:])
    assert len(old) > 30


def test_a_run_with_bulk_rows_opens_after_a_move(inventory, tmp_path, monkeypatch):
    monkeypatch.setattr("wetledger.store.tables.MAX_ROWS_INSIDE", 2)
    run = inventory.drained(*[CROPLAND] * 5).build()
    assert list(run.path.glob("rows/*/*.parquet"))
    moved = shutil.copytree(run.path, tmp_path / "year=1999" / "it's [moved], again")
    shutil.rmtree(inventory.folder)
    figure = wetledger.explain(moved, year=2020, category="3B2a", gas="CO2", flux="drained_onsite")
    assert figure.terms["mass_t"].to_list() == pytest.approx([790 * CO2_PER_C] * 5)


def test_a_newer_or_damaged_run_is_refused_and_hides_no_other(ireland, tmp_path):
    for name, manifest in [("newer", '{"format_version": 3}'), ("damaged", "{")]:
        (tmp_path / "runs" / name).mkdir(parents=True)
        (tmp_path / "runs" / name / "manifest.json").write_text(manifest)
    shutil.copytree(ireland.path, tmp_path / "runs" / "sound")
    with pytest.raises(wetledger.UsageError, match="Upgrade"):
        wetledger.open_run(tmp_path / "runs" / "newer")
    with pytest.raises(wetledger.UsageError, match="damaged"):
        wetledger.open_run(tmp_path / "runs" / "damaged")
    assert wetledger.runs(tmp_path)["status"].to_list() == ["unreadable", "unreadable", "published"]


def test_a_step_that_crashes_blocks_the_run(inventory, monkeypatch):
    monkeypatch.setattr("wetledger.estimate.ledger.build.describe_methods", lambda *_: 1 / 0)
    run = wetledger.run(inventory.drained(CROPLAND).folder)
    assert (run.status, run.findings["check"].to_list()) == ("blocked", ["crash"])
    assert "ZeroDivisionError" in run.findings["message"][0]


def test_an_interrupted_run_leaves_nothing(inventory):
    def interrupt(stage):
        if stage.startswith("Checking"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wetledger.run(inventory.drained(CROPLAND).folder, progress=interrupt)
    assert list((inventory.folder / "out" / "runs").iterdir()) == []


def test_an_interrupt_that_lands_in_a_finaliser_still_stops_the_run(inventory):
    class Finalised:
        def __del__(self):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wetledger.run(inventory.folder, progress=lambda stage: stage.startswith("Copying") and bool(Finalised()))
    assert wetledger.runs(inventory.folder).is_empty()


def test_a_slow_run_does_not_replace_one_that_started_later(tmp_path):
    slow, quick = empty_runs(tmp_path, "published", "published")
    for run in (quick, slow):
        make_latest(run)
    assert wetledger.open_run(tmp_path).path == quick


def test_an_input_edited_during_a_run_does_not_reach_it(inventory):
    def edit(stage):
        if stage.startswith("Reading"):
            inventory.drained(CROPLAND | {"area_ha": 999})

    store = replace(own_store(inventory.drained(CROPLAND).folder), progress=edit)
    inputs = take_inputs(store, Request(inventory.folder, inventory.folder / "out"))
    read = execute_graph(store, inputs, until="drained_organic_soils")["drained_organic_soils"]
    assert read.read("drained_organic_soils")["area_ha"].to_list() == [100]
    assert "999" in (inventory.folder / DRAINED).read_text(encoding="utf-8")


def test_land_of_unknown_origin_is_explained_apart_and_within_its_parent(inventory):
    rows = [CROPLAND | {"previous_land_use": origin} for origin in ("unknown", "grassland")]
    run = stored(inventory.drained(*rows))
    for line, strata in {"3B2b-unknown": {"s0"}, "3B2b": {"s0", "s1"}}.items():
        assert set(wetledger.explain(run, year=2020, category=line, gas="CO2").terms["stratum"]) == strata


def test_users_text_stays_text(inventory):
    names = ["=1+1", "'; drop table terms; --", "@cmd", "{0} [bold]"]
    inventory.drained(*(CROPLAND | {"stratum": name, "area_ha": "NE"} for name in names))
    run = inventory.build()
    with (run.path / "findings.csv").open(encoding="utf-8", newline="") as file:
        written = [row["stratum"] for row in csv.DictReader(file) if row["check"] == "notation_key"]
    assert written == ["'=1+1", names[1], "'@cmd", names[3]]
    for name in names:
        figure = wetledger.explain(run, year=2020, category="3C4", gas="N2O", stratum=name)
        assert figure.terms["stratum"].to_list() == [name]


def test_blank_templates_publish_no_figure_and_are_never_overwritten(tmp_path):
    run = wetledger.run(Inventory.at(wetledger.init(tmp_path / 'a "new" one')).sharing_the_store().folder)
    assert (run.status, set(run.emissions["notation_key"])) == ("published", {"NE"})
    assert set(run.findings["check"]) == {"completeness"}
    with pytest.raises(wetledger.UsageError, match="already has"):
        wetledger.init(tmp_path / 'a "new" one', example="ireland")
