"""Comparing a stored run's database with a rebuilt run's: its rows, and all else that a reader could query."""

import json
from collections.abc import Collection, Iterator
from typing import Any

import duckdb
import polars as pl

from wetledger.audit.claims import Claims
from wetledger.audit.comparison import compare_queries
from wetledger.audit.corrections import Excuses, corrections, unreconciled
from wetledger.audit.findings import AuditFinding, differs, not_checked
from wetledger.basics.packaged import sql_text
from wetledger.basics.words import listed
from wetledger.store.warehouse import DATABASE_FILE, Warehouse, identifier

# What the checks found. A later release has other checks, so across releases these may differ.
OF_CHECKS = ("findings", "qc_record")
_BUILT_IN = "select function_name from system.main.duckdb_functions() where internal"
# DuckDB keeps the lists of a `* exclude`, `replace` or `rename` in hash tables, and writes them in any order.
_IN_ANY_ORDER = ("exclude_list", "qualified_exclude_list", "replace_list", "rename_list")
_Catalogue = dict[tuple[str, str], list[tuple[str | None, ...]]]  # by the kind and the name of each thing in it


def compare_databases(
    stored: Warehouse, rebuilt: Warehouse, claims: Claims, reported: Collection[str]
) -> Iterator[AuditFinding]:
    """Compare every table, and then how each is defined.

    An earlier release may have kept its internal tables in another form. Its ledger and the tables that are
    `reported` as CSV files must still match, unless a listed correction explains the difference.
    """
    old, new = _catalogue(stored, parser=rebuilt), _catalogue(rebuilt, parser=rebuilt)
    built_in = set(rebuilt.query(_BUILT_IN)["function_name"])
    for kind, name in old.keys() - new.keys():
        if kind == "macro" and name.lower() in built_in:  # it would take part in every comparison
            yield differs(
                DATABASE_FILE,
                f"The database has a macro that replaces DuckDB's own function {name}(). wetledger never writes such "
                "a macro.",
            )
            return
    has_other_rows = False
    for finding in _compare_rows(stored, rebuilt, claims, {*reported, "ledger"}):
        has_other_rows |= finding.severity == "error"
        yield finding
    unlike = sorted(thing for thing in old.keys() | new.keys() if old.get(thing) != new.get(thing))
    # Another DuckDB may write the same SQL in other words.
    is_reworded = "duckdb" in claims.other_versions and all(
        kind in ("view", "macro") and (kind, name) in old and (kind, name) in new for kind, name in unlike
    )
    if unlike and (claims.is_earlier or is_reworded):
        yield not_checked(
            DATABASE_FILE,
            "The definitions or descriptions of the tables and views differ, because another version wrote the "
            "database.",
        )
    elif unlike and not has_other_rows:
        kind, name = unlike[0]
        yield differs(DATABASE_FILE, f"The definition or description of the {kind} {name} differs from the rebuild.")


def _catalogue(database: Warehouse, parser: Warehouse) -> _Catalogue:
    found: _Catalogue = {}
    for kind, name, schema, part, definition, comment in database.query(sql_text("audit/catalogue")).rows():
        meaning = _meaning(definition, parser) if kind in ("view", "macro") and "*" in definition else definition
        found.setdefault((kind, name), []).append((schema, part, meaning, comment))
    return found


def _meaning(definition: str, parser: Warehouse) -> str:
    """Return a view's or a macro's SQL as a text that is the same on every system."""
    head, query = "", definition
    if definition.startswith("CREATE VIEW "):
        head, _, query = definition.partition(" AS ")
    parsed = json.loads(parser.query("select json_serialize_sql($sql::varchar)", {"sql": query}).item())
    return definition if parsed["error"] else head + json.dumps(_in_one_order(parsed))


def _in_one_order(node: Any) -> Any:
    if isinstance(node, list):
        return [_in_one_order(part) for part in node]
    if not isinstance(node, dict):
        return node
    parts = {name: _in_one_order(part) for name, part in node.items() if not name.startswith("query_location")}
    return parts | {name: sorted(parts[name], key=json.dumps) for name in _IN_ANY_ORDER if name in parts}


def _compare_rows(
    stored: Warehouse, rebuilt: Warehouse, claims: Claims, must_match: Collection[str]
) -> Iterator[AuditFinding]:
    old, new, excuses = set(stored.names()), set(rebuilt.names()), Excuses(stored, rebuilt)
    in_another_form = []
    for name in sorted(old | ({"ledger", "emissions"} if claims.is_earlier else new)):
        is_in_both = name in old and name in new
        found: str | None = f"Only the {'stored run' if name in old else 'rebuild'} has this table."
        if is_in_both:
            found = _difference(name, stored, rebuilt, same_release=not claims.is_earlier)
        if found and claims.is_earlier:
            in_another_form.append(name)
            if name not in must_match or name in OF_CHECKS:
                continue
            found = excuses.remaining(name) if is_in_both else found
        if found:
            yield differs(DATABASE_FILE, f"Table {name}: {found}")
    for name, tables in excuses.used.items():
        message = f"{name}: {corrections()[name].says} This correction explains differences in {listed(tables)}."
        yield AuditFinding("note", "correction", None, message)
    if excuses.used:
        yield from (differs(DATABASE_FILE, fault) for fault in unreconciled(stored))
    if in_another_form:
        yield not_checked(DATABASE_FILE, f"This release writes different rows or columns in {listed(in_another_form)}.")


def _difference(table: str, stored: Warehouse, rebuilt: Warehouse, *, same_release: bool) -> str | None:
    try:
        return compare_queries(f"from {identifier(table)}", stored, rebuilt, same_release=same_release)
    except (duckdb.Error, pl.exceptions.PolarsError) as error:
        return f"The table cannot be read: {' '.join(str(error).split())}"
