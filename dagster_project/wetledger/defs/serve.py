"""Dagster's daemon and UI, in this process, for one inventory."""

import json
import logging
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import ModuleTarget
from dagster._daemon.controller import DagsterDaemonController, create_daemons_from_instance
from filelock import FileLock, Timeout

from wetledger.basics.errors import UsageError
from wetledger.basics.request import Request
from wetledger.defs import served
from wetledger.defs.assets import Names
from wetledger.defs.history import NO_ALARM, NO_TELEMETRY, RUN_TAG, records_left, take_in_record
from wetledger.defs.web import LOOPBACK, listen, serving
from wetledger.pipeline.upkeep import settings_in_force, sound_alarm, why_blocked
from wetledger.store.runs import RUNS, is_being_built, sweep

_HOME, _LOCATION = "dagster", "wetledger"
_STOP_S, _LEAST_FREE_BYTES = 20, 10**7
_STATUS = dg.DagsterRunStatus
_UNFINISHED = dg.RunsFilter(statuses=[_STATUS.NOT_STARTED, _STATUS.STARTING, _STATUS.STARTED, _STATUS.CANCELING])
_INSTANCE = NO_TELEMETRY | {
    "nux": {"enabled": False},
    # Capturing output takes more processes, which print tracebacks at Ctrl-C. A run's own log is kept.
    "compute_logs": {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"},
    "concurrency": {"runs": {"max_concurrent_runs": 1}},
    "code_servers": {"wait_for_local_processes_on_shutdown": True},
    "retention": {"sensor": {"purge_after_days": {"skipped": 1}}, "schedule": {"purge_after_days": {"skipped": 7}}},
}


def serve(
    request: Request, port: int, stop: threading.Event, on_ready: Callable[[str], None], say: Callable[[str], None]
) -> None:
    """Until `stop` is set. `on_ready` is given the UI's address, and `say` a line for each run that ends."""
    os.environ[served.VARIABLE] = served.as_variable(request)
    with ExitStack() as stack:
        home = stack.enter_context(_home_alone(request.out))
        listener = stack.enter_context(listen(port))
        instance = stack.enter_context(dg.DagsterInstance.from_config(str(home)))
        # A rebuild outlives a server that is killed, and then reports its own end.
        for run in [] if is_being_built(request.out) else instance.get_runs(_UNFINISHED):
            instance.report_run_failed(run, "The server was stopped before this run ended.")
        target = ModuleTarget(served.__name__, served.served.__name__, None, _LOCATION)
        workspace = stack.enter_context(WorkspaceProcessContext(instance, target, code_server_log_level="ERROR"))
        watch = _Watch(request, instance, workspace, say)
        watch.look()
        stack.callback(_cancel_runs, instance, request.out)
        daemons = [stack.enter_context(daemon) for daemon in create_daemons_from_instance(instance)]
        controller = stack.enter_context(DagsterDaemonController(workspace, daemons))
        stack.enter_context(serving(listener, workspace, request.out))
        on_ready(f"http://{LOOPBACK}:{listener.getsockname()[1]}")
        try:
            while not stop.wait(1):
                controller.check_daemon_threads()
                watch.look()
        except Exception as error:
            sound_alarm(request, None, f"The server has stopped: {error}")
            raise


@contextmanager
def _home_alone(out: Path) -> Iterator[Path]:
    home = out / _HOME
    try:
        (out / RUNS).mkdir(parents=True, exist_ok=True)
        home.mkdir(exist_ok=True)
        lock = FileLock(home / ".lock").acquire(blocking=False)
    except Timeout:
        raise UsageError(f"Another `wetledger serve` is using {out}. Stop that one first.") from None
    except OSError as error:
        raise UsageError(f"Cannot write to {out}: {error.strerror}. Choose another output folder.") from error
    with lock:
        (home / "dagster.yaml").write_text(json.dumps(_INSTANCE, indent=2), encoding="utf-8")  # JSON is YAML
        os.environ |= {"DAGSTER_HOME": str(home), "DAGSTER_DISABLE_TELEMETRY": "1"}
        logging.getLogger("dagster").setLevel(logging.ERROR)
        yield home


class _Watch:
    """What the server does beside Dagster's daemon."""

    def __init__(self, request: Request, instance: dg.DagsterInstance, workspace: Any, say: Callable[[str], None]):
        self._request, self._instance, self._workspace, self._say = request, instance, workspace, say
        self._timing, self._was_full = self._timing_now(), False
        self._told = {run.run_id for run in self._ended()}

    def look(self) -> None:
        # On a full disk Dagster can record no failure, and so would report none.
        is_full = shutil.disk_usage(self._request.out).free < _LEAST_FREE_BYTES
        if is_full and not self._was_full:
            self._say(message := f"There is no room left for {self._request.out}, so nothing can be rebuilt.")
            sound_alarm(self._request, None, message)
        self._was_full = is_full
        if is_full:
            return
        if (timing := self._timing_now()) != self._timing:
            self._timing = timing
            self._workspace.reload_workspace()
            self._say("Took up the new schedule and settings.")
        for file in records_left(self._request.out):
            origin = self._job_origin()
            try:
                take_in_record(file, self._instance, origin)
            except Exception as error:  # one damaged record must not stop the schedule
                self._say(f"{file} cannot be shown in the history: {error}")
                file.replace(file.with_suffix(".unread"))
        ended = self._ended()
        for run in reversed(ended):
            if run.run_id not in self._told:
                self._say(self._outcome(run))
        self._told = {run.run_id for run in ended}

    def _timing_now(self) -> object:
        settings = settings_in_force(self._request.inventory, self._request.out)
        return settings.schedule, settings.time_zone, settings.settle_s

    def _job_origin(self) -> Any:
        context = self._workspace.create_request_context()
        if error := context.get_code_location_error(_LOCATION):
            raise OSError(f"Dagster could not load the inventory: {error.message}")
        (repository,) = context.get_code_location(_LOCATION).get_repositories().values()
        return repository.get_full_job(Names().job).get_remote_origin()

    def _ended(self) -> list[dg.DagsterRun]:
        return list(self._instance.get_runs(dg.RunsFilter(statuses=[_STATUS.SUCCESS, _STATUS.FAILURE]), limit=20))

    def _outcome(self, run: dg.DagsterRun) -> str:
        cause = run.tags.get("dagster/schedule_name") or run.tags.get("dagster/sensor_name")
        started = f"({cause or run.tags.get('wetledger/started_by', 'UI')})"
        folder = self._request.out / RUNS / run.tags.get(RUN_TAG, "none")
        if run.is_success:
            return f"Published {folder.name} {started}."
        if folder.is_dir():
            return f"Blocked {folder.name} {started}. {why_blocked(folder)}"
        return f"Failed {started}, and left no run. The UI has its log, as {run.run_id[:8]}."


def _cancel_runs(instance: dg.DagsterInstance, out: Path) -> None:
    for run in instance.get_runs(_UNFINISHED):
        instance.add_run_tags(run.run_id, NO_ALARM)
        instance.run_launcher.terminate(run.run_id)
    deadline = time.monotonic() + _STOP_S
    while instance.get_runs(_UNFINISHED) and time.monotonic() < deadline:
        time.sleep(0.2)
    sweep(out)
