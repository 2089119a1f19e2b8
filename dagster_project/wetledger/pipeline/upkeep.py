"""What follows a rebuild: pruning, and the user's command after a failure."""

import csv
import os
import re
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from wetledger.basics.errors import UsageError
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.settings import SETTINGS_FILE, Settings, read_settings
from wetledger.store.keeping import prune_runs, prune_store
from wetledger.store.manifest import read_manifest
from wetledger.store.request import INPUTS_FOLDER, Request
from wetledger.store.runs import find_run

TIME_LIMIT_S = 300
_STANDARD_ERROR = 2


def settings_in_force(inventory: Path, out: Path) -> Settings:
    """The latest run's stand in for a file that is unreadable or emptied, so that breaking it silences no alarm."""
    faults = Findings()
    with suppress(OSError):
        settings = read_settings(inventory / SETTINGS_FILE, faults)
        if all(fault.column not in (None, "name", "on_failure") for fault in faults):
            return settings
    with suppress(UsageError):
        inventory = find_run(out) / INPUTS_FOLDER
    return read_settings(inventory / SETTINGS_FILE, faults)


def settings_to_serve(inventory: Path) -> Settings:
    """A faulty schedule must not start a server that then never rebuilds."""
    settings = read_settings(inventory / SETTINGS_FILE, faults := Findings())
    for fault in faults:
        raise OSError(f"{SETTINGS_FILE}{f' row {fault.row}' if fault.row else ''}: {fault.message}")
    return settings


def prune(
    inventory: Path, out: Path, keep: int | None, prune_history: Callable[[Path], None], *, dry_run: bool = False
) -> list[str]:
    """By default, as the settings ask. The previous submission stays, whether they or the latest run name it."""
    settings, spared = settings_in_force(inventory, out), set()
    if (keep := settings.keep_runs if keep is None else keep) is None:
        return []
    with suppress(UsageError):
        spared.add(str(read_manifest(find_run(out)).get("previous_submission")))
    if settings.previous_submission:
        with suppress(UsageError):
            spared.add(find_run(inventory / settings.previous_submission).name)
    removed = prune_runs(out, keep, spared, dry_run=dry_run)
    if not dry_run:
        prune_store(out)
        try:
            prune_history(out)
        except Exception as error:  # the runs matter, and the history does not
            print(f"warning: Dagster's history in {out} could not be pruned: {error}", file=sys.stderr)
    return removed


def why_blocked(run: Path) -> str:
    with (run / "findings.csv").open(encoding="utf-8", newline="") as file:
        first = next(csv.DictReader(file))
    first = {name: re.sub(r"^'(?=[=+\-@])", "", cell) for name, cell in first.items()}  # a spreadsheet's guard
    return Finding(
        first["check"], first["message"], code=first.get("code", ""), file=first["file"], row=int(first["row"] or 0)
    ).with_place


def sound_alarm(request: Request, run: Path | None, cause: str = "") -> None:
    """Call on_failure, for a blocked `run` or else for a failure that left none. It is told through its environment."""
    if not (command := settings_in_force(request.inventory, request.out).on_failure):
        return
    told = {
        "WETLEDGER_STATUS": "blocked" if run else "failed",
        "WETLEDGER_INVENTORY": str(request.inventory.resolve()),
        "WETLEDGER_RUN_DIR": str(run or ""),
        "WETLEDGER_MESSAGE": " ".join((why_blocked(run) if run else cause).replace("\0", "").split())[:2000],
    }
    try:
        subprocess.run(
            command,
            cwd=request.inventory,
            env=os.environ | told,
            stdin=subprocess.DEVNULL,
            stdout=_STANDARD_ERROR,  # standard output may be JSON
            timeout=TIME_LIMIT_S,
            check=True,
        )
    except (OSError, subprocess.SubprocessError) as error:
        print(f"warning: on_failure itself failed: {error}", file=sys.stderr)
