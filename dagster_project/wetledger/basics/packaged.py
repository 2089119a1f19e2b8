"""The data files that ship with the package: contracts, SQL and seeds."""

import csv
import io
from importlib.resources import files
from importlib.resources.abc import Traversable

CONTRACTS = files("wetledger.contracts")
SEEDS = files("wetledger.seeds")
SQL = files("wetledger.sql")


def entries(folder: Traversable, suffix: str = "") -> dict[str, Traversable]:
    """A folder's entries by name, without the suffix, in name order."""
    found = (entry for entry in folder.iterdir() if entry.name.endswith(suffix))
    return {entry.name.removesuffix(suffix): entry for entry in sorted(found, key=lambda entry: entry.name)}


def seed_rows(file: Traversable) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(file.read_text(encoding="utf-8"))))


def sql_text(name: str) -> str:
    return (SQL / f"{name}.sql").read_text(encoding="utf-8")
