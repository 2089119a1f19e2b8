"""The output folder. A run is built out of sight, sealed, and only then named in the `latest` pointer."""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from wetledger.basics.errors import UsageError
from wetledger.store.files import make_lasting, rename, replace_text, share
from wetledger.store.leases import RUNS, Lease, changing
from wetledger.store.manifest import MANIFEST_FILE, read_manifest, write_manifest

DEFAULT_OUT = "out"
REPORTS_ROUTE = "/reports"  # under which a server gives the runs' files
POINTER = "latest"
INPUTS_FOLDER = "inputs"
SIGNATURES = "signatures"  # the one folder of a run that is written after it was sealed


def new_run_id(created: datetime, mark: str | None = None) -> str:
    return f"{created:%Y%m%dT%H%M%SZ}-{mark or secrets.token_hex(3)}"


@contextmanager
def sealed(out: Path, facts: dict[str, Any], files: Mapping[str, tuple[Path, str]]) -> Iterator[Path]:
    """A read-only run of these files and their checksums, unless it is there. It cannot be pruned within the block."""
    run = out / RUNS / facts["run_id"]
    with closing(Lease.take(out, run.name, RUNS)) as lease:
        if not run.is_dir():
            for name, (file, _) in files.items():
                share(file, lease.folder / name)
            write_manifest(lease.folder, facts, {name: digest for name, (_, digest) in files.items()})
            for path in (*lease.folder.rglob("*"), lease.folder):
                make_lasting(path)
            rename(lease.folder, run)
            make_lasting(run.parent)
        yield run


def make_latest(run: Path) -> None:
    """Unless one that started later, and so read newer inputs, was published while this one was built."""
    with changing(out := run.parent.parent):
        with suppress(UsageError, KeyError, ValueError):
            if started(run) < started(find_run(out)) <= datetime.now(UTC):
                return
        replace_text(out / POINTER, run.name + "\n")


def started(run: Path) -> datetime:
    return datetime.fromisoformat(read_manifest(run)["created"])


def output_folder(path: Path) -> Path:
    """The output folder that an inventory folder or an output folder stands for."""
    if not path.is_dir():
        raise UsageError(f"There is no folder {path}.")
    is_output = (path / RUNS).is_dir() and not (path / DEFAULT_OUT / RUNS).is_dir()
    return path if is_output else path / DEFAULT_OUT


def run_folders(out: Path) -> list[Path]:
    manifests = sorted((out / RUNS).glob(f"*/{MANIFEST_FILE}"))
    return [manifest.parent for manifest in manifests if not manifest.parent.name.startswith(".")]


def by_age(out: Path, folders: list[Path] | None = None) -> list[tuple[str, str, Path]]:
    """The start, status and folder of each run that can be read, oldest first."""
    found = []
    for run in run_folders(out) if folders is None else folders:
        with suppress(UsageError, KeyError):
            manifest = read_manifest(run)
            found.append((str(manifest["created"]), str(manifest["status"]), run))
    return sorted(found)


def newest_run(out: Path) -> Path | None:
    """Published or blocked. Names give the start to a second, so only the last few manifests are read."""
    found = by_age(out, run_folders(out)[-10:])
    return found[-1][2] if found else None


def latest_id(out: Path) -> str | None:
    pointer = out / POINTER
    return pointer.read_text(encoding="utf-8", errors="replace").strip() if pointer.is_file() else None


def find_run(path: Path) -> Path:
    """A run folder itself, or the latest published run of an inventory or output folder."""
    if (path / MANIFEST_FILE).is_file() and not (path / DEFAULT_OUT / RUNS).is_dir():
        return path
    out = output_folder(path)
    if (run_id := latest_id(out)) is None:
        raise UsageError(
            f"{path} has no published run. Create one with `wetledger run`, or give the path of the output folder "
            "that has the run."
        )
    return out / RUNS / Path(run_id).name


def run_built_by(out: Path, builder: str) -> Path | None:
    for run in reversed(run_folders(out)):
        with suppress(UsageError):
            if read_manifest(run).get("built_by") == builder:
                return run
    return None


def refuse_inside_a_run(path: Path) -> None:
    """Refuse to write where a file would make a run fail its verification."""
    for folder in (path.resolve(), *path.resolve().parents):
        if (folder / MANIFEST_FILE).is_file() and (folder / INPUTS_FOLDER).is_dir():
            raise UsageError(
                f"{path} is inside the run {folder.name}, and a finished run is never changed. Choose another location."
            )
