"""A run's signatures/: for each approval, a statement of what was approved and the signature of that statement."""

import hashlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from wetledger.basics.errors import UsageError
from wetledger.store import openssh
from wetledger.store.files import make_lasting, with_plain_line_ends
from wetledger.store.manifest import MANIFEST_FILE, read_manifest
from wetledger.store.runs import SIGNATURES, new_run_id

_STATEMENT, _SIGNATURE = ".json", ".json.sig"


class _Statement(BaseModel):
    run_id: str
    manifest_sha256: str
    role: str
    time: str
    label: str | None
    key_comment: str | None


@dataclass(frozen=True)
class Signature:
    """One approval. Only `signer` says who gave it: a key's comment is whatever its owner typed."""

    file: str  # of its statement, from the run's folder
    role: str | None = None
    time: str | None = None
    label: str | None = None
    key: str | None = None  # its fingerprint
    key_comment: str | None = None
    signer: str | None = None  # its name in the auditor's allowed_signers file
    fault: str | None = None

    @property
    def who(self) -> str:
        return f"{self.signer or self.key_comment or self.key} as {self.role}"


def add_signature(run: Path, key: Path, role: str, label: str | None) -> Signature:
    """Sign the run's manifest. If that fails, nothing is written."""
    now = datetime.now(UTC).replace(microsecond=0)
    statement = _Statement(
        run_id=read_manifest(run)["run_id"],
        manifest_sha256=_manifest_hash(run),
        role=role,
        time=now.isoformat(),
        label=label,
        key_comment=openssh.comment_of(key),
    )
    message = (statement.model_dump_json(indent=2) + "\n").encode()
    contents = {_SIGNATURE: openssh.signature_of(message, key), _STATEMENT: message}
    name = f"{SIGNATURES}/{new_run_id(now)}"
    try:
        (run / SIGNATURES).mkdir(exist_ok=True)
        for ending, content in contents.items():
            (run / f"{name}{ending}").write_bytes(content)
            make_lasting(run / f"{name}{ending}")
    except OSError as error:
        for file in run.glob(f"{name}.*"):
            file.chmod(0o600)
            file.unlink()
        raise UsageError(
            f"Nothing was signed, because the folder {run} cannot be written to: {error.strerror}."
        ) from error
    return _read(run, name + _STATEMENT, None)


def signature_files(run: Path) -> list[str]:
    """Return the statements and their signatures, by their paths from the run's folder."""
    found = (path for ending in (_STATEMENT, _SIGNATURE) for path in run.glob(f"{SIGNATURES}/[!.]*{ending}"))
    return sorted(f"{SIGNATURES}/{path.name}" for path in found if path.is_file())


def read_signatures(run: Path, allowed_signers: Path | None = None) -> list[Signature]:
    """Check each signature against its statement and the manifest, oldest first."""
    statements = dict.fromkeys(name.removesuffix(".sig") for name in signature_files(run))
    return [_read(run, name, allowed_signers) for name in statements]


def _read(run: Path, name: str, allowed_signers: Path | None) -> Signature:
    try:
        message = with_plain_line_ends((run / name).read_bytes())
        stated = _Statement.model_validate_json(message)
    except (OSError, ValidationError):
        return Signature(name, fault="This approval statement is missing or damaged.")
    signature_file = run / f"{name}.sig"
    key = openssh.key_that_signed(message, signature_file)
    if key is None:
        return Signature(
            name,
            fault="The signature of this approval is missing or damaged, or the statement changed after signing.",
        )
    if stated.manifest_sha256 != _manifest_hash(run):
        return Signature(
            name, key=key, fault="This approval is for another run, or this run has changed since it was signed."
        )
    sound = Signature(name, stated.role, stated.time, stated.label, key, stated.key_comment)
    if allowed_signers is None:
        return sound
    return replace(sound, signer=openssh.allowed_signer(message, signature_file, allowed_signers))


def _manifest_hash(run: Path) -> str:
    return hashlib.sha256(with_plain_line_ends((run / MANIFEST_FILE).read_bytes())).hexdigest()
