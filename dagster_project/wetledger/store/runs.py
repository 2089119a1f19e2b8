"""The output folder. A run is built out of sight, sealed, and only then named in the `latest` pointer."""

import errno
import os
import secrets
import shutil
import stat
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from wetledger.basics.errors import UsageError
from wetledger.store.manifest import MANIFEST_FILE, checksum, read_manifest, write_manifest

DEFAULT_OUT = "out"
RUNS = "runs"
REMOVING = ".removing-"
HISTORY = "history"  # Dagster's record of the runs that it did not start
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_POINTER = "latest"


@dataclass(frozen=True)
class Draft:
    """A run that is being built. It holds a lock, which the system frees however the process ends."""

    out: Path
    run_id: str
    created: datetime
    _lock: BaseFileLock
    _spare_core: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1))
    _checksums: dict[Path, Future[str]] = field(default_factory=dict)

    @classmethod
    def start(cls, out: Path) -> "Draft":
        now = datetime.now(UTC)
        run_id = f"{now:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"
        draft = cls(out, run_id, now, _lock_of(out, run_id))
        try:
            (out / RUNS).mkdir(parents=True, exist_ok=True)
            sweep(out)
            with changing(out):
                draft._lock.acquire()
            draft.folder.mkdir()
        except OSError as error:
            draft.discard()
            if error.errno in NO_ROOM:
                raise
            raise UsageError(f"Cannot write to {out}: {error.strerror}. Choose another output folder.") from error
        return draft

    @property
    def folder(self) -> Path:
        return self.out / RUNS / f".building-{self.run_id}"

    @property
    def final_folder(self) -> Path:
        return self.out / RUNS / self.run_id

    def start_sealing(self, *folders: str) -> None:
        """With the large files that will not change again, while the rest is built."""
        for path in (path for folder in folders for path in (self.folder / folder).rglob("*") if path.is_file()):
            self._checksums[path] = self._spare_core.submit(_flushed_checksum, path)

    def seal(self, status: str, facts: dict[str, Any]) -> None:
        """Write the manifest, make the files read-only, and give the folder its name."""
        identity = {"run_id": self.run_id, "status": status, "created": self.created.isoformat()}
        begun = self._checksums
        write_manifest(
            self.folder, identity | facts, lambda path: begun[path].result() if path in begun else checksum(path)
        )
        for path in (*self.folder.rglob("*"), self.folder):
            _flush(path)
            if path.is_file():
                path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
        self.folder.rename(self.final_folder)
        _flush(self.final_folder.parent)

    def make_latest(self) -> None:
        with changing(self.out):
            if not self._is_overtaken():
                replace_text(self.out / _POINTER, self.run_id + "\n")

    def _is_overtaken(self) -> bool:
        """Whether a run that started later, and so read newer inputs, was published while this one was built."""
        try:
            started = datetime.fromisoformat(read_manifest(find_run(self.out))["created"])
        except (UsageError, KeyError, ValueError):
            return False
        return self.created < started <= datetime.now(UTC)

    def discard(self) -> None:
        """Remove the folder, unless it was sealed, and free the lock."""
        self._spare_core.shutdown(cancel_futures=True)
        remove_folder(self.folder)
        self._lock.release()
        with suppress(OSError):
            Path(self._lock.lock_file).unlink()


def changing(out: Path) -> BaseFileLock:
    """Held to move the pointer, to label and to remove, so that none of them crosses another."""
    return FileLock(out / ".lock")


def _lock_of(out: Path, run_id: str) -> BaseFileLock:
    return FileLock(out / RUNS / f".lock-{run_id}", thread_local=False)


def being_built(out: Path) -> set[str]:
    """The runs whose process is alive. Call it while `changing`."""
    alive = set()
    for path in (out / RUNS).glob(".lock-*"):
        try:
            with _lock_of(out, run_id := path.name.removeprefix(".lock-")).acquire(blocking=False):
                pass
            path.unlink(missing_ok=True)
        except OSError:
            alive.add(run_id)
    return alive


def is_being_built(out: Path) -> bool:
    if not (out / RUNS).is_dir():
        return False
    with changing(out):
        return bool(being_built(out))


def sweep(out: Path) -> None:
    """Remove what killed runs and prunings left."""
    with changing(out):
        alive = being_built(out)
        left = [path for path in (out / RUNS).glob(".building-*") if path.name.removeprefix(".building-") not in alive]
    for folder in (*left, *(out / RUNS).glob(f"{REMOVING}*")):
        remove_folder(folder)


def remove_folder(folder: Path) -> None:
    if os.name == "nt":  # which removes no read-only file
        for path in folder.rglob("*"):
            with suppress(OSError):
                path.chmod(stat.S_IWRITE)
    shutil.rmtree(folder, ignore_errors=True)


def replace_text(path: Path, text: str) -> None:
    """Replacing a file is atomic on Windows too, where swapping a link or a folder is not. Call it while `changing`."""
    (new := path.with_name(f".{path.name}.new")).write_text(text, encoding="utf-8", newline="\n")
    _flush(new)
    new.replace(path)
    _flush(path.parent)


def _flushed_checksum(path: Path) -> str:
    _flush(path)
    return checksum(path)


def _flush(path: Path) -> None:
    if path.is_file():
        with path.open("rb+") as file:
            os.fsync(file.fileno())
        return
    with suppress(OSError):  # not every system can flush a folder
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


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
    pointer = out / _POINTER
    return pointer.read_text(encoding="utf-8", errors="replace").strip() if pointer.is_file() else None


def find_run(path: Path) -> Path:
    """A run folder itself, or the latest published run of an inventory or output folder."""
    if (path / MANIFEST_FILE).is_file() and not (path / DEFAULT_OUT / RUNS).is_dir():
        return path
    out = output_folder(path)
    if (run_id := latest_id(out)) is None:
        raise UsageError(f"{path} has no published run. Make one with `wetledger run`, or name its output folder.")
    return out / RUNS / Path(run_id).name
