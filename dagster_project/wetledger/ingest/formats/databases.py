"""A table in a DuckDB or SQLite file, a GeoPackage included. Its first row is row 2."""

import re
import sqlite3
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

import duckdb
import polars as pl

from wetledger.basics.words import listed, names_in, quoted, recognise
from wetledger.ingest.formats.parquet import typed_grid
from wetledger.ingest.grid import HEADER_SEARCH_ROWS, Cells, Feed, Grid, Number, UnreadableError, mixed_body
from wetledger.store.outside_influences import inconsistent_calls_in_view
from wetledger.store.warehouse import BATCH_ROWS, IN_UTC, OFFLINE, identifier

DATABASE_SUFFIXES = (".duckdb", ".db", ".sqlite", ".sqlite3", ".gpkg")
_NUMBERS = r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\([\d,]+\)"
_TEXTS = r"VARCHAR|BOOLEAN|UUID|DATE|TIME[A-Z_ ]*|ENUM\(.*\)"
# A view must not reach beyond the file that the run keeps.
_SEALED: dict[str, Any] = {**OFFLINE, "enable_external_access": False, "lock_configuration": True}
_SEALED["allowed_configs"] = ["TimeZone", "Calendar"]
_VIEWS_AND_MACROS = """
    select view_name, sql from duckdb_views() where not internal
    union all select function_name, macro_definition from duckdb_functions() where not internal
"""


def read_database(feed: Feed) -> Grid:
    with feed.copy.open("rb") as file:
        is_sqlite = file.read(16) == b"SQLite format 3\0"
    return _read_sqlite(feed) if is_sqlite else _read_duckdb(feed)


def _chosen(names: list[str], feed: Feed) -> str:
    wanted = (feed.reading and feed.reading.database_table) or (names[0] if len(names) == 1 else feed.table.name)
    if found := wanted if wanted in names else recognise(wanted, names):
        return found
    fix = "The file has no tables."
    if names:
        fix = f"In the [[source]] for this file, set database_table to {listed(map(quoted, names[:20]), 'or')}."
    raise UnreadableError(f"There is no table {quoted(wanted)}. {fix}")


def _refuse_unless_repeatable(table: str, definitions: list[tuple[str, str]]) -> None:
    """Refuse a view that reads the clock or chance, whether itself or through the views and macros that it names."""
    reached, unread = [table], dict(definitions)
    for text in reached:
        reached += [unread.pop(name) or "" for name in names_in(text, list(unread))]
    if calls := inconsistent_calls_in_view(" ".join(reached[1:])):
        raise UnreadableError(
            f"The view {quoted(table)} uses {listed(dict.fromkeys(calls))}, so the same file could give different "
            "rows in another run. Save the rows of the view as a table, and read that table."
        )


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, sqlite3.Error, OSError, pl.exceptions.PolarsError) as error:
        cause = " ".join(str(error).split())
        raise UnreadableError(f"The file cannot be read as a DuckDB or SQLite database: {cause}") from error


def _read_duckdb(feed: Feed) -> Grid:
    def connect() -> duckdb.DuckDBPyConnection:
        return duckdb.connect(feed.copy, read_only=True, config=_SEALED).execute(IN_UTC)

    def batches(texts: list[pl.Expr]) -> Generator[pl.DataFrame]:
        with _refusing(), connect() as database:
            for batch in database.sql(f"select {plain} from {known[name]}").to_arrow_reader(BATCH_ROWS):
                yield pl.DataFrame(batch).select(texts)

    with _refusing(), connect() as database:
        # With the database's own name, as a schema may have the same.
        listing = "select table_catalog, table_schema, table_name from information_schema.tables order by all"
        known = {
            table if schema == "main" else f"{schema}.{table}": ".".join(map(identifier, (catalog, schema, table)))
            for catalog, schema, table in database.sql(listing).fetchall()
        }
        name = _chosen(list(known), feed)
        _refuse_unless_repeatable(name, database.sql(_VIEWS_AND_MACROS).fetchall())
        types = {row[0]: row[1] for row in database.sql(f"describe from {known[name]}").fetchall()}
        plain = ", ".join(
            f"{identifier(column)}{'' if re.fullmatch(_NUMBERS, kind) else '::varchar'} as {identifier(column)}"
            for column, kind in types.items()
            if re.fullmatch(f"{_NUMBERS}|{_TEXTS}", kind)
        )
        readable = database.sql(f"select {plain or 'null'} from {known[name]} limit 0").pl().schema
    grid = typed_grid({column: readable.get(column) for column in types}, batches, feed, name)
    return replace(grid, has_zoned_times="TIMESTAMP WITH TIME ZONE" in types.values())


def open_sqlite(file: Path) -> "closing[sqlite3.Connection]":
    """Open a file for reading, with no lock and no log beside it."""
    return closing(sqlite3.connect(f"{sqlite_uri(file.resolve())}?mode=ro&immutable=1", uri=True))


def sqlite_uri(file: PurePath) -> str:
    """SQLite refuses a URI that has a host. So a network drive's //server/share must be a part of its path."""
    return re.sub("^file://(?!/)", "file:////", file.as_uri())


def _read_sqlite(feed: Feed) -> Grid:
    def batches() -> Iterator[list[Cells]]:
        with _refusing(), open_sqlite(feed.copy) as database:
            rows = database.execute(f"select * from {identifier(name)}")
            while batch := rows.fetchmany(BATCH_ROWS // 5):
                yield [[_text(cell) for cell in row] for row in batch]

    with _refusing(), open_sqlite(feed.copy) as database:
        listing = database.execute("select name from sqlite_master where type in ('table', 'view') order by 1")
        name = _chosen([table for (table,) in listing if not re.match("sqlite_|gpkg_|rtree_", table)], feed)
        views = database.execute("select name, sql from sqlite_master where type = 'view'").fetchall()
        _refuse_unless_repeatable(name, views)
        first = database.execute(f"select * from {identifier(name)} limit {HEADER_SEARCH_ROWS - 1}")
        head: list[Cells] = [[column[0] for column in first.description], *([*map(_text, row)] for row in first)]
    return Grid(head, lambda shape: mixed_body(batches, shape), name, has_header_first=True)


def _text(cell: object) -> str | None:
    if isinstance(cell, int | float):
        return Number.of(cell)
    return "(binary)" if isinstance(cell, bytes) else None if cell is None else str(cell)
