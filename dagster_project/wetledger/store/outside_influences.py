"""Keeping the clock and chance out of users' SQL, so that a result depends on the inputs alone."""

import json
import re
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

from wetledger.store.warehouse import Warehouse

RUN_DATE = "run_date"
# DuckDB calls these volatile so that it does not skip them, but they give the same answer each time.
_HARMLESS = {"error", "sleep_ms", "write_log"}
# SQL writes these without brackets, so DuckDB's parser takes them for columns.
_KEYWORDS = {"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}
# A function such as year() is marked in only one of its forms, and only because that form reads the time zone.
_NOT_CONSISTENT = """
    select function_name from duckdb_functions() where stability is not null
    group by all having bool_and(stability <> 'CONSISTENT')
"""
_MACROS = "select function_name, macro_definition from duckdb_functions() where internal and function_type = 'macro'"
_CLOCKS = {
    "date": [RUN_DATE, "today", '"current_date"'],
    "timestamptz": ["now", "get_current_timestamp", "transaction_timestamp"],
    "timestamp": ["current_localtimestamp"],
    "timestamptz::timetz": ["get_current_time"],
    "timestamp::time": ["current_localtime"],
}
_IN_A_VIEW = re.compile(
    r"'(now|localtime|utc)'|\bcurrent_(date|time|timestamp)\b|\brandomblob\b|\blocaltime(stamp)?\b"
    r"|\b(date|time|datetime|julianday|unixepoch)\s*\(\s*\)",
    re.IGNORECASE,
)


@cache
def _inconsistent_functions() -> frozenset[str]:
    """Return the functions whose answer can change from call to call, by DuckDB's own catalogue."""
    with Warehouse(None) as warehouse:
        names = set(warehouse.query(_NOT_CONSISTENT)["function_name"]) - _HARMLESS
        macros = warehouse.query(_MACROS).rows()
    built_on_them = {name for name, body in macros if (names | _KEYWORDS) & set(re.findall(r"\w+", body.lower()))}
    return frozenset(names | built_on_them)


def inconsistent_calls(sql: str) -> list[str]:
    """Return what a query asks of the clock, of chance or of its surroundings. SQL that does not parse asks nothing."""
    with Warehouse(None) as warehouse:
        parsed = warehouse.query("select json_serialize_sql($sql::varchar)", {"sql": sql}).item()
    return list(dict.fromkeys(_calls_in(json.loads(parsed))))


def _calls_in(node: Any) -> Iterator[str]:
    if isinstance(node, list):
        for part in node:
            yield from _calls_in(part)
    if not isinstance(node, dict):
        return
    name, arguments = node.get("function_name", "").lower(), node.get("arguments") or []
    is_age_today = name == "age" and len(arguments) == 1
    if name in _inconsistent_functions() or is_age_today:
        yield f"{name}()"
    if name == "query" and arguments:  # which runs the text that it is given
        yield from inconsistent_calls(arguments[0]["expression"].get("literal", {}).get("text", ""))
    if len(column := node.get("column_names", [])) == 1 and column[0].lower() in _KEYWORDS:
        yield column[0].lower()
    if node.get("sample") and not node["sample"]["repeatable"]:
        yield "a random sample"
    yield from _calls_in(list(node.values()))


def inconsistent_calls_in_view(sql: str) -> list[str]:
    """Return the same for the text of a DuckDB or SQLite view, which the parser does not take."""
    called = {name.lower() for name in re.findall(r"(\w+)\W?\(", sql)} & _inconsistent_functions()
    return [*(f"{name}()" for name in sorted(called)), *(found[0] for found in _IN_A_VIEW.finditer(sql))]


def needs_the_date(sql: str) -> bool:
    """Tell whether a query's answer may be another on another day."""
    return bool(re.search(rf"\b{RUN_DATE}\b", sql, re.IGNORECASE) or inconsistent_calls(sql))


def stop_the_clock(warehouse: Warehouse, day: date) -> None:
    """Offer run_date(), make each of DuckDB's clocks show the start of that day, and seed its random numbers."""
    for sql_type, names in _CLOCKS.items():
        for name in names:
            warehouse.execute(f"create or replace temporary macro {name}() as '{day.isoformat()}'::{sql_type}")
    warehouse.query("select setseed(0)::varchar")
