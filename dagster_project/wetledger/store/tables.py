"""Tables at rest as Parquet files, and on their way into and out of a database."""

import glob
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from wetledger.store.warehouse import ROWS_FOLDER, Warehouse, identifier, literal

# Up to this many rows of an input live in a run's database, which then opens from anywhere with no set-up.
MAX_ROWS_INSIDE = 250_000
_MOST_ROWS_LOADED = 20_000  # by a stage, which queries more where they lie
_CONSTANT = ("_file", "_sheet", "_column")


@dataclass(frozen=True)
class StoredTable:
    columns: dict[str, str]  # with their SQL types, of which Parquet keeps only some
    rows: int = 0
    files: list[str] = field(default_factory=list)  # within its result
    read_as: dict[str, str] = field(default_factory=dict)  # SQL for a column that the files lack
    is_input: bool = False

    @property
    def stays_outside(self) -> bool:
        return self.is_input and self.rows > MAX_ROWS_INSIDE

    def for_a_stage(self, name: str, folder: Path) -> str:
        return self._create("view" if self.rows > _MOST_ROWS_LOADED else "table", name, self._paths(folder))

    def as_table(self, name: str, folder: Path) -> str:
        return self._create("table", name, self._paths(folder))

    def for_a_run(self, name: str, folder: Path) -> str:
        if not self.stays_outside:
            return self.as_table(name, folder)
        # The path is not stored, so the run can be moved.
        files = f"coalesce(getvariable('run_dir'), '.') || {literal(f'/{ROWS_FOLDER}/{name}/*.parquet')}"
        return self._create("view", name, files)

    def _paths(self, folder: Path) -> str:
        """Each by name, as a pattern would pass over a file that has gone."""
        return f"[{', '.join(literal(glob.escape((folder / file).as_posix())) for file in self.files)}]"

    def _create(self, kind: str, name: str, files: str) -> str:
        if not self.rows:
            declared = ", ".join(f"{identifier(column)} {sql_type}" for column, sql_type in self.columns.items())
            return f"create table {identifier(name)} ({declared})"
        columns = ", ".join(
            f"{self.read_as.get(column, identifier(column))}::{sql_type} as {identifier(column)}"
            for column, sql_type in self.columns.items()
        )
        rows = f"read_parquet({files}, union_by_name = true, hive_partitioning = false)"
        return f"create {kind} {identifier(name)} as select {columns} from {rows}"


def export(name: str, warehouse: Warehouse, folder: Path) -> StoredTable:
    columns = warehouse.types(name)
    if not (rows := warehouse.count(name)):
        return StoredTable(columns)
    warehouse.execute(f"copy {identifier(name)} to {literal(str(folder / (file := f'{name}.parquet')))}")
    return StoredTable(columns, rows, [file])


@dataclass
class Parts:
    """One file's rows, a batch to a part. A column with nothing in it is not written, nor one that repeats another."""

    folder: Path
    same_as: Mapping[str, str] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    columns: set[str] = field(default_factory=set)
    rows: int = 0

    @classmethod
    def under(cls, scratch: Path, same_as: Mapping[str, str] | None = None) -> "Parts":
        """In a folder of its own, so that a worker that was given up for lost cannot spoil the one that took over."""
        (folder := scratch / secrets.token_hex(8)).mkdir()
        return cls(folder, same_as or {})

    def write(self, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        columns = {column.name: column for column in rows.drop(self.same_as) if column.count()}
        for name in _CONSTANT:
            if name in columns and (value := columns[name][0]) and (columns[name] == value).all(ignore_nulls=False):
                columns[name] = pl.Series([value], dtype=pl.Enum([value])).new_from_index(0, rows.height)
        self.files.append(self.folder / f"{len(self.files)}.parquet")
        pl.DataFrame(columns).write_parquet(self.files[-1], compression="zstd", compression_level=1)
        self.columns |= set(columns)
        self.rows += rows.height


def read_part(file: Path, columns: list[str]) -> pl.DataFrame:
    """With these columns, which are blank text where the part has none."""
    part = pl.scan_parquet(file, glob=False, hive_partitioning=False)
    held = part.collect_schema()
    return part.select(name if name in held else pl.lit(None, pl.String).alias(name) for name in columns).collect()


def inert(frame: pl.DataFrame) -> pl.DataFrame:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return frame.with_columns(pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}"))


def compacted(frame: pl.DataFrame) -> pl.DataFrame:
    """A copy, as a few picked strings would keep their whole batch in memory."""
    return pl.read_ipc(frame.write_ipc(None).getvalue())
