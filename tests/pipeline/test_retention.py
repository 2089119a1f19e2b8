"""Rebuilding only on change, the command on failure, labels and pruning."""

import json
import os
import shutil
import sys
import time
from datetime import date
from pathlib import Path

import pytest
from dagster import DagsterInstance, asset, materialize

import wetledger
from helpers import CROPLAND, DRAINED, ONSITE, Inventory, empty_runs
from wetledger.cli import dispatch
from wetledger.defs.history import home_in
from wetledger.pipeline.freshness import what_changed
from wetledger.pipeline.settings_in_force import settings_in_force
from wetledger.store.leases import RUNS, Lease
from wetledger.store.request import Request
from wetledger.store.runs import make_latest, newest_run

SOURCE = """
[[source]]
table = "rewetted_organic_soils"
path = "agency/**/*.csv"
"""
TELL = "import json, os; json.dump({k: v for k, v in os.environ.items() if 'WETLEDGER' in k}, open('told', 'w'))"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("built") / "inventory").drained(CROPLAND)
    inventory.write("inventory.toml", (inventory.folder / "inventory.toml").read_text() + SOURCE)
    inventory.land("agency/a.csv", [CROPLAND | {"stratum": "wet"}])
    inventory.rows("waivers.csv", [{"check": "completeness", "reason": "A test", "expires": "2199-01-01"}])
    assert wetledger.run(inventory.folder).status == "published"
    return inventory.folder


@pytest.fixture
def copy(built, tmp_path):
    """Every file has new times, and the same contents."""
    return Inventory.at(shutil.copytree(built, tmp_path / "copy", copy_function=shutil.copyfile))


def change_in(inventory, **options):
    return what_changed(Request(inventory.folder, out := inventory.folder / "out", **options), newest_run(out))


def test_touching_a_file_or_adding_litter_is_no_change(copy, capsys):
    copy.write("activity/~$open.xlsx", "").write("cron.log", "ran").write("agency/notes.md", "")
    assert dispatch(["run", str(copy.folder), "--if-changed", "--json", "--label", "2021 submission"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["status"], said["unchanged"], said["label"]) == ("published", True, "2021 submission")
    assert wetledger.runs(copy.folder)["run_dir"].to_list() == [said["run_dir"]]


def same_size_and_time(inventory):
    before = (path := inventory.folder / DRAINED).stat()
    inventory.drained(CROPLAND | {"area_ha": 101})
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (same_size_and_time, f"{DRAINED} has changed"),
        (lambda it: it.settings(gwp="AR6"), "inventory.toml has changed"),
        (lambda it: it.factors(ONSITE | {"value": 7}), "factors.csv was added"),
        (lambda it: (it.folder / DRAINED).unlink(), f"{DRAINED} was removed"),
        (lambda it: it.write("checks/own.sql", ""), "checks was added"),
        (lambda it: it.write("agency/a.csv", ""), "agency/a.csv has changed"),
        (lambda it: it.write("agency/2021/b.csv", ""), "agency/2021/b.csv was added"),
        (lambda it: (it.folder / "out/latest").unlink(), "did not finish"),
        (lambda it: next(it.folder.glob("out/runs/*/emissions.csv")).write_text(""), "damaged"),
    ],
)
def test_each_change_is_seen(copy, edit, cause):
    edit(copy)
    assert cause in change_in(copy)


def test_so_are_options_the_date_and_a_new_release(copy, monkeypatch):
    assert "options" in change_in(copy, strict=True)
    assert "previous submission" in change_in(copy, previous=copy.folder)
    assert change_in(copy, today=date(2199, 1, 1)) is None
    assert "expired" in change_in(copy, today=date(2199, 1, 2))
    monkeypatch.setattr("wetledger.pipeline.freshness.release", lambda: "another")
    assert "default factors" in change_in(copy)


def test_a_blocked_run_calls_the_command_once_and_stays_visible(inventory):
    inventory.settings(on_failure=[sys.executable, "-c", TELL]).drained(CROPLAND | {"area_ha": "$(x)"})
    blocked, told = wetledger.run(inventory.folder, if_changed=True), inventory.folder / "told"
    facts = json.loads(told.read_text())
    assert (facts["WETLEDGER_STATUS"], facts["WETLEDGER_RUN_DIR"]) == ("blocked", str(blocked.path))
    assert facts["WETLEDGER_MESSAGE"].startswith(f'{DRAINED} row 2: "$(x)" is not a number')
    told.unlink()
    assert dispatch(["run", str(inventory.folder), "--if-changed"]) == 1
    assert (told.exists(), wetledger.runs(inventory.folder).height) == (False, 1)


def test_a_failure_calls_it_too_and_broken_settings_do_not_silence_it(published, monkeypatch):
    inventory = published.settings(on_failure=[sys.executable, "-c", TELL])
    good = wetledger.run(inventory.folder)
    assert (good.status, (told := inventory.folder / "told").exists()) == ("published", False)
    monkeypatch.setattr("wetledger.store.runs.write_manifest", lambda *_: Path("/no/such/place").read_text())
    with pytest.raises(OSError, match="no/such/place"):
        wetledger.run(inventory.write("inventory.toml", "name = = ").folder)
    assert json.loads(told.read_text())["WETLEDGER_STATUS"] == "failed"


def test_a_command_that_fails_is_a_warning_and_a_crash_is_tried_again(inventory, monkeypatch, capsys):
    monkeypatch.setattr("wetledger.ingest.inputs.keep_submission", lambda *_: 1 / 0)
    inventory.settings(on_failure="no-such-program 'two words'", previous_submission="x")
    assert wetledger.run(inventory.folder).status == "blocked"
    assert "the on_failure command failed" in capsys.readouterr().err
    assert "did not finish" in change_in(inventory)


@pytest.mark.parametrize(
    "setting",
    [
        {"schedule": "daily"},
        {"schedule": "61 * * * *"},
        {"time_zone": "Dublin"},
        {"on_failure": "'a"},
        {"keep_runs": 0},
    ],
)
def test_a_faulty_setting_is_named_and_starts_no_server(inventory, setting, capsys):
    assert inventory.settings(**setting).estimate().errors() == [("schema", "inventory.toml", 4, *setting)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("signal.signal", lambda *_: None)
        assert dispatch(["serve", str(inventory.folder)]) == 1
    assert "inventory.toml row 4" in capsys.readouterr().err


def test_pruning_spares_the_labelled_the_latest_the_submission_and_the_unfinished(inventory):
    out = inventory.folder / "out"
    labelled, submitted, old, latest, blocked, newer = empty_runs(out, *["published"] * 4, "blocked", "blocked")
    make_latest(latest)
    unfinished = Lease.take(out, "unfinished", RUNS)
    inventory.settings(previous_submission=f"out/runs/{submitted.name}")
    assert wetledger.label(labelled, " 2020\nsubmission ").label == "2020 submission"
    with pytest.raises(wetledger.UsageError, match="blocked"):
        wetledger.label(blocked, "x")

    assert wetledger.prune(inventory.folder, keep=1, dry_run=True) == [old.name, blocked.name]
    assert wetledger.prune(out, keep=0) == [old.name, blocked.name, newer.name]
    assert wetledger.runs(out).select("run_id", "label").rows() == [
        (labelled.name, "2020 submission"),
        (submitted.name, None),
        (latest.name, None),
    ]
    assert unfinished.folder.is_dir()
    assert dispatch(["label", str(labelled), "--remove"]) == 0
    assert dispatch(["prune", str(inventory.folder), "--keep", "0"]) == 0
    assert wetledger.runs(out)["run_id"].to_list() == [submitted.name, latest.name]


def test_keep_runs_prunes_the_runs_and_dagsters_history_after_each_run(inventory):
    empty_runs(out := inventory.folder / "out", "blocked", "blocked")
    with DagsterInstance.local_temp(str(home_in(out))) as instance:
        gone = materialize([asset(lambda: None, name="earlier")], instance=instance).run_id
    assert list(out.rglob(f"{gone}.db*"))
    time.sleep(1)  # the history's times are whole seconds
    kept = wetledger.run(inventory.settings(keep_runs=1, gwp="none").folder)
    assert wetledger.runs(inventory.folder)["run_id"].to_list() == [kept.path.name]
    with DagsterInstance.local_temp(str(out / "dagster")) as instance:
        assert [run.run_id for run in instance.get_runs()] == [kept.manifest["built_by"]]
    assert not list(out.rglob(f"{gone}.db*"))


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\tools\notify.exe \\host\share", [r"C:\tools\notify.exe", r"\\host\share"]),
        (r'"C:\Program Files\notify.exe" now', [r"C:\Program Files\notify.exe", "now"]),
        (r"./my\ script 'a\b c'", ["./my script", r"a\b c"]),
    ],
)
def test_a_command_as_one_string_keeps_a_windows_path(inventory, command, words):
    assert settings_in_force(inventory.settings(on_failure=command).folder, Path()).on_failure == words


def test_the_pointer_waits_for_a_reader_that_has_it_open(tmp_path, monkeypatch):
    def as_on_windows(new, path, replace=Path.replace):
        if refusals:
            raise refusals.pop()
        return replace(new, path)

    (run,), refusals = empty_runs(tmp_path, "published"), [PermissionError()] * 2
    monkeypatch.setattr(Path, "replace", as_on_windows)
    make_latest(run)
    assert (refusals, wetledger.open_run(tmp_path).path) == ([], run)


def test_emptied_settings_keep_the_last_runs_command(inventory):
    copies = {"inputs/inventory.toml": inventory.settings(on_failure="notify now").folder / "inventory.toml"}
    make_latest(*empty_runs(out := inventory.folder / "out", "published", files=copies))
    assert settings_in_force(inventory.write("inventory.toml", "").folder, out).on_failure == ["notify", "now"]
    assert settings_in_force(inventory.settings().folder, out).on_failure == []


def test_a_scheduler_that_does_not_answer_is_asked_once_and_leaves_no_run(inventory, monkeypatch):
    def refuse(*_, **__):
        asked.append(1)
        raise OSError("timed out")

    asked = []
    monkeypatch.setattr("distributed.Client", refuse)
    with pytest.raises(OSError, match="No Dask scheduler answers"):
        wetledger.run(inventory.drained(CROPLAND).rewetted(CROPLAND).folder, scheduler="tcp://127.0.0.1:8786")
    assert (asked, wetledger.runs(inventory.folder).height) == ([1], 0)
