"""No accident harms a published run, or stops the next."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wetledger
from files import checksums
from helpers import CO2_PER_C, CROPLAND, DRAINED, required

MISHAPS = [sys.executable, str(Path(__file__).parent.with_name("mishaps.py"))]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks, and mounts a file system")


def outcomes(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_kill_at_each_step_and_then_two_runs_at_once(published):
    found = outcomes(*MISHAPS, "kills", published.folder)
    before, together = found.pop("before"), [found.pop("together 0"), found.pop("together 1")]
    for moment, after in found.items():
        assert (after["status"], after["latest"], after["first"]) == (-9, before["latest"], before["first"]), moment
        assert after["left"].count(".building") <= 2, "each run clears what the last left"
    assert [(each["status"], each["first"]) for each in together] == [(0, before["first"])] * 2
    assert together[1]["left"] == []
    runs = wetledger.runs(published.folder)
    assert runs["latest"].to_list() == [False] * 3 + [True]  # one was killed once sealed, and is whole
    # The two raced for the same keys. Their row of 100 ha is the third.
    for folder in runs["run_dir"][2:]:
        onsite = wetledger.open_run(folder).emissions.filter(flux="drained_onsite")["mass_t"].item()
        assert onsite == pytest.approx(300 * 7.9 * CO2_PER_C)
    for folder in map(Path, runs["run_dir"]):
        listed = {name: file["sha256"] for name, file in wetledger.open_run(folder).manifest["files"].items()}
        assert checksums(folder).items() > listed.items()


def test_a_full_disk(published):
    unshare, out = [required("unshare"), "-rm"], published.folder / "out"
    out.rename(published.folder / "earlier")
    out.mkdir()
    if subprocess.run([*unshare, "mount", "-t", "tmpfs", "none", out], capture_output=True).returncode:
        pytest.skip("this system lets no user mount a small file system")
    mounted = ["sh", "-c", 'mount -t tmpfs -o size=40m none "$0" && exec "$@"', out]
    found = outcomes(*unshare, *mounted, *MISHAPS, "full_disks", published.folder)
    before, after = found.pop("before"), found.pop("after")
    for share, full in found.items():
        assert (full["status"], full["latest"], full["first"], full["left"]) == (
            1,
            before["latest"],
            before["first"],
            [],
        )
        assert "There is no disk space left" in full["said"], share
        assert "Traceback" not in full["said"]
    assert (after["status"], after["first"]) == (0, before["first"])
    assert after["latest"] != before["latest"]


def test_an_auditor_who_holds_the_database_stops_nothing(inventory):
    first = inventory.drained(CROPLAND).build()
    (database := first.path / "inventory.duckdb").chmod(0o644)
    before = checksums(first.path)
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"  # with a writer's lock
    with subprocess.Popen(
        [sys.executable, "-c", hold, database], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as auditor:
        assert auditor.stdout.readline()
        second = inventory.drained(CROPLAND | {"area_ha": 105}).build(previous=first.path)
        auditor.kill()
    assert (second.status, second.manifest["previous_submission"]) == ("published", first.path.name)
    assert checksums(first.path) == before


@pytest.mark.parametrize(("saves", "areas"), [(1, [7]), (9, None)])
def test_a_file_that_is_saved_while_it_is_copied_is_never_taken_in_halves(inventory, monkeypatch, saves, areas):
    def copy_half_then_save(source, target, copy=shutil.copyfile):
        copy(source, target)
        if source.name.endswith(".csv") and len(done) < saves:
            os.truncate(target, source.stat().st_size - 2)
            done.append(inventory.drained(CROPLAND | {"area_ha": 7 + 10 * len(done), "note": "x" * len(done)}))

    done = []
    monkeypatch.setattr(shutil, "copyfile", copy_half_then_save)
    result = inventory.drained(CROPLAND).estimate()
    if areas:
        assert result["drained_organic_soils"]["area_ha"].to_list() == areas
    else:
        assert result.errors() == [("schema", DRAINED, None, None)]
