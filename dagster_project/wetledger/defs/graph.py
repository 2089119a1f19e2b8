"""The stages in order, and the checks that stand between them and publishing."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from wetledger.basics.declarations import FACTORS, GAP_FILLING, WAIVERS, tables
from wetledger.basics.findings import Finding
from wetledger.checks.rules import rules
from wetledger.checks.suites import our_suites, suite_rule
from wetledger.estimate.methods import METHODS
from wetledger.pipeline.graph import CONTEXT_TABLES, Build
from wetledger.pipeline.publishing import Attempt

PUBLISH = "publish"


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    finds: Callable[[Build], Iterable[Finding]]
    blocking: bool = False


@dataclass(frozen=True)
class Step:
    name: str
    group: str
    after: list[str]
    description: str
    work: Callable[[Attempt], object]
    checks: list[Check] = field(default_factory=list)
    result: str | None = None  # the table to show, if it is no input table


def _stages(*stages: Callable[[Build], None]) -> Callable[[Attempt], None]:
    def work(attempt: Attempt) -> None:
        for stage in stages:
            stage(attempt.build)

    return work


def _of_rule(rule: str, build: Build) -> Iterator[Finding]:
    return (finding for finding in build.findings if finding.rule == rule)


def _of_agency(suffix: str, build: Build) -> Iterator[Finding]:
    return (finding for finding in build.findings if finding.rule.lower().endswith(suffix))


def _contract(name: str, description: str, table: str | None) -> Check:
    return Check(name, description, lambda build: (f for f in build.findings.stoppers() if f.table == table), True)


def _input(table: str) -> Step:
    return Step(
        table,
        "activity" if table in METHODS else "context",
        [FACTORS, GAP_FILLING] if table in METHODS else [WAIVERS],
        f"{tables()[table].description} Read, typed and checked.",
        lambda attempt: attempt.build.check_table(table),
        [_contract("contract", "The rows meet the pandera contract, and none repeats.", table)],
    )


def _ledger_checks() -> Iterator[Check]:
    """Rules that only a person can judge have none. Waivers are judged last, with the finished tables."""
    for name, rule in rules().items():
        if rule.count and rule.check != "waiver":
            yield Check(name, rule.tests, partial(_of_rule, name))
    yield Check(
        "rows_are_explained",
        "Keys have their reasons, and no cell, column or file looks mistaken.",
        lambda build: (f for f in build.findings if not f.by_rule and f.check != "assumption"),
    )
    yield Check("agency_sql", "The agency's own SQL checks find nothing.", partial(_of_agency, ".sql"))


def _unreconciled(build: Build) -> Iterator[Finding]:
    return (finding for name in our_suites() for finding in _of_rule(suite_rule(name), build))


def _blockers(build: Build) -> Iterator[Finding]:
    return (replace(each, own_severity="error") for each in build.findings.blockers(strict=build.request.strict))


STEPS = [
    Step(
        "inputs",
        "set_up",
        [],
        "A copy of the inventory's files. The run reads the copy, and keeps it.",
        _stages(Build.take_inputs),
    ),
    Step(
        "settings",
        "set_up",
        ["inputs"],
        "The settings, with the categories and GWPs that they select.",
        _stages(Build.store_settings),
        [_contract("schema", "The settings are valid, and every file belongs to a table.", None)],
        "settings",
    ),
    Step(
        WAIVERS,
        "set_up",
        ["inputs"],
        "The findings that the compiler accepts. They are read first, as they decide what blocks.",
        _stages(Build.gather_waivers),
    ),
    Step(
        GAP_FILLING,
        "set_up",
        [WAIVERS],
        "The requests to fill gaps. They come before the tables, as they decide whether a blank amount is a fault.",
        _stages(Build.gather_gap_filling),
    ),
    Step(
        FACTORS,
        "set_up",
        [WAIVERS],
        "The default factors and the sound national ones.",
        _stages(Build.gather_factors),
        result=FACTORS,
    ),
    *map(_input, (*METHODS, *CONTEXT_TABLES)),
    # A step after the tables, so that a bad factor or waiver does not keep their faults from showing in one pass.
    Step(
        "national_factors",
        "methods",
        list(METHODS),
        "The national factors, once they have been matched with every table's classes.",
        _stages(),
        [
            _contract("contract", "factors.csv meets its contract, and no two rows tie.", FACTORS),
            _contract("waivers_contract", "waivers.csv meets its contract.", WAIVERS),
            _contract("gap_filling_contract", "gap_filling.csv meets its contract.", GAP_FILLING),
        ],
        "raw_factors",
    ),
    Step(
        "filled_values",
        "methods",
        ["settings", "national_factors", *METHODS, *CONTEXT_TABLES],
        "The amounts that were interpolated, extrapolated or spliced, each with the rows that it came from.",
        _stages(Build.fill_gaps),
        [Check("contract", "Filled rows meet their contracts.", lambda build: build.findings.stoppers(), True)],
        "fills",
    ),
    Step(
        "ledger",
        "methods",
        ["filled_values"],
        "Every method's terms: quantity x factors x constant, for each class and year.",
        Attempt.estimate,
        list(_ledger_checks()),
        "terms",
    ),
    Step(
        "uncertainty",
        "analysis",
        ["ledger"],
        "The 95% interval of each category, the total and the trend, by error propagation and by Monte Carlo.",
        _stages(Build.assess_uncertainty),
        result="uncertainty",
    ),
    Step(
        "key_categories",
        "analysis",
        ["ledger"],
        "The categories that matter most to the level and the trend.",
        _stages(Build.find_key_categories),
        result="key_categories",
    ),
    Step(
        "recalculations",
        "analysis",
        ["ledger"],
        "The changes since the previous submission, if one is named, and their causes.",
        _stages(Build.recalculate),
        result="recalculations",
    ),
    Step(
        "reporting_tables",
        "reports",
        ["uncertainty", "key_categories", "recalculations"],
        "Emissions, totals, the tables of Annex 7A.2 and the CRT, written as CSV.",
        _stages(Build.make_tables, Build.check_finished_tables, Build.check_waivers),
        [
            Check("reconciliation", "Great Expectations finds that each adds up to the ledger.", _unreconciled, True),
            Check("agency_suites", "The agency's own suites pass.", partial(_of_agency, ".json")),
            Check("waivers_apply", rules()["waivers_apply"].tests, partial(_of_rule, "waivers_apply")),
            Check("nothing_blocks", "No check has found an error, nor under --strict a warning.", _blockers, True),
        ],
        "emissions",
    ),
    Step(
        "qc_record",
        "reports",
        ["reporting_tables"],
        "Every check, what it examined and how it came out, and all findings.",
        _stages(Build.record_checks),
        result="qc_record",
    ),
    Step(
        "documents",
        "reports",
        ["qc_record"],
        "report.html, in which every figure opens its derivation; tables.xlsx to submit; and worksheets.xlsx.",
        lambda attempt: attempt.build.write_documents(attempt.draft.run_id, attempt.draft.created),
    ),
    Step(
        PUBLISH,
        "reports",
        ["documents"],
        "The sealed run folder, named in the output folder's `latest` pointer, with a link to its report.",
        Attempt.publish,
    ),
]
