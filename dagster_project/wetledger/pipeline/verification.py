"""Checking a stored run: its checksums, then a rebuild from its archived inputs."""

import tempfile
from collections.abc import Generator, Iterator
from dataclasses import astuple, dataclass, fields
from datetime import date, datetime
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from wetledger.audit.checksums import AuditFinding, check_files, check_for_links
from wetledger.audit.comparison import compare_csv, compare_document, compare_queries
from wetledger.audit.corrections import Excuses, corrections, new_check_behind, unreconciled
from wetledger.basics.errors import UsageError
from wetledger.basics.words import listed
from wetledger.pipeline.publishing import build_plainly
from wetledger.reports.sheets import Stamp
from wetledger.store.archives import unpack_run
from wetledger.store.manifest import FORMAT_VERSION, MANIFEST_FILE, DamagedManifestError, read_manifest, versions
from wetledger.store.previous import COPY, SUBMISSION_FOLDER, Earlier
from wetledger.store.request import INPUTS_FOLDER, Progress, Request
from wetledger.store.runs import find_run
from wetledger.store.tables import inert
from wetledger.store.warehouse import DATABASE_FILE, Warehouse, identifier

# What the checks found. A later release has other checks, so across releases these may differ.
_OF_CHECKS = ("findings", "qc_record")
_ALWAYS = ("emissions.csv", "totals.csv", "table3.csv", "findings.csv")


@dataclass(frozen=True)
class Verification:
    status: str  # verified or failed
    run_id: str | None
    files_checked: int
    figures_compared: int
    findings: pl.DataFrame


def verify_run(path: Path, progress: Progress) -> Verification:
    with tempfile.TemporaryDirectory(prefix="wetledger-") as scratch:
        (unpacked := Path(scratch, "unpacked")).mkdir()
        run = unpack_run(path, unpacked) if path.is_file() else find_run(path)
        try:
            verifier = _Verifier(run.resolve(), Path(scratch, "out"), progress)
        except DamagedManifestError:
            damaged = AuditFinding("error", "checksum", MANIFEST_FILE, "It is damaged, so nothing else can be checked.")
            return Verification("failed", None, 0, 0, _frame([damaged]))
        findings = _frame(list(verifier.findings()))
    status = "failed" if "error" in findings["severity"] else "verified"
    return Verification(status, verifier.stamp.run_id, len(verifier.files), verifier.figures, findings)


def _frame(findings: list[AuditFinding]) -> pl.DataFrame:
    columns = {field.name: pl.String for field in fields(AuditFinding)}
    return pl.DataFrame([astuple(finding) for finding in findings], schema=columns, orient="row")


class _Verifier:
    def __init__(self, run: Path, out: Path, progress: Progress) -> None:
        self._run, self._out, self._progress, self.figures = run, out, progress, 0
        self._manifest = manifest = read_manifest(run)
        try:
            self.files = {name: {"sha256": file["sha256"]} for name, file in manifest["files"].items()}
            created = datetime.fromisoformat(manifest["created"])
            self.stamp = Stamp(str(manifest["run_id"]), created, manifest["versions"]["wetledger"])
            self._not_read = [(str(a), str(b), str(c)) for a, b, c in manifest.get("not_read", [])]
            self._today = date.fromisoformat(manifest.get("waivers_as_of") or created.date().isoformat())
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise DamagedManifestError from error
        then = {"run format": manifest["format_version"]} | manifest["versions"]
        now = {"run format": FORMAT_VERSION} | versions()
        self._changed = {name: (was, now[name]) for name, was in then.items() if now.get(name, was) != was}
        self._same_release = not self._changed.keys() & {"wetledger", "run format"}
        self._is_rebuilt = True  # unless a new check stops the rebuild before it has figures

    def findings(self) -> Iterator[AuditFinding]:
        self._progress("Checking the checksums")
        if links := list(check_for_links(self._run)):
            yield from links
            return
        yield from check_files(self._run, self.files)
        if self._changed:
            changes = "; ".join(f"{name} {was}, now {now}" for name, (was, now) in self._changed.items())
            message = f"It was made with other versions: {changes}. A difference may come from them."
            yield AuditFinding("note", "version", None, message)
        if self._manifest.get("status") != "published":
            yield AuditFinding("error", "rebuild", None, "This run was blocked, so it has no inventory to verify.")
            return
        if not (self._run / INPUTS_FOLDER).is_dir():
            yield AuditFinding(
                "error", "rebuild", INPUTS_FOLDER, "The archived inputs are missing, so it cannot be rebuilt."
            )
            return
        rebuilt = self._rebuild()
        self._progress("Comparing")
        made = read_manifest(rebuilt)
        findings = pl.read_csv(rebuilt / "findings.csv", infer_schema=False)
        blockers = findings.sort(pl.col("severity") != "error") if made["status"] == "blocked" else findings.clear()
        if not self._same_release:
            blockers = yield from self._new_checks(findings)
        if blockers.height:
            yield AuditFinding("error", "rebuild", None, f"The rebuild was blocked. First: {blockers['message'][0]}")
        for fact in ("settings", "findings") if self._same_release else ():
            if self._manifest.get(fact) != made[fact]:
                yield AuditFinding("error", "rebuild", MANIFEST_FILE, f"It misstates the rebuild's {fact}.")
        try:
            with Warehouse(self._run, read_only=True) as old, Warehouse(rebuilt, read_only=True) as new:
                self._is_rebuilt = "emissions.csv" in made["files"] or bool(self._same_release or blockers.height)
                yield from self._compare_files(rebuilt, made["files"], old)
                yield from self._compare_databases(old, new)
        except (duckdb.Error, pl.exceptions.PolarsError, UsageError) as error:
            yield AuditFinding("error", "rebuild", DATABASE_FILE, f"It cannot be read: {' '.join(str(error).split())}")

    def _new_checks(self, findings: pl.DataFrame) -> Generator[AuditFinding, None, pl.DataFrame]:
        """Names those that find fault with an earlier release's run, and returns the errors that none explains."""
        try:
            then = pl.read_csv(self._run / "findings.csv", infer_schema=False)
            # Before findings had codes, every release began that note with these words.
            is_note = pl.col("message").str.starts_with("Took this row as")
            was_passed_over = pl.col("code") == "row_passed_over" if "code" in then else is_note
            passed_over = set(then.filter(was_passed_over).select("file", "row").rows())
            known = then.get_column("rule", default=pl.Series(dtype=pl.String)).to_list()
        except (OSError, pl.exceptions.PolarsError):  # which its checksum has shown
            passed_over, known = set(), []
        errors = findings.filter(severity="error", count="1")
        causes = pl.Series("cause", [new_check_behind(error, passed_over) for error in errors.to_dicts()], pl.String)
        for first in (
            errors.with_columns(causes)
            .drop_nulls("cause")
            .unique("cause", keep="first", maintain_order=True)
            .to_dicts()
        ):
            place = " row ".join(filter(None, [first["file"], first["row"]]))
            message = f"{first['cause']}: {corrections()[first['cause']].says} First, {place}: {first['message']}"
            yield AuditFinding("note", "correction", None, message)
        if warning := sorted(set(findings.filter(severity="warning")["rule"]) - set(known)):
            yield AuditFinding("note", "correction", None, f"This release also warns of it, under {listed(warning)}.")
        return errors.filter(causes.is_null())

    def _rebuild(self) -> Path:
        run, earlier = self._run, self._manifest.get("compared_with")
        request = Request(
            run / INPUTS_FOLDER,
            self._out,
            strict=bool(self._manifest.get("strict")) and self._same_release,  # a new warning is no fault of an old run
            is_rebuild=True,
            previous=run / SUBMISSION_FOLDER if self._manifest.get("previous_submission") else None,
            compared_with=Earlier(str(earlier), run / COPY) if earlier else None,
            not_read=self._not_read,
            today=self._today,
        )
        self._progress("Rebuilding from the archived inputs")
        return build_plainly(request)

    def _compare_files(self, rebuilt: Path, made: dict[str, Any], stored: Warehouse) -> Iterator[AuditFinding]:
        for name in dict.fromkeys([*self.files, *(made if self._same_release else _ALWAYS)]):
            if name.endswith(".tif") and "/" not in name and not self._changed:
                is_same = self.files.get(name, {}).get("sha256") == made.get(name, {}).get("sha256")
                yield from self._if_different(name, name, None if is_same else "It is not the rebuild's.")
            if Path(name).name != name or not name.endswith(".csv"):
                continue
            table = name.removesuffix(".csv")
            if name not in self.files:
                yield AuditFinding("error", "rebuild", name, "The rebuild has this file, and the manifest does not.")
            elif name not in made and self._is_rebuilt:
                yield AuditFinding("error", "rebuild", name, "The rebuild has no such file.")
            elif (self._run / name).is_file():
                difference: str | None = "The rebuild has no such file."
                figures = 0
                if name in made:
                    figures, difference = compare_csv(self._run / name, rebuilt / name, same_release=self._same_release)
                self.figures += figures * (difference is None or self._same_release)
                if difference and not self._same_release and table not in _OF_CHECKS and table in stored.names():
                    # If the file is its own database's table, that table answers for it.
                    inert(stored.read(table)).write_csv(self._out / name, float_scientific=False)
                    difference = compare_csv(self._run / name, self._out / name, same_release=False)[1] and difference
                yield from self._if_different(name, table, difference)

    def _compare_databases(self, old: Warehouse, new: Warehouse) -> Iterator[AuditFinding]:
        stored, made, excuses = old.names(), new.names(), Excuses(old, new)
        reported = [name for name in stored if f"{name}.csv" in self.files or name == "ledger"]
        for name in sorted({*stored, *made}) if self._same_release else reported * self._is_rebuilt:
            if name in stored and name in made:
                difference = compare_queries(f"from {identifier(name)}", old, new, same_release=self._same_release)
                if difference and not self._same_release and name not in _OF_CHECKS:
                    difference = excuses.remaining(name, difference)
            else:
                difference = f"Only the {'stored run' if name in stored else 'rebuild'} has it."
            yield from self._if_different(DATABASE_FILE, name, difference and f"Table {name}: {difference}")
        for name, tables in excuses.used.items():
            message = f"{name}: {corrections()[name].says} It explains differences in {listed(tables)}."
            yield AuditFinding("note", "correction", None, message)
        if not self._is_rebuilt:
            message = "It could not be rebuilt, so its figures were checked only against its own ledger."
            yield AuditFinding("note", "correction", None, message)
        if excuses.used or not self._is_rebuilt:
            yield from (AuditFinding("error", "rebuild", DATABASE_FILE, fault) for fault in unreconciled(old))
        yield from self._compare_documents(old)

    def _if_different(self, file: str, table: str, difference: str | None) -> Iterator[AuditFinding]:
        if difference:
            is_excused = table in _OF_CHECKS and not self._same_release
            yield AuditFinding("note" if is_excused else "error", "rebuild", file, difference)

    def _compare_documents(self, stored: Warehouse) -> Iterator[AuditFinding]:
        """Written again from the stored database, which has just been compared, so that every digit can match."""
        from wetledger.reports.documents import DOCUMENTS

        for name, write in DOCUMENTS.items():
            if name not in self.files and (self._same_release or "table_cells" in stored.names()):
                yield AuditFinding(
                    "error", "rebuild", name, "A published run has this file, and the manifest does not."
                )
            if name not in self.files or not (self._run / name).is_file():
                continue
            if not self._same_release:
                yield AuditFinding(
                    "note", "version", name, "Only its checksum was checked, as another release wrote it."
                )
                continue
            write(self._out / name, stored, self.stamp)
            if not compare_document(self._run / name, self._out / name, with_charts="matplotlib" not in self._changed):
                yield AuditFinding("error", "rebuild", name, "It is not what the run's database gives.")
