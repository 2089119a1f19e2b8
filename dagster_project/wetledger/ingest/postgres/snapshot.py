"""One read-only transaction, in which all of a database's tables are as they were at one moment."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from adbc_driver_manager import Error
from adbc_driver_postgresql import dbapi

from wetledger.basics.packaged import sql_text
from wetledger.basics.words import closest, quoted
from wetledger.ingest.formats.parquet import NUMBERS_AS_TEXT
from wetledger.ingest.postgres.errors import DatabaseError, not_connected, not_read
from wetledger.ingest.roots import variable_for
from wetledger.store.files import is_out_of_room
from wetledger.store.warehouse import identifier

_UNLESS_GIVEN = {"connect_timeout": "15", "keepalives_idle": "30", "application_name": "wetledger"}
_LOCK_WAIT_S = 30
_PLAIN_NUMBERS = ("int2", "int4", "int8", "float4", "float8")
_NOT_READ = ("geometry", "geography", "raster", "bytea", "point", "line", "lseg", "box", "path", "polygon", "circle")


@dataclass(frozen=True)
class _Column:
    name: str
    type: str  # of a domain, the one beneath it
    is_key: bool

    @property
    def is_exact_number(self) -> bool:
        return self.type in ("numeric", "money")

    @property
    def value(self) -> str:
        """A column that is not read stays as an empty one, so that the run can say so."""
        name = identifier(self.name)
        if self.type in _NOT_READ:
            return "null::bytea"
        if self.type in _PLAIN_NUMBERS:
            return f"{name}::{self.type}"
        if self.type in ("date", "timestamp", "timestamptz"):  # a register's open end, as other files write it
            return f"replace({name}::text, 'infinity', '9999-12-31')"
        return f"trim_scale({name}::numeric)::text" if self.is_exact_number else f"{name}::text"

    @property
    def order(self) -> str:
        """Text is sorted by its bytes, which no server's language changes."""
        name = f"source.{identifier(self.name)}"
        return name if self.type in _PLAIN_NUMBERS or self.is_exact_number else f'{name}::text collate "C"'


class Snapshot:
    def __init__(self, cursor: Any) -> None:
        self._cursor = cursor
        self.reading: str | None = None  # the table that an error would be about

    def digest(self, tables: list[str]) -> str:
        """Return a digest that changes with any cell that is read. No row leaves the server for it."""
        found = []
        for table in tables:
            relation, columns = self._described(table)
            row = f"row({', '.join(column.value for column in columns)})::text"
            sums = self._rows(f"select count(*), sum(hashtextextended({row}, 0))::text from {relation}")
            found.append((columns, sums))
        return hashlib.sha256(repr(found).encode()).hexdigest()

    def write(self, table: str, file: Path) -> None:
        """Write a table as Parquet, in the order of its primary key, or else of all its columns."""
        relation, columns = self._described(table)
        keys = [each for each in columns if each.is_key and each.type not in _NOT_READ]
        is_keyed = keys and len(keys) == sum(each.is_key for each in columns)
        order = [each.order for each in (keys if is_keyed else columns) if each.type not in _NOT_READ]
        values = ", ".join(f"{each.value} as {identifier(each.name)}" for each in columns)
        self._cursor.execute(f"select {values} from {relation} as source order by {', '.join(order) or 1}")
        with closing(self._cursor.fetch_record_batch()) as batches:
            schema = pa.schema(
                pa.field(column.name, field.type, metadata=NUMBERS_AS_TEXT if column.is_exact_number else None)
                for column, field in zip(columns, batches.schema, strict=True)
            )
            with pq.ParquetWriter(file, schema) as writer:
                for batch in batches:
                    writer.write_batch(pa.record_batch(batch.columns, schema=schema))

    def _described(self, table: str) -> tuple[str, list[_Column]]:
        """Return a table's name as SQL spells it, and its columns."""
        self.reading = table
        known = {name: found for name, *found in self._rows(sql_text("postgres/tables"))}
        alike = [name for name in known if name.lower() == table.replace('"', "").lower()]
        if table not in known and len(alike) != 1:
            near = closest(table, known) or next((name for name in known if name.endswith(f".{table}")), None)
            fix = (
                f'Did you mean "{near}"?'
                if near
                else "Write the name as schema.table, and check that the database user has permission to read it."
            )
            raise DatabaseError("database_table_missing", f"It has no table or view {quoted(table)}. {fix}")
        relation, number = known.get(table) or known[alike[0]]
        columns = self._rows(sql_text("postgres/columns").format(table=int(number)))
        return relation, [_Column(*column) for column in columns]

    def _rows(self, sql: str) -> list[tuple[Any, ...]]:
        self._cursor.execute(sql)
        return list(self._cursor.fetchall())


@contextmanager
def snapshot_of(name: str, time_limit_s: float) -> Iterator[Snapshot]:
    """Connect to the database that the environment gives this name."""
    variable = variable_for("DATABASE", name)
    if not (address := os.environ.get(variable, "").strip()):
        advice = (
            f"Set the environment variable {variable} to the address of the database, such as "
            "postgresql://user@host:5432/name."
        )
        raise DatabaseError("database_not_set", advice)
    try:
        connection = dbapi.connect(_with_defaults(address), autocommit=True)
    except Error as error:
        raise not_connected(str(error), variable) from None
    snapshot = Snapshot(cursor := connection.cursor())
    try:
        cursor.execute("begin isolation level repeatable read read only")
        limits = {"statement_ms": int(1000 * time_limit_s), "lock_ms": 1000 * _LOCK_WAIT_S}
        cursor.execute(sql_text("postgres/settings").format(**limits))
        cursor.fetchall()
        yield snapshot
    except (Error, OSError, pa.ArrowException) as error:
        if getattr(error, "errno", None) and is_out_of_room(error):  # ours, and not the server's
            raise
        raise not_read(str(error), snapshot.reading, time_limit_s) from None
    finally:
        for each in (cursor, connection):
            with suppress(Error):
                each.close()


def _with_defaults(address: str) -> str:
    """Add our parameters to a URL, or to libpq's list of keywords, unless it has them."""
    missing = [f"{name}={value}" for name, value in _UNLESS_GIVEN.items() if f"{name}=" not in address]
    if "://" not in address:
        return " ".join([address, *missing])
    address = re.sub(r"^postgresql\+\w+:", "postgresql:", address)  # as SQLAlchemy writes it
    return address + ("&" if "?" in address else "?") + "&".join(missing) if missing else address
