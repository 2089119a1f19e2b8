"""Each asset's checks: which of the findings are its own, and how much it examined."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from wetledger.basics.declarations import FACTORS, GAP_FILLING, MEASURES, WAIVERS
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import MAPS, SAMPLE
from wetledger.checks.rules import rules
from wetledger.checks.stages import Examined, Suites
from wetledger.estimate.methods import METHODS
from wetledger.ingest.raw_files import RawTable
from wetledger.pipeline.graph import CONTEXT_TABLES
from wetledger.store.results import Result


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    is_own: Callable[[Finding], bool]
    examined: Callable[[Result], int]
    blocking: bool = False

    def found(self, findings: Findings, *, strict: bool) -> list[Finding]:
        if self.name == "nothing_blocks":
            return [replace(each, own_severity="error") for each in findings.blockers(strict=strict)]
        return [finding for finding in findings if self.is_own(finding)]


def _rows(*tables: str) -> Callable[[Result], int]:
    return lambda result: sum(f.rows for raw in result.facts(RawTable) if raw.name in tables for f in raw.files)


def _contract(name: str, description: str, *tables: str) -> Check:
    return Check(name, description, lambda each: each.is_fatal and each.table in tables, _rows(*tables), blocking=True)


def _rule(name: str) -> Check:
    return Check(name, rules()[name].tests, lambda each: each.rule == name, partial(_examined_by, name))


def _examined_by(rule: str, result: Result) -> int:
    return result.facts(Examined)[-1].by_rule.get(rule) or 0


def _suite_rows(check: str, result: Result) -> int:
    return sum(suite.rows for suite in result.facts(Suites)[-1].ran if suite.check == check)


def _of_rules() -> Iterator[Check]:
    """Rules that only a person can judge have none. Waivers are judged last, with the finished tables."""
    yield from (_rule(name) for name, rule in rules().items() if rule.count and rule.check != "waiver")
    yield Check(
        "rows_are_explained",
        "Notation keys have reasons, and no cell, column or file looks like a mistake.",
        lambda each: not each.by_rule and each.check != "assumption",
        _rows(*METHODS, *CONTEXT_TABLES),
    )
    yield Check(
        "agency_sql",
        "The agency's own SQL checks pass.",
        lambda each: each.rule.lower().endswith(".sql"),
        lambda result: result.fact(Examined).agency_queries,
    )


# By the node whose result they judge.
CHECKS: dict[str, list[Check]] = {
    "settings": [
        Check(
            "schema",
            "The settings are valid, and every file belongs to a table.",
            lambda each: each.is_fatal and each.table is None,
            lambda _: 1,
            blocking=True,
        )
    ],
    "land_histories": [
        Check(
            "contract",
            "The maps and samples can be read, and their legends give every code a meaning.",
            lambda each: each.is_fatal and each.table in (MAPS, SAMPLE),
            lambda result: result.rows_in("land_strata"),
            blocking=True,
        )
    ],
    **{
        table: [_contract("contract", "The rows meet the pandera contract, and no row is a duplicate.", table)]
        for table in (*METHODS, *CONTEXT_TABLES, MEASURES)
    },
    # After the tables, so that a bad factor or waiver does not keep their faults from showing in one pass.
    "national_factors": [
        Check(
            "contract",
            "factors.csv meets its contract, no two factors match a row equally well, and each activity row has the "
            "values that are needed to choose its factors.",
            lambda each: each.is_fatal and each.table in (FACTORS, *METHODS),
            _rows(FACTORS, *METHODS),
            blocking=True,
        ),
        _contract("waivers_contract", "waivers.csv meets its contract.", WAIVERS),
        _contract("gap_filling_contract", "gap_filling.csv meets its contract.", GAP_FILLING),
    ],
    "filled_values": [
        Check(
            "contract",
            "Gap-filled rows meet their contracts.",
            lambda each: each.is_fatal,
            lambda result: result.rows_in("fills"),
            blocking=True,
        )
    ],
    "projections": [
        Check(
            "measures_fit",
            "Each measure matches some land, gives that land valid values, and moves no more land than is available.",
            lambda each: each.table == MEASURES and each.severity == "error",
            _rows(MEASURES),
        )
    ],
    "rules": list(_of_rules()),
    "suites": [
        Check(
            "reconciliation",
            "Great Expectations finds that each table adds up to the ledger.",
            lambda each: each.rule.startswith("reconcile_"),
            partial(_suite_rows, "reconciliation"),
            blocking=True,
        ),
        Check(
            "agency_suites",
            "The agency's own suites pass.",
            lambda each: each.rule.lower().endswith(".json"),
            partial(_suite_rows, "agency"),
        ),
        _rule("waivers_apply"),
        Check(
            "nothing_blocks",
            "No check has found an error. With --strict, no check has found a warning either.",
            lambda _: True,
            lambda _: 1,
            blocking=True,
        ),
    ],
}
