"""The catalogue of QC rules, and the running of those written in SQL: ours, and an agency's own."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
from pydantic import BaseModel, ConfigDict

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.packaged import CONTRACTS, SQL, entries
from wetledger.basics.settings import decode_text
from wetledger.basics.words import TOTAL_WORDS, quoted, year_ranges
from wetledger.checks.nested_totals import nested_totals
from wetledger.land.clock import SOIL_TRANSITION_YEARS
from wetledger.store.warehouse import Warehouse, literal

_TEXTS = ("file", "column", "sheet", "table", "stratum", "category", "other_table")
SEVERITIES = ("error", "warning", "note")

_NESTED_TOTALS = "totals_are_not_nested"
_SIMPLE_TOTALS = ("no_row_is_a_sum", "no_row_is_a_subtotal", "totals_are_not_rows")


class Rule(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    check: str
    tests: str
    examines: str = ""  # a noun
    count: str = ""  # SQL for how many it examines; blank where only a person can judge
    needs: str  # why it cannot run when there are none
    settings: tuple[str, ...] = ()  # of which it needs one
    checks_data_entry: bool = False


@cache
def rules() -> dict[str, Rule]:
    declared = tomllib.loads((CONTRACTS / "rules.toml").read_text(encoding="utf-8"))
    return {name: Rule(**rule) for name, rule in declared.items()}


def run_rules(wanted: Mapping[str, Rule], warehouse: Warehouse, findings: Findings) -> dict[str, int | None]:
    """Run each of these rules that can run, and return how much each examined.

    A rule that has data to examine, but lacks its setting, has None.
    """
    queries = entries(SQL / "checks", ".sql")
    warehouse.execute(f"set variable total_words = {literal(TOTAL_WORDS)}")
    warehouse.execute(f"set variable soil_years = {SOIL_TRANSITION_YEARS}")
    # Several rules examine the same rows, of which there may be millions.
    counts = {sql: warehouse.number(sql) for sql in {rule.count for rule in wanted.values()} if sql}
    examined: dict[str, int | None] = {name: counts[rule.count] for name, rule in wanted.items() if rule.count}
    settings = warehouse.read("settings").row(0, named=True)
    for name, rule in wanted.items():
        if rule.settings and examined[name] and all(settings[setting] is None for setting in rule.settings):
            examined[name] = None
    for name, file in queries.items():
        if examined.get(name):
            sql = file.read_text(encoding="utf-8")
            if wanted[name].checks_data_entry:
                sql = f"from (\n{sql}\n) anti join land_strata using (file)"
            _run(sql, Finding(wanted[name].check, "", code=name, by_rule=name), warehouse, findings)
    if examined.get(_NESTED_TOTALS):
        _find_nested_totals(wanted[_NESTED_TOTALS], warehouse, findings)
    return examined


def _find_nested_totals(rule: Rule, warehouse: Warehouse, findings: Findings) -> None:
    """Run the one rule that SQL cannot say. A file that a simpler rule has blocked for its totals needs no more."""
    like = Finding(rule.check, "", code=_NESTED_TOTALS, by_rule=_NESTED_TOTALS)
    blocked = {each.file for each in findings if each.by_rule in _SIMPLE_TOTALS and each.severity == "error"}
    findings.add_capped("nested totals", (finding_from(row, like) for row in nested_totals(warehouse, blocked)))


def agency_rule(file: str) -> str:
    return f"agency_{Path(file).name}"


def run_agency_sql(file: str, copy: Path, warehouse: Warehouse, findings: Findings) -> None:
    """Each row of the query is a finding. A line `-- severity: warning` lowers them from errors."""
    like = Finding("agency", "", code="agency_check", file=file, by_rule=agency_rule(file))
    try:
        sql = decode_text(copy.read_bytes())
    except UnicodeError:
        findings.add(crashed(like, "its file cannot be read. Save it again as UTF-8"))
        return
    stated = re.search(r"^\s*--\s*severity:\s*(\S+)", sql, re.MULTILINE | re.IGNORECASE)
    severity = stated[1].lower() if stated else "error"
    if severity not in SEVERITIES:
        findings.add(crashed(like, f"its severity is {quoted(severity)}. Use error, warning or note"))
    else:
        _run(sql, replace(like, own_severity=severity), warehouse, findings)


def crashed(like: Finding, cause: object) -> Finding:
    message = f"The check {like.rule} crashed, so its result is unknown: {' '.join(str(cause).split())}"
    return Finding("crash", message, code="check_crashed", file=like.file, by_rule=like.rule)


def _run(sql: str, like: Finding, warehouse: Warehouse, findings: Findings) -> None:
    try:
        statements = duckdb.extract_statements(sql)
        if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
            raise ValueError("a check must be one SELECT statement")
        rows = warehouse.query(sql)
        order = [name for name, dtype in rows.schema.items() if not dtype.is_nested()]
        found = (finding_from(row, like) for row in (rows.sort(order) if order else rows).iter_rows(named=True))
        findings.add_capped(f"findings of the rule {like.rule}", found, rows.height)
    except (duckdb.Error, ValueError, TypeError) as error:
        findings.add(crashed(like, error))


def finding_from(row: dict[str, Any], like: Finding, message: object = None) -> Finding:
    """From a row with `message` and any other columns of a finding. A list `years` is added to the message."""
    row = {name.lower(): cell for name, cell in row.items()}
    message = row.get("message") if message is None else message
    given: dict[str, Any] = {name: str(row[name]) for name in _TEXTS if row.get(name) is not None}
    given |= {name: int(row[name]) for name in ("row", "year") if row.get(name) is not None}
    text = describe(row) if message is None else str(message)
    if isinstance(years := row.get("years"), list) and years:
        text = f"In {year_ranges(years)}: {text}"
        given |= {"year": years[0]} if len(set(years)) == 1 else {}
    if like.check != "agency":  # a rule of ours may tell its faults apart
        given |= {"own_severity": row.get("severity"), "code": row.get("code") or like.code}
    return replace(like, message=text, **given)


def describe(row: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {cell}" for name, cell in row.items() if cell is not None)
