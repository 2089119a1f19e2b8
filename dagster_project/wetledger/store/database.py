"""Opening a stored run's database, whichever format it has."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from wetledger.basics.errors import UsageError
from wetledger.basics.packaged import sql_text
from wetledger.basics.words import quoted, suggest
from wetledger.store.manifest import FORMAT_VERSION, read_manifest
from wetledger.store.warehouse import Warehouse

_ADDED_TABLES = {"model_values": "no_models", "added_rows": "no_added_rows", "land_strata": "no_land_strata"}
_ADDED_COLUMNS = {
    ("factors", "formula"): "no_formulas",
    ("terms", "share_reason"): "no_share_reasons",
    ("sample_accuracy", "name"): "no_class_names",
}


@contextmanager
def open_database(run: Path, needed: str) -> Iterator[Warehouse]:
    """Read-only, and with the table `needed`."""
    manifest = read_manifest(run)
    try:
        with Warehouse(run, read_only=True) as warehouse:
            stored = warehouse.names()
            if "ledger" in stored:
                for version in range(manifest["format_version"], FORMAT_VERSION):
                    warehouse.execute(sql_text(f"upgrades/{version}"))
                for table, upgrade in _ADDED_TABLES.items():
                    if table not in warehouse.names():
                        warehouse.execute(sql_text(f"upgrades/{upgrade}"))
                for (table, column), upgrade in _ADDED_COLUMNS.items():
                    if table in stored and column not in warehouse.types(table):
                        warehouse.execute(sql_text(f"upgrades/{upgrade}"))
            if needed not in (names := warehouse.names()):
                is_blocked = manifest["status"] == "blocked"
                cause = "The run was blocked by errors. See its findings." if is_blocked else suggest(needed, names)
                raise UsageError(f"The run {run} has no table {quoted(needed)}. {cause}")
            yield warehouse
    except duckdb.IOException as error:
        raise UsageError(f"The database of {run} is missing, damaged or open for writing: {error}") from error
    except duckdb.Error as error:
        cause = " ".join(str(error).split())
        raise UsageError(
            f"The database of {run} has been changed since the run, or a query tried to do more than read it: {cause}"
        ) from error
