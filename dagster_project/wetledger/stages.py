"""The pipeline's stages. Dagster calls them to build a run, and `check` calls them directly."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.declarations import FACTORS, tables
from wetledger.factorbook.book import FactorBook
from wetledger.factorbook.defaults import default_factors
from wetledger.factorbook.national import national_factors
from wetledger.findings import Findings
from wetledger.ingest.folder import archive_inputs
from wetledger.ingest.header import Source
from wetledger.ingest.text_tables import ingest_table, text_table_name
from wetledger.ledger.build import build_terms
from wetledger.ledger.choices import check_choices
from wetledger.ledger.classes import store_classified
from wetledger.methods import METHODS
from wetledger.quality.contracts import check_duplicates, checked_rows
from wetledger.quality.sql_rules import run_sql_check, sql_checks
from wetledger.reference import categories, gwps
from wetledger.reports.tables import create_views, write_csv
from wetledger.settings import SETTINGS_FILE, Settings, read_settings
from wetledger.warehouse import Warehouse, identifier

Progress = Callable[[str], None]
INPUTS_FOLDER = "inputs"


class Build:
    """One pass over an inventory. Each stage leaves its tables in the database and its faults in `findings`."""

    settings: Settings
    _files: dict[str, list[str]]
    _book: FactorBook

    def __init__(self, inventory: Path, folder: Path, progress: Progress | None = None) -> None:
        self.inventory, self.folder = inventory, folder
        self.progress: Progress = progress or (lambda _: None)
        self.findings = Findings()
        self.warehouse = Warehouse(folder)
        self._sources: dict[str, list[Source]] = {}
        self._classes: dict[str, pl.DataFrame] = {}

    def take_inputs(self) -> None:
        self.progress("Copying the inputs")
        self._files = archive_inputs(self.inventory, self.folder / INPUTS_FOLDER, self.findings)
        self.settings = read_settings(self.folder / INPUTS_FOLDER / SETTINGS_FILE, self.findings)

    def store_settings(self) -> None:
        optional = {"base_year": pl.Int64, "land_area_ha": pl.Float64, "organic_soil_area_ha": pl.Float64}
        settings = pl.DataFrame([self.settings.model_dump()], schema_overrides=optional | {"decimal_mark": pl.String})
        self.warehouse.write("settings", settings)
        self.warehouse.write("categories", categories())
        self.warehouse.write("gwp", gwps().filter(gwp_set=self.settings.gwp))

    def ingest(self, table: str) -> None:
        files = self._files.get(table, [])
        if files:
            self.progress(f"Reading {table}")
        self._sources[table] = ingest_table(
            tables()[table],
            self.folder / INPUTS_FOLDER,
            files,
            self.warehouse,
            self.findings,
        )

    def gather_factors(self) -> None:
        rows = pl.concat(self._checked_rows(FACTORS))
        may_include = {flux.name: flux.may_include for method in METHODS.values() for flux in method.fluxes}
        national = national_factors(rows, may_include, self.settings, self.findings)
        self._book = FactorBook([*default_factors(self.settings.factor_set), *national])
        self.warehouse.write("factors", self._book.frame)

    def classify(self, table: str) -> None:
        if self._sources[table]:
            self.progress(f"Checking {table}")
        declared = tables()[table]
        classes = store_classified(declared, METHODS[table], self._checked_rows(table), self._book, self.warehouse)
        self._classes[table] = classes
        if self._sources[table]:
            check_duplicates(declared, self.warehouse, self.findings)
        check_choices(METHODS[table], classes, self._book, self.settings, self.warehouse, self.findings)

    def estimate(self) -> None:
        self.progress("Estimating emissions")
        self._store_sources()
        build_terms(self._classes, self._book, self.settings, self.warehouse, self.findings)
        create_views(self.warehouse)

    def check_across_tables(self, check: str) -> None:
        run_sql_check(check, self.warehouse, self.findings)

    def write_report(self, name: str) -> None:
        write_csv(name, self.warehouse, self.folder)

    def finish(self) -> dict[str, Any]:
        """Store the findings and close the database. Returns what the manifest says of the build."""
        findings = self.findings.frame()
        self.warehouse.write("findings", findings)
        self.write_report("findings")
        self.warehouse.close()
        counts: Counter[str] = Counter()
        for finding in self.findings:
            counts[finding.severity] += finding.count
        is_sound = hasattr(self, "settings") and not any(f.file == SETTINGS_FILE for f in self.findings.stoppers())
        return {
            "settings": self.settings.model_dump() if is_sound else None,
            "findings": {severity: counts[severity] for severity in ("error", "warning", "note")},
        }

    def _checked_rows(self, table: str) -> Iterator[pl.DataFrame]:
        return checked_rows(tables()[table], self._sources[table], self.settings, self.warehouse, self.findings)

    def _store_sources(self) -> None:
        counts = [
            self.warehouse.query(
                "select $table as table_name, _file as file, _sheet as sheet, count(*) as row_count "
                f"from {identifier(text_table_name(table))} group by all order by all",
                {"table": table},
            )
            for table in tables()
        ]
        self.warehouse.write("sources", pl.concat(counts))


def check_inventory(build: Build) -> None:
    """Every stage that can find a fault in the inputs, in the order of the graph."""
    build.take_inputs()
    build.store_settings()
    for table in tables():
        build.ingest(table)
    build.gather_factors()
    for table in METHODS:
        build.classify(table)
    if build.findings.stoppers():
        return
    build.estimate()
    for check in sql_checks():
        build.check_across_tables(check)
