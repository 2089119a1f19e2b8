"""Removing the runs, results and history that are no longer wanted."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from wetledger.basics.errors import UsageError
from wetledger.ingest.roots import Home
from wetledger.pipeline.settings_in_force import settings_in_force
from wetledger.store.archives import opened_run
from wetledger.store.keeping import prune_runs, prune_store
from wetledger.store.manifest import read_manifest
from wetledger.store.runs import find_run


def prune(
    inventory: Path, out: Path, keep: int | None, prune_history: Callable[[Path], None], *, dry_run: bool = False
) -> list[str]:
    """Remove old runs and results, by default as the settings ask. The previous submission always stays."""
    settings, spared = settings_in_force(inventory, out), set()
    if (keep := settings.keep_runs if keep is None else keep) is None:
        return []
    with suppress(UsageError):
        spared.add(str(read_manifest(find_run(out)).get("previous_submission")))
    if settings.previous_submission:
        named = Home(inventory).path(settings.previous_submission)
        with suppress(UsageError), opened_run(named, only=()) as submission:
            spared.add(submission.name)
    removed = prune_runs(out, keep, spared, dry_run=dry_run)
    if not dry_run:
        prune_store(out)
        try:
            prune_history(out)
        except Exception as error:  # the runs matter, and the history does not
            print(f"warning: Dagster's history in {out} could not be pruned: {error}", file=sys.stderr)
    return removed
