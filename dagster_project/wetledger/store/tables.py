"""Tables at rest as Parquet files, and on their way into and out of a database."""

import glob
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated

import polars as pl
from pydantic import AfterValidator, PlainSerializer

from wetledger.store.warehouse import ROWS_FOLDER, SQL_TYPES, Warehouse, identifier, literal

# Up to this many rows of an input live in a run's database, which then opens from anywhere with no set-up.
MAX_ROWS_INSIDE = 250_000
_MOST_ROWS_LOADED = 20_000  # by a stage, which queries more where they lie
AS_WRITTEN = "_written_"
_CONSTANT = ("_file", "_sheet", "_column")
# A path to a file of the result that records it, which holds when the folder is renamed or moved.
Kept = Annotated[
    Path,
    PlainSerializer(lambda path, info: (path.relative_to(info.context) if path.is_absolute() else path).as_posix()),
    AfterValidator(lambda path, info: info.context / path),
]


@dataclass(frozen=True)
class StoredTable:
    """A handle to a table's Parquet files."""

    columns: dict[str, str]  # with their SQL types, of which Parquet keeps only some
    rows: int = 0
    files: list[Kept] = field(default_factory=list)
    read_as: dict[str, str] = field(default_factory=dict)  # SQL for a column that the files lack
    is_input: bool = False

    @classmethod
    def of(cls, parts: Sequence["Parts"], schema: pl.Schema) -> "StoredTable":
        """Return the handle to an input's rows, which were written in these parts."""
        files = [file for each in parts for file in each.files]
        written = set().union(*(each.columns for each in parts))
        read_as = {
            column: identifier(same) if (same := parts[0].same_as.get(column)) in written else "null"
            for column in schema
            if files and column not in written
        }
        columns = {column: SQL_TYPES[dtype] for column, dtype in schema.items()}
        return cls(columns, sum(each.rows for each in parts), files, read_as, is_input=True)

    @property
    def schema(self) -> pl.Schema:
        dtypes = {sql_type: dtype for dtype, sql_type in SQL_TYPES.items()}
        return pl.Schema({column: dtypes[sql_type] for column, sql_type in self.columns.items()})

    @property
    def stays_outside(self) -> bool:
        return self.is_input and self.rows > MAX_ROWS_INSIDE

    def for_a_stage(self, name: str) -> str:
        return self._create("view" if self.rows > _MOST_ROWS_LOADED else "table", name, self._paths())

    def as_table(self, name: str) -> str:
        return self._create("table", name, self._paths())

    def for_a_run(self, name: str, rows_of: str) -> str:
        """`rows_of` is the table in whose folder the run has these files."""
        if not self.stays_outside:
            return self.as_table(name)
        # The path is not stored, so the run can be moved.
        files = f"coalesce(getvariable('run_dir'), '.') || {literal(f'/{ROWS_FOLDER}/{rows_of}/*.parquet')}"
        return self._create("view", name, files)

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yield an input's typed rows, a part at a time. This is quicker than SQL, which writes out every blank."""
        schema = self.schema
        for file in self.files:
            part = pl.scan_parquet(file, glob=False, hive_partitioning=False)
            rows = part.select(name for name in part.collect_schema() if name in schema).collect()
            held = {identifier(cells.name): cells.cast(schema[cells.name]) for cells in rows}
            blank = {dtype: pl.Series(dtype=dtype).clear(rows.height) for dtype in SQL_TYPES}
            yield pl.DataFrame(
                held.get(self.read_as.get(name, identifier(name)), blank[dtype]).alias(name)
                for name, dtype in schema.items()
            )

    def _paths(self) -> str:
        """Each by name, as a pattern would pass over a file that has gone."""
        return f"[{', '.join(literal(glob.escape(file.as_posix())) for file in self.files)}]"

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
    file = folder / f"{name}.parquet"
    warehouse.execute(f"copy {identifier(name)} to {literal(str(file))}")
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


def with_text(typed: pl.DataFrame, text: pl.DataFrame) -> pl.DataFrame:
    """Typed rows, with the columns of their text that they do not repeat. One part then serves both tables."""

    def differs(cells: pl.Series) -> bool:
        own = typed[cells.name]
        return bool(cells.count() or own.count()) and not own.equals(cells, check_dtypes=True)

    written = (
        cells.fill_null("").alias(AS_WRITTEN + cells.name) for cells in text if cells.name in typed and differs(cells)
    )
    return typed.with_columns(*written, *text.drop(typed.columns, strict=False))


def read_text(file: Path, columns: list[str]) -> pl.DataFrame:
    """These columns as they were written, and blank where the part has none."""
    held = (part := pl.scan_parquet(file, glob=False, hive_partitioning=False)).collect_schema()

    def written(name: str) -> pl.Expr:
        if AS_WRITTEN + name in held:
            return pl.col(AS_WRITTEN + name).replace("", None)
        if name not in held:
            return pl.lit(None, pl.String)
        return pl.col(name) if name.startswith("_") else pl.col(name).cast(pl.String)

    return part.select(written(name).alias(name) for name in columns).collect()


def text_beside(typed: StoredTable, written: set[str], schema: pl.Schema) -> StoredTable:
    """The text of rows that were stored `with_text`, in parts that have the columns `written` among them."""

    def read_as(name: str) -> str:
        held = [f"{identifier(each)}::varchar" for each in (AS_WRITTEN + name, name) if each in written]
        return f"nullif(coalesce({', '.join(held)}), '')" if held else "null"

    columns = {column: SQL_TYPES[dtype] for column, dtype in schema.items()}
    unlike = {name: read_as(name) for name in schema if name not in written or AS_WRITTEN + name in written}
    return replace(typed, columns=columns, read_as=unlike)


GUARDED = r"^'(\s*[=+\-@])"


def inert(frame: pl.DataFrame) -> pl.DataFrame:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return frame.with_columns(pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}"))


def as_typed(text: str) -> str:
    """Take off the apostrophe that `inert` adds."""
    return re.sub(GUARDED, r"\1", text)


def compacted(frame: pl.DataFrame) -> pl.DataFrame:
    """A copy, as a few picked strings would keep their whole batch in memory."""
    return pl.read_ipc(frame.write_ipc(None).getvalue())
