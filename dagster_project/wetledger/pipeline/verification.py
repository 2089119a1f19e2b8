"""Verifying a stored run: its checksums and signatures, and then a rebuild from its archived inputs."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.audit.approvals import check_approvals, check_beside
from wetledger.audit.checksums import check_files, check_for_links, spelt_as_listed
from wetledger.audit.claims import Claims
from wetledger.audit.documents import compare_documents
from wetledger.audit.findings import NOT_CHECKED, AuditFinding, differs
from wetledger.audit.newer_checks import NewerChecks
from wetledger.audit.results import Comparison
from wetledger.basics.errors import UsageError
from wetledger.basics.findings import lowering
from wetledger.basics.words import listed
from wetledger.pipeline.execution import CRASHES
from wetledger.pipeline.publishing import build_plainly
from wetledger.reports.documents import DOCUMENTS, write_each
from wetledger.reports.index import write_index
from wetledger.store import openssh
from wetledger.store.archives import unpack_run
from wetledger.store.keeping import label_of
from wetledger.store.manifest import MANIFEST_FILE, DamagedManifestError, NewerFormatError, read_manifest
from wetledger.store.previous import COPY, SUBMISSION_FOLDER, Earlier
from wetledger.store.request import Progress, Request
from wetledger.store.runs import INPUTS_FOLDER, find_run, refuse_inside_a_run
from wetledger.store.signatures import Signature


@dataclass(frozen=True)
class Verification:
    status: str  # verified or failed
    run_id: str | None
    files_checked: int
    figures_compared: int
    findings: pl.DataFrame
    not_checked: list[str] = field(default_factory=list)  # the files that the verdict does not wholly cover
    signatures: list[Signature] = field(default_factory=list)  # the sound ones
    documents: list[str] = field(default_factory=list)  # that were written afresh


def verify_run(
    path: Path, progress: Progress, *, strict: bool = False, signers: Path | None = None, documents: Path | None = None
) -> Verification:
    """Verify a run or its archive. It is only read."""
    _refuse_wrong_use(signers, documents)
    with tempfile.TemporaryDirectory(prefix="wetledger-") as temporary:
        scratch = Path(temporary).resolve()
        (unpacked := scratch / "unpacked").mkdir()
        run = unpack_run(path, unpacked) if path.is_file() else find_run(path).resolve()
        claims, faults = _claims_of(run)
        if claims is None:
            return Verification("failed", None, 0, 0, _frame(faults))
        signatures, of_approvals = check_approvals(run, label_of(run), signers)
        verifier = _Verifier(spelt_as_listed(run, claims.checksums, scratch / "renamed"), claims, scratch, progress)
        findings = [*claims.findings(), *of_approvals, *verifier.findings(), *check_beside(run, unpacked)]
        is_sound = all(finding.severity != "error" for finding in findings)
        written = verifier.write_documents(documents) if documents and is_sound else []
    if claims.is_earlier and any(finding.check == "rebuild" for finding in findings):
        message = (
            f"The run was made by wetledger {claims.stamp.version}. "
            "If the run has not been altered, that release can verify it."
        )
        findings.append(AuditFinding("note", "version", None, message))
    unchecked = sorted({finding.file or "" for finding in findings if finding.check == NOT_CHECKED})
    if strict:
        findings = [replace(each, severity="error") if each.check == NOT_CHECKED else each for each in findings]
    status = "verified" if is_sound and not (strict and unchecked) else "failed"
    counts = len(claims.checksums), verifier.figures
    return Verification(status, claims.stamp.run_id, *counts, _frame(findings), unchecked, signatures, written)


def _refuse_wrong_use(signers: Path | None, documents: Path | None) -> None:
    if signers and not signers.is_file():
        raise UsageError(
            f"There is no file {signers}. Name an allowed_signers file, with a line for each person's key."
        )
    if signers and not openssh.is_installed():
        raise UsageError(openssh.HOW_TO_INSTALL)
    if documents:
        refuse_inside_a_run(documents)
        if documents.is_file():
            raise UsageError(f"{documents} is a file. Name a folder for the documents.")
        if there := [name for name in DOCUMENTS if (documents / name).exists()]:
            raise UsageError(f"{documents} already has {listed(there)}. Name another folder, or empty this one.")


def _claims_of(run: Path) -> tuple[Claims | None, list[AuditFinding]]:
    """Return the run's claims, or else why nothing can be checked."""
    if links := list(check_for_links(run)):
        return None, links
    try:
        return Claims.of(run), []
    except NewerFormatError as error:
        return None, [AuditFinding("error", "version", MANIFEST_FILE, str(error))]
    except DamagedManifestError:
        return None, [
            AuditFinding("error", "checksum", MANIFEST_FILE, "The manifest is damaged, so nothing else can be checked.")
        ]


def _frame(findings: Sequence[AuditFinding]) -> pl.DataFrame:
    columns = {column.name: pl.String for column in fields(AuditFinding)}
    return pl.DataFrame([vars(finding) for finding in findings], schema=columns)


class _Verifier:
    def __init__(self, run: Path, claims: Claims, scratch: Path, progress: Progress) -> None:
        self._run, self._claims, self._scratch, self._progress = run, claims, scratch, progress
        self._rebuilt = scratch  # until there is a rebuild
        self.figures = 0

    def findings(self) -> Iterator[AuditFinding]:
        run, claims = self._run, self._claims
        self._progress("Checking the checksums")
        yield from check_files(run, claims.checksums)
        if claims.manifest.get("status") != "published":
            yield differs(None, "This run was blocked, so it has no inventory to verify.")
            return
        if not (run / INPUTS_FOLDER).is_dir():
            yield differs(INPUTS_FOLDER, "The archived inputs are missing, so the run cannot be rebuilt.")
            return
        self._progress("Rebuilding from the archived inputs")
        newer_checks = NewerChecks(run)
        with lowering(lambda error: claims.is_earlier and newer_checks.lowers(error)):
            self._rebuilt = build_plainly(self._request())
        made = read_manifest(self._rebuilt)
        found = pl.read_csv((self._rebuilt / "findings.csv").read_bytes(), infer_schema=False)
        if claims.is_earlier:
            yield from newer_checks.findings(found)
        if made["status"] != "published":
            yield differs(None, f"The rebuild was blocked, so no figure was compared. {_first_blocker(found)}")
            return
        self._progress("Comparing the run with the rebuild")
        yield from claims.held_to(made)
        comparison = Comparison(run, self._rebuilt, claims)
        yield from comparison.findings()
        self.figures = comparison.figures
        yield from compare_documents(run, self._documents_again(), claims)

    def _request(self) -> Request:
        run, claims = self._run, self._claims
        earlier = claims.manifest.get("compared_with")
        return Request(
            run / INPUTS_FOLDER,
            self._scratch / "out",
            strict=bool(claims.manifest.get("strict")) and not claims.is_earlier,  # a new warning is no fault of its
            is_rebuild=True,
            previous=run / SUBMISSION_FOLDER if claims.manifest.get("previous_submission") else None,
            compared_with=Earlier(str(earlier), run / COPY) if earlier else None,
            not_read=claims.not_read,
            today=claims.today,
        )

    def _documents_again(self) -> Path:
        """Write the documents from the stored database, and return their folder."""
        (folder := self._scratch / "documents").mkdir()
        write_index(folder, self._claims.checksums)
        for name in DOCUMENTS.keys() & self._claims.checksums.keys():
            try:
                write_each([name], self._run, folder, self._claims.stamp)
            except CRASHES:  # an earlier release's database, or a false one, may lack what they show
                (folder / name).unlink(missing_ok=True)
        return folder

    def write_documents(self, folder: Path) -> list[str]:
        """Write the documents from the rebuilt database, under the run's id, and return their paths."""
        self._progress("Writing the report and the workbooks")
        folder.mkdir(parents=True, exist_ok=True)
        write_each(list(DOCUMENTS), self._rebuilt, folder, replace(self._claims.stamp, version=version("wetledger")))
        return [str(folder / name) for name in DOCUMENTS]


def _first_blocker(findings: pl.DataFrame) -> str:
    first: dict[str, Any] = findings.row(0, named=True)  # they are sorted by severity
    place = " row ".join(filter(None, [first["file"], first["row"]]))
    return f"{place}: {first['message']}" if place else str(first["message"])
