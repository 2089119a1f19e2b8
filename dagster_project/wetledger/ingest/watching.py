"""Which files a run looked at or looked for, so that a change in any can be found without reading them again."""

import fnmatch
import os
import re
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from wetledger.basics.words import folded, squash
from wetledger.ingest.roots import Home
from wetledger.store.leases import HISTORY, KEY, PINS, RUNS, SHARED, STORE

ACTIVITY_FOLDER = "activity"
CHECKS_FOLDER = "checks"
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".xls", ".ods")
LOG_ENDINGS = ("-wal", ".wal", "-journal")  # of a database's changes that are not yet in it
# Some file systems keep times to two seconds, so a file that young could change again and keep its stamp.
_COARSEST_CLOCK_NS = 2 * 10**9
_RUN_ID = re.compile(r"(\.\w+-)?\d{8}T\d{6}Z-[0-9a-f]{6}")

Stamp = list[int]


@dataclass
class Watched:
    patterns: list[str] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)  # asked for by name, whether they were there or not
    # Empty for what counts only by being there. Else its `stamp`, and its `copy` if it could be read.
    files: dict[str, dict[str, Any]] = field(default_factory=dict)
    # For each database: its `tables`, their `digest` if they could be read, and the `time_limit_s` of reading them.
    databases: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def start(cls, home: Home) -> "Watched":
        return cls(files={name: {} for name in _laid_out(home.folder)})

    def note_pattern(self, pattern: str, found: list[str]) -> None:
        self.patterns += [pattern] * (pattern not in self.patterns)
        self.files |= {name: {} for name in found if name not in self.files}

    def note_path(self, home: Home, name: str) -> None:
        self.paths += [name] * (name not in self.paths)
        if found := _counted(home, name):
            self.files.setdefault(found, {})

    def note_file(self, name: str, stamp: Stamp | None, copy: str | None) -> None:
        is_young = copy and stamp and time.time_ns() - stamp[1] < _COARSEST_CLOCK_NS
        self.files[name] = {"stamp": None if is_young else stamp, "copy": copy}

    def names_now(self, home: Home) -> set[str]:
        matched = (name for pattern in self.patterns for name in files_matching(home, pattern))
        return {*_laid_out(home.folder), *matched, *filter(None, (_counted(home, name) for name in self.paths))}


def stamp_of(path: Path) -> Stamp | None:
    try:
        found = path.stat()
    except (OSError, ValueError):
        return None
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns]


def is_file(path: Path) -> bool:
    """Tell whether a file is there. Unlike pathlib's test, this does not raise on a name that is too long."""
    return os.path.isfile(path)  # noqa: PTH113


def is_litter(path: Path) -> bool:
    return path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini", "_success")


def file_named(home: Home, name: str) -> str | None:
    """Return a file's path as the disk spells it, which may differ from `name` in its capitals or its accents."""
    folder, root, name = home.split(name)
    found = anchor = Path(Path(name).anchor)
    for part in Path(name).relative_to(anchor).parts:
        if len(spellings := _spellings(folder / found, part)) != 1:
            return None
        found /= spellings[0]
    return root + found.as_posix() if is_file(folder / found) else None


def _spellings(folder: Path, name: str) -> list[str]:
    """Return the entries of a folder that a name stands for. Windows opens a file by any of them, and Linux by one."""
    stamp = stamp_of(folder)
    is_settled = stamp and time.time_ns() - stamp[1] > _COARSEST_CLOCK_NS
    entries = _remembered_entries(folder, *stamp) if stamp and is_settled else _by_folded_name(folder)
    alike = entries.get(folded(name), [])
    # No listing has "..", and some folders can be entered but not listed.
    if name in alike or (not alike and os.path.lexists(folder / name)):
        return [name]
    return alike


@lru_cache(maxsize=16)
def _remembered_entries(folder: Path, *stamp: int) -> dict[str, list[str]]:
    """Spare a folder of thousands of models' outputs from being listed for each of them."""
    return _by_folded_name(folder)


def _by_folded_name(folder: Path) -> dict[str, list[str]]:
    entries = defaultdict(list)
    for name in _entries(folder):
        entries[folded(name)].append(name)
    return entries


def _entries(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except (OSError, ValueError):
        return []


def files_matching(home: Home, pattern: str) -> list[str]:
    """Return the files that a path or a pattern names. A broken link is among them, so that it is reported."""
    if named := file_named(home, pattern):
        return [named]
    folder, root, pattern = home.split(pattern)
    anchor = Path(Path(pattern).anchor)
    found = dict.fromkeys(_paths_matching(folder, anchor, Path(pattern).relative_to(anchor).parts))
    files = (path for path in found if _is_a_file_or_broken(folder / path) and not is_litter(path))
    # A pattern such as **/*.csv must find nothing that a run wrote.
    is_ours = cache(lambda parent: _is_written_by_a_run(folder / parent))
    return [root + path.as_posix() for path in files if not any(map(is_ours, path.parents[:-1]))]


def _paths_matching(folder: Path, start: Path, parts: Sequence[str]) -> Iterator[Path]:
    """Yield what lies under `start` and fits these parts of a pattern, as glob would if it ignored case."""
    if not parts:
        yield start
        return
    part, rest = parts[0], parts[1:]
    if not re.search(r"[*?[]", part):
        for name in _spellings(folder / start, part):
            yield from _paths_matching(folder, start / name, rest)
        return
    names = [name for name in _entries(folder / start) if name[0] != "." or part[0] == "."]
    if part == "**":
        yield from _paths_matching(folder, start, rest or ["*"])
    for name in names:
        if part == "**":
            yield from _paths_matching(folder, start / name, parts)
        elif folded(name) == folded(part) or fnmatch.fnmatchcase(folded(name), folded(part)):
            yield from _paths_matching(folder, start / name, rest)


def _is_a_file_or_broken(path: Path) -> bool:
    return path.is_file() or (path.is_symlink() and not path.exists())


def _is_written_by_a_run(folder: Path) -> bool:
    is_a_run = folder.parent.name == RUNS and _RUN_ID.fullmatch(folder.name)
    is_a_result = folder.parent.name == STORE and KEY.fullmatch(folder.name)
    is_beside_runs = (folder.parent.name, folder.name) in [(STORE, SHARED), (STORE, PINS)] or folder.name == HISTORY
    return bool(is_a_run or is_a_result or (is_beside_runs and any((up / RUNS).is_dir() for up in folder.parents[:2])))


def _counted(home: Home, name: str) -> str | None:
    """Return the file of this name, unless it is the empty log that a reader may leave beside a database."""
    found = file_named(home, name)
    return None if found and found.endswith(LOG_ENDINGS) and not home.path(found).stat().st_size else found


def _laid_out(folder: Path) -> Iterator[str]:
    """All that could be read, or remarked on, with no setting that names it."""
    for entry in folder.iterdir():
        if is_litter(entry):
            continue
        if entry.is_dir() or entry.suffix.lower() in (".toml", *TABLE_SUFFIXES):
            yield entry.name
        if squash(entry.name) in (ACTIVITY_FOLDER, CHECKS_FOLDER):
            for place, folders, files in os.walk(entry, followlinks=True):
                folders[:] = [name for name in folders if not is_litter(Path(name))]
                inside = (Path(place, name) for name in (*folders, *files))
                yield from (path.relative_to(folder).as_posix() for path in inside if not is_litter(path))
