"""Descriptions of the database's tables and columns, stored as SQL comments."""

import tomllib
from functools import cache
from typing import Any

from wetledger.basics.declarations import FACTORS, tables
from wetledger.basics.packaged import CONTRACTS
from wetledger.ingest.raw_sources import MAP_AREAS, STORED_AS
from wetledger.reports.layouts import layouts
from wetledger.store.groups import CHANGE
from wetledger.store.warehouse import Warehouse, identifier, literal

_BESIDE_LAYERS = ("year", "area_ha", "pixels")
_COLUMNS = """
    select table_name, table_name in (select view_name from duckdb_views()) as is_view, list(column_name) as columns
    from duckdb_columns()
    where database_name = 'inventory' and not internal
    group by all order by all
"""


@cache
def _glossary() -> dict[str, Any]:
    return tomllib.loads((CONTRACTS / "glossary.toml").read_text(encoding="utf-8"))


def describe_database(warehouse: Warehouse) -> None:
    comments = []
    for name, is_view, columns in warehouse.query(_COLUMNS).iter_rows():
        description, of_columns = descriptions(name, columns)
        comments.append(f"comment on {'view' if is_view else 'table'} {identifier(name)} is {literal(description)}")
        comments += [
            f"comment on column {identifier(name)}.{identifier(column)} is {literal(of_columns[column])}"
            for column in columns
            if column in of_columns
        ]
    warehouse.execute("; ".join(["begin", *comments, "commit"]))


def descriptions(name: str, columns: list[str]) -> tuple[str, dict[str, str]]:
    shared, own = _glossary()["columns"], _glossary()["own_columns"].get(name, {})
    if name != FACTORS and (table := tables().get(name.removeprefix("raw_"))):
        given = {column: _glossary()["users_column"] for column in columns if not column.startswith("_")}
        given |= {column: _glossary()["row_quantity"] for column in columns if column.startswith("_quantity_")}
        given |= {column: _glossary()["row_number"] for column in columns if column.startswith("_number_")}
        given |= {column: declared.description for column, declared in table.columns.items()}
        form = (
            "The cells are text, as they were read." if name.startswith("raw_") else "The cells are typed and checked."
        )
        return f"{table.description} {form}", shared | given
    if name.startswith(STORED_AS):
        return _glossary()["raw_source"], dict.fromkeys(columns, _glossary()["users_column"])
    if name in (MAP_AREAS, "map_changes_by_layer"):
        shared = dict.fromkeys(columns, _glossary()["layer_column"]) | {each: shared[each] for each in _BESIDE_LAYERS}
        own = _glossary()["own_columns"]["map_changes"]
    if name == "totals_by":
        own = own | {column: _glossary()["scenario_column"] for column in columns if column.startswith(CHANGE)}
    if name in layouts():
        for column in layouts()[name].columns:
            figure = column.name + "_gg" * (name == "table3")
            own = own | {figure: f"{', '.join(column.heading)}, in {column.unit_with_gas}."}
            own |= {f"{column.name}_key": f"Why {figure} is blank: its notation keys, or another reason."}
        return f"{layouts()[name].title}. One row for each year and line.", shared | own
    return _glossary()["tables"].get(name, ""), shared | own
