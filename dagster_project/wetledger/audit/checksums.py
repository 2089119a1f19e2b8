"""Holding a run's files to its manifest."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from wetledger.ingest.watching import is_litter
from wetledger.store.files import checksum
from wetledger.store.manifest import MANIFEST_FILE


@dataclass(frozen=True)
class AuditFinding:
    severity: Literal["error", "note"]
    check: Literal["checksum", "rebuild", "version", "correction"]
    file: str | None
    message: str


def check_files(run: Path, listed: dict[str, dict[str, Any]]) -> Iterator[AuditFinding]:
    present = {path.relative_to(run).as_posix(): path for path in sorted(run.rglob("*")) if path.is_file()}
    for name, file in listed.items():
        if name not in present:
            yield AuditFinding("error", "checksum", name, "The manifest lists this file, and it is missing.")
        elif checksum(present[name]) != file["sha256"]:
            yield AuditFinding("error", "checksum", name, "The file has changed since the run was sealed.")
    for name, path in present.items():
        if name not in listed and name != MANIFEST_FILE and not is_litter(path):
            # A reviewer's own notes are harmless, but files among the inputs or rows would be read.
            is_read = name.startswith(("inputs/", "rows/"))
            yield AuditFinding("error" if is_read else "note", "checksum", name, "The file is not part of the run.")


def check_for_links(run: Path) -> Iterator[AuditFinding]:
    """A link would have a rebuild read the verifier's own files."""
    for path in sorted(run.rglob("*")):
        if path.is_symlink() or not (path.is_file() or path.is_dir()):
            message = "This is a link or a device, which no run has. Nothing was rebuilt."
            yield AuditFinding("error", "checksum", path.relative_to(run).as_posix(), message)
