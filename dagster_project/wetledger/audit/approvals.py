"""Who approved a run, and what its archive holds besides it."""

from collections.abc import Iterator
from pathlib import Path

from wetledger.audit.checksums import files_in
from wetledger.audit.findings import AuditFinding, not_checked
from wetledger.basics.words import quoted
from wetledger.store import openssh
from wetledger.store.keeping import label_file
from wetledger.store.runs import POINTER
from wetledger.store.signatures import Signature, read_signatures, signature_files


def check_approvals(run: Path, label: str | None, signers: Path | None) -> tuple[list[Signature], list[AuditFinding]]:
    """Return the sound signatures, and the findings. With `signers`, it is an error if none of them signed."""
    if signers is None and not openssh.is_installed():
        return [], [not_checked(file, openssh.HOW_TO_INSTALL) for file in signature_files(run)]
    sound, findings = [], []
    for signature in read_signatures(run, signers):
        if signature.fault:
            findings.append(AuditFinding("error", "signature", signature.file, signature.fault))
            continue
        sound.append(signature)
        if label and signature.label != label:
            then = f"the label {quoted(signature.label)}" if signature.label else "no label"
            message = f"The run had {then} when this signature was made. The run's label is now {quoted(label)}."
            findings.append(AuditFinding("note", "signature", signature.file, message))
    if signers and not any(signature.signer for signature in sound):
        cause = (
            f"The run was not signed with any key that {signers} allows."
            if sound
            else "The run has no valid signature."
        )
        findings.append(AuditFinding("error", "signature", None, cause))
    return sound, findings


def check_beside(run: Path, unpacked: Path) -> Iterator[AuditFinding]:
    """Name the files of an archive that lie outside its run."""
    bookkeeping = (label_file(run), run.parent.parent / POINTER)
    for name, file in files_in(unpacked).items():
        if not file.is_relative_to(run) and file not in bookkeeping:
            yield not_checked(name, "This file is in the archive, but is not part of the run. No signature covers it.")
