"""The earlier runs that a new run is compared with, and keeps among its inputs."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.store.archives import opened_run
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


def keep_emissions(earlier: Earlier | None, folder: Path) -> str | None:
    """Copy a run's emissions, if they can be read. Returns its id."""
    if earlier is None:
        return None
    try:
        masses(content := earlier.emissions.read_bytes())
    except (OSError, pl.exceptions.PolarsError):
        return None
    (folder / COPY).parent.mkdir()
    (folder / COPY).write_bytes(content)
    return earlier.run_id


def masses(emissions: bytes | None) -> pl.DataFrame:
    if emissions is None:
        return pl.DataFrame(schema=_COLUMNS)
    return pl.read_csv(emissions, schema_overrides=_COLUMNS).select(*_COLUMNS)


def keep_submission(path: Path, folder: Path) -> str:
    """Copy what a recalculation needs of the run that `path` stands for. Returns its id."""
    kept, needed = folder / SUBMISSION_FOLDER, (MANIFEST_FILE, DATABASE_FILE, ROW_FILES)
    with opened_run(path, only=needed) as run:
        manifest = read_manifest(run)
        for file in (file for pattern in needed for file in own_files(run, pattern)):
            (copy := kept / file.relative_to(run.resolve())).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    try:
        with open_database(kept, "ledger"):  # the copy, as an auditor may hold a lock on the run's own
            return str(manifest["run_id"])
    except UsageError as error:
        shutil.rmtree(kept, ignore_errors=True)
        raise UsageError(str(error).replace(str(kept), str(path if path.is_file() else run))) from error
