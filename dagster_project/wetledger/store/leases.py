"""Who is writing to an output folder. Each holds a lock, which the system frees however its process ends."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from wetledger.basics.errors import UsageError
from wetledger.store.files import is_out_of_room, remove_folder

RUNS, STORE, HISTORY = "runs", "store", "dagster"
# In the store: one of each large file, by its checksum; and which results each of Dagster's runs has made or taken.
SHARED, PINS = "files", "pins"
KEY = re.compile(r"[0-9a-f]{24}")  # the name of a result
REMOVING, _BUILDING, _LOCK = ".removing-", ".building-", ".lock-"


@dataclass(frozen=True)
class Lease:
    """On a hidden folder, which is removed unless it has been given another name."""

    folder: Path
    _lock: BaseFileLock

    @classmethod
    def take(cls, out: Path, name: str, within: str) -> "Lease":
        """Raises Timeout if somebody has it."""
        lease = cls(out / within / f"{_BUILDING}{name}", _lock_of(out, name))
        try:
            (out / RUNS).mkdir(parents=True, exist_ok=True)
            sweep(out)
            with changing(out):
                lease._lock.acquire(blocking=False)
            lease.folder.mkdir(parents=True)
        except Timeout:
            raise
        except OSError as error:
            lease.close()
            if is_out_of_room(error):
                raise
            raise UsageError(f"Cannot write to {out}: {error.strerror}. Choose another output folder.") from error
        return lease

    def close(self) -> None:
        remove_folder(self.folder)
        self._lock.release()
        with suppress(OSError):
            Path(self._lock.lock_file).unlink()


def changing(out: Path) -> BaseFileLock:
    """Held to move the pointer, to label and to remove, so that none of them crosses another."""
    return FileLock(out / ".lock")


def _lock_of(out: Path, name: str) -> BaseFileLock:
    return FileLock(out / RUNS / f"{_LOCK}{name}", thread_local=False)


def held(out: Path) -> dict[str, float]:
    """The leases whose process is alive, and when each was taken. Call it while `changing`."""
    alive = {}
    for path in (out / RUNS).glob(f"{_LOCK}*"):
        with suppress(FileNotFoundError):
            name, taken = path.name.removeprefix(_LOCK), path.stat().st_mtime
            try:
                with _lock_of(out, name).acquire(blocking=False):
                    pass
                path.unlink(missing_ok=True)
            except OSError:
                alive[name] = taken
    return alive


def builders(out: Path) -> list[str]:
    if not (out / RUNS).is_dir():
        return []
    with changing(out):
        return [name.rpartition("-")[0] for name in held(out)]


def sweep(out: Path) -> None:
    """Remove what killed runs and prunings left."""
    with changing(out):
        alive = held(out)
        begun = (path for within in (RUNS, STORE) for path in (out / within).glob(f"{_BUILDING}*"))
        left = [path for path in begun if path.name.removeprefix(_BUILDING) not in alive]
    for folder in (*left, *(path for within in (RUNS, STORE) for path in (out / within).glob(f"{REMOVING}*"))):
        remove_folder(folder)
