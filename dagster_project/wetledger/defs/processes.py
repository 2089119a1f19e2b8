"""Dagster's code server, daemon and webserver for one inventory, each of which is started again if it dies."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from wetledger.defs import child
from wetledger.defs.web import LOOPBACK, free_port
from wetledger.store.request import Request

CODE_SERVER = "code server"
MOST_DEATHS, _WITHIN_S = 3, 600
_LOCATION, _LARGEST_LOG = "wetledger", 10**7


class Processes:
    def __init__(self, request: Request, home: Path, private: Path, port: int) -> None:
        self.log = home / "serve.log"
        self._private, self._deaths = private, list[float]()
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._environment = os.environ | {
            "DAGSTER_HOME": str(home),
            "DAGSTER_DISABLE_TELEMETRY": "1",
            "WETLEDGER_INVENTORY": str(request.inventory.resolve()),
            "WETLEDGER_OUT": str(request.out),
            "WETLEDGER_STRICT": str(request.strict),
            "WETLEDGER_SCHEDULER": request.scheduler or "",
        }
        on_a_port = os.name == "nt"
        place = {"host": LOOPBACK, "port": free_port(0)} if on_a_port else {"socket": str(private / "code")}
        workspace = private / "workspace.yaml"
        workspace.write_text(json.dumps({"load_from": [{"grpc_server": place | {"location_name": _LOCATION}}]}))
        code = ["-m", "wetledger.defs.project", *(f"--{name}={value}" for name, value in place.items())]
        self._commands = {
            CODE_SERVER: ["dagster", "api", "grpc", *code, f"--location-name={_LOCATION}"],
            "daemon": ["dagster-daemon", "run", f"--workspace={workspace}"],
            "webserver": ["dagster-webserver", f"--workspace={workspace}", f"--host={LOOPBACK}", f"--port={port}"],
        }

    def start(self, *names: str) -> None:
        self.stop(*names)
        since = {"WETLEDGER_SERVED_SINCE": str(time.time())}
        with self.log.open("ab") as log:
            for name in names or self._commands:
                self._running[name] = subprocess.Popen(
                    [sys.executable, "-P", "-m", child.__name__, *self._commands[name], "--log-level=warning"],
                    stdin=subprocess.PIPE,  # which closes however this process ends
                    stdout=log,
                    stderr=log,
                    cwd=self._private,
                    env=self._environment | since,
                    start_new_session=True,
                )

    def stop(self, *names: str) -> None:
        for name in names or list(self._running):
            if process := self._running.pop(name, None):
                with process:
                    child.kill_with_its_own(process.pid)

    def revive(self) -> Iterator[str]:
        """Yields the name of each that had died."""
        if self.log.is_file() and self.log.stat().st_size > _LARGEST_LOG:
            os.truncate(self.log, 0)
        for name in [name for name, process in self._running.items() if process.poll() is not None]:
            self._deaths = [*(at for at in self._deaths if at > time.monotonic() - _WITHIN_S), time.monotonic()]
            if len(self._deaths) > MOST_DEATHS:
                raise OSError(f"Dagster's {name} keeps dying. Its log is {self.log}.")
            self.start(name)
            yield name
