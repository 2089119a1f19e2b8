"""The joins of a query that repeat a row or drop one. Each is run again alone, from DuckDB's own parse of the query."""

import json
from collections.abc import Iterator
from typing import Any

import duckdb

from wetledger.basics.words import counted
from wetledger.store.warehouse import Warehouse

_Node = dict[str, Any]


def join_faults(sql: str, database: Warehouse, traced: list[str]) -> Iterator[str]:
    """The rows that count are a join's left side, unless the result is `traced` to a table on its right."""
    for join, ctes in _joins(_parsed(sql, database), []):
        rows, lookup = join["left"], join["right"]
        is_swapped = join["join_type"] == "RIGHT" or (_is_among(lookup, traced) and not _is_among(rows, traced))
        if is_swapped:
            rows, lookup = lookup, rows
        ours, theirs = (
            side.get("table_name") or side["alias"] or "an earlier part of the query" for side in (rows, lookup)
        )
        try:
            given, matched, joined = (
                _count(table, ctes, database)
                for table in (
                    rows,
                    *(join | {"left": rows, "right": lookup, "join_type": t} for t in ("SEMI", "INNER")),
                )
            )
        except duckdb.Error:  # as where it refers to an outer query
            continue
        if joined > matched:
            yield (
                f"The join with {theirs} repeats rows of {ours}: {matched:,} become {joined:,}. "
                f"Make sure that each row has only one match in {theirs}. If you split rows into shares on purpose, "
                "add a waiver."
            )
        if matched < given and join["join_type"] in ("INNER", "LEFT" if is_swapped else "INNER"):
            yield (
                f"The join with {theirs} drops {counted(given - matched, 'row')} of {ours} for which there is no "
                f"match. Add the missing rows to {theirs}. To exclude rows on purpose, use SEMI JOIN or WHERE."
            )


def _parsed(sql: str, database: Warehouse) -> _Node:
    parsed: _Node = json.loads(database.query("select json_serialize_sql($sql::varchar)", {"sql": sql}).item())
    return parsed


def _is_among(side: _Node, names: list[str]) -> bool:
    if side["type"] == "JOIN":
        return _is_among(side["left"], names) or _is_among(side["right"], names)
    return side.get("table_name", "").lower() in map(str.lower, names)


def _joins(node: Any, ctes: list[_Node]) -> Iterator[tuple[_Node, list[_Node]]]:
    """Each with the common table expressions that it can see."""
    if isinstance(node, list):
        for each in node:
            yield from _joins(each, ctes)
    elif isinstance(node, dict):
        for cte in node.get("cte_map", {}).get("map", []):
            yield from _joins(cte, ctes)
            ctes = [*(each for each in ctes if each["key"] != cte["key"]), cte]
        if node.get("type") == "JOIN" and node["ref_type"] in ("REGULAR", "NATURAL"):
            yield from [(node, ctes)] * (node["join_type"] not in ("SEMI", "ANTI"))
        table = node.get("from_table") or {}
        if table.get("ref_type") == "CROSS" and node["where_clause"] and table["right"]["type"] == "BASE_TABLE":
            yield table | {"ref_type": "REGULAR", "is_implicit": False, "condition": node["where_clause"]}, ctes
        yield from _joins([each for name, each in node.items() if name != "cte_map"], ctes)


def _count(table: _Node, ctes: list[_Node], database: Warehouse) -> int:
    counting = _parsed("select count(*)", database)
    counting["statements"][0]["node"] |= {"from_table": table, "cte_map": {"map": ctes}}
    sql = database.query("select json_deserialize_sql($parsed::json)", {"parsed": json.dumps(counting)}).item()
    return int(database.query(sql).item())
