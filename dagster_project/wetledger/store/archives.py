"""A run as one zip file: writing it, and opening one that was sent."""

import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from wetledger.basics.errors import UsageError
from wetledger.basics.words import quoted
from wetledger.store.files import replace_file
from wetledger.store.manifest import MANIFEST_FILE, read_manifest
from wetledger.store.runs import POINTER, find_run

_NAMES_ARE_UTF8 = 0x800  # a flag of a zip file's member
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeDecodeError)
_PACKED_ALREADY = (".parquet", ".xlsx", ".zip", ".gz")


def write_archive(archive: Path, members: Mapping[str, Path | str]) -> None:
    """Write these files and texts under their names. The archive appears whole, or not at all."""
    unfinished = archive.with_name(f".{archive.name}.{os.getpid()}.new")
    try:
        with zipfile.ZipFile(unfinished, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed:
            for name, content in members.items():
                if isinstance(content, str):
                    packed.writestr(name, content)
                else:
                    packed.write(content, name, zipfile.ZIP_STORED if name.endswith(_PACKED_ALREADY) else None)
        replace_file(unfinished, archive)
    finally:
        unfinished.unlink(missing_ok=True)


def unpack_run(archive: Path, scratch: Path, only: Sequence[str] = ("*",)) -> Path:
    """Unpack the files whose paths end in these patterns, and return the run folder.

    The archive may hold a run folder, or an inventory or output folder, which stands for its latest run.
    """
    patterns = [f"*{pattern}" for pattern in (*only, MANIFEST_FILE, POINTER)]
    try:
        with zipfile.ZipFile(archive) as packed:
            for member in packed.infolist():
                member.filename = _name_of(member)
            files = (member for member in packed.infolist() if not member.is_dir())
            wanted = [member for member in files if any(fnmatchcase(member.filename, end) for end in patterns)]
            _extract(packed, wanted, scratch)
    except (*_DAMAGE, FileExistsError, IsADirectoryError, NotADirectoryError) as error:
        raise UsageError(
            f"{archive} is not a run folder, and it cannot be read as a zip file: {error}. "
            "If it is an archive of a run, it is damaged. Copy or export it again."
        ) from error
    marks = sorted([*scratch.rglob(MANIFEST_FILE), *scratch.rglob(POINTER)], key=lambda path: len(path.parts))
    if not marks:
        raise UsageError(
            f"{archive} does not contain a run, because it has no {MANIFEST_FILE}. "
            "If it is an archive of a run, it is damaged or incomplete."
        )
    if len(marks) > 1 and len(marks[0].parts) == len(marks[1].parts):
        raise UsageError(f"{archive} contains several runs. Unpack it, and give the folder of one run.")
    return find_run(marks[0].parent)


def _name_of(member: zipfile.ZipInfo) -> str:
    """Return a member's path as it was meant. Older PowerShell writes backslashes, and some tools unmarked UTF-8."""
    name = member.filename.replace("\\", "/")
    if not member.flag_bits & _NAMES_ARE_UTF8:
        with suppress(UnicodeError):
            return name.encode("cp437").decode("utf-8")
    return name


def _extract(packed: zipfile.ZipFile, members: list[zipfile.ZipInfo], scratch: Path) -> None:
    size = sum(member.file_size for member in members)
    if size > shutil.disk_usage(scratch).free:
        raise UsageError(
            f"{packed.filename} unpacks to {size:,} bytes, but there is not enough free space in {scratch.parent}."
        )
    written = set()
    for member in members:
        path = Path(packed.extract(member, scratch))
        if path in written:  # another program might show the one that was not checked
            raise zipfile.BadZipFile(f"it has {quoted(member.filename)} twice")
        written.add(path)


@contextmanager
def opened_run(path: Path, only: Sequence[str]) -> Iterator[Path]:
    """Yield the folder of the run that a path stands for. Of an archive, it has the manifest and `only` these files."""
    if not path.is_file():
        yield find_run(path)
        return
    with tempfile.TemporaryDirectory(prefix="wetledger-") as scratch:
        yield unpack_run(path, Path(scratch), only)


def run_id_of(path: Path) -> str:
    with opened_run(path, only=()) as run:
        return str(read_manifest(run)["run_id"])


def unpacked_until_exit(archive: Path) -> Path:
    """Return the folder of an archive's run, which lasts as long as this process."""
    found = archive.stat()
    return _unpacked(archive.resolve(), found.st_size, found.st_mtime_ns)[0]


@cache
def _unpacked(archive: Path, *stamp: int) -> tuple[Path, tempfile.TemporaryDirectory[str]]:
    scratch = tempfile.TemporaryDirectory(prefix="wetledger-", ignore_cleanup_errors=True)
    return unpack_run(archive, Path(scratch.name)), scratch
