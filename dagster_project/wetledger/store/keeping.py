"""Labelling runs, and removing old ones and old results. A label lives beside its run, which is never changed."""

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from wetledger.basics.errors import UsageError
from wetledger.store.files import replace_text
from wetledger.store.leases import KEY, PINS, REMOVING, RUNS, SHARED, STORE, changing, held, sweep
from wetledger.store.manifest import read_manifest
from wetledger.store.runs import SIGNATURES, by_age, latest_id, newest_run, run_folders, started

LABELS = "labels"
_COARSEST_CLOCK_S = 2


def label_file(run: Path) -> Path:
    return run.parent.parent / LABELS / f"{run.name}.txt"


def label_of(run: Path) -> str | None:
    file = label_file(run)
    return file.read_text(encoding="utf-8", errors="replace").strip() if file.is_file() else None


def tidy_label(label: str) -> str:
    if not label.strip():
        raise UsageError('A label cannot be blank. Give a label such as "2027 submission".')
    return " ".join(label.split())


def set_label(run: Path, label: str | None) -> None:
    if run.parent.name != RUNS:
        raise UsageError(f"{run} cannot be labelled, because it is not in the {RUNS}/ folder of an output folder.")
    with changing(run.parent.parent):
        if label is None:
            label_file(run).unlink(missing_ok=True)
        elif read_manifest(run)["status"] != "published":
            raise UsageError(f"The run {run.name} was blocked by errors, so it cannot be labelled as a submission.")
        else:
            label_file(run).parent.mkdir(exist_ok=True)
            replace_text(label_file(run), tidy_label(label) + "\n")


def others_with_its_label(run: Path) -> list[str]:
    """Return the ids of the other runs in its output folder that have the same label, in any letter case."""
    label = label_of(run)
    others = (other for other in run_folders(run.parent.parent) if other != run)
    return [other.name for other in others if label and (label_of(other) or "").casefold() == label.casefold()]


def _is_submitted(run: Path) -> bool:
    return label_of(run) is not None or any(run.glob(f"{SIGNATURES}/*"))


def prune_runs(out: Path, keep: int, spared: Collection[str], *, dry_run: bool = False) -> list[str]:
    """Remove all but the newest `keep` published runs, and as many blocked. Returns the ids, oldest first.

    The latest run, labelled or signed runs and runs that cannot be read always stay.
    """
    if not (out / RUNS).is_dir():
        return []
    removed, seen = [], Counter[str]()
    with changing(out):
        safe = {latest_id(out), *held(out), *spared}
        for _, status, run in reversed(by_age(out)):
            seen[status] += 1
            if seen[status] > keep and run.name not in safe and not _is_submitted(run):
                with suppress(PermissionError):  # on Windows, while somebody has it open
                    if not dry_run:
                        run.rename(run.with_name(REMOVING + run.name))  # so that no half of a run is ever seen
                    removed.append(run.name)
    if not dry_run:
        sweep(out)
    return removed[::-1]


def prune_store(out: Path) -> None:
    """Remove the results that nothing has used since the newest run began, or one that is under way."""
    if not (newest := newest_run(out)):
        return
    with changing(out):
        since = min([started(newest).timestamp(), *held(out).values()]) - _COARSEST_CLOCK_S
        results = [path for path in (out / STORE).glob("*") if KEY.fullmatch(path.name)]
        for path in (*results, *(out / STORE / PINS).glob("*")):
            with suppress(OSError):
                if path.stat().st_mtime < since:
                    path.rename(out / STORE / f"{REMOVING}{path.name}")
    sweep(out)
    # An earlier release left Dagster's events in history/.
    for file in (*(out / STORE / SHARED).glob("[0-9a-f]" * 64), *out.glob("history/*T*Z-*.json.gz")):
        with suppress(OSError):
            if file.stat().st_nlink == 1:
                file.chmod(0o600)
                file.unlink()
