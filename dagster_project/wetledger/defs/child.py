"""One of Dagster's programs as a child of `serve`. It ends, with all that it has started, when its input closes."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path


def kill_with_its_own(leader: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _end_with_the_server() -> None:
    while os.read(0, 1):
        pass
    kill_with_its_own(os.getpid())


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    sys.argv = sys.argv[1:]
    if sys.argv[0] == "dagster-webserver":
        from wetledger.defs.web import guard_every_server

        guard_every_server(Path(os.environ["WETLEDGER_OUT"]))
    entry_points(group="console_scripts")[sys.argv[0]].load()()
