"""Files that must outlast a kill or a power cut, on any system."""

import errno
import hashlib
import os
import shutil
import stat
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from wetledger.basics.errors import UsageError

LARGE_FILE = 10**6
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_TRIES_TO_REPLACE, _BLOCK_BYTES = 100, 2**22


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def with_plain_line_ends(text: bytes) -> bytes:
    """Undo what git or a transfer may do to a text on its way to Windows."""
    return text.replace(b"\r\n", b"\n")


def copy_with_checksum(original: Path, copy: Path) -> str:
    """Each block is hashed on a second thread while it is written and the next is read."""
    digest = hashlib.sha256()
    with original.open("rb") as source, copy.open("wb") as target, ThreadPoolExecutor(1) as hasher:
        hashed = hasher.submit(digest.update, b"")
        while block := source.read(_BLOCK_BYTES):
            hashed.result()
            hashed = hasher.submit(digest.update, block)
            target.write(block)
    return digest.hexdigest()


def is_out_of_room(error: BaseException) -> bool:
    """Each library has its own exception for it, and most quote the system."""
    said = ["database or disk is full", "not enough space on the disk", *map(os.strerror, _NO_ROOM)]
    if getattr(error, "errno", None) in _NO_ROOM or any(words in str(error) for words in said):
        return True
    # SQLite calls it a "disk I/O error" if the file that cannot grow is the index of its log.
    if getattr(error, "sqlite_errorname", None) == "SQLITE_IOERR_SHMSIZE":
        return True
    return error.__cause__ is not None and is_out_of_room(error.__cause__)


def share(file: Path, copy: Path) -> None:
    """A large file is linked where that is possible. A database never is, as a lock on one name would hold for all."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    if file.stat().st_size >= LARGE_FILE and file.suffix != ".duckdb":
        with suppress(OSError):
            return copy.hardlink_to(file)
    shutil.copyfile(file, copy)
    return None


def make_lasting(path: Path) -> None:
    """Write it to the disk, and make a file read-only. One that is so already has been written."""
    if not path.is_file():
        _flush(path)
    elif (mode := path.stat().st_mode) & _WRITABLE:
        with suppress(PermissionError):  # another run that links to it was quicker
            _flush(path)
            path.chmod(mode & ~_WRITABLE)


def remove_folder(folder: Path) -> None:
    if os.name == "nt":  # which removes no read-only file
        for path in folder.rglob("*"):
            with suppress(OSError):
                path.chmod(stat.S_IWRITE)
    shutil.rmtree(folder, ignore_errors=True)


def replace_text(path: Path, text: str) -> None:
    """Replacing a file is atomic on Windows too, where swapping a link or a folder is not. One process at a time."""
    (new := path.with_name(f".{path.name}.new")).write_text(text, encoding="utf-8", newline="\n")
    _flush(new)
    replace_file(new, path)
    _flush(path.parent)


def replace_file(new: Path, path: Path) -> None:
    _once_it_is_free(lambda: new.replace(path))


def rename(path: Path, target: Path) -> Path:
    """Give a file or a folder a name that is not taken, and return that."""
    return _once_it_is_free(lambda: path.rename(target))


def _once_it_is_free(move: Callable[[], Path]) -> Path:
    """Windows refuses to move a file, or its folder, for as long as a reader or a virus scanner has it open."""
    for _ in range(_TRIES_TO_REPLACE - 1):
        with suppress(PermissionError):
            return move()
        time.sleep(0.1)
    return move()


def write_all_or_none(contents: Mapping[Path, bytes]) -> None:
    """Write several of a user's files. If one cannot be written, the others are put back as they were."""
    staged: dict[Path, Path] = {}
    before: dict[Path, bytes | None] = {}
    new_folders = {path.parent for path in contents if not path.parent.exists()}
    try:
        for named, content in contents.items():
            path = named.resolve()  # so that a link stays one
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & stat.S_IWUSR):
                raise PermissionError(errno.EACCES, "It is read-only")
            staged[path] = path.with_name(f".{path.name}.new")
            staged[path].write_bytes(content)
            if path.exists():
                shutil.copymode(path, staged[path])
        for named in contents:
            old = path.read_bytes() if (path := named.resolve()).exists() else None
            replace_file(staged[path], path)
            before[path] = old
    except BaseException as error:
        _put_back(before, staged.values(), new_folders)
        if not isinstance(error, OSError):
            raise
        advice = "If the file is open in another program, close it."
        raise UsageError(
            f"Nothing was changed, because {named} cannot be written: {error.strerror}. {advice}"
        ) from error


def _put_back(before: Mapping[Path, bytes | None], staged: Iterable[Path], new_folders: Iterable[Path]) -> None:
    for path in staged:
        with suppress(OSError):
            path.unlink()
    for path, content in before.items():
        if content is None:
            path.unlink()
        else:
            path.write_bytes(content)
    for folder in new_folders:
        with suppress(OSError):
            folder.rmdir()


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
