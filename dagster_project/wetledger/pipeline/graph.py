"""The pipeline's stages. Dagster calls them to build a run, and `check` calls them directly."""

import json
from collections import Counter
from contextlib import nullcontext
from dataclasses import asdict
from datetime import datetime
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.analysis.key_categories import key_category_tables
from wetledger.analysis.model import Model
from wetledger.analysis.recalculation import recalculation_table
from wetledger.basics import second_core
from wetledger.basics.declarations import FACTORS, GAP_FILLING, WAIVERS, tables
from wetledger.basics.errors import UsageError
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.reference import categories, gwps
from wetledger.basics.request import INPUTS_FOLDER, Progress, Request
from wetledger.basics.settings import SETTINGS_FILE, Settings, read_settings
from wetledger.checks.record import qc_record
from wetledger.checks.rules import SEVERITIES, run_agency_sql, run_rules
from wetledger.checks.suites import SuiteRun, start_suites
from wetledger.checks.waivers import read_waivers, report_idle
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.defaults import default_factors
from wetledger.estimate.factors.national import national_factors
from wetledger.estimate.ledger.build import build_terms
from wetledger.estimate.ledger.choices import Worked, work_method
from wetledger.estimate.ledger.classes import words_named
from wetledger.estimate.ledger.parcel_defaults import tier_1_rates
from wetledger.estimate.ledger.row_views import create_row_views
from wetledger.estimate.ledger.summaries import no_classes, of_no_rows
from wetledger.estimate.methods import METHODS
from wetledger.ingest.archive import Archive
from wetledger.ingest.folder import Inputs, archive_inputs
from wetledger.ingest.models.parcels import PARCELS, ModelOutputs
from wetledger.ingest.watching import Watched
from wetledger.reports.glossary import describe_database
from wetledger.reports.layouts import create_tables
from wetledger.reports.sheets import Stamp
from wetledger.reports.tables import REPORTS, create_views, write_csv
from wetledger.reports.worksheets import work_out
from wetledger.store.cluster import Cluster
from wetledger.store.database import open_database
from wetledger.store.previous import SUBMISSION_FOLDER, keep_submission, last_published, previous_emissions
from wetledger.store.release import release
from wetledger.store.warehouse import Warehouse
from wetledger.validate.contracts import without_files
from wetledger.validate.filling import NO_FILLS, fill_table, may_be_filled
from wetledger.validate.one_file import Amend
from wetledger.validate.repeats import note_gap_suspects
from wetledger.validate.stages import Intake

# Tables that yield no flux, and that only the checks and reports read.
CONTEXT_TABLES = [name for name in tables() if name not in (*METHODS, FACTORS, WAIVERS, GAP_FILLING)]


class Build:
    """One pass over an inventory. Each stage leaves its tables in the database and its faults in `findings`."""

    settings: Settings
    _book: FactorBook
    _intake: Intake
    _models: ModelOutputs

    def __init__(self, request: Request, folder: Path, progress: Progress | None = None) -> None:
        self.request, self.folder = request, folder
        self.progress: Progress = progress or (lambda _: None)
        self.findings = Findings()
        self.warehouse = Warehouse(folder)
        self._inputs = folder / INPUTS_FOLDER
        self._files = Inputs()
        self._worked: dict[str, Worked] = {}
        self._suites: list[SuiteRun] = []
        self._compared_with: str | None = None
        self._submission: str | None = None
        self.examined: dict[str, int] = {}
        self._watched = Watched()
        self._first_expiry: str | None = None
        self._recorded: list[Finding] | None = None

    def take_inputs(self) -> None:
        self.progress("Copying the inputs")
        archive = Archive(self.request.inventory, self._inputs, self.findings, is_a_copy=self.request.is_rebuild)
        self._watched = archive.watched
        if (self.request.inventory / SETTINGS_FILE).exists():
            archive.keep(SETTINGS_FILE, (".toml",))
        self.settings = read_settings(self._inputs / SETTINGS_FILE, self.findings)
        self._files = archive_inputs(archive, self.settings, self.findings)
        if self.request.not_read is not None:
            self._files.not_read = self.request.not_read
        self.findings.add_capped("a file that was not read", (Finding(*each) for each in self._files.not_read))
        years = range(self.settings.first_year, self.settings.last_year + 1)
        time_limit_s = None if self.request.is_rebuild else self.settings.fvs_time_limit_s
        self._models = ModelOutputs(archive, years, time_limit_s, self.findings)
        workers = Cluster(self.request.scheduler) if self.request.scheduler else None
        self._intake = Intake(self.settings, self.warehouse, self.findings, workers)

    def store_settings(self) -> None:
        numbers = {"base_year": pl.Int64, "land_area_ha": pl.Float64, "organic_soil_area_ha": pl.Float64}
        optional = numbers | dict.fromkeys(["decimal_mark", "encoding", "previous_submission"], pl.String)
        given = {name: value for name, value in self.settings.of_results.items() if name != "source"}
        given["shared_activity_errors"] = json.dumps(given["shared_activity_errors"])
        self.warehouse.write("settings", pl.DataFrame([given], schema_overrides=optional))
        self.warehouse.write("categories", categories())
        self.warehouse.write("gwp", gwps().filter(gwp_set=self.settings.gwp))
        earlier = self.request.compared_with or last_published(self.request.out)
        self._compared_with, emissions = previous_emissions(earlier, self.folder)
        self.warehouse.write("previous_emissions", emissions)
        self._keep_submission()

    def gather_waivers(self) -> None:
        rows = self._sound_and_unsound(WAIVERS)
        self._intake.waivers = read_waivers(rows, self.request.today, self.findings)
        self.findings.accept(self._intake.waivers)
        days = (text[:10] for text in rows.filter("_valid")["expires"].drop_nulls())
        self._first_expiry = min((day for day in days if day >= self.request.today.isoformat()), default=None)

    def gather_gap_filling(self) -> None:
        self.check_table(GAP_FILLING)

    def gather_factors(self) -> None:
        rows = self._sound_and_unsound(FACTORS)
        may_include = {flux.name: flux.may_include for method in METHODS.values() for flux in method.fluxes}
        national = national_factors(rows, may_include, self.settings, self.findings)
        self._book = FactorBook([*default_factors(self.settings.factor_set), *national])
        self.warehouse.write(FACTORS, self._book.frame)

    def check_table(self, table: str) -> None:
        """Read a table, hold it to its contract and store it. A method's table is also summed by class."""
        if feeds := self._files.of(table):
            self.progress(f"Reading {table}")
        if table not in METHODS:
            self._intake.take(table, feeds, {})
            return
        named, may_have_gaps = words_named(METHODS[table], self._book), self._may_be_filled(table)
        self._intake.take(table, feeds, named, may_have_gaps=may_have_gaps, amend=self._modelling(table))
        self._work(table)

    def rows_in(self, table: str) -> int:
        return self.warehouse.count(table) if self._files.of(table) else 0

    def fill_gaps(self) -> None:
        """Once every table is stored, as land moves between them."""
        made = [NO_FILLS]
        for table in filter(self._may_be_filled, list(self._intake.summaries)):
            self.progress(f"Filling gaps in {table}")
            rows, fills = fill_table(tables()[table], self.settings, self.warehouse, self.findings)
            made.append(fills)
            if fills.height and not self.findings.stoppers():
                named = words_named(METHODS[table], self._book)
                self._intake.replace(table, rows, named, self._modelling(table, again=True))
                self._work(table)
        self.warehouse.write("fills", pl.concat(made, how="diagonal"))

    def estimate(self) -> None:
        self.progress("Estimating emissions")
        self.warehouse.write("sources", self._intake.sources)
        build_terms(self._worked, self._book, self.warehouse, self.findings)
        summaries = [self._intake.summaries[table] for table in METHODS if table in self._intake.summaries]
        largest = {each.table: each.largest for each in summaries or [of_no_rows(next(iter(METHODS)))]}
        create_row_views(largest, self.warehouse)
        self.warehouse.write("model_values", self._models.values)
        self.warehouse.write("parcel_defaults", tier_1_rates(self.warehouse, self.settings))
        create_views(self.warehouse)

    def check_across_tables(self) -> None:
        self.progress("Checking across the tables")
        note_gap_suspects(self._intake.screens, self.warehouse)
        self.examined = run_rules(self.warehouse, self.findings)
        if files := self._agency_files(".sql"):
            self.warehouse.reopen(read_only=True)
            for file in files:
                run_agency_sql(self._inputs, file, self.warehouse, self.findings)
            self.warehouse.reopen(read_only=False)

    def assess_uncertainty(self) -> None:
        from wetledger.analysis.uncertainty import uncertainty_tables  # SciPy, which `check` need not wait for

        self.progress("Assessing uncertainty")
        self._store_reports(uncertainty_tables(self._model, self.settings))

    def find_key_categories(self) -> None:
        self._store_reports(key_category_tables(self._model, self.warehouse.read("judged_key"), self.settings))

    def recalculate(self) -> None:
        kept = open_database(self.folder / SUBMISSION_FOLDER, "ledger") if self._submission else nullcontext()
        with kept as before:
            self._store_reports({"recalculations": recalculation_table(before, self.warehouse)})

    def make_tables(self) -> None:
        self.progress("Writing the tables")
        for name in (*REPORTS, *create_tables(self.warehouse)):
            write_csv(name, self.warehouse, self.folder)
        self.warehouse.write("worksheet_sums", work_out(self.warehouse).sums())

    def check_finished_tables(self) -> None:
        self.progress("Reconciling the tables with the ledger")
        docs = self.folder / "data_docs" if self.request.data_docs else None
        wait = start_suites(self._inputs, self._agency_files(".json"), docs, self.warehouse, self.findings)
        describe_database(self.warehouse)  # meanwhile
        self._suites += wait()

    def check_waivers(self, *, suites_ran: bool = True) -> None:
        """Last of all, and only of waivers whose checks have run."""
        may_wait = not suites_ran and self._agency_files(".json")
        report_idle([each for each in self._intake.waivers if not (may_wait and each.check == "agency")], self.findings)

    def record_checks(self) -> None:
        """The last that is written to the database, unless a later stage crashes."""
        if self.warehouse.is_read_only:
            self.warehouse.reopen(read_only=False)
        record = qc_record(self._agency_files(""), self._suites, self.examined, self.warehouse, self.findings)
        self._store_reports({"findings": self.findings.frame(), "qc_record": record})
        describe_database(self.warehouse)
        self.warehouse.reopen(read_only=True)
        self._recorded = list(self.findings)

    def write_documents(self, run_id: str, created: datetime) -> None:
        if self.request.is_rebuild:
            return
        from wetledger.reports.documents import write_documents

        self.progress("Writing the report and the workbooks")
        stamp = Stamp(run_id, created, version("wetledger"))
        wait = second_core.submit(write_documents, self.folder, ["report.html", "worksheets.xlsx"], stamp)
        try:
            write_documents(self.folder, ["tables.xlsx"], stamp)
        finally:
            wait()

    def finish(self) -> dict[str, Any]:
        """Store the findings and the QC record, and close the database. Returns what the manifest says."""
        if self._recorded != list(self.findings):
            self.record_checks()
        self.warehouse.close()
        counts: Counter[str] = Counter()
        for finding in self.findings:
            counts[finding.severity] += finding.count
        is_sound = hasattr(self, "settings") and not any(f.file == SETTINGS_FILE for f in self.findings.stoppers())
        return {
            "settings": self.settings.of_results if is_sound else None,
            "strict": self.request.strict,
            "waivers_as_of": self.request.today.isoformat(),
            "compared_with": self._compared_with,
            "previous_submission": self._submission,
            "not_read": self._files.not_read,
            "findings": {severity: counts[severity] for severity in SEVERITIES},
            "crashed": any(finding.check == "crash" for finding in self.findings),
            "data_docs": self.request.data_docs,
            "first_expiry": self._first_expiry,
            "release": release(),
            "watched": asdict(self._watched),
        }

    @cached_property
    def _model(self) -> Model:
        return Model.read(self.warehouse, self.settings)

    def _store_reports(self, reports: dict[str, pl.DataFrame]) -> None:
        for name, frame in reports.items():
            self.warehouse.write(name, frame)
            write_csv(name, self.warehouse, self.folder)

    def _keep_submission(self) -> None:
        named = None if self.request.is_rebuild else self.settings.previous_submission
        if path := self.request.previous or (named and self.request.inventory / named):
            try:
                self._submission = keep_submission(path, self.folder)
            except UsageError as error:
                message = f"The previous submission cannot be used. {error}"
                self.findings.add(Finding("schema", message, SETTINGS_FILE, column="previous_submission"))

    def _agency_files(self, suffix: str) -> list[str]:
        return [file for file in self._files.checks if file.lower().endswith(suffix)]

    def _sound_and_unsound(self, table: str) -> pl.DataFrame:
        feeds = self._files.of(table)
        self._intake.take(table, feeds, {}, with_validity=bool(feeds))
        if not feeds:
            return without_files(table)
        rows = self.warehouse.read(table)
        self.warehouse.drop(table)
        self.warehouse.write(table, rows.drop("_valid"))
        return rows

    def _may_be_filled(self, table: str) -> bool:
        return bool(self._files.of(table)) and may_be_filled(tables()[table], self.settings, self.warehouse)

    def _modelling(self, table: str, *, again: bool = False) -> Amend | None:
        return partial(self._models.fill, again=again) if table == PARCELS else None

    def _work(self, table: str) -> None:
        if summary := self._intake.summaries.get(table):
            given = (summary.by_year(), self._book, self.settings, self.warehouse, self.findings)
            self._worked[table] = work_method(METHODS[table], *given)
        else:
            self._worked[table] = Worked(no_classes(table))


def check_inventory(build: Build) -> None:
    """Every stage that can find a fault in the inputs without Great Expectations, in the order of the graph."""
    build.take_inputs()
    build.store_settings()
    build.gather_waivers()
    build.gather_gap_filling()
    build.gather_factors()
    for table in (*METHODS, *CONTEXT_TABLES):
        build.check_table(table)
    if not build.findings.stoppers():
        build.fill_gaps()
    if build.findings.stoppers():
        return
    build.estimate()
    build.check_across_tables()
    build.check_waivers(suites_ran=False)
