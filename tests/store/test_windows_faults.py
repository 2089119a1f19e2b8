"""Faults that Windows showed, each in a form that any system can test."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from helpers import CROPLAND, empty_runs
from wetledger.defs.child import kill_with_its_own
from wetledger.defs.processes import without_proxy_for_loopback
from wetledger.ingest.formats.databases import sqlite_uri


def test_a_folder_is_renamed_once_a_virus_scanner_lets_go(inventory, monkeypatch):
    refused = set()

    def busy_at_first(path, target, rename=Path.rename):
        if path.is_dir() and path not in refused:
            refused.add(path)
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", busy_at_first)
    monkeypatch.setattr("time.sleep", lambda _: None)
    assert inventory.drained(CROPLAND).read().areas() == [(2020, "s0", 100)]
    (run,) = empty_runs(inventory.folder / "out", "published")
    assert (run.is_dir(), len(refused) > 2) == (True, True)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a path that starts with two slashes")
def test_sqlite_opens_a_file_on_a_network_drive(tmp_path):
    with closing(sqlite3.connect(file := tmp_path / "peat #1.gpkg")) as database:
        database.execute("create table soils as select 7")
    with closing(sqlite3.connect(sqlite_uri(PureWindowsPath(f"/{file}")) + "?mode=ro", uri=True)) as database:
        assert database.execute("select * from soils").fetchall() == [(7,)]
    assert sqlite_uri(PureWindowsPath("C:/a b.db")) == "file:///C:/a%20b.db"


@pytest.mark.skipif(sys.platform == "win32", reason="it ends a process group")
def test_a_child_watches_the_server_but_not_through_its_standard_input():
    program = "import os, time; from wetledger.defs.child import end_with_the_server as watch; watch(); "
    program += "print(os.read(0, 1), flush=True); time.sleep(60)"
    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", program], start_new_session=True, **pipes) as child:
        assert child.stdout.readline() == b"b''\n"  # a read of the server's pipe would never return
        child.stdin.close()
        assert child.wait(30) == -9


def test_a_child_is_ended_where_taskkill_fails(monkeypatch):
    ended = []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setenv("PATH", "")
        patch.setattr(os, "kill", lambda process, _: ended.append(process))
        kill_with_its_own(1234567)
    assert ended == [1234567]


def test_the_children_reach_loopback_without_the_proxy():
    found = without_proxy_for_loopback({"https_proxy": "http://proxy.invalid", "NO_PROXY": ".agency"})
    names = [name.upper() if os.name == "nt" else name for name in ("no_proxy", "no_grpc_proxy")]
    assert [found[name] for name in names] == [".agency,127.0.0.1,localhost"] * 2
    assert found["https_proxy"] == "http://proxy.invalid"
