"""The QC record that section 7.7.2 asks for: every check, what it examined, and how it came out."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import MAPS, SAMPLE
from wetledger.basics.words import counted
from wetledger.checks.rules import SEVERITIES, agency_rule, rules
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
}
_OF_LAND = {
    MAPS: ("map_files", "map", "The maps share a grid and cover the years, and every code has a meaning."),
    SAMPLE: ("sample_plots", "plot", "Every plot has a stratum and a known class, and every stratum two plots."),
}
_STOPPED = "Earlier errors stopped the run."
# Check, rule, what it tests, what it examined, and why it could not run if it examined nothing.
_Line = tuple[str, str, str, str | None, str]


def qc_record(
    agency_files: list[str],
    suites: Iterable[SuiteRun],
    examined: Mapping[str, int],
    stored_rows: Mapping[str, int],
    findings: Findings,
) -> pl.DataFrame:
    """`examined` is empty if the run stopped before its rules."""
    by_rule = defaultdict(list)
    for finding in findings:
        if finding.check != "assumption":
            by_rule[finding.rule].append(finding)
    lines = [*_contracts(stored_rows, by_rule), *_catalogue(examined), *_suites(agency_files, suites, bool(examined))]
    rows = [_row(line, by_rule[line[1]]) for line in lines]
    return pl.DataFrame(rows, schema=pl.Schema(_COLUMNS), orient="row")


def _row(line: _Line, found: list[Finding]) -> tuple[object, ...]:
    check, rule, tests, examined, why_not = line
    standing = sum(finding.count for finding in found if not finding.waiver)
    waived = sum(finding.count for finding in found if finding.waiver)
    reason = None
    if crashes := [finding.message for finding in found if finding.check == "crash"]:
        outcome, reason = "crashed", crashes[0]
    elif standing:
        outcome = "failed"
    elif waived:
        outcome, reason = "waived", "; ".join(dict.fromkeys(finding.waiver for finding in found if finding.waiver))
    elif examined:
        outcome = "passed"
    else:
        outcome, reason = "not_run", why_not
    worst = next((each for each in SEVERITIES if any(f.severity == each and not f.waiver for f in found)), None)
    return check, rule, tests, examined, outcome, standing, waived, reason, worst


def _contracts(stored_rows: Mapping[str, int], faulted: Collection[str]) -> Iterator[_Line]:
    tests = "The settings are valid, and every file belongs to a table."
    yield "schema", "settings_and_files", tests, "the inventory folder", ""
    for owner, (table, noun, tests) in _OF_LAND.items():
        if (count := stored_rows.get(table, 0)) or f"contract_{owner}" in faulted:
            yield "value", f"contract_{owner}", tests, counted(count, noun), ""
    for table in tables():
        rows = stored_rows.get(text_table_name(table), 0)
        tests = f"The rows of {table} meet its contract."
        examined = counted(rows, "row") if rows and table in stored_rows else None
        yield "value", f"contract_{table}", tests, examined, _STOPPED if rows else f"There are no rows in {table}."


def _catalogue(examined: Mapping[str, int]) -> Iterator[_Line]:
    for name, rule in rules().items():
        amount = counted(examined[name], rule.examines) if examined.get(name) else None
        yield rule.check, name, rule.tests, amount, rule.needs if examined or not rule.count else _STOPPED


def _suites(agency_files: list[str], suites: Iterable[SuiteRun], is_estimated: bool) -> Iterator[_Line]:
    ran = {suite.rule: suite for suite in suites}
    planned = {suite_rule(name): ("reconciliation", f"The suite {name}.") for name in our_suites()}
    planned |= {agency_rule(file): ("agency", f"The agency's own {file}.") for file in agency_files}
    for rule, (check, tests) in planned.items():
        if suite := ran.get(rule):
            yield check, rule, suite.tests, counted(suite.rows, "row") if suite.rows else None, "The table has no rows."
        else:
            is_run = is_estimated and rule.lower().endswith(".sql")
            yield check, rule, tests, "the run's database" if is_run else None, _STOPPED
