import os
import socket

import pytest

import wetledger

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ["GX_ANALYTICS_ENABLED"] = "false"
# Set before Polars loads; DuckDB follows it. Threads only slow small frames.
os.environ["POLARS_MAX_THREADS"] = "1"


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
def inventory(tmp_path):
    from helpers import Inventory

    return Inventory(tmp_path / "inventory")


@pytest.fixture(scope="session")
def ireland(tmp_path_factory):
    """The example's published run."""
    return wetledger.run(wetledger.init(tmp_path_factory.mktemp("ireland"), example="ireland"))
