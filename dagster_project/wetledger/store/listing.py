"""The runs in an output folder, as a table."""

from pathlib import Path

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.store import openssh
from wetledger.store.keeping import label_of
from wetledger.store.manifest import read_manifest
from wetledger.store.runs import latest_id, output_folder, run_folders
from wetledger.store.signatures import read_signatures, signature_files

_COLUMNS = {
    "run_id": pl.String,
    "created": pl.String,
    "status": pl.String,
    "latest": pl.Boolean,
    "label": pl.String,
    "errors": pl.Int64,
    "warnings": pl.Int64,
    "run_dir": pl.String,
    "signed_by": pl.String,
}


def list_runs(path: Path) -> pl.DataFrame:
    out = output_folder(path).resolve()
    latest = latest_id(out)
    rows = []
    for folder in run_folders(out):
        row = {
            "run_id": folder.name,
            "latest": folder.name == latest,
            "label": label_of(folder),
            "run_dir": str(folder),
            "signed_by": _signed_by(folder),
        }
        try:
            manifest = read_manifest(folder)
            counts = {"errors": manifest["findings"]["error"], "warnings": manifest["findings"]["warning"]}
            row |= {"created": manifest["created"], "status": manifest["status"], **counts}
        except (UsageError, KeyError):
            row["status"] = "unreadable"  # one bad run must not hide the others
        rows.append(row)
    return pl.DataFrame(rows, schema=pl.Schema(_COLUMNS)).sort("created", "run_id")


def _signed_by(run: Path) -> str | None:
    """Say who signed, by the keys' own comments."""
    if not signature_files(run):
        return None
    if not openssh.is_installed():
        return "unknown, because ssh-keygen is not installed"
    return "; ".join("an invalid signature" if each.fault else each.who for each in read_signatures(run))
