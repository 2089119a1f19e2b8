"""The `wetledger` command, in a process of its own."""

import os
import subprocess
import sys

# In the command and in any process that it starts: refuses and records any use of the network, and lists the imports.
WATCHER = """
import os, sys
def watch(event, arguments):
    is_network = event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto")
    if is_network or event == "import":
        os.write(log, f"{'network' if is_network else arguments[0].partition('.')[0]} ".encode())
    if is_network:
        raise OSError("a run must open no connection")
log = os.open(os.path.dirname(__file__) + "/log", os.O_WRONLY | os.O_APPEND)
sys.addaudithook(watch)
"""


def command(*arguments, cwd, **environment):
    """Runs with a bare environment: the product must turn telemetry off by itself."""
    (watcher := cwd / ".watcher").mkdir(exist_ok=True)
    (watcher / "sitecustomize.py").write_text(WATCHER)
    (watcher / "log").write_text("")
    bare = {"HOME": str(cwd), "PYTHONPATH": str(watcher), "POLARS_MAX_THREADS": "3"} | environment
    done = subprocess.run(
        [sys.executable, "-m", "wetledger", *arguments], cwd=cwd, capture_output=True, text=True, env=bare
    )
    seen = last_seen(cwd)
    assert (done.returncode, "network" in seen) == (0, False), done.stderr
    return done.stdout, seen


def last_seen(cwd):
    """The packages that the last command in a folder imported."""
    return set((cwd / ".watcher" / "log").read_text().split())


def shared_folder(name, tmp_path_factory):
    """A place that all of pytest's workers share."""
    own = tmp_path_factory.getbasetemp()
    return (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / name
