"""Views that lay every table's rows out alike, so that no rule or report need know the tables."""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce

import polars as pl

from wetledger.basics.declarations import Table, tables
from wetledger.estimate.ledger.classes import quantity_column
from wetledger.estimate.ledger.summaries import row_size
from wetledger.estimate.methods.method import Method
from wetledger.store.warehouse import Warehouse, identifier, literal

_PLACE = "_position as position, _file as file, _sheet as sheet, _row as row, _filled as filled, year, stratum"


def create_row_views(methods: Mapping[str, Method], largest: Mapping[str, pl.DataFrame], warehouse: Warehouse) -> None:
    """Create the views over all tables' rows, and the table of the largest rows.

    `largest` has only the tables with rows, as each adds to every query's planning; or any one, to give the columns.
    """
    warehouse.declare(
        f"create view row_quantities as {_union(sql for name in largest for sql in _quantities(methods[name], name))}"
    )
    warehouse.declare(f"create view activity_rows as {_union(_activity_rows(tables()[name]) for name in largest)}")
    warehouse.execute("create table largest_rows as select *, 0 as rank from row_quantities limit 0")
    for name, frame in largest.items():
        ranked = frame.sort(-row_size(name), "_position").with_columns(
            _rank=pl.row_index().over("_class_id", "year") + 1
        )
        with warehouse.holding("ranked", ranked):
            warehouse.execute(f"insert into largest_rows {_union(_quantities(methods[name], 'ranked', ', _rank'))}")


def _union(queries: Iterable[str]) -> str:
    """Bracketed in turn. DuckDB would otherwise store a balanced tree, which its version 1 can stream without end."""
    return reduce(lambda so_far, query: f"({so_far}) union all ({query})", queries)


def _quantities(method: Method, rows: str, more: str = "") -> Iterator[str]:
    table = tables()[method.table]
    return (
        f"""
        select {literal(table.name)} as table_name, {_PLACE}, _class_id as class_id,
               {_text(table, "source")}, {_text(table, "reason")}, {_text(table, "included_in")},
               {literal(quantity.name)} as quantity_name, {identifier(quantity_column(quantity.name))} as quantity{more}
        from {identifier(rows)}
        """
        for quantity in method.quantities
    )


def _text(table: Table, column: str) -> str:
    return column if column in table.columns else f"null::varchar as {column}"


def _activity_rows(table: Table) -> str:
    amounts = table.amounts
    given = " ".join(f"when {name} is not null then {literal(name)}" for name in amounts)
    amount_column = literal(amounts[0]) if len(amounts) == 1 else f"case {given} end"
    land_use = "land_use" if "land_use" in table.columns else literal(table.land_use) if table.land_use else "null"
    inside = "in_land_area is distinct from 'no'" if "in_land_area" in table.columns else "true"
    return f"""
        select {literal(table.name)} as table_name, {_PLACE}, {table.kind or "''"} as kind,
               _class_id as class_id,
               coalesce({", ".join(amounts)}) as amount, {amount_column} as amount_column, _key as notation_key,
               {literal(table.area_of) if table.area_of else "null"}::varchar as area_of,
               {land_use}::varchar as land_use, {inside} as in_land_area, ({table.event_when}) as is_event
        from {identifier(table.name)}
    """
