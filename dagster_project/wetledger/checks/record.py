"""The QC record that section 7.7.2 asks for: every check, what it examined, and how it came out."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import MAPS, SAMPLE
from wetledger.basics.words import counted, listed
from wetledger.checks.rules import SEVERITIES, Rule, agency_rule, rules
from wetledger.checks.suites import SuiteRun, our_suites, suite_rule
from wetledger.ingest.text_tables import text_table_name

_COLUMNS = {
    "check": pl.String,
    "rule": pl.String,
    "tests": pl.String,
    "examined": pl.String,
    "outcome": pl.String,
    "findings": pl.Int64,
    "waived": pl.Int64,
    "reason": pl.String,
    "severity": pl.String,
    "not_run_because": pl.String,
}
_OF_LAND = {
    MAPS: (
        "map_files",
        "map",
        "The land-cover maps share one grid and cover all the years, and every code is defined.",
    ),
    SAMPLE: (
        "sample_plots",
        "plot",
        "Every plot has a stratum and a known class, and every stratum has at least two plots.",
    ),
}


@dataclass(frozen=True)
class _NotRun:
    because: Literal["data", "setting", "judgement", "errors"]
    reason: str


@dataclass(frozen=True)
class _Line:
    check: str
    rule: str
    tests: str
    examined: str | _NotRun


_STOPPED = _NotRun("errors", "Earlier errors stopped the run.")


def qc_record(
    agency_files: list[str],
    suites: Iterable[SuiteRun],
    examined: Mapping[str, int | None],
    stored_rows: Mapping[str, int],
    findings: Findings,
) -> pl.DataFrame:
    """Return a row for every check. `examined` is empty if the run stopped before its rules."""
    by_rule = defaultdict(list)
    for finding in findings:
        if finding.check != "assumption":
            by_rule[finding.rule].append(finding)
    lines = [*_contracts(stored_rows, by_rule), *_catalogue(examined), *_suites(agency_files, suites, bool(examined))]
    rows = [_row(line, by_rule[line.rule]) for line in lines]
    return pl.DataFrame(rows, schema=pl.Schema(_COLUMNS), orient="row")


def _row(line: _Line, found: list[Finding]) -> tuple[object, ...]:
    standing = sum(finding.count for finding in found if not finding.waiver)
    waived = sum(finding.count for finding in found if finding.waiver)
    crashes = [finding.message for finding in found if finding.check == "crash"]
    reason, because = None, None
    if crashes:
        outcome, reason = "crashed", crashes[0]
    elif standing:
        outcome = "failed"
    elif waived:
        outcome, reason = "waived", "; ".join(dict.fromkeys(finding.waiver for finding in found if finding.waiver))
    elif isinstance(line.examined, _NotRun):
        outcome, reason, because = "not_run", line.examined.reason, line.examined.because
    else:
        outcome = "passed"
    examined = line.examined if isinstance(line.examined, str) else None
    severities = {finding.severity for finding in found if not finding.waiver}
    worst = next((severity for severity in SEVERITIES if severity in severities), None)
    return line.check, line.rule, line.tests, examined, outcome, standing, waived, reason, worst, because


def _contracts(stored_rows: Mapping[str, int], faulted: Collection[str]) -> Iterator[_Line]:
    tests = "The settings are valid, and every file belongs to a table."
    yield _Line("schema", "settings_and_files", tests, "the inventory folder")
    for owner, (table, noun, tests) in _OF_LAND.items():
        count = stored_rows.get(table, 0)
        if count or f"contract_{owner}" in faulted:
            yield _Line("value", f"contract_{owner}", tests, counted(count, noun))
    for table in tables():
        rows = stored_rows.get(text_table_name(table), 0)
        examined: str | _NotRun = counted(rows, "row")
        if not rows:
            examined = _NotRun("data", f"There are no rows in {table}.")
        elif table not in stored_rows:
            examined = _STOPPED
        yield _Line("value", f"contract_{table}", f"Every cell and row of {table} is valid.", examined)


def _catalogue(examined: Mapping[str, int | None]) -> Iterator[_Line]:
    for name, rule in rules().items():
        yield _Line(rule.check, name, rule.tests, _examined_by(name, rule, examined))


def _examined_by(name: str, rule: Rule, examined: Mapping[str, int | None]) -> str | _NotRun:
    if not rule.count:
        return _NotRun("judgement", rule.needs)
    if not examined:
        return _STOPPED
    count = examined[name]
    if count is None:
        return _NotRun("setting", f"It needs the setting {listed(rule.settings, 'or')} in inventory.toml.")
    return counted(count, rule.examines) if count else _NotRun("data", rule.needs)


def _suites(agency_files: list[str], suites: Iterable[SuiteRun], is_estimated: bool) -> Iterator[_Line]:
    ran = {suite.rule: suite for suite in suites}
    planned = {suite_rule(name): ("reconciliation", f"The results in {name} add up.") for name in our_suites()}
    planned |= {agency_rule(file): ("agency", f"The agency's own check in {file}.") for file in agency_files}
    for rule, (check, tests) in planned.items():
        if rule in ran:
            rows = ran[rule].rows
            examined = counted(rows, "row") if rows else _NotRun("data", "The table has no rows.")
            yield _Line(check, rule, ran[rule].tests, examined)
        else:
            is_run = is_estimated and rule.lower().endswith(".sql")
            yield _Line(check, rule, tests, "the run's database" if is_run else _STOPPED)
