"""Signing a run, and packing it to be handed over."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wetledger.audit.checksums import check_files, check_for_links
from wetledger.audit.claims import Claims
from wetledger.basics.errors import UsageError
from wetledger.basics.words import folded
from wetledger.store import openssh
from wetledger.store.archives import run_id_of, write_archive
from wetledger.store.keeping import LABELS, label_of
from wetledger.store.leases import RUNS
from wetledger.store.manifest import MANIFEST_FILE
from wetledger.store.runs import POINTER, refuse_inside_a_run
from wetledger.store.signatures import Signature, add_signature, read_signatures, signature_files

_ATTACHMENTS = "attachments"


@dataclass(frozen=True)
class Archived:
    status: str  # exported
    archive: str
    run_id: str
    label: str | None
    signatures: int
    attachments: list[str]  # by their paths in the archive


def sign_run(run: Path, key: Path, role: str) -> Signature:
    """Sign a published run whose files match its manifest."""
    if not role.strip():
        raise UsageError('The role cannot be blank. Give a role such as "Inventory coordinator".')
    _sound_claims(run, "signed")
    return add_signature(run, key, " ".join(role.split()), label_of(run))


def archive_run(run: Path, archive: Path, attachments: Sequence[Path]) -> Archived:
    """Pack a run as an output folder that has no other, so that unpacking it gives the run with its label."""
    claims = _sound_claims(run, "exported")
    run_id, label = claims.stamp.run_id, label_of(run)
    _refuse_to_lose(archive, run_id)
    signatures = read_signatures(run) if openssh.is_installed() else []
    for signature in signatures:
        if signature.fault:
            raise UsageError(f"Nothing was exported. {run / signature.file}: {signature.fault}")
    attached = _attached(attachments)
    members: dict[str, Path | str] = {POINTER: f"{run_id}\n"}
    if label:
        members[f"{LABELS}/{run_id}.txt"] = f"{label}\n"
    for name in (MANIFEST_FILE, *claims.checksums, *signature_files(run)):
        members[f"{RUNS}/{run_id}/{name}"] = run / name
    archive.parent.mkdir(parents=True, exist_ok=True)
    write_archive(archive, members | attached)
    return Archived("exported", str(archive.resolve()), run_id, label, len(signature_files(run)) // 2, list(attached))


def _sound_claims(run: Path, done: str) -> Claims:
    claims = Claims.of(run)
    if claims.manifest.get("status") != "published":
        raise UsageError(f"The run {run.name} was blocked, so it cannot be {done}.")
    for finding in list(check_for_links(run)) or check_files(run, claims.checksums):
        if finding.severity == "error":
            raise UsageError(f"Nothing was {done}. {run / (finding.file or '')}: {finding.message}")
    return claims


def _refuse_to_lose(archive: Path, run_id: str) -> None:
    """Let an archive replace only an earlier one of the same run, as after a further signature."""
    refuse_inside_a_run(archive)
    if archive.suffix.lower() != ".zip":
        raise UsageError(f"The name of an archive must end in .zip. Change the name {archive}.")
    if archive.exists():
        with suppress(UsageError):
            if archive.is_file() and run_id_of(archive) == run_id:
                return
        raise UsageError(f"{archive} already exists, and is not an archive of this run. Name another file.")


def _attached(files: Sequence[Path]) -> dict[str, Path]:
    members: dict[str, Path] = {}
    for file in files:
        if not file.is_file():
            raise UsageError(f"There is no file {file} to attach.")
        name = f"{_ATTACHMENTS}/{file.name}"
        if folded(name) in map(folded, members):
            raise UsageError(f"Two attachments are named {file.name}. Rename one of them.")
        members[name] = file
    return members
