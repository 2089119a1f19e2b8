"""A rebuild skips what is unchanged, and is never the worse for it."""

import os
import random
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

import wetledger
from files import checksums, results_of
from helpers import CROPLAND, DRAINED, ONSITE, REWETTED, Inventory, take_shortcuts
from wetledger.pipeline.publishing import build_plainly
from wetledger.store import manifest
from wetledger.store.keeping import prune_store
from wetledger.store.release import release
from wetledger.store.request import Request

# For a longer search, outside the usual tests: WETLEDGER_SEEDS=30 pytest -k any_edit
SEEDS = int(os.environ.get("WETLEDGER_SEEDS", 1))
YEARS, EXPIRY = (2018, 2019, 2020), date(2030, 6, 30)
OTHER_FILES = {
    REWETTED: "year,stratum,land_use,climate,area_ha\n2019,bog,other_wetlands,boreal,40\n",
    "activity/aquaculture.csv": "year,stratum,fish_kg\n2020,pond,900\n",
    "activity/other_estimates.csv": "year,category,gas,co2e_t\n2018,1A1,CO2,5000\n2020,1A1,CO2,4000\n",
    "notation_keys.csv": "category,gas,key\n3C12,N2O,NO\n",
    "checks/large.sql": "-- severity: warning\nselect stratum from drained_organic_soils where area_ha > 300",
    "factors_old.csv": "",
}


class Edited:
    """An inventory, with a method for each kind of edit."""

    def __init__(self, inventory, seed):
        self.inventory, self.chance, self.today = inventory, random.Random(seed), EXPIRY
        self.settings = {"first_year": YEARS[0], "monte_carlo_draws": 100}
        self.rows = [CROPLAND | {"year": year, "stratum": "field", "area_ha": 100} for year in YEARS]
        self.rows += [self.rows[at] | {"stratum": "meadow", "land_use": "grassland"} for at in (0, 2)]
        inventory.settings(**self.settings).drained(*self.rows).write(REWETTED, OTHER_FILES[REWETTED])
        self.waiver()

    def cell(self):
        column, choices = self.chance.choice(
            [("area_ha", [0, 101, 555.5, "NO", -1]), ("climate", ["boreal", "tropical"]), ("region", ["east", "west"])]
        )
        self.rows = [row | {"area_ha": 7} if row["area_ha"] == -1 else row for row in self.rows]
        self.chance.choice(self.rows)[column] = self.chance.choice(choices)
        self.inventory.drained(*self.rows)

    def factor(self):
        match = self.chance.choice([{}, {"land_use": "cropland"}, {"stratum": "meadow"}, {"from_year": 2019}])
        self.inventory.factors(ONSITE | match | {"value": self.chance.randrange(1, 9)})

    def setting(self):
        choices = {
            "gwp": ["AR4", "AR6"],
            "gap_filling": ["interpolate"],
            "factor_set": ["wetlands-2013-draft"],
            "doc_factor": ["components"],
            "first_year": [2017],
            "last_year": [2021],
            "base_year": [2019],
            "organic_soil_area_ha": [100_000],
            "decimal_mark": ["."],
            "name": ["Another"],
            "monte_carlo_seed": [1],
        }
        name = self.chance.choice(sorted(choices))
        self.settings[name] = self.chance.choice(choices[name])
        self.inventory.settings(**self.settings)

    def waiver(self):
        checks = self.chance.sample(["completeness", "time_series", "plausibility"], 2)
        rows = [{"check": check, "reason": self.chance.random(), "expires": EXPIRY} for check in checks]
        self.inventory.rows("waivers.csv", rows)

    def file_added(self):
        name = self.chance.choice([name for name in OTHER_FILES if not (self.inventory.folder / name).exists()])
        self.inventory.write(name, OTHER_FILES[name])

    def file_removed(self):
        (self.inventory.folder / self.chance.choice(self._optional())).unlink()

    def date(self):
        self.today = EXPIRY + timedelta(days=self.today == EXPIRY)

    def _optional(self):
        return [name for name in (*OTHER_FILES, "factors.csv") if (self.inventory.folder / name).exists()]


@pytest.mark.parametrize("seed", range(SEEDS))
def test_after_any_edit_a_rebuild_has_the_bytes_of_a_build_from_nothing(inventory, tmp_path, seed):
    edited, out = Edited(inventory, seed), inventory.folder / "out"
    build_plainly(Request(inventory.folder, out, today=edited.today))
    edits = ["cell", "factor", "setting", "waiver", "file_added", "file_removed", "date"]
    edited.chance.shuffle(edits)
    together = len(edits) if SEEDS == 1 else 1  # a longer search takes them singly
    for at in range(0, len(edits), together):
        for edit in edits[at : at + together]:
            getattr(edited, edit)()
        # With the same runs to compare with, and no store.
        bare = shutil.copytree(out, tmp_path / edit, ignore=shutil.ignore_patterns("store"))
        again, anew = (build_plainly(Request(inventory.folder, each, today=edited.today)) for each in (out, bare))
        assert results_of(again) == results_of(anew), edit
        assert (wetledger.open_run(anew).reused, "raw/flooded_land" in wetledger.open_run(again).reused) == ([], True)
    published = wetledger.runs(out).filter(status="published")["run_dir"]
    assert len({str(results_of(Path(run))) for run in published}) > 1


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("built") / "inventory").drained(CROPLAND)
    with pytest.MonkeyPatch.context() as patch:
        take_shortcuts(patch)
        return wetledger.run(inventory.folder)


@pytest.fixture
def copy(built, tmp_path):
    return Inventory.at(shutil.copytree(built.path.parents[2], tmp_path / "moved"))


def onsite_carbon(run):
    return run.emissions.filter(flux="drained_onsite")["mass_t"].item() * 12 / 44


def test_a_changed_factor_reads_no_rows_again(copy):
    run = wetledger.run(copy.factors(ONSITE | {"value": 3}).folder)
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
    run = wetledger.run(copy.folder)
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
    record.write_text(record.read_text().replace("2020", "2019"))
    (store / keys["uncertainty"] / "run" / "uncertainty.csv").unlink()
    shutil.rmtree(store / keys["factors"])

    run = wetledger.run(copy.folder)
    assert not {"drained_organic_soils", "settings", "uncertainty", "factors"} & set(run.reused)
    for name in ("emissions.csv", "uncertainty.csv"):
        assert results_of(run.path)[name] == results_of(built.path)[name]
    before = checksums(run.path)
    shutil.rmtree(store)
    assert (checksums(run.path), onsite_carbon(run)) == (before, pytest.approx(100 * 7.9))


def test_another_release_reuses_nothing(copy, monkeypatch):
    monkeypatch.setattr("wetledger.store.content.release", lambda: "another")
    assert wetledger.run(copy.drained(CROPLAND | {"area_ha": "x"}).folder).reused == []


@pytest.mark.parametrize("library", ["duckdb", "polars", "pyarrow", "pandas", "numpy", "scipy", "charset-normalizer"])
def test_another_library_makes_another_release(library, monkeypatch):
    usual = release()
    monkeypatch.setitem(manifest.versions(), library, f"{manifest.versions()[library]}.1")
    assert release.__wrapped__() != usual
