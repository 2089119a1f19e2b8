"""Dagster's code server, daemon and webserver for one inventory, each of which is started again if it fails."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from wetledger.defs import child, health
from wetledger.defs.web import LOOPBACK, free_port, webserver_answers
from wetledger.store.request import Request

CODE_SERVER = "code server"
MOST_DEATHS, _WITHIN_S = 3, 600
_LOCATION, _LARGEST_LOG = "wetledger", 10**7


class Processes:
    def __init__(self, request: Request, home: Path, private: Path, port: int) -> None:
        self.log = home / "serve.log"
        self._private, self._deaths = private, list[float]()
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._monitors: dict[str, health.Monitor] = {}
        self._environment = without_proxy_for_loopback(os.environ) | {
            "DAGSTER_HOME": str(home),
            "DAGSTER_DISABLE_TELEMETRY": "1",
            "WETLEDGER_INVENTORY": str(request.inventory.resolve()),
            "WETLEDGER_OUT": str(request.out),
            "WETLEDGER_STRICT": str(request.strict),
            "WETLEDGER_SCHEDULER": request.scheduler or "",
        }
        on_a_port = os.name == "nt"
        place = {"host": LOOPBACK, "port": free_port(0)} if on_a_port else {"socket": str(private / "code")}
        self._ui = f"http://{LOOPBACK}:{port}"
        self._code_server = f"{LOOPBACK}:{place['port']}" if on_a_port else f"unix:{place['socket']}"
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
                self._monitors[name] = self._monitor(name)

    def _monitor(self, name: str) -> health.Monitor:
        if name == CODE_SERVER:
            return health.Monitor(partial(health.code_server_answers, self._code_server), health.SILENCE_S)
        if name == "daemon":
            return health.Monitor(health.Heartbeats(self._ui).has_a_new_one, health.DAEMON_SILENCE_S)
        return health.Monitor(partial(webserver_answers, self._ui), health.SILENCE_S)

    def stop(self, *names: str) -> None:
        for name in names or list(self._running):
            if process := self._running.pop(name, None):
                self._monitors.pop(name).stop()
                with process:
                    child.kill_with_its_own(process.pid)

    def revive(self) -> Iterator[tuple[str, bool]]:
        """Start again each that has died or hangs. Yield its name, and whether it had hung."""
        if self.log.is_file() and self.log.stat().st_size > _LARGEST_LOG:
            os.truncate(self.log, 0)
        for name, process in list(self._running.items()):
            has_died = process.poll() is not None
            if has_died or self._monitors[name].hangs:
                self._deaths = [*(at for at in self._deaths if at > time.monotonic() - _WITHIN_S), time.monotonic()]
                if len(self._deaths) > MOST_DEATHS:
                    raise OSError(
                        f"Dagster's {name} keeps {'dying' if has_died else 'hanging'}. Its log is {self.log}."
                    )
                self.start(name)
                yield name, not has_died


def without_proxy_for_loopback(environment: Mapping[str, str]) -> dict[str, str]:
    """Add loopback to the hosts that need no proxy. gRPC would otherwise send the children's connections to one."""
    found = dict(environment)
    usual = environment.get("no_proxy") or environment.get("NO_PROXY")
    for name in ("no_proxy", "no_grpc_proxy"):
        hosts = [environment.get(name) or usual, LOOPBACK, "localhost"]
        found[name.upper() if os.name == "nt" else name] = ",".join(filter(None, hosts))
    return found
