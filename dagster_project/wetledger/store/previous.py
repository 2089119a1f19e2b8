"""The last published run's figures, which a new run is compared with and keeps as one of its inputs."""

import shutil
from pathlib import Path

import polars as pl

from wetledger.errors import UsageError
from wetledger.store.runs import find_run

COPY = "compared_with/emissions.csv"
_COLUMNS = {"year": pl.Int32, "category": pl.String, "gas": pl.String, "mass_t": pl.Float64}


def previous_emissions(out: Path, folder: Path) -> tuple[str | None, pl.DataFrame]:
    """The run's id and its masses; no id and no rows if there is none that can be read."""
    try:
        run = find_run(out)
        emissions = pl.read_csv((run / "emissions.csv").read_bytes(), schema_overrides=_COLUMNS).select(*_COLUMNS)
    except (UsageError, OSError, pl.exceptions.PolarsError):
        return None, pl.DataFrame(schema=_COLUMNS)
    (folder / COPY).parent.mkdir()
    shutil.copyfile(run / "emissions.csv", folder / COPY)
    return run.name, emissions
