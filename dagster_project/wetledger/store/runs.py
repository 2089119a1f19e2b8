"""The output folder. A run is built out of sight, sealed, and only then named in the `latest` pointer."""

import os
import secrets
import shutil
import stat
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from wetledger.errors import UsageError
from wetledger.store.manifest import MANIFEST_FILE, read_manifest, write_manifest

DEFAULT_OUT = "out"
_RUNS = "runs"
_POINTER = "latest"


@dataclass(frozen=True)
class Draft:
    """A run that is being built."""

    out: Path
    run_id: str
    created: datetime

    @classmethod
    def start(cls, out: Path) -> "Draft":
        now = datetime.now(UTC)
        draft = cls(out, f"{now:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}", now)
        try:
            draft.folder.mkdir(parents=True)
        except OSError as error:
            raise UsageError(f"Cannot write to {out}: {error.strerror}. Choose another output folder.") from error
        return draft

    @property
    def folder(self) -> Path:
        return self.out / _RUNS / f".building-{self.run_id}"

    @property
    def final_folder(self) -> Path:
        return self.out / _RUNS / self.run_id

    def seal(self, status: str, facts: dict[str, Any]) -> None:
        """Write the manifest, make the files read-only, and give the folder its name."""
        identity = {"run_id": self.run_id, "status": status, "created": self.created.isoformat()}
        write_manifest(self.folder, identity | facts)
        for path in self.folder.rglob("*"):
            if path.is_file():
                _flush(path)
                path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
        self.folder.rename(self.final_folder)

    def make_latest(self) -> None:
        """Replacing a file is atomic on Windows too, where swapping a link or a folder is not."""
        pointer = self.out / f".{_POINTER}-{self.run_id}"
        pointer.write_text(self.run_id + "\n", encoding="utf-8", newline="\n")
        _flush(pointer)
        with FileLock(self.out / ".lock"):
            if not self._is_overtaken():
                pointer.replace(self.out / _POINTER)
        pointer.unlink(missing_ok=True)

    def _is_overtaken(self) -> bool:
        """Whether a run that started later, and so read newer inputs, was published while this one was built."""
        try:
            started = datetime.fromisoformat(read_manifest(find_run(self.out))["created"])
        except (UsageError, KeyError, ValueError):
            return False
        return self.created < started <= datetime.now(UTC)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def output_folder(path: Path) -> Path:
    """The output folder that an inventory folder or an output folder stands for."""
    if not path.is_dir():
        raise UsageError(f"There is no folder {path}.")
    is_output = (path / _RUNS).is_dir() and not (path / DEFAULT_OUT / _RUNS).is_dir()
    return path if is_output else path / DEFAULT_OUT


def run_folders(out: Path) -> list[Path]:
    manifests = sorted((out / _RUNS).glob(f"*/{MANIFEST_FILE}"))
    return [manifest.parent for manifest in manifests if not manifest.parent.name.startswith(".")]


def latest_id(out: Path) -> str | None:
    pointer = out / _POINTER
    return pointer.read_text(encoding="utf-8", errors="replace").strip() if pointer.is_file() else None


def find_run(path: Path) -> Path:
    """A run folder itself, or the latest published run of an inventory or output folder."""
    if (path / MANIFEST_FILE).is_file() and not (path / DEFAULT_OUT / _RUNS).is_dir():
        return path
    out = output_folder(path)
    if (run_id := latest_id(out)) is None:
        raise UsageError(f"{path} has no published run. Make one with `wetledger run`, or name its output folder.")
    return out / _RUNS / run_id
