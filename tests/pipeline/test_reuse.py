"""A rebuild skips what is unchanged, and is never the worse for it."""

import os
import shutil

import pytest

from files import checksums, results_of
from helpers import CROPLAND, DRAINED, ONSITE, Inventory
from wetledger.store import manifest
from wetledger.store.keeping import prune_store
from wetledger.store.release import release


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("built") / "inventory").drained(CROPLAND)
    return inventory.build()


@pytest.fixture
def copy(built, tmp_path):
    return Inventory.at(shutil.copytree(built.path.parents[2], tmp_path / "moved"))


def onsite_carbon(run):
    return run.emissions.filter(flux="drained_onsite")["mass_t"].item() * 12 / 44


def test_a_changed_factor_reads_no_rows_again(copy):
    run = copy.factors(ONSITE | {"value": 3}).build()
    assert onsite_carbon(run) == pytest.approx(100 * 3)
    assert {"raw/drained_organic_soils", "drained_organic_soils", "settings"} <= set(run.reused)
    assert not {"inputs", "raw/factors", "factors", "ledger"} & set(run.reused)


def test_an_edit_that_keeps_the_size_and_the_time_is_seen_and_pruning_drops_what_it_replaced(copy, built):
    before = (path := copy.folder / DRAINED).stat()
    copy.drained(CROPLAND | {"area_ha": 101})
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    copy.write("out/store/somebody's notes", "")
    for result in (store := copy.folder / "out" / "store").iterdir():
        os.utime(result, (0, 0))
    run = copy.build()
    assert (path.stat().st_size, onsite_carbon(run)) == (before.st_size, pytest.approx(101 * 7.9))

    prune_store(copy.folder / "out")
    old, new = (set(each.manifest["results"].values()) for each in (built, run))
    assert {key for key in old | new if (store / key).exists()} == new != old
    assert (store / "somebody's notes").exists()


def test_a_damaged_result_is_built_again_and_no_run_needs_the_store(copy, built):
    store, keys = copy.folder / "out" / "store", built.manifest["results"]
    rows = next((store / keys["drained_organic_soils"]).glob("*.parquet"))
    rows.write_bytes(rows.read_bytes()[::-1])
    record = store / keys["settings"] / "result.json"
    record.write_text(record.read_text().replace("BIGINT", "DOUBLE"))
    (store / keys["uncertainty"] / "run" / "uncertainty.csv").unlink()
    shutil.rmtree(store / keys["factors"])

    run = copy.build()
    assert not {"drained_organic_soils", "settings", "uncertainty", "factors"} & set(run.reused)
    for name in ("emissions.csv", "uncertainty.csv"):
        assert results_of(run.path)[name] == results_of(built.path)[name]
    before = checksums(run.path)
    shutil.rmtree(store)
    assert (checksums(run.path), onsite_carbon(run)) == (before, pytest.approx(100 * 7.9))


def test_another_release_reuses_nothing(copy, monkeypatch):
    monkeypatch.setattr("wetledger.store.content.release", lambda: "another")
    assert copy.drained(CROPLAND | {"area_ha": "x"}).build().reused == []


@pytest.mark.parametrize("library", ["duckdb", "polars", "pyarrow", "pandas", "numpy", "scipy", "charset-normalizer"])
def test_another_library_makes_another_release(library, monkeypatch):
    usual = release()
    monkeypatch.setitem(manifest.versions(), library, f"{manifest.versions()[library]}.1")
    assert release.__wrapped__() != usual
