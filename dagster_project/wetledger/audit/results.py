"""Comparing a stored run's files with a rebuilt run's. Each one matches, is an error, or is named as not checked."""

import io
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

import duckdb
import polars as pl

from wetledger.audit.checksums import files_in
from wetledger.audit.claims import Claims
from wetledger.audit.comparison import compare_csv
from wetledger.audit.databases import OF_CHECKS, compare_databases
from wetledger.audit.documents import ALL_DOCUMENTS
from wetledger.audit.findings import AuditFinding, differs, not_checked
from wetledger.checks.stages import DATA_DOCS
from wetledger.ingest.models.fvs_runs import FVS_OUTPUTS
from wetledger.store.manifest import read_manifest
from wetledger.store.previous import SUBMISSION_FOLDER
from wetledger.store.runs import INPUTS_FOLDER
from wetledger.store.tables import inert
from wetledger.store.warehouse import DATABASE_FILE, ROW_FILES, Warehouse

_IN_EVERY_FORMAT = ("emissions.csv", "totals.csv", "table3.csv", "findings.csv", DATABASE_FILE)
_UNREADABLE = (duckdb.Error, pl.exceptions.PolarsError)
_CORRECTED = "This release corrects or rewords part of this file. The rest of the file was compared."


class Comparison:
    """Of all but the documents and the manifest."""

    def __init__(self, run: Path, rebuilt: Path, claims: Claims) -> None:
        self._run, self._rebuilt, self._claims = run, rebuilt, claims
        self._made = {name: file["sha256"] for name, file in read_manifest(rebuilt)["files"].items()}
        self._has_corrections = False
        self.figures = 0  # in the CSV files that match

    def findings(self) -> Iterator[AuditFinding]:
        listed = self._claims.checksums
        for name in self._made:
            is_due = not self._claims.is_earlier or name in _IN_EVERY_FORMAT or name.startswith(f"{INPUTS_FOLDER}/")
            if is_due and name not in listed and not fnmatchcase(name, ROW_FILES):
                yield differs(name, "The rebuild has this file, but the run's manifest does not list it.")
        # The database goes first, as it tells whether a correction applies. A missing file has failed its checksum.
        present = listed.keys() & files_in(self._run).keys()
        for name in sorted(present.difference(ALL_DOCUMENTS), key=lambda name: (name != DATABASE_FILE, name)):
            try:
                yield from self._compare(name)
            except _UNREADABLE as error:
                yield differs(name, f"The file cannot be read: {' '.join(str(error).split())}")

    def _compare(self, name: str) -> Iterator[AuditFinding]:
        claims = self._claims
        is_identical = claims.checksums[name] == self._made.get(name)
        if name.startswith(f"{DATA_DOCS}/") and claims.manifest.get("data_docs", claims.is_earlier):
            yield not_checked(name, "Great Expectations writes these pages differently each time.")
        elif name.startswith(f"{INPUTS_FOLDER}/{FVS_OUTPUTS}/") and name in self._made:
            yield not_checked(
                name, "FVS wrote this file during the run. The file was read as an input, and FVS was not run again."
            )
        elif fnmatchcase(name, ROW_FILES):
            yield from () if is_identical else self._compare_row_file(name)
        elif name not in self._made and name.partition("/")[0] in (INPUTS_FOLDER, SUBMISSION_FOLDER):
            unread = "The rebuild does not read this file."
            yield not_checked(name, unread) if claims.is_earlier else differs(name, unread)
        elif name not in self._made:
            yield differs(name, "wetledger does not write this file for such a run.")
        elif "/" in name:
            pass  # an input, which the rebuild has just read from here
        elif name.endswith(".csv"):
            yield from self._compare_csv(name)
        elif is_identical:
            pass
        elif name == DATABASE_FILE:
            yield from self._compare_databases()
        elif name.endswith((".tif", ".gpkg")):
            yield from self._compare_map(name)
        else:
            yield differs(name, "The file differs from the rebuild.")

    def _compare_databases(self) -> Iterator[AuditFinding]:
        reported = [name.removesuffix(".csv") for name in self._claims.checksums if name.endswith(".csv")]
        with Warehouse(self._run, read_only=True) as old, Warehouse(self._rebuilt, read_only=True) as new:
            for finding in compare_databases(old, new, self._claims, reported):
                self._has_corrections |= finding.check == "correction"
                yield finding

    def _compare_csv(self, name: str) -> Iterator[AuditFinding]:
        is_earlier, stored = self._claims.is_earlier, (self._run / name).read_bytes()
        figures, found = compare_csv(stored, (self._rebuilt / name).read_bytes(), same_release=not is_earlier)
        if not found:
            self.figures += figures
        elif is_earlier and name.removesuffix(".csv") in OF_CHECKS:
            yield not_checked(name, "This release has different checks, or words their findings differently.")
        elif is_earlier and self._is_its_own_table(name, stored):  # which has been held to the corrections
            yield not_checked(name, _CORRECTED)
        else:
            yield differs(name, found)

    def _is_its_own_table(self, name: str, stored: bytes) -> bool:
        with Warehouse(self._run, read_only=True) as database:
            if name.removesuffix(".csv") not in database.names():
                return False
            table = inert(database.read(name.removesuffix(".csv")))
        table.write_csv(written := io.BytesIO(), float_scientific=False)
        return not compare_csv(stored, written.getvalue(), same_release=True)[1]

    def _compare_map(self, name: str) -> Iterator[AuditFinding]:
        # These need the libraries for maps.
        from wetledger.audit.polygons import compare_polygons
        from wetledger.audit.rasters import compare_raster

        compare = compare_raster if name.endswith(".tif") else compare_polygons
        if found := compare(self._run / name, self._rebuilt / name):
            corrected = (
                "The map differs from the rebuild. This release corrects some of the figures that the map shows."
            )
            yield not_checked(name, corrected) if self._has_corrections else differs(name, found)

    def _compare_row_file(self, name: str) -> Iterator[AuditFinding]:
        """The database's views show these rows, however they were cut into files. So only a further column is left."""
        if self._claims.is_earlier:
            yield not_checked(name, "An earlier release stored these rows in a different format.")
            return
        files = sorted((self._rebuilt / name).parent.glob("*.parquet"))
        expected = {column for file in files for column in _columns_of(file)}
        if not files or not expected.issuperset(_columns_of(self._run / name)):
            yield differs(name, "The file has rows or columns that the rebuild does not have.")


def _columns_of(file: Path) -> list[str]:
    return pl.scan_parquet(file, glob=False, hive_partitioning=False).collect_schema().names()
