"""Keeping Dagster's own daemon and UI going, for one inventory."""

import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from wetledger.basics.errors import UsageError
from wetledger.basics.settings import SETTINGS_FILE, Settings
from wetledger.basics.words import quoted
from wetledger.defs.history import STARTED_BY, home_in
from wetledger.defs.processes import CODE_SERVER, Processes
from wetledger.defs.resources import Names
from wetledger.defs.schedules import next_times, schedule_fault
from wetledger.defs.web import LOOPBACK, free_port, is_up, mark_as_cancelled
from wetledger.pipeline.alarms import sound_alarm, why_blocked
from wetledger.pipeline.settings_in_force import settings_in_force, settings_to_serve
from wetledger.store.leases import builders, sweep
from wetledger.store.request import Request
from wetledger.store.runs import run_built_by

_LEAST_FREE_BYTES = 10**7
_STATUS = dg.DagsterRunStatus
_UNFINISHED = dg.RunsFilter(statuses=[_STATUS.NOT_STARTED, _STATUS.STARTING, _STATUS.STARTED, _STATUS.CANCELING])
_ENDED = dg.RunsFilter(statuses=[_STATUS.SUCCESS, _STATUS.FAILURE])


def serve(request: Request, port: int, stop: threading.Event, say: Callable[[str], None]) -> None:
    """Until `stop` is set. `say` is given the UI's address, and a line for each run that ends."""
    if fault := schedule_fault(settings_to_serve(request.inventory)):
        raise OSError(f"{SETTINGS_FILE}, schedule: {fault}")
    with ExitStack() as stack:
        home, port = stack.enter_context(_home_alone(request.out)), free_port(port)
        instance = stack.enter_context(dg.DagsterInstance.local_temp(str(home)))
        private = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wetledger-")))
        watch = _Watch(request, instance, Processes(request, home, private, port), f"http://{LOOPBACK}:{port}", say)
        stack.callback(watch.end)
        try:
            watch.begin()
            while not stop.wait(1):
                watch.look()
        except Exception as error:
            sound_alarm(request, None, f"The server has stopped: {error}")
            raise


@contextmanager
def _home_alone(out: Path) -> Iterator[Path]:
    try:
        lock = FileLock((home := home_in(out)) / ".lock").acquire(blocking=False)
    except Timeout:
        raise UsageError(f"Another `wetledger serve` is using {out}. Stop that server first.") from None
    with lock:
        yield home


class _Watch:
    """What the server does beside Dagster's daemon."""

    def __init__(
        self,
        request: Request,
        instance: dg.DagsterInstance,
        processes: Processes,
        address: str,
        say: Callable[[str], None],
    ) -> None:
        self._request, self._instance, self._processes, self._address = request, instance, processes, address
        self._say, self._is_announced, self._was_full = say, False, False
        self._settings = settings_in_force(request.inventory, request.out)
        self._told = {run.run_id for run in self._runs(_ENDED)}
        self._lost = self._cut_short()  # by an earlier server's end

    def begin(self) -> None:
        self._processes.start()

    def look(self) -> None:
        if self._is_full():
            return
        for name, has_hung in self._processes.revive():
            lost = self._launched() if name == CODE_SERVER else set()
            self._lost |= lost
            if has_hung:
                self._alarm(f"Dagster's {name} stopped answering, and is being started again.")
            else:
                self._say(f"Dagster's {name} died, and is being started again.")
            if lost and not has_hung:
                self._alarm(
                    "Dagster's code server died during a rebuild. "
                    "The rebuild will be tried again if the inputs have changed."
                )
        if (self._lost or not self._is_announced) and is_up(self._address):
            self._cancel_lost()
            if not self._is_announced:
                report = f"{self._address}/reports/latest/report.html"
                self._say(f"Dagster is at {self._address}, and the latest report is at {report}")
                self._say(f"{_timing(self._settings)} Press Ctrl-C to stop.")
            self._is_announced = True
        self._take_up_settings()
        ended = self._runs(_ENDED)
        for run in reversed(ended):
            if run.run_id not in self._told:
                self._say(self._outcome(run))
        self._told = {run.run_id for run in ended}

    def end(self) -> None:
        self._processes.stop("daemon", CODE_SERVER)  # a run is made to be killed at any moment
        with suppress(Exception):  # else the next server does it
            self._lost |= self._cut_short()
            self._cancel_lost()
        self._processes.stop()
        sweep(self._request.out)

    def _is_full(self) -> bool:
        """On a full disk Dagster can record no failure, and so would report none."""
        is_full = shutil.disk_usage(self._request.out).free < _LEAST_FREE_BYTES
        if is_full and not self._was_full:
            self._alarm(f"There is no disk space left for {self._request.out}, so nothing can be rebuilt.")
        self._was_full = is_full
        return is_full

    def _take_up_settings(self) -> None:
        """Between runs, as the code server is started again."""
        old, new = self._settings, settings_in_force(self._request.inventory, self._request.out)
        if (old.schedule, old.time_zone, old.settle_s) == (new.schedule, new.time_zone, new.settle_s):
            return
        if not self._launched():
            self._settings = new
            self._processes.start(CODE_SERVER)
            self._lost |= self._launched()
            if fault := schedule_fault(new):
                self._alarm(f"{SETTINGS_FILE}, schedule: {fault} No scheduled runs will start until you correct it.")
            else:
                self._say(f"Loaded the new settings. {_timing(new)}")

    def _alarm(self, message: str) -> None:
        self._say(message)
        threading.Thread(target=sound_alarm, args=(self._request, None, message)).start()

    def _runs(self, wanted: dg.RunsFilter) -> list[dg.DagsterRun]:
        return [record.dagster_run for record in self._instance.get_run_records(wanted, limit=50)]

    def _launched(self) -> set[str]:
        return {run.run_id for run in self._runs(_UNFINISHED) if STARTED_BY not in run.tags} - self._lost

    def _cut_short(self) -> set[str]:
        """All that seem to be under way, but for the commands that are."""
        alive = builders(self._request.out)
        return {run.run_id for run in self._runs(_UNFINISHED) if STARTED_BY not in run.tags or run.run_id not in alive}

    def _cancel_lost(self) -> None:
        if self._lost:
            with suppress(OSError):
                mark_as_cancelled(self._address, sorted(self._lost))
                self._lost = set()

    def _outcome(self, run: dg.DagsterRun) -> str:
        cause = run.tags.get("dagster/schedule_name") or run.tags.get("dagster/sensor_name")
        started = f"({cause or run.tags.get(STARTED_BY, 'UI')})"
        if folder := run_built_by(self._request.out, run.run_id):
            if run.is_success:
                return f"Published {folder.name} {started}."
            return f"Blocked {folder.name} {started}. {why_blocked(folder)}"
        if run.is_success:
            return (
                f"Materialised {'the assets again' if Names().would_publish(run) else 'a selection of assets'} "
                f"{started}."
            )
        return (
            f"Failed {started}. No run folder was written. The log is in Dagster's UI, under the run {run.run_id[:8]}."
        )


def _timing(settings: Settings) -> str:
    on_change = f"The inventory is rebuilt {settings.settle_s:g} s after the inputs stop changing"
    if not settings.schedule:
        return f"{on_change}."
    times = ", ".join(f"{each:%a %Y-%m-%d %H:%M}" for each in next_times(settings))
    return (
        f"{on_change}, and on the schedule {quoted(settings.schedule)} in {settings.time_zone}. "
        f"The next scheduled runs are on {times}."
    )
