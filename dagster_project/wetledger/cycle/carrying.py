"""The rows that a table gets for a new year, until that year's own data is collected."""

import math
from collections.abc import Iterator

import polars as pl

from wetledger.basics.declarations import Table
from wetledger.basics.notation_keys import TO_EXPLAIN
from wetledger.cycle.typed_files import NewRow, TypedFile
from wetledger.validate.carried_over import amount_columns

MATRIX = "land_matrix"


def carried_rows(table: Table, files: list[TypedFile], year: int) -> Iterator[tuple[TypedFile, NewRow]]:
    """Yield a row of `year` for each of the year before that has none yet, with the file that it follows."""
    if table.name == MATRIX:
        yield from _land_that_stays(files, year)
        return
    key = [name for name in table.unique if name != "year"]
    given = {row for file in files for row in file.rows.filter(year=year).select(key).rows()}
    for file in files:
        for row in file.rows.filter(year=year - 1).with_columns(_is_event=pl.sql_expr(table.event_when)).to_dicts():
            if tuple(row[name] for name in key) not in given:
                cells = _not_collected(table, year) if row["_is_event"] else {}
                is_to_collect = row["_is_event"] or row["_key"] is None
                yield file, NewRow(row, {"year": str(year), **cells}, is_carried_over=is_to_collect)


def _not_collected(table: Table, year: int) -> dict[str, str | None]:
    """Last year's fire did not happen again, and no row would mean that there was none. So an event becomes NE."""
    reason = f"{TO_EXPLAIN} The events of {year} have not been collected yet."
    return {amount_columns(table)[0]: "NE", "reason": reason, "source": None}


def _land_that_stays(files: list[TypedFile], year: int) -> Iterator[tuple[TypedFile, NewRow]]:
    """Each use begins a year with the area that it ended the last one with, so the old changes cannot be repeated."""
    if any(year in file.rows["year"] for file in files):
        return
    moves = [(file, row) for file in files for row in file.rows.filter(year=year - 1).drop_nulls("area_ha").to_dicts()]
    for use in dict.fromkeys(row["to"] for _, row in moves):
        into = [(file, row) for file, row in moves if row["to"] == use]
        area_ha = math.fsum(row["area_ha"] for _, row in into)
        cells = {"year": str(year), "from": use, "area_ha": area_ha, "source": None}
        yield into[0][0], NewRow(into[0][1], cells, is_carried_over=True)
