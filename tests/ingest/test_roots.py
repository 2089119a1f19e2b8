"""Paths that begin with a named root, such as a shared drive."""

import shutil

import pytest

from helpers import HEADER, Inventory, own_store
from map_files import covers
from wetledger.ingest.inputs import Inputs, take_inputs
from wetledger.ingest.roots import Home
from wetledger.ingest.watching import Watched, files_matching
from wetledger.store.request import Request
from wetledger.store.results import FOR_THE_RUN, lineage_of

ROWS = f"{HEADER}\n2020,field,cropland,temperate,{{}}\n"


@pytest.fixture
def drive(tmp_path, monkeypatch):
    monkeypatch.setenv("WETLEDGER_ROOT_GIS", str(folder := tmp_path / "drive [1]"))
    return Inventory(folder).write("peat/soils_2020.csv", ROWS.format(70))


def csv_files(inventory):
    made = lineage_of(inventory.estimate(tabled=True).results.values())
    return {name: digest for each in made for name, digest in each.record.checksums.items() if name.endswith(".csv")}


def test_two_clones_with_different_roots_give_the_same_files(inventory, drive, tmp_path, monkeypatch):
    covers(inventory, {2020: [2, 2]}).source("@gis/peat/Soils_*.csv")
    (inventory.folder / "cover_2020.tif").rename(drive.folder / "cover_2020.tif")
    settings = (inventory.folder / "inventory.toml").read_text(encoding="utf-8")
    first = csv_files(inventory.write("inventory.toml", settings.replace('"cover_', '"@gis/cover_')))
    monkeypatch.setenv("WETLEDGER_ROOT_GIS", str(drive.folder.rename(tmp_path / "elsewhere")))
    assert csv_files(Inventory.at(shutil.copytree(inventory.folder, tmp_path / "other" / "clone"))) == first
    assert {f"{FOR_THE_RUN}/emissions.csv", f"{FOR_THE_RUN}/inputs/@gis/peat/soils_2020.csv"} <= first.keys()


def test_a_file_that_arrives_under_a_root_is_noticed(inventory, drive):
    request = Request(inventory.source("@gis/peat/*.csv").folder, inventory.folder / "out")
    watched: Watched = take_inputs(own_store(inventory.folder), request).fact(Inputs).watched
    drive.write("peat/new.csv", "")
    assert watched.names_now(Home(inventory.folder)) ^ watched.files.keys() == {"@gis/peat/new.csv"}


def test_a_folder_of_that_name_wins_and_a_received_run_reaches_no_root(inventory, drive):
    inventory.source("@gis/peat/soils_2020.csv")
    assert files_matching(Home(inventory.folder, is_sealed=True), "@gis/peat/*") == []
    assert inventory.estimate(is_rebuild=True).errors() == [("schema", "inventory.toml", None, "source")]
    assert inventory.write("@gis/peat/soils_2020.csv", ROWS.format(5)).read().areas() == [(2020, "field", 5)]


@pytest.mark.parametrize(
    ("place", "said"), [("", "Set the environment variable"), ("gone", "that folder does not exist")]
)
def test_a_root_that_is_not_there_names_its_variable(inventory, monkeypatch, place, said):
    monkeypatch.setenv("WETLEDGER_ROOT_GIS", place)
    message = inventory.source("@gis/a.csv").read().findings.filter(severity="error")["message"].item()
    assert (said in message, "WETLEDGER_ROOT_GIS" in message) == (True, True)
