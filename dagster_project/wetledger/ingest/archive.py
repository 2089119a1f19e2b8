"""The copy of its inputs that a run keeps, and reads."""

import errno
import posixpath
import shutil
import time
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from urllib.parse import quote, unquote

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.limits import LARGEST_FILE, size
from wetledger.basics.words import folded, listed
from wetledger.ingest.formats.databases import DATABASE_SUFFIXES
from wetledger.ingest.roots import Home
from wetledger.ingest.watching import LOG_ENDINGS, Stamp, Watched, file_named, files_matching, is_file, stamp_of
from wetledger.store.files import LARGE_FILE, copy_with_checksum

# Where the copy keeps a mapped file from beyond the inventory folder. A rebuild looks there first.
_OUTSIDE = "mapped_from_outside"
_TRIES = 3


class Archive:
    def __init__(self, folder: Path, copies: Path, findings: Findings, *, is_a_copy: bool = False) -> None:
        """No path leads out of a folder that is itself a run's copy."""
        self.folder, self.copies, self._findings = folder, copies, findings
        self._is_a_copy = is_a_copy or (folder / _OUTSIDE).is_dir()
        self.home = Home(folder, is_sealed=is_a_copy)
        self.watched = Watched.start(self.home)
        self.checksums: dict[Path, str] = {}  # of the large copies
        self._by_folded_name: dict[str, str] = {}
        copies.mkdir(parents=True)

    def matching(self, pattern: str) -> list[str]:
        """The files that a path or a pattern names, as it names them."""
        pattern = tidy_path(pattern)
        found = [_as_named(name) for name in files_matching(self.home, self._as_stored(pattern))]
        self.watched.note_pattern(pattern, found)
        return sorted(found)

    def keep(self, file: str, suffixes: tuple[str, ...], table: str | None = None) -> Path | None:
        """Returns the copy, or else reports why there is none."""
        original, copy = self.home.path(self._as_stored(file)), self.copies / kept_as(file)
        self._refuse_if_alike(file)
        if is_file(copy):
            return copy
        if copy.suffix.lower() in DATABASE_SUFFIXES:
            for ending in LOG_ENDINGS:
                self.watched.note_path(self.home, file + ending)
        self.watched.note_file(file, stamp_of(original), None)
        try:
            if not (fault := _fault(file, original, suffixes)):
                with original.open("rb"):
                    pass
        except OSError as error:
            fault = f"The file cannot be opened: {error.strerror}."
        if not fault:
            try:
                copy.parent.mkdir(parents=True, exist_ok=True)
                if stamp := self._copy_whole(original, copy):
                    self.watched.note_file(file, stamp, kept_as(file))
                    return copy
                fault = (
                    "The file kept changing while it was being copied. Wait until it has been saved, then run again."
                )
            except OSError as error:
                if error.errno != errno.ENAMETOOLONG:
                    raise
                fault = (
                    "The run cannot keep a copy of this file, because its path is too long. "
                    "Shorten the name of the file or its folder."
                )
        self._findings.add(Finding("schema", fault, code="file_not_copied", file=legible(file), table=table))
        return None

    def keep_if_there(self, file: str) -> Path | None:
        """Return the copy of a file that may be missing, or be spelt in other capitals."""
        copy = self.copies / kept_as(self._by_folded_name.get(folded(file), file))
        if is_file(copy):
            return copy
        self.watched.note_path(self.home, file)
        found = file_named(self.home, self._as_stored(file))
        return self.keep(_as_named(found), (Path(found).suffix.lower(),)) if found else None

    def why_missing(self, pattern: str) -> str:
        """Return a sentence for a path or a pattern that names no file."""
        return self.home.where_it_starts(tidy_path(pattern))

    def _refuse_if_alike(self, file: str) -> None:
        first = self._by_folded_name.setdefault(folded(file), file)
        if first != file:
            message = (
                f"This file's name differs from {legible(first)} only in capital letters or in how an accent is "
                "stored. Some systems treat the two as one file. Rename or remove one of the files."
            )
            self._findings.add(Finding("schema", message, code="file_names_alike", file=legible(file)))

    def _as_stored(self, file: str) -> str:
        return kept_as(file) if self._is_a_copy else file

    def _copy_whole(self, original: Path, copy: Path) -> Stamp | None:
        """Half of one version and half of the next would be a file that never was."""
        for _ in range(_TRIES):
            before = stamp_of(original)
            self.checksums.pop(copy, None)
            with suppress(FileNotFoundError):
                if original.stat().st_size < LARGE_FILE:
                    shutil.copyfile(original, copy)
                else:
                    self.checksums[copy] = copy_with_checksum(original, copy)
                if before == stamp_of(original):
                    return before
            time.sleep(0.2)
        self.checksums.pop(copy, None)
        copy.unlink(missing_ok=True)
        return None


def tidy_path(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/"))


def _fault(file: str, path: Path, suffixes: tuple[str, ...]) -> str | None:
    if legible(file) != file:
        return "The file's name has characters that are not valid Unicode. Rename the file."
    if path.suffix.lower() not in suffixes:
        return f"This type of file cannot be read. Save it as {listed(suffixes, 'or')}, or move it out of this folder."
    if (found := path.stat().st_size) > LARGEST_FILE:
        return (
            f"The file is {size(found)}, and the limit is {size(LARGEST_FILE)}. "
            "Split it into several files in one folder."
        )
    if not path.is_file():
        return "This is not an ordinary file. It may be a folder or a device."
    logs = [path.with_name(path.name + ending) for ending in LOG_ENDINGS]
    if unsaved := [log.name for log in logs if is_file(log) and log.stat().st_size]:
        return (
            f"The database has unsaved changes in {unsaved[0]}. Close the program that has the database open, then "
            "run again."
        )
    return None


def kept_as(file: str) -> str:
    """A path that stays inside the copy."""
    file = tidy_path(file)
    anchor = PureWindowsPath(file).anchor.replace("\\", "/")
    if not anchor and file.split("/")[0] != "..":
        return file
    rest = ["%2E%2E" if part == ".." else part for part in file[len(anchor) :].split("/")]
    return "/".join([_OUTSIDE, "%" + quote(anchor, safe=""), *rest])


def _as_named(kept: str) -> str:
    if not kept.startswith(f"{_OUTSIDE}/"):
        return kept
    _, anchor, *rest = kept.split("/")
    return unquote(anchor[1:]) + "/".join(".." if part == "%2E%2E" else part for part in rest)


def legible(name: str) -> str:
    return name.encode("utf-8", "backslashreplace").decode()
