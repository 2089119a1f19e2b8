"""Calling the user's own command after a failure."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

from wetledger.basics.findings import Finding
from wetledger.pipeline.settings_in_force import settings_in_force
from wetledger.store.request import Request

TIME_LIMIT_S = 300
_STANDARD_ERROR = 2


def why_blocked(run: Path) -> str:
    """Return a blocked run's first finding, with its place."""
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
        print(f"warning: the on_failure command failed: {error}", file=sys.stderr)
