"""A table in many files, here and on a real Dask cluster."""

import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import wetledger
from files import results_of
from helpers import CROPLAND, HEADER, Inventory, wait_for
from map_files import box, covers, layer, polygons
from wetledger.ingest.maps import ground
from wetledger.store import cluster
from wetledger.validate import repeats

FOLDER = "activity/drained_organic_soils"
# A worker that is killed half way through a file, the first time that any worker comes to it.
DOOMED = """
import os, signal, sys
def kill(event, arguments):
    if event == "open" and str(arguments[0]).endswith("2018.csv") and not os.path.exists("killed"):
        with open("killed", "w") as note:
            note.write(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill)
"""


def yearly_files(inventory, parcels):
    for year in range(2016, 2021):
        number = pl.int_range(parcels)
        rows = pl.select(
            year=year,
            stratum="p" + number.cast(pl.String),
            land_use=pl.when(number % 3 == 0).then(pl.lit("cropland")).otherwise(pl.lit("Forest land")),
            climate=pl.lit("temperate"),
            area_ha=(number * 7919 % 1000 + year) / 700,
        )
        inventory.write(f"{FOLDER}/{year}.csv", rows.write_csv().encode())
    return inventory.settings(first_year=2016)


def test_repeats_and_gaps_are_found_across_files_and_piles(inventory, monkeypatch):
    monkeypatch.setattr(repeats, "KEYS_IN_MEMORY", 40)
    yearly_files(inventory, 60).land(
        f"{FOLDER}/more.csv", [CROPLAND | {"stratum": "q", "year": y} for y in (2017, 2020)]
    )
    assert inventory.estimate().of_rule("series_have_no_gaps", "stratum") == [("q",)]
    inventory.write(f"{FOLDER}/again.csv", (inventory.folder / FOLDER / "2018.csv").read_bytes())
    found = inventory.estimate().findings.filter(check="duplicate_row")
    assert (found["count"].sum(), set(found["file"])) == (60, {f"{FOLDER}/again.csv"})
    assert f"row 2 of {FOLDER}/2018.csv" in found["message"][0]


def test_faults_are_capped_over_all_files(inventory):
    for name in "abc":
        inventory.write(
            f"{FOLDER}/{name}.csv", "\n".join([HEADER, *(f"2020,{name}{at},x,boreal,1" for at in range(30))])
        )
    assert inventory.estimate().findings["count"].sort().to_list() == [1] * 50 + [40]


@pytest.fixture
def scheduler(tmp_path, loopback):
    (tmp_path / "doomed.py").write_text(DOOMED)
    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", *common, "--nthreads", "1", "--no-nanny", "--preload", "doomed.py"]
    quietly = {"cwd": tmp_path, "stderr": subprocess.DEVNULL, "env": os.environ | {"POLARS_MAX_THREADS": "3"}}
    commands = [[*dask, "scheduler", *common, "--port", "0"], worker, worker]
    processes = [subprocess.Popen(command, **quietly) for command in commands]
    try:
        from distributed import Client

        wait_for(file.exists)
        with Client(scheduler_file=str(file), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(inventory, scheduler, tmp_path, monkeypatch):
    address, workers = scheduler
    monkeypatch.setattr(ground, "WINDOW_CELLS", 100)
    monkeypatch.setattr("wetledger.store.tables.MAX_ROWS_INSIDE", 1000)
    maps = np.random.default_rng(0).integers(1, 4, (2, 200, 50))  # of far more land than the parcels
    covers(
        yearly_files(inventory, 3000),
        {2016: maps[0], 2020: maps[1]},
        own={"constants": {"climate": "boreal"}},
        side=1000,
        blockysize=2,
    )
    polygons(inventory, "wet.gpkg", [box(0, 200, 0, 9000)], code=[1])
    folder = layer(inventory, "wet", path="wet.gpkg", constants={"soil": "organic"}).folder
    local = Inventory.at(shutil.copytree(folder, tmp_path / "local")).build()
    shared = inventory.build(scheduler=address)
    assert (local.status, shared.status) == ("published", "published")
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert results_of(shared.path) == results_of(local.path)
    figure = {"year": 2018, "category": "3B1a", "gas": "CO2", "limit": 3}
    assert wetledger.explain(shared, **figure).terms.equals(wetledger.explain(local, **figure).terms)
    assert "Forest land" in str(wetledger.explain(shared, **figure).terms["cells"].to_list())

    inventory.land(f"{FOLDER}/late.csv", [CROPLAND | {"stratum": "p7", "year": 2016}])
    (repeat,) = inventory.build(scheduler=address).findings.filter(severity="error").to_dicts()
    assert (repeat["check"], repeat["file"]) == ("duplicate_row", f"{FOLDER}/late.csv")

    inventory.land(f"{FOLDER}/late.csv", [CROPLAND | {"stratum": "new"}])  # or there is nothing for a worker to do
    monkeypatch.setattr(cluster, "release", lambda: "another")
    with pytest.raises(OSError, match="different version of wetledger"):
        inventory.build(scheduler=address)
    monkeypatch.setattr(cluster, "WITHOUT_WORKERS_S", 0)
    for worker in workers:
        worker.kill()
    with pytest.raises(OSError, match="no workers"):
        inventory.build(scheduler=address)
    assert wetledger.open_run(folder).path == shared.path
