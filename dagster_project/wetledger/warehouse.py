"""A run's DuckDB database, and the Parquet files that hold its bulk rows."""

import glob
import shutil
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

DATABASE_FILE = "inventory.duckdb"
BATCH_ROWS = 500_000
# Up to this many rows live in the database, which then opens from anywhere with no set-up.
MAX_ROWS_INSIDE = 250_000
# The old storage version lets an auditor's older DuckDB open the file, and small blocks keep it small. A run that is
# cut short is thrown away, so it needs no log to recover from.
_FOR_WRITING = "storage_version 'v1.2.0', block_size 16384, recovery_mode no_wal_writes"
_SQL_TYPES = {pl.String(): "varchar", pl.Float64(): "double", pl.Int64(): "bigint", pl.Int32(): "integer"}


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


class Warehouse:
    def __init__(self, folder: Path, *, read_only: bool = False) -> None:
        self._folder = folder.resolve()
        offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
        self._database = duckdb.connect(config={**offline, "threads": pl.thread_pool_size()})
        options = "read_only" if read_only else _FOR_WRITING
        self._database.execute(f"attach {literal(str(self._folder / DATABASE_FILE))} as inventory ({options})")
        if not read_only:
            self._database.execute(f"set temp_directory = {literal(str(self._folder / 'spill'))}")
        self._connection = self._connect()

    def _connect(self) -> duckdb.DuckDBPyConnection:
        connection = self._database.cursor()
        connection.execute("use inventory; set enable_progress_bar = false")
        connection.execute(f"set variable run_dir = {literal(glob.escape(self._folder.as_posix()))}")
        return connection

    def __enter__(self) -> "Warehouse":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()
        self._database.close()

    def execute(self, sql: str) -> None:
        self._connection.execute(sql)

    def query(self, sql: str, parameters: Mapping[str, Any] | None = None) -> pl.DataFrame:
        result: pl.DataFrame = self._connection.sql(sql, params=parameters).pl()
        return result

    def read(self, name: str) -> pl.DataFrame:
        return self.query(f"from {identifier(name)}")

    def count(self, name: str) -> int:
        return int(self.query(f"select count(*) from {identifier(name)}").item())

    def names(self) -> list[str]:
        return self.query("show tables")["name"].to_list()

    def batches(self, sql: str, parameters: Mapping[str, Any]) -> Iterator[pl.DataFrame]:
        """A large result, a batch at a time, on a connection of its own so that writes can go on."""
        with self._connect() as connection:
            for batch in connection.sql(sql, params=parameters).to_arrow_reader(BATCH_ROWS):
                yield pl.DataFrame(batch)

    def write(self, name: str, frame: pl.DataFrame) -> None:
        if frame.is_empty() and set(frame.dtypes) <= set(_SQL_TYPES):  # most input tables, and quicker than Arrow
            columns = ", ".join(f"{identifier(column)} {_SQL_TYPES[dtype]}" for column, dtype in frame.schema.items())
            self.execute(f"create or replace table {identifier(name)} ({columns})")
            return
        self._connection.register("_incoming", frame.to_arrow())
        self.execute(f"create or replace table {identifier(name)} as from _incoming")
        self._connection.unregister("_incoming")

    def drop_rows(self, name: str) -> None:
        """Remove what `write_rows` stored."""
        folder = self._folder / "rows" / name
        self.execute(f"drop {'view' if folder.exists() else 'table'} {identifier(name)}")
        shutil.rmtree(folder, ignore_errors=True)

    def write_rows(self, name: str, batches: Iterable[pl.DataFrame]) -> None:
        """Store one or more batches: as a table if they are few rows, else as a view of Parquet files."""
        remaining, held = iter(batches), []
        for batch in remaining:
            held.append(batch)
            if sum(frame.height for frame in held) > MAX_ROWS_INSIDE:
                break
        else:
            self.write(name, pl.concat(held, how="diagonal"))
            return
        folder = self._folder / "rows" / name
        folder.mkdir(parents=True)
        for number, batch in enumerate(chain(held, remaining)):
            batch.write_parquet(folder / f"{number:06}.parquet")
        # The path is not stored, so the run can be moved.
        files = f"coalesce(getvariable('run_dir'), '.') || {literal(f'/rows/{name}/*.parquet')}"
        self.execute(
            f"create view {identifier(name)} as "
            f"from read_parquet({files}, union_by_name = true, hive_partitioning = false)"
        )
