"""The earlier runs that a new run is compared with, and keeps among its inputs."""

import hashlib
import shutil
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.store.archives import opened_run, run_id_of
from wetledger.store.database import open_database
from wetledger.store.files import checksum
from wetledger.store.leases import RUNS
from wetledger.store.manifest import MANIFEST_FILE, read_manifest
from wetledger.store.runs import find_run
from wetledger.store.warehouse import DATABASE_FILE, ROW_FILES, own_files

COPY = "compared_with/emissions.csv"
SUBMISSION_FOLDER = "previous_submission"
_WORKBOOKS = (".xlsx", ".xlsm")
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


def submitted_workbooks(path: Path) -> list[Path]:
    """Return the workbook that a path names, or those in it if it is a folder of nothing that a run is found in."""
    is_ours = any((path / name).exists() for name in (MANIFEST_FILE, SETTINGS_FILE, RUNS))
    files = [path] if path.is_file() else [] if is_ours else sorted(path.glob("*"))
    return [file for file in files if file.suffix.lower() in _WORKBOOKS and not file.name.startswith(("~$", "."))]


def submission_id(path: Path) -> str:
    """Return a run's id, or a like name for some workbooks, which changes if any of them does."""
    if workbooks := submitted_workbooks(path):
        return "workbooks-" + hashlib.sha256("".join(sorted(map(checksum, workbooks))).encode()).hexdigest()[:12]
    return run_id_of(path)


def keep_submission(path: Path, folder: Path) -> str:
    """Copy what a recalculation needs of the run or the workbooks that `path` stands for. Returns its id."""
    kept, needed = folder / SUBMISSION_FOLDER, (MANIFEST_FILE, DATABASE_FILE, ROW_FILES)
    if workbooks := submitted_workbooks(path):
        kept.mkdir()
        for workbook in workbooks:
            shutil.copyfile(workbook, kept / workbook.name)
        return submission_id(kept)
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
