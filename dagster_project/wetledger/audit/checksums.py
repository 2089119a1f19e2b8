"""Holding a run's files to its manifest."""

import hashlib
import re
import shutil
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from wetledger.audit.findings import AuditFinding, not_checked
from wetledger.basics.words import folded
from wetledger.ingest.watching import is_litter
from wetledger.store.files import checksum, with_plain_line_ends
from wetledger.store.manifest import MANIFEST_FILE
from wetledger.store.signatures import signature_files

_LARGEST_TEXT = 2**28


def files_in(folder: Path) -> dict[str, Path]:
    found = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return dict(sorted(found.items()))


def check_files(run: Path, checksums: Mapping[str, str]) -> Iterator[AuditFinding]:
    """Report each file that is missing, has changed, or is not in the manifest."""
    present = files_in(run)
    for name, expected in checksums.items():
        if name not in present:
            yield AuditFinding("error", "checksum", name, "This file is missing, although the run's manifest lists it.")
        elif checksum(present[name]) != expected and expected not in _with_other_line_ends(present[name]):
            yield AuditFinding("error", "checksum", name, "The file has changed since the run was made.")
    for name in sorted(present.keys() - checksums.keys() - {MANIFEST_FILE, *signature_files(run)}):
        if _is_an_empty_log(name, present, checksums):
            yield AuditFinding(
                "note",
                "checksum",
                name,
                "A program that opened the database left this temporary file. The file contains no data.",
            )
        elif is_litter(present[name]) or (name.endswith(".aux.xml") and name.removesuffix(".aux.xml") in checksums):
            yield not_checked(name, "Another program left this file in the run folder. You can delete it.")
        else:
            yield AuditFinding("error", "checksum", name, "The file is not part of the run. Move it out of the folder.")


def _with_other_line_ends(file: Path) -> list[str]:
    """Return the checksums that a text has with Linux's line ends, and with Windows'."""
    if file.stat().st_size > _LARGEST_TEXT:
        return []
    plain = with_plain_line_ends(file.read_bytes())
    texts = [] if b"\0" in plain else [plain, plain.replace(b"\n", b"\r\n")]
    return [hashlib.sha256(text).hexdigest() for text in texts]


def _is_an_empty_log(name: str, present: Mapping[str, Path], listed: Collection[str]) -> bool:
    """Tell whether SQLite left it beside one of the run's files, as its log or as that log's index."""
    database = re.sub(r"-(wal|shm)$", "", name)
    log = present.get(f"{database}-wal")
    return database in listed and not (log and log.stat().st_size)


def check_for_links(run: Path) -> Iterator[AuditFinding]:
    """Report each link, as it would have a rebuild read the verifier's own files."""
    for path in sorted(run.rglob("*")):
        if path.is_symlink() or not (path.is_file() or path.is_dir()):
            message = "This is a link or a device, but a run contains only ordinary files. The run was not rebuilt."
            yield AuditFinding("error", "checksum", path.relative_to(run).as_posix(), message)


def spelt_as_listed(run: Path, listed: Collection[str], copy: Path) -> Path:
    """Return the run, or a copy with the manifest's names if a system has changed their capitals or accents."""
    present = files_in(run)
    unlisted = {folded(name): name for name in present if name not in listed}
    names = {unlisted[folded(name)]: name for name in listed if name not in present and folded(name) in unlisted}
    if not names:
        return run
    for name, file in present.items():
        target = copy / names.get(name, name)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    return copy
