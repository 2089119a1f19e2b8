"""A DuckDB database: a run's own, or a stage's in memory."""

import glob
import re
import secrets
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import polars as pl

from wetledger.basics.limits import QUERY_BYTES, QUERY_SECONDS, size

DATABASE_FILE = "inventory.duckdb"
ROWS_FOLDER = "rows"
ROW_FILES = f"{ROWS_FOLDER}/*/*.parquet"
OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
BATCH_ROWS = 500_000
# The old storage version lets an auditor's older DuckDB open the file, and small blocks keep it small. A run that is
# cut short is thrown away, so it needs no log to recover from.
_FOR_WRITING = "storage_version 'v1.2.0', block_size 16384, recovery_mode no_wal_writes"
# Beyond this, a build's queries spill to disk.
_MEGABYTES_A_THREAD, _LEAST_MEGABYTES = 250, 750
_DECLARES = re.compile(r"(\s*--.*\n)*\s*create (or replace )?(view|macro) ", re.IGNORECASE)
_STORED = re.compile(r'create table "')  # whose columns may be named like anything
_CREATED = re.compile(r'^\s*create (?:or replace )?\w+ "?(\w+)', re.MULTILINE)
_COMMENT = re.compile(r"^\s*--.*", re.MULTILINE)
_VIEW = re.compile(r'^create view "?\w+"? (?=as\s)', re.MULTILINE)
# DuckDB otherwise takes both from the machine. It accepts neither among a connection's options.
IN_UTC = "set global TimeZone = 'UTC'; set global Calendar = 'gregorian'"
_Made = TypeVar("_Made")
SQL_TYPES = {
    pl.String(): "varchar",
    pl.Float64(): "double",
    pl.Int64(): "bigint",
    pl.Int32(): "integer",
    pl.Boolean(): "boolean",
    pl.List(pl.Int64()): "bigint[]",
}


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def bound_late(sql: str) -> str:
    """A stage reads few of the views, and working out the columns of them all would take a third of its time."""
    return _VIEW.sub(r"\g<0>with (defer_binding) ", sql)


@cache
def statements_in(sql: str) -> tuple[str, ...]:
    return tuple(each.query for each in _shared_engine(None).cursor().extract_statements(sql))


def _without_ending(sql: str) -> str:
    """A query that ends in a semicolon and a comment cannot be nested."""
    tokens = duckdb.tokenize(sql) if ";" in sql else []
    written, starts = sql.encode(), [start for start, kind in tokens if kind != duckdb.token_type.comment]
    return written[: starts[-1]].decode() if starts and written[starts[-1] :].startswith(b";") else sql


def own_files(run: Path, pattern: str) -> list[Path]:
    """Without links, by which a run that was sent could reach the files of whoever opens it."""
    within = run.resolve()
    return sorted(path for path in within.glob(pattern) if path.is_file() and path.resolve() == path)


def _engine(spill: Path | None) -> duckdb.DuckDBPyConnection:
    engine = duckdb.connect(config={**OFFLINE, "threads": (threads := pl.thread_pool_size())})
    engine.execute(IN_UTC)
    engine.execute("set parquet_metadata_cache = true; set enable_external_file_cache = false")
    if spill:
        engine.execute(f"set temp_directory = {literal(str(spill / 'spill'))}")
        engine.execute(f"set memory_limit = '{max(_LEAST_MEGABYTES, _MEGABYTES_A_THREAD * threads)}MB'")
    return engine


_shared_engine = lru_cache(maxsize=2)(_engine)  # starting one takes longer than most stages do


class Warehouse:
    """Read-only, it is sealed: its SQL may be a stranger's, and reaches nothing but the run's own tables and rows."""

    def __init__(
        self, folder: Path | None, *, read_only: bool = False, spill: Path | None = None, threads: int | None = None
    ) -> None:
        """With no folder, it is held in memory."""
        self.is_read_only, self._in_memory = read_only, folder is None
        if folder is None:
            self._name, self._run_dir, self._database = f"stage_{secrets.token_hex(6)}", "", _shared_engine(spill)
            self._database.cursor().execute(f"attach ':memory:' as {self._name}")
        elif read_only and not own_files(folder, DATABASE_FILE):
            raise duckdb.IOException(f"{DATABASE_FILE} is not a file of the run")
        else:
            self._name, self._run_dir = "inventory", glob.escape((folder := folder.resolve()).as_posix())
            self._database, options = _engine(spill), "read_only" if read_only else _FOR_WRITING
            self._database.execute(f"attach {literal(str(folder / DATABASE_FILE))} as inventory ({options})")
            if threads:
                self._database.execute(f"set threads = {threads}")
            if read_only:
                self._seal(folder)
        self._connection = self._connect()
        self._offered: dict[str, list[str]] = defaultdict(list)
        self._taken: set[str] = set()  # what was lent, or created as it was offered, and not replaced since
        self.declared: list[str] = []  # the SQL of its own views and macros, in order

    def _seal(self, folder: Path) -> None:
        rows = own_files(folder, ROW_FILES)
        megabytes = sum(file.stat().st_size for file in rows) / 10**6
        self._most_bytes = int(QUERY_BYTES + 10**9 * megabytes)
        self._spill = tempfile.TemporaryDirectory(prefix="wetledger-")
        settings = {
            "temp_directory": literal(self._spill.name),
            "max_temp_directory_size": f"'{self._most_bytes}B'",
            "max_execution_time": int(1000 * (QUERY_SECONDS + 5 * megabytes)),
        }
        if rows:
            from wetledger.store.row_files import ROOT, RowFiles

            self._database.register_filesystem(RowFiles(folder, rows))
            self._run_dir, settings["allowed_directories"] = ROOT, f"['{ROOT}/']"
        else:
            settings["memory_limit"] = f"'{QUERY_BYTES}B'"
        for name, value in (settings | {"enable_external_access": "false"}).items():
            self._database.execute(f"set global {name} = {value}")

    def _connect(self) -> duckdb.DuckDBPyConnection:
        connection = self._database.cursor()
        connection.execute(f"use {self._name}; set enable_progress_bar = false")
        connection.execute(f"set variable run_dir = {literal(self._run_dir)}")
        if self.is_read_only:
            connection.execute("set lock_configuration = true")
        return connection

    def __enter__(self) -> "Warehouse":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()
        if self._in_memory:
            self._database.cursor().execute(f"detach {self._name}")
        else:
            self._database.close()
        if self.is_read_only:
            self._spill.cleanup()

    def offer(self, creating: Iterable[str]) -> None:
        """Tables, views and macros, each to be created when some SQL first names it. A stage reads few of them."""
        for sql in creating:
            self._offered[_CREATED.findall(sql)[0]].append(sql)

    def _ready_for(self, sql: str) -> duckdb.DuckDBPyConnection:
        if self._offered and (needed := list(self._needed_by(sql))):
            self._connection.execute("\n;".join(["begin", *needed, "commit"]))
            self._taken.update(name for creating in needed for name in _CREATED.findall(creating))
        return self._connection

    def _needed_by(self, sql: str) -> Iterator[str]:
        for word in dict.fromkeys(re.findall(r"\w+", _COMMENT.sub("", sql))):
            for creating in self._offered.pop(word, []):
                yield from () if _STORED.match(creating) else self._needed_by(creating)
                yield creating

    def execute(self, sql: str) -> None:
        self._ready_for(sql).execute(sql)
        self._taken.difference_update(_CREATED.findall(sql))

    def lend(self, name: str, frame: pl.DataFrame) -> None:
        """Give it a table to read that is not one of its `own_tables`."""
        self.write(name, frame)
        self._taken.add(name)

    def declare(self, sql: str) -> None:
        """Execute SQL, and remember the statements that make lasting views and macros."""
        for statement in statements_in(sql):
            self._sparing_memory(partial(self.execute, bound_late(statement)))
            if _DECLARES.match(statement):
                self.declared.append(statement)

    def _sparing_memory(self, work: Callable[[], _Made]) -> _Made:
        try:
            return work()
        except duckdb.OutOfMemoryException:  # not every query can spill, and the limit is only thrift
            self._connection.execute("reset memory_limit")
            return work()

    def query(self, sql: str, parameters: Mapping[str, Any] | None = None) -> pl.DataFrame:
        if self.is_read_only:
            return self._bounded(self._connection.sql(_without_ending(sql), params=parameters))
        result: pl.DataFrame = self._sparing_memory(lambda: self._ready_for(sql).sql(sql, params=parameters).pl())
        return result

    def _bounded(self, query: duckdb.DuckDBPyRelation) -> pl.DataFrame:
        """DuckDB's limit on memory does not cover a result."""
        batches, held = [], 0
        try:
            for batch in (reader := query.project("*").to_arrow_reader(BATCH_ROWS)):  # which renames a repeated column
                batches.append(pl.DataFrame(batch))
                if (held := held + batch.nbytes) > self._most_bytes:
                    raise duckdb.OutOfMemoryException(f"The result is larger than {size(self._most_bytes)}")
        except OSError as error:  # as Arrow passes on DuckDB's
            raise duckdb.InvalidInputException(str(error)) from error
        return pl.concat(batches, rechunk=True) if batches else pl.DataFrame(reader.schema.empty_table())

    def read(self, name: str) -> pl.DataFrame:
        return self.query(f"from {identifier(name)}")

    def count(self, name: str) -> int:
        return self.number(f"select count(*) from {identifier(name)}")

    def number(self, sql: str) -> int:
        return int(self._ready_for(sql).execute(sql).fetchall()[0][0])

    def names(self) -> list[str]:
        offered = (
            name for name, creating in self._offered.items() if "macro" not in creating[-1].partition("(")[0].split()
        )
        return sorted({*self.query("show tables")["name"], *offered})

    def own_tables(self) -> list[str]:
        """Those that were not offered, in the order of their making."""
        listing = "select table_name from duckdb_tables() where database_name = current_database() order by table_oid"
        return [name for (name,) in self._connection.execute(listing).fetchall() if name not in self._taken]

    def types(self, name: str) -> dict[str, str]:
        return self.types_of(f"from {identifier(name)}")

    def types_of(self, sql: str) -> dict[str, str]:
        """Return the columns of a query with their SQL types, without running it."""
        rows = self._ready_for(sql).sql(sql)
        return dict(zip(rows.columns, map(str, rows.types), strict=True))

    def batches(self, sql: str) -> Iterator[pl.DataFrame]:
        self._ready_for(sql)
        with self._connect() as connection:
            for batch in connection.sql(sql).to_arrow_reader(BATCH_ROWS):
                yield pl.DataFrame(batch)

    @contextmanager
    def holding(self, name: str, frame: pl.DataFrame) -> Iterator[None]:
        """Lets queries read a frame that is not stored."""
        self._connection.register(name, frame.to_arrow())
        try:
            yield
        finally:
            self._connection.unregister(name)

    def write(self, name: str, frame: pl.DataFrame) -> None:
        self._offered.pop(name, None)
        if name in self._taken:  # a large table was offered as a view, which a table cannot replace
            self.drop(name)
        if frame.is_empty() and set(frame.dtypes) <= set(SQL_TYPES):  # quicker than Arrow
            columns = ", ".join(f"{identifier(column)} {SQL_TYPES[dtype]}" for column, dtype in frame.schema.items())
            self.execute(f"create or replace table {identifier(name)} ({columns})")
            return
        with self.holding("_incoming", frame):
            self.execute(f"create or replace table {identifier(name)} as from _incoming")

    def append(self, name: str, frame: pl.DataFrame) -> None:
        with self.holding("_incoming", frame):
            self.execute(f"insert into {identifier(name)} from _incoming")

    def drop(self, name: str) -> None:
        self._offered.pop(name, None)
        is_view = self.query(
            "from duckdb_views() where view_name = $name and database_name = current_database()", {"name": name}
        ).height
        self.execute(f"drop {'view' if is_view else 'table'} if exists {identifier(name)}")
