"""The pipeline's stages. Dagster calls them to build a run, and `check` calls them directly."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.declarations import FACTORS, WAIVERS, tables
from wetledger.factorbook.book import FactorBook
from wetledger.factorbook.defaults import default_factors
from wetledger.factorbook.national import national_factors
from wetledger.findings import Findings, Waiver
from wetledger.ingest.folder import CHECKS_FOLDER, archive_inputs
from wetledger.ingest.header import Source
from wetledger.ingest.text_tables import ingest_table, text_table_name
from wetledger.ledger.build import build_terms
from wetledger.ledger.choices import check_choices
from wetledger.ledger.classes import store_classified
from wetledger.ledger.row_views import create_row_views
from wetledger.methods import METHODS
from wetledger.quality.contracts import check_duplicates, checked_rows
from wetledger.quality.record import qc_record
from wetledger.quality.rules import SEVERITIES, run_agency_sql, run_rules
from wetledger.quality.suites import SuiteRun, run_suites
from wetledger.quality.waivers import read_waivers, report_idle
from wetledger.reference import categories, gwps
from wetledger.reports.tables import create_views, write_csv
from wetledger.settings import SETTINGS_FILE, Settings, read_settings
from wetledger.store.previous import previous_emissions
from wetledger.warehouse import Warehouse, identifier, literal

Progress = Callable[[str], None]
INPUTS_FOLDER = "inputs"
# Tables that yield no flux, and that only the checks and reports read.
CONTEXT_TABLES = [name for name in tables() if name not in (*METHODS, FACTORS, WAIVERS)]


@dataclass(frozen=True)
class Request:
    """What a build is asked to do."""

    inventory: Path
    out: Path  # where its last published run is
    strict: bool = False
    data_docs: bool = False
    today: date = field(default_factory=lambda: datetime.now(UTC).date())


class Build:
    """One pass over an inventory. Each stage leaves its tables in the database and its faults in `findings`."""

    settings: Settings
    _book: FactorBook

    def __init__(self, request: Request, folder: Path, progress: Progress | None = None) -> None:
        self.request, self.folder = request, folder
        self.progress: Progress = progress or (lambda _: None)
        self.findings = Findings()
        self.warehouse = Warehouse(folder)
        self._inputs = folder / INPUTS_FOLDER
        self._files: dict[str, list[str]] = {}
        self._sources: dict[str, list[Source]] = {}
        self._classes: dict[str, pl.DataFrame] = {}
        self._waivers: list[Waiver] = []
        self._suites: list[SuiteRun] = []
        self._compared_with: str | None = None
        self._examined: dict[str, int] = {}

    def take_inputs(self) -> None:
        self.progress("Copying the inputs")
        self._files = archive_inputs(self.request.inventory, self._inputs, self.findings)
        self.settings = read_settings(self._inputs / SETTINGS_FILE, self.findings)

    def store_settings(self) -> None:
        optional = {"base_year": pl.Int64, "land_area_ha": pl.Float64, "organic_soil_area_ha": pl.Float64}
        settings = pl.DataFrame([self.settings.model_dump()], schema_overrides=optional | {"decimal_mark": pl.String})
        self.warehouse.write("settings", settings)
        self.warehouse.write("categories", categories())
        self.warehouse.write("gwp", gwps().filter(gwp_set=self.settings.gwp))
        self._compared_with, emissions = previous_emissions(self.request.out, self.folder)
        self.warehouse.write("previous_emissions", emissions)

    def ingest(self, table: str) -> None:
        files = self._files.get(table, [])
        if files:
            self.progress(f"Reading {table}")
        self._sources[table] = ingest_table(tables()[table], self._inputs, files, self.warehouse, self.findings)

    def gather_waivers(self) -> None:
        rows = pl.concat(self._checked_rows(WAIVERS))
        self.warehouse.write(WAIVERS, rows.drop("_valid"))
        self._waivers = read_waivers(rows, self.request.today, self.findings)
        self.findings.accept(self._waivers)

    def gather_factors(self) -> None:
        rows = pl.concat(self._checked_rows(FACTORS))
        may_include = {flux.name: flux.may_include for method in METHODS.values() for flux in method.fluxes}
        national = national_factors(rows, may_include, self.settings, self.findings)
        self._book = FactorBook([*default_factors(self.settings.factor_set), *national])
        self.warehouse.write(FACTORS, self._book.frame)

    def check_table(self, table: str) -> None:
        """Hold a table to its contract and store it; a method's table is also sorted into classes."""
        if self._sources[table]:
            self.progress(f"Checking {table}")
        rows = self._checked_rows(table)
        if method := METHODS.get(table):
            self._classes[table] = store_classified(tables()[table], method, rows, self._book, self.warehouse)
            check_choices(method, self._classes[table], self._book, self.settings, self.warehouse, self.findings)
        else:
            self.warehouse.write_rows(table, (batch.drop("_valid") for batch in rows))
        if self._sources[table] and tables()[table].unique:
            check_duplicates(tables()[table], self.warehouse, self.findings)

    def estimate(self) -> None:
        self.progress("Estimating emissions")
        self._store_sources()
        build_terms(self._classes, self._book, self.settings, self.warehouse, self.findings)
        create_row_views(self.warehouse)
        create_views(self.warehouse)

    def check_across_tables(self) -> None:
        self.progress("Checking across the tables")
        self._examined = run_rules(self.warehouse, self.findings)
        for file in self._agency_files(".sql"):
            run_agency_sql(self._inputs, file, self.warehouse, self.findings)

    def check_finished_tables(self) -> None:
        self.progress("Reconciling the tables with the ledger")
        docs = self.folder / "data_docs" if self.request.data_docs else None
        self._suites += run_suites(self._inputs, self._agency_files(".json"), docs, self.warehouse, self.findings)

    def check_waivers(self, *, suites_ran: bool = True) -> None:
        """Last of all, and only of waivers whose checks have run."""
        may_wait = not suites_ran and self._agency_files(".json")
        report_idle([each for each in self._waivers if not (may_wait and each.check == "agency")], self.findings)

    def write_report(self, name: str) -> None:
        write_csv(name, self.warehouse, self.folder)

    def finish(self) -> dict[str, Any]:
        """Store the findings and the QC record, and close the database. Returns what the manifest says."""
        record = qc_record(self._agency_files(""), self._suites, self._examined, self.warehouse, self.findings)
        for name, frame in [("findings", self.findings.frame()), ("qc_record", record)]:
            self.warehouse.write(name, frame)
            self.write_report(name)
        self.warehouse.close()
        counts: Counter[str] = Counter()
        for finding in self.findings:
            counts[finding.severity] += finding.count
        is_sound = hasattr(self, "settings") and not any(f.file == SETTINGS_FILE for f in self.findings.stoppers())
        return {
            "settings": self.settings.model_dump() if is_sound else None,
            "strict": self.request.strict,
            "waivers_as_of": self.request.today.isoformat(),
            "compared_with": self._compared_with,
            "findings": {severity: counts[severity] for severity in SEVERITIES},
        }

    def _agency_files(self, suffix: str) -> list[str]:
        return [file for file in self._files.get(CHECKS_FOLDER, []) if file.lower().endswith(suffix)]

    def _checked_rows(self, table: str) -> Iterator[pl.DataFrame]:
        return checked_rows(tables()[table], self._sources[table], self.settings, self.warehouse, self.findings)

    def _store_sources(self) -> None:
        counts = [
            f"select {literal(table)} as table_name, _file as file, _sheet as sheet, count(*) as row_count "
            f"from {identifier(text_table_name(table))} group by all"
            for table in tables()
        ]
        self.warehouse.execute(f"create table sources as {' union all '.join(counts)} order by all")


def check_inventory(build: Build) -> None:
    """Every stage that can find a fault in the inputs without Great Expectations, in the order of the graph."""
    build.take_inputs()
    build.store_settings()
    for table in tables():
        build.ingest(table)
    build.gather_waivers()
    build.gather_factors()
    for table in (*METHODS, *CONTEXT_TABLES):
        build.check_table(table)
    if build.findings.stoppers():
        return
    build.estimate()
    build.check_across_tables()
    build.check_waivers(suites_ran=False)
