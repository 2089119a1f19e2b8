"""The earlier runs that a new run is compared with, and keeps among its inputs."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.store.database import open_database
from wetledger.store.manifest import MANIFEST_FILE, read_manifest
from wetledger.store.runs import find_run
from wetledger.store.warehouse import DATABASE_FILE, ROW_FILES, own_files

COPY = "compared_with/emissions.csv"
SUBMISSION_FOLDER = "previous_submission"
_COLUMNS = {"year": pl.Int32, "category": pl.String, "gas": pl.String, "mass_t": pl.Float64}


@dataclass(frozen=True)
class Earlier:
    run_id: str
    emissions: Path


def last_published(out: Path) -> Earlier | None:
    try:
        run = find_run(out)
    except UsageError:
        return None
    return Earlier(run.name, run / "emissions.csv")


def previous_emissions(earlier: Earlier | None, folder: Path) -> tuple[str | None, pl.DataFrame]:
    """The run's id and its masses; no id and no rows if there is none that can be read."""
    try:
        content = earlier.emissions.read_bytes() if earlier else b""
        masses = pl.read_csv(content, schema_overrides=_COLUMNS).select(*_COLUMNS)
    except (OSError, pl.exceptions.PolarsError):
        return None, pl.DataFrame(schema=_COLUMNS)
    (folder / COPY).parent.mkdir()
    (folder / COPY).write_bytes(content)
    return earlier.run_id if earlier else None, masses


def keep_submission(path: Path, folder: Path) -> str:
    """Copy what a recalculation needs of the run that `path` stands for. Returns its id."""
    run = find_run(path)
    manifest = read_manifest(run)
    kept = folder / SUBMISSION_FOLDER
    for file in (file for pattern in (MANIFEST_FILE, DATABASE_FILE, ROW_FILES) for file in own_files(run, pattern)):
        (copy := kept / file.relative_to(run.resolve())).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    try:
        with open_database(kept, "ledger"):  # the copy, as an auditor may hold a lock on the run's own
            return str(manifest["run_id"])
    except UsageError as error:
        shutil.rmtree(kept, ignore_errors=True)
        raise UsageError(str(error).replace(str(kept), str(run))) from error
