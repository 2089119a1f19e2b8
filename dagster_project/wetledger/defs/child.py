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
        with suppress(OSError, subprocess.CalledProcessError):
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=True)
            return
        with suppress(OSError):  # where taskkill is forbidden or knows no /T, at least end the process itself
            os.kill(leader, signal.SIGTERM)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def end_with_the_server() -> None:
    """Watch the pipe from the server, but no longer as standard input.

    On Windows, a library that looks at standard input as it loads, as NumPy does, hangs while a thread reads that.
    """
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        while os.read(pipe, 1):
            pass
        kill_with_its_own(os.getpid())

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    end_with_the_server()
    sys.argv = sys.argv[1:]
    if sys.argv[0] == "dagster-webserver":
        from wetledger.defs.web import guard_every_server

        guard_every_server(Path(os.environ["WETLEDGER_OUT"]))
    entry_points(group="console_scripts")[sys.argv[0]].load()()
