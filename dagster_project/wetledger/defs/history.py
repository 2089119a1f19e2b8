"""Dagster's instance in the output folder, which the command and the server share."""

import json
import secrets
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import dagster as dg

from wetledger.basics.errors import UsageError
from wetledger.store.files import is_out_of_room, rename, replace_file
from wetledger.store.leases import HISTORY, STORE, Lease, builders
from wetledger.store.manifest import read_manifest
from wetledger.store.runs import by_age

STARTED_BY, ONE_AT_A_TIME = "wetledger/started_by", "wetledger/inventory"
INTERRUPTS = ("KeyboardInterrupt", "DagsterExecutionInterruptedError")
_NO_TELEMETRY = {"telemetry": {"enabled": False}}
_SETTINGS = _NO_TELEMETRY | {
    "nux": {"enabled": False},
    # Capturing output takes more processes, which print tracebacks at Ctrl-C. A run's own log is kept.
    "compute_logs": {"module": "dagster.core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"},
    # By a tag, so that a command that was killed, and still seems to run, holds up nothing.
    "concurrency": {"runs": {"tag_concurrency_limits": [{"key": ONE_AT_A_TIME, "limit": 1}]}},
    "retention": {"sensor": {"purge_after_days": {"skipped": 1}}, "schedule": {"purge_after_days": {"skipped": 7}}},
}
_STATUS = dg.DagsterRunStatus


def home_in(out: Path) -> Path:
    """It is made under another name, as Dagster cannot open one that it did not finish making."""
    home, settings = out / HISTORY, json.dumps(_SETTINGS, indent=2)  # JSON is YAML
    with closing(Lease.take(out, f"history-{secrets.token_hex(3)}", STORE)) as lease:
        (new := lease.folder / "dagster.yaml").write_text(settings, encoding="utf-8")
        if not home.is_dir():
            with dg.DagsterInstance.local_temp(str(lease.folder)):
                pass
            with suppress(OSError):  # another was quicker
                rename(lease.folder, home)
        elif not (old := home / new.name).is_file() or old.read_bytes() != new.read_bytes():
            replace_file(new, old)
    return home


@contextmanager
def recording(out: Path, run_id: str) -> Iterator[dg.DagsterInstance]:
    """A damaged history costs a run its place there, and nothing more."""
    with ExitStack() as stack:
        try:
            instance = stack.enter_context(dg.DagsterInstance.local_temp(str(home := home_in(out))))
            # Dagster connects anew for each event, and SQLite flushes a file whenever its last connection closes.
            for name in ("index", run_id):
                held = stack.enter_context(closing(sqlite3.connect(home / "history" / "runs" / f"{name}.db")))
                held.execute("pragma journal_mode = wal").fetchall()
                held.execute("select count(*) from sqlite_master").fetchall()
        except UsageError:
            raise
        except Exception as error:
            if is_out_of_room(error):
                raise
            cause = str(error).partition("\n")[0]
            print(
                "warning: this run could not be recorded in Dagster's history. "
                f"Delete the folder {out / HISTORY} to reset the history. {cause}",
                file=sys.stderr,
            )
            instance = stack.enter_context(dg.DagsterInstance.ephemeral(settings=_NO_TELEMETRY))
        yield instance


def cause_of(error: Any) -> str:
    """Of an error as Dagster records it: the innermost, in its own words."""
    while error.cause and error.cls_name != "Failure":
        error = error.cause
    return str(error.message).partition(": ")[2].strip() or str(error.message)


def prune_history(out: Path) -> None:
    """Forget all before the newest run but those that built a run that remains."""
    if not (out / HISTORY).is_dir():
        return
    remaining = [read_manifest(run) for _, _, run in by_age(out)]
    kept = {manifest.get("built_by") for manifest in remaining} | set(builders(out))
    newest = max((datetime.fromisoformat(manifest["created"]) for manifest in remaining), default=None)
    with dg.DagsterInstance.local_temp(str(out / HISTORY)) as instance:
        for record in instance.get_run_records(dg.RunsFilter(created_before=newest)):
            if (run := record.dagster_run).run_id not in kept and run.status != _STATUS.QUEUED:
                instance.delete_run(run.run_id)
                for file in (out / HISTORY / "history" / "runs").glob(f"{run.run_id}.db*"):  # which it only empties
                    with suppress(OSError):
                        file.unlink()
