"""The store of results, each under a key made of all that it rests on. A key that is there is not built again."""

import hashlib
import json
import os
import secrets
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import date
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

import polars as pl
from pydantic import BaseModel

from wetledger.store.cluster import Cluster, Workers, here
from wetledger.store.files import LARGE_FILE, checksum, remove_folder, rename
from wetledger.store.leases import REMOVING, SHARED, STORE, Lease
from wetledger.store.release import release
from wetledger.store.request import Progress, Request
from wetledger.store.results import Record, Result, as_json, from_json
from wetledger.store.stage_output import StageOutput

_RECORD = "result.json"
_Given = ParamSpec("_Given")


class NotStoredError(LookupError):
    pass


@dataclass(frozen=True)
class Store:
    """As one builder sees it. Without a folder for `drafts` it only finds, and builds nothing."""

    folder: Path
    builder: str
    building: Path | None
    progress: Progress = lambda _: None
    workers: Workers = here
    _loaded: dict[str, Result] = field(default_factory=dict)
    _large: dict[tuple[int, ...], str] = field(default_factory=dict)

    def load(self, key: str) -> Result:
        """Every byte of it is checked, and of what it rests on."""
        if key not in self._loaded:
            folder = self.folder / key
            try:
                seal, text = json.loads((folder / _RECORD).read_bytes())
                record = from_json(Record, text, folder)
                is_whole = seal == _digest([release(), key, text]) and record.checksums == self._checksums(folder)
            except (OSError, ValueError, TypeError):
                is_whole = False
            if not is_whole:
                raise NotStoredError(key)
            with suppress(OSError):
                os.utime(folder)  # which keeps it from being pruned
            self._loaded[key] = Result(folder, record, tuple(map(self.load, record.uses)))
        return self._loaded[key]

    def result(self, name: str, given: object, work: Callable[[StageOutput], None]) -> Result:
        """What `work` makes of `given`, which must be all that it reads."""
        uses: list[Result] = []
        key = _digest([release(), name, given], lambda each: self._spelt(each, uses))
        # A check may have crashed for want of time or memory, so such a result serves its own builder alone.
        own_key = _digest([key, self.builder])
        for each in (key, own_key):
            with suppress(NotStoredError):
                return self.load(each)
        if self.building is None:
            raise NotStoredError(key)
        (folder := self.building / secrets.token_hex(8)).mkdir(parents=True)
        record = Record(name, self.builder, [each.key for each in uses])
        with closing(StageOutput(folder, record, uses, self.progress, self.workers)) as output:
            with pl.Config(engine_affinity="in-memory"):  # rows come in batches already
                work(output)
            output.finish()
        self._large.update({_identity(file): digest for file, digest in output.checksums.items() if file.exists()})
        key = own_key if any(finding.check == "crash" for finding in output.findings) else key
        return self._put(key, folder, record, uses)

    def _put(self, key: str, folder: Path, record: Record, uses: Sequence[Result]) -> Result:
        record.checksums = self._checksums(folder)
        for name, digest in record.checksums.items():
            self._keep_once(folder / name, digest)
        text = as_json(record, folder)
        (folder / _RECORD).write_text(json.dumps([_digest([release(), key, text]), text]), encoding="ascii")
        try:
            rename(folder, self.folder / key)
        except OSError:
            with suppress(NotStoredError):
                return self.load(key)  # another builder was quicker
            with suppress(FileNotFoundError):
                remove_folder(rename(self.folder / key, self.folder / f"{REMOVING}{folder.name}"))
            rename(folder, self.folder / key)
        record = from_json(Record, text, self.folder / key)  # whose paths now lead into the renamed folder
        return self._loaded.setdefault(key, Result(self.folder / key, record, tuple(uses)))

    def _keep_once(self, file: Path, digest: str) -> None:
        """A large input is copied for every run, and would fill the disk."""
        if (found := file.stat()).st_size < LARGE_FILE or found.st_nlink > 1 or file.suffix == ".duckdb":
            return
        shared, link = self.folder / SHARED / digest, file.with_name(f".{digest}")
        with suppress(OSError):  # not every file system has links
            shared.parent.mkdir(exist_ok=True)
            if shared.exists() and self._checksum(shared) == digest:
                link.hardlink_to(shared)
                link.replace(file)
            else:
                shared.unlink(missing_ok=True)
                shared.hardlink_to(file)

    def _checksums(self, folder: Path) -> dict[str, str]:
        files = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / _RECORD)
        with ThreadPoolExecutor(2) as pool:
            found = pool.map if any(file.stat().st_size >= LARGE_FILE for file in files) else map
            digests = list(found(self._checksum, files))
        return {file.relative_to(folder).as_posix(): digest for file, digest in zip(files, digests, strict=True)}

    def _checksum(self, file: Path) -> str:
        """A large file of the store's own is read once by a builder, however many results link to it."""
        if file.stat().st_size < LARGE_FILE:
            return checksum(file)
        if (identity := _identity(file)) not in self._large:
            self._large[identity] = checksum(file)
        return self._large[identity]

    def _spelt(self, given: Any, uses: list[Result]) -> object:
        if isinstance(given, Result):
            uses.append(given)
            return given.key
        if isinstance(given, Path):
            return self._checksum(given)
        if isinstance(given, BaseModel):
            return given.model_dump()
        if is_dataclass(given):
            return [getattr(given, each.name) for each in fields(given)]
        if isinstance(given, date):
            return given.isoformat()
        raise TypeError(f"A {type(given).__name__} cannot be part of a key.")


def stage(work: Callable[Concatenate[StageOutput, _Given], None]) -> Callable[Concatenate[Store, _Given], Result]:
    """Turn a function that fills an output into one that returns a stored result. A path counts by its contents."""

    @wraps(work)
    def stored(store: Store, /, *given: _Given.args, **named: _Given.kwargs) -> Result:
        name = f"{work.__module__}.{work.__name__}"
        return store.result(name, [given, named], lambda output: work(output, *given, **named))

    return stored


@contextmanager
def open_store(request: Request, builder: str | None = None, progress: Progress | None = None) -> Iterator[Store]:
    builder = builder or secrets.token_hex(8)
    with closing(Lease.take(request.out, f"{builder}-{secrets.token_hex(3)}", STORE)) as lease:
        workers = Cluster(request.scheduler) if request.scheduler else here
        yield Store(request.out / STORE, builder, lease.folder, progress or (lambda _: None), workers)


def _digest(given: object, spelt: Callable[[Any], object] | None = None) -> str:
    return hashlib.sha256(json.dumps(given, default=spelt).encode()).hexdigest()[:24]


def _identity(file: Path) -> tuple[int, ...]:
    found = file.stat()
    return found.st_dev, found.st_ino or hash(file), found.st_size, found.st_mtime_ns
