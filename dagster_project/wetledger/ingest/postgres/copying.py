"""The copy that a run keeps of each database's tables, and whether they have changed since."""

import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, wait
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.mappings import Reading
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.ingest.archive import Archive
from wetledger.ingest.postgres.errors import DatabaseError, too_slow
from wetledger.store.files import rename

if TYPE_CHECKING:
    from wetledger.ingest.postgres.snapshot import Snapshot

HOW_TO_INSTALL = (
    'Reading PostgreSQL needs a driver. To install it, run this in wetledger\'s folder: pip install ".[postgres]"'
)
_GRACE_S = 2  # in which the server may still say that it has given up


def copy_databases(readings: Iterable[Reading], archive: Archive, time_limit_s: float, findings: Findings) -> None:
    """Copy each table that a setting names. If one table of a database fails, none of them is kept."""
    wanted: dict[str, dict[str, Path]] = defaultdict(dict)
    for reading in readings:
        if reading.database and reading.database_table:
            wanted[reading.database][reading.database_table] = archive.copies / reading.file
    for name, files in wanted.items():
        digest = None
        try:
            digest = _copy(name, files, archive.copies.parent, time_limit_s)
        except DatabaseError as error:
            message = f"The database {name} cannot be read. {error}"
            findings.add(Finding("schema", message, code=error.code, file=SETTINGS_FILE, column="database"))
        archive.watched.databases[name] = {"tables": list(files), "digest": digest, "time_limit_s": time_limit_s}


def digest_now(name: str, tables: list[str], time_limit_s: float) -> str | None:
    """Return a digest of these tables' rows, which the server works out. It is None if they cannot be read."""
    try:
        return _in_time(name, time_limit_s, lambda snapshot: snapshot.digest(tables))
    except DatabaseError:
        return None


def _copy(name: str, files: Mapping[str, Path], beside: Path, time_limit_s: float) -> str:
    def work(snapshot: "Snapshot") -> str:
        digest = snapshot.digest(list(files))
        for table, file in files.items():
            snapshot.write(table, Path(scratch, file.name))
        return digest

    with tempfile.TemporaryDirectory(dir=beside, ignore_cleanup_errors=True) as scratch:
        digest = _in_time(name, time_limit_s, work)
        for file in files.values():
            file.parent.mkdir(parents=True, exist_ok=True)
            rename(Path(scratch, file.name), file)
    return digest


def _in_time(name: str, time_limit_s: float, work: Callable[["Snapshot"], str]) -> str:
    """Do the work on a thread that can be left behind, as the driver waits for ever on a server that has frozen."""
    if find_spec("adbc_driver_postgresql") is None:
        raise DatabaseError("postgres_not_installed", HOW_TO_INSTALL)
    from wetledger.ingest.postgres.snapshot import snapshot_of

    outcome: Future[str] = Future()

    def in_a_snapshot() -> None:
        try:
            with snapshot_of(name, time_limit_s) as snapshot:
                result = work(snapshot)
            outcome.set_result(result)
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=in_a_snapshot, daemon=True).start()
    deadline = time.monotonic() + time_limit_s + _GRACE_S
    while not wait([outcome], timeout=0.5).done:  # in short waits, which Ctrl-C can end on Windows too
        if time.monotonic() > deadline:
            raise too_slow(time_limit_s)
    return outcome.result()
