"""The copy of its inputs that a run keeps, and reads."""

import glob
import posixpath
import shutil
from pathlib import Path, PureWindowsPath
from urllib.parse import quote, unquote

from wetledger.findings import Finding, Findings
from wetledger.limits import LARGEST_FILE, size
from wetledger.words import listed

# Where the copy keeps a mapped file from beyond the inventory folder. A rebuild looks there first.
_OUTSIDE = "mapped_from_outside"


class Archive:
    def __init__(self, folder: Path, copies: Path, findings: Findings) -> None:
        self.folder, self.copies, self._findings = folder, copies, findings
        self._is_a_copy = (folder / _OUTSIDE).is_dir()
        copies.mkdir(parents=True)

    def matching(self, pattern: str) -> list[str]:
        """The files that a path or a pattern names, as it names them."""
        pattern = tidy_path(pattern)
        if self._original(pattern).is_file():
            return [pattern]
        wanted = _within(pattern) if self._is_a_copy else pattern
        found = (Path(name) for name in glob.glob(wanted, root_dir=self.folder, recursive=True))  # noqa: PTH207
        files = [path for path in found if (self.folder / path).is_file() and not is_litter(path)]
        # A pattern such as **/*.csv must not find the copies that earlier runs keep.
        files = [path for path in files if not _is_in_a_run(self.folder, path)]
        return sorted(_as_named(path.as_posix()) for path in files)

    def keep(self, file: str, suffixes: tuple[str, ...], table: str | None = None) -> Path | None:
        """Returns the copy, or else reports why there is none."""
        original, copy = self._original(file), self.copies / _within(file)
        if copy.exists():
            return copy
        try:
            if not (fault := _fault(file, original, suffixes)):
                with original.open("rb"):
                    pass
        except OSError as error:
            fault = f"The file cannot be opened: {error.strerror}."
        if fault:
            self._findings.add(Finding("schema", fault, legible(file), table=table))
            return None
        copy.parent.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copyfile(original, copy))

    def keep_if_there(self, file: str) -> Path | None:
        if (copy := self.copies / _within(file)).is_file():
            return copy
        return self.keep(file, (copy.suffix.lower(),)) if self._original(file).is_file() else None

    def _original(self, file: str) -> Path:
        return self.folder / (_within(file) if self._is_a_copy else file)


def tidy_path(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/"))


def _fault(file: str, path: Path, suffixes: tuple[str, ...]) -> str | None:
    if legible(file) != file:
        return "The name is not valid Unicode. Rename it."
    if path.suffix.lower() not in suffixes:
        return f"This kind of file cannot be read. Save it as {listed(suffixes, 'or')}, or move it away."
    if (found := path.stat().st_size) > LARGEST_FILE:
        return f"The file is {size(found)}, and the limit is {size(LARGEST_FILE)}. Split it into a folder of files."
    if not path.is_file():
        return "This is not an ordinary file."
    logs = [path.with_name(path.name + ending) for ending in ("-wal", ".wal", "-journal")]
    if unsaved := [log.name for log in logs if log.is_file() and log.stat().st_size]:
        return f"The database has changes in {unsaved[0]} that are not yet in it. Close the program that has it open."
    return None


def _is_in_a_run(folder: Path, path: Path) -> bool:
    return any(parent.name == "inputs" and (folder / parent.parent).parent.name == "runs" for parent in path.parents)


def _within(file: str) -> str:
    """A path that stays inside the copy."""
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


def is_litter(path: Path) -> bool:
    return path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini", "_success")
