"""Runs from the command line, in the history that `serve` shows.

Dagster's own storage costs more time than a small inventory's whole build. So such a run leaves its events in one file,
which `serve` takes in whenever it next looks.
"""

import gzip
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.instance import InstanceType
from dagster._core.launcher.sync_in_memory_run_launcher import SyncInMemoryRunLauncher
from dagster._core.run_coordinator import DefaultRunCoordinator
from dagster._core.storage.event_log import InMemoryEventLogStorage
from dagster._core.storage.noop_compute_log_manager import NoOpComputeLogManager
from dagster._core.storage.root import LocalArtifactStorage
from dagster._core.storage.runs import InMemoryRunStorage

from wetledger.store.runs import HISTORY, Draft

BY_COMMAND = {"wetledger/started_by": "command"}
NO_ALARM = {"wetledger/no_alarm": "true"}
INTERRUPTS = ("DagsterExecutionInterruptedError", "KeyboardInterrupt")
RUN_TAG = "wetledger/run"
NO_TELEMETRY = {"telemetry": {"enabled": False}}
_ENDING = ".json.gz"


class _Recorder(InMemoryEventLogStorage):
    def __init__(self, events: list[dg.EventLogEntry]) -> None:
        super().__init__()
        self._events = events

    def store_event(self, event: dg.EventLogEntry) -> None:
        self._events.append(event)

    def store_event_batch(self, events: Any) -> None:
        self._events += events


@contextmanager
def recording_instance() -> Iterator[tuple[dg.DagsterInstance, list[dg.EventLogEntry]]]:
    events: list[dg.EventLogEntry] = []
    with (
        tempfile.TemporaryDirectory(prefix="wetledger-") as unused,
        dg.DagsterInstance(
            instance_type=InstanceType.EPHEMERAL,
            local_artifact_storage=LocalArtifactStorage(unused),
            run_storage=InMemoryRunStorage(),
            event_storage=_Recorder(events),
            compute_log_manager=NoOpComputeLogManager(),
            run_coordinator=DefaultRunCoordinator(),
            run_launcher=SyncInMemoryRunLauncher(),
            settings=NO_TELEMETRY,
        ) as instance,
    ):
        yield instance, events


def leave_record(draft: Draft, instance: dg.DagsterInstance, run_id: str, events: list[dg.EventLogEntry]) -> None:
    run: Any = instance.get_run_by_id(run_id)
    snapshots: Any = [
        instance.get_job_snapshot(run.job_snapshot_id),
        instance.get_execution_plan_snapshot(run.execution_plan_snapshot_id),
    ]
    record = dg.serialize_value([run.with_tags({**run.tags, RUN_TAG: draft.run_id}), snapshots, events])
    with suppress(OSError):  # the run is sealed, and stands without it
        (draft.out / HISTORY).mkdir(exist_ok=True)
        (unfinished := draft.out / HISTORY / f"{draft.run_id}.new").write_bytes(gzip.compress(record.encode(), 1))
        unfinished.replace(unfinished.with_suffix(_ENDING))


def records_left(out: Path) -> list[Path]:
    return sorted((out / HISTORY).glob(f"*{_ENDING}"))


def take_in_record(file: Path, instance: dg.DagsterInstance, origin: Any) -> None:
    """`origin` is the served job's, under which the UI then lists the run."""
    record: Any = dg.deserialize_value(gzip.decompress(file.read_bytes()).decode())
    run, snapshots, events = record
    if instance.has_run(run.run_id):  # by a server that was stopped half way
        instance.delete_run(run.run_id)
    for snapshot in snapshots:
        instance.add_snapshot(snapshot)
    started = datetime.fromtimestamp(events[0].timestamp, UTC)
    instance.run_storage.add_historical_run(run._replace(remote_job_origin=origin), started)
    for event in events:
        if event.asset_materialization and (tags := event.asset_materialization.tags):
            # Versions that were worked out with no history would show every asset as out of date.
            for name in [name for name in tags if name.startswith("dagster/input_") or name.endswith("_version")]:
                del tags[name]
        instance.handle_new_event(event)
    file.unlink(missing_ok=True)
