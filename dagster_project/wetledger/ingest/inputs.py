"""The pipeline's one source: a copy of all that a run depends on, taken at one time."""

from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from pathlib import Path

from wetledger.basics.errors import UsageError
from wetledger.basics.findings import Finding, Findings, crash_in
from wetledger.basics.settings import NO_SETTINGS, SETTINGS_FILE, Settings, read_settings
from wetledger.ingest.archive import Archive
from wetledger.ingest.folder import Files, archive_inputs
from wetledger.ingest.models.gathering import PARCELS, ModelFiles, gather_models
from wetledger.ingest.roots import Home
from wetledger.ingest.watching import Watched
from wetledger.store.content import Store
from wetledger.store.files import is_out_of_room
from wetledger.store.outside_influences import needs_the_date
from wetledger.store.previous import COPY, SUBMISSION_FOLDER, keep_emissions, keep_submission, last_published
from wetledger.store.request import Request
from wetledger.store.results import Result
from wetledger.store.runs import INPUTS_FOLDER, new_run_id
from wetledger.store.stage_output import StageOutput
from wetledger.store.tables import Kept


@dataclass
class Inputs:
    run_id: str
    created: datetime
    today: date
    strict: bool
    data_docs: bool
    is_rebuild: bool
    settings: Settings = NO_SETTINGS
    files: Files = field(default_factory=Files)
    models: dict[str, ModelFiles] = field(default_factory=dict)  # by the table whose rows name them
    watched: Watched = field(default_factory=Watched)
    compared_with: str | None = None  # the last published run
    last_emissions: Kept | None = None
    submission: str | None = None
    submission_files: dict[str, Kept] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    run_date: date | None = None  # `today`, if a query or a check reads it

    def found_in(self, table: str | None) -> list[Finding]:
        return [finding for finding in self.findings if finding.table == table]


def take_inputs(store: Store, request: Request) -> Result:
    """Never reused, as only reading the files tells what is in them."""
    created = datetime.now(UTC)
    run_id = new_run_id(created)

    def work(out: StageOutput) -> None:
        out.progress("Copying the inputs")
        inputs = Inputs(run_id, created, request.today, request.strict, request.data_docs, request.is_rebuild)
        findings = Findings()
        try:
            _copy_files(inputs, request, out, findings)
            _copy_runs(inputs, request, out.run_folder, findings)
        except Exception as error:
            if is_out_of_room(error):
                raise
            findings.add(crash_in("inputs", error))
        out.add_fact(replace(inputs, findings=list(findings)))

    return store.result("inputs", [run_id, created], work)


def _copy_files(inputs: Inputs, request: Request, out: StageOutput, findings: Findings) -> None:
    archive = Archive(request.inventory, out.run_folder / INPUTS_FOLDER, findings, is_a_copy=request.is_rebuild)
    inputs.watched = archive.watched
    if (request.inventory / SETTINGS_FILE).exists():
        archive.keep(SETTINGS_FILE, (".toml",))
    inputs.settings = settings = read_settings(archive.copies / SETTINGS_FILE, findings)
    inputs.files = files = archive_inputs(archive, out.folder / "unpacked", settings, findings)
    inputs.run_date = request.today if any(map(needs_the_date, files.sql_texts())) else None
    if request.not_read is not None:
        files.not_read = request.not_read
    findings.add_capped(
        "a file that was not read",
        (Finding(check, message, code="file_not_read", file=file) for check, message, file in files.not_read),
    )
    time_limit_s = None if request.is_rebuild else settings.fvs_time_limit_s
    inputs.models = {PARCELS: gather_models(files.of(PARCELS), archive, time_limit_s)}
    out.checksums |= archive.checksums


def _copy_runs(inputs: Inputs, request: Request, folder: Path, findings: Findings) -> None:
    inputs.compared_with = keep_emissions(request.compared_with or last_published(request.out), folder)
    inputs.last_emissions = folder / COPY if inputs.compared_with else None
    named = None if request.is_rebuild else inputs.settings.previous_submission
    if path := request.previous or (named and Home(request.inventory).path(named)):
        try:
            inputs.submission = keep_submission(path, folder)
        except UsageError as error:
            findings.add(unusable_submission(error))
        kept = sorted(path for path in (folder / SUBMISSION_FOLDER).rglob("*") if path.is_file())
        inputs.submission_files = {path.relative_to(folder / SUBMISSION_FOLDER).as_posix(): path for path in kept}


def unusable_submission(error: UsageError) -> Finding:
    message = f"The previous submission cannot be used. {error}"
    return Finding(
        "schema", message, code="previous_submission_unusable", file=SETTINGS_FILE, column="previous_submission"
    )
