"""A run that was sent as a zip file."""

import shutil
import zipfile
import zlib
from pathlib import Path

from wetledger.basics.errors import UsageError
from wetledger.store.manifest import MANIFEST_FILE
from wetledger.store.runs import find_run


def unpack_run(archive: Path, scratch: Path) -> Path:
    """The run folder within it, or else the latest run of the inventory or output folder within it."""
    try:
        with zipfile.ZipFile(archive) as packed:
            size = sum(member.file_size for member in packed.infolist())
            if size > shutil.disk_usage(scratch).free:
                raise UsageError(f"{archive} unpacks to {size:,} bytes, for which {scratch.parent} has no room.")
            packed.extractall(scratch)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise UsageError(f"{archive} is neither a run folder nor a zip file that can be read: {error}.") from error
    marks = sorted([*scratch.rglob(MANIFEST_FILE), *scratch.rglob("latest")], key=lambda path: len(path.parts))
    if not marks:
        raise UsageError(f"{archive} holds no run: it has no {MANIFEST_FILE}.")
    if len(marks) > 1 and len(marks[0].parts) == len(marks[1].parts):
        raise UsageError(f"{archive} holds several runs. Unpack it, and name one.")
    return find_run(marks[0].parent)
