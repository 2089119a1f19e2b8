import gc
import os
import shutil
import socket
from pathlib import Path

import pytest
from filelock import FileLock

import wetledger
from real_command import command, shared_folder

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ["GX_ANALYTICS_ENABLED"] = "false"
# Set before Polars loads; DuckDB follows it. Threads only slow small frames.
os.environ["POLARS_MAX_THREADS"] = "1"
os.environ["POLARS_ENGINE_AFFINITY"] = "in-memory"  # as in a run
gc.set_threshold(50_000, 20, 20)  # the libraries' many objects make each collection slow
CONNECT, LOOK_UP = socket.socket.connect, socket.getaddrinfo


def pytest_collection_modifyitems(items):
    """The few tests that wait on real processes go first, so that the others fill their idle time."""
    items.sort(key=lambda item: item.path.name not in ("test_serving.py", "test_nothing_lost.py"))


@pytest.fixture(autouse=True, scope="session")
def connections():
    """Refuse every connection and name look-up, and fail if one was tried, even where the refusal was swallowed."""
    tried = []

    def refuse(*arguments, **_):
        tried.append(arguments)
        raise OSError("a run must open no connection")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", refuse)
        patch.setattr(socket, "getaddrinfo", refuse)
        yield tried
    assert tried == []


@pytest.fixture
def loopback(monkeypatch):
    """For a test that talks to a server of its own."""

    def only_loopback(usual):
        def guarded(*arguments, **more):
            assert "127.0.0.1" in repr(arguments)
            return usual(*arguments, **more)

        return guarded

    monkeypatch.setattr(socket.socket, "connect", only_loopback(CONNECT))
    monkeypatch.setattr(socket, "getaddrinfo", only_loopback(LOOK_UP))


@pytest.fixture(autouse=True)
def store_for_stages(request, shared_store):
    """Tests share their stages' results. One that lowers a limit would leave results unlike their keys."""
    import helpers

    helpers.STORE = None if "monkeypatch" in request.fixturenames else shared_store
    yield
    helpers.STORE = None


@pytest.fixture(scope="session")
def shared_store(tmp_path_factory):
    from wetledger.store.content import open_store
    from wetledger.store.request import Request

    with open_store(Request(out := tmp_path_factory.mktemp("out"), out)) as store:
        yield store


@pytest.fixture
def inventory(tmp_path):
    from helpers import Inventory

    return Inventory(tmp_path / "inventory")


def example_run(name, tmp_path_factory, *options):
    """Built once by the real command, for whichever of pytest's workers asks first."""
    home = shared_folder(name, tmp_path_factory)
    with FileLock(home.with_suffix(".lock")):
        if not home.exists():
            home.mkdir()
            command("init", "inventory", "--example", name, cwd=home)
            command("run", "inventory", *options, cwd=home)
    return wetledger.open_run(home / "inventory")


@pytest.fixture(scope="session")
def plain_run(tmp_path_factory):
    """100 ha of cropland, which tests copy as `published`."""
    from helpers import CROPLAND, Inventory

    home = shared_folder("plain", tmp_path_factory)
    with FileLock(home.with_suffix(".lock")):
        if not home.exists():
            wetledger.run(Inventory(home).drained(CROPLAND).folder)
    return wetledger.open_run(home)


@pytest.fixture
def published(plain_run, tmp_path):
    """An inventory that has one run, with its store and Dagster's history."""
    from helpers import Inventory

    return Inventory.at(shutil.copytree(plain_run.path.parents[2], tmp_path / "published"))


@pytest.fixture(scope="session")
def ireland(tmp_path_factory):
    return example_run("ireland", tmp_path_factory)


@pytest.fixture(scope="session")
def showcase(tmp_path_factory):
    return example_run("showcase", tmp_path_factory)


@pytest.fixture(scope="session")
def mapped(tmp_path_factory):
    return example_run("mapped", tmp_path_factory)


@pytest.fixture(scope="session")
def landowner(tmp_path_factory):
    return example_run("landowner", tmp_path_factory, "--strict")


def released_run(name, tmp_path_factory):
    shutil.unpack_archive(
        Path(__file__).parent / "stored_runs" / f"{name}.zip", folder := tmp_path_factory.mktemp(name)
    )
    return wetledger.open_run(folder)


@pytest.fixture(scope="session")
def first_format(tmp_path_factory):
    """100 ha of temperate cropland in 2020, as the first run format stored it."""
    return released_run("format-1", tmp_path_factory)


@pytest.fixture(scope="session")
def second_format(tmp_path_factory):
    """150 ha of it, as the first release of the second format stored it."""
    return released_run("format-2", tmp_path_factory)


@pytest.fixture(scope="session")
def released_showcase(tmp_path_factory):
    return released_run("showcase-0.3.1", tmp_path_factory)


@pytest.fixture(scope="session")
def released_mapped(tmp_path_factory):
    return released_run("mapped-0.3.1", tmp_path_factory)
