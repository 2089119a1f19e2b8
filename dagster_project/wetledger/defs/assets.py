"""The stages as assets, and the checks that stand between them and publishing."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import dagster as dg

from wetledger.declarations import FACTORS, GAP_FILLING, WAIVERS, Table, tables
from wetledger.findings import FINDING_COLUMNS, Finding
from wetledger.ingest.text_tables import text_table_name
from wetledger.methods import METHODS
from wetledger.quality.rules import rules
from wetledger.quality.suites import our_suites, suite_rule
from wetledger.stages import CONTEXT_TABLES, Build
from wetledger.store.runs import Draft

BuildParam = dg.ResourceParam[Build]
Results = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]
_SHOWN_FINDINGS = 20


def _rows(build: Build, name: str) -> dg.MaterializeResult[Any]:
    return dg.MaterializeResult(metadata={"dagster/row_count": build.warehouse.count(name)})


def _outcome(check: str, found: Iterable[Finding]) -> dg.AssetCheckResult:
    """Passed unless there is an error or a warning. The first findings, waived ones too, are its metadata."""
    findings = list(found)
    severities = {finding.severity for finding in findings}
    shown = [
        dg.TableRecord({name: getattr(each, name) for name in FINDING_COLUMNS}) for each in findings[:_SHOWN_FINDINGS]
    ]
    schema = dg.TableSchema([dg.TableColumn(name) for name in FINDING_COLUMNS])
    return dg.AssetCheckResult(
        check_name=check,
        passed=severities <= {"note"},
        severity=dg.AssetCheckSeverity.ERROR if "error" in severities else dg.AssetCheckSeverity.WARN,
        metadata={"findings": sum(finding.count for finding in findings)}
        | ({"first_findings": dg.MetadataValue.table(shown, schema)} if shown else {}),
    )


def _of_rule(build: Build, rule: str) -> Iterator[Finding]:
    return (finding for finding in build.findings if finding.rule == rule)


def _stoppers(build: Build, table: str | None) -> Iterator[Finding]:
    return (finding for finding in build.findings.stoppers() if finding.table == table)


def _column_schema(table: Table) -> dict[str, dg.TableSchema]:
    columns = [
        dg.TableColumn(name, column.kind, column.description, dg.TableColumnConstraints(nullable=not column.required))
        for name, column in table.columns.items()
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def _blocking(name: str, asset: str, description: str) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(name, asset=asset, blocking=True, description=description)


@dg.asset(group_name="ingest")
def inputs(build: BuildParam) -> None:
    """A copy of the inventory's files. The run reads the copy, and keeps it."""
    build.take_inputs()


@dg.asset(
    group_name="contracts",
    deps=[inputs],
    check_specs=[_blocking("schema", "settings", "The settings are valid, and every file belongs to a table.")],
)
def settings(build: BuildParam) -> Results:
    """The settings, with the categories and GWPs that they select."""
    build.store_settings()
    yield _rows(build, "settings")
    yield _outcome("schema", _stoppers(build, None))


@dg.asset(group_name="contracts", deps=[inputs], metadata=_column_schema(tables()[WAIVERS]))
def waivers(build: BuildParam) -> dg.MaterializeResult[Any]:
    """The findings that the compiler accepts. They are read first, as they decide what blocks."""
    build.gather_waivers()
    return _rows(build, WAIVERS)


@dg.asset(
    group_name="contracts", deps=[waivers], metadata=_column_schema(tables()[GAP_FILLING])
)
def gap_filling(build: BuildParam) -> dg.MaterializeResult[Any]:
    """The requests to fill gaps. They come before the tables, as they decide whether a blank amount is a fault."""
    build.gather_gap_filling()
    return _rows(build, GAP_FILLING)


@dg.asset(group_name="contracts", deps=[waivers], metadata=_column_schema(tables()[FACTORS]))
def factors(build: BuildParam) -> dg.MaterializeResult[Any]:
    """The default factors and the sound national ones."""
    build.gather_factors()
    return _rows(build, FACTORS)


def table_asset(table: Table) -> dg.AssetsDefinition:
    @dg.asset(
        name=table.name,
        group_name="contracts",
        deps=[factors, gap_filling] if table.name in METHODS else [waivers],
        description=f"{table.description} Typed and checked.",
        metadata=_column_schema(table),
        check_specs=[_blocking("contract", table.name, "The rows meet the pandera contract, and none repeats.")],
    )
    def checked(build: BuildParam) -> Results:
        build.check_table(table.name)
        yield _rows(build, table.name)
        yield _outcome("contract", _stoppers(build, table.name))

    return checked


# A step after the tables, so that a bad factor or waiver does not keep their faults from showing in one pass.
@dg.asset(
    group_name="contracts",
    deps=list(METHODS),
    check_specs=[
        _blocking("contract", "national_factors", "factors.csv meets its contract, and no two rows tie."),
        _blocking("waivers_contract", "national_factors", "waivers.csv meets its contract."),
        _blocking("gap_filling_contract", "national_factors", "gap_filling.csv meets its contract."),
    ],
)
def national_factors(build: BuildParam) -> Results:
    """The national factors, once they have been matched with every table's classes."""
    yield _rows(build, text_table_name(FACTORS))
    yield _outcome("contract", _stoppers(build, FACTORS))
    yield _outcome("waivers_contract", _stoppers(build, WAIVERS))
    yield _outcome("gap_filling_contract", _stoppers(build, GAP_FILLING))


@dg.asset(
    group_name="methods",
    deps=[settings, national_factors, *METHODS, *CONTEXT_TABLES],
    check_specs=[_blocking("contract", "filled_values", "Filled rows meet their contracts, and no blank is left.")],
)
def filled_values(build: BuildParam) -> Results:
    """The amounts that were interpolated, extrapolated or spliced, each with the rows that it came from."""
    build.fill_gaps()
    yield _rows(build, "fills")
    yield _outcome("contract", build.findings.stoppers())


# Rules that only a person can judge have no asset check. Waivers are judged last, with the finished tables.
_LEDGER_RULES = {name: rule.tests for name, rule in rules().items() if rule.count and rule.check != "waiver"}
_OTHER_CHECKS = {
    "rows_are_explained": "Keys have their reasons, and no cell, column or file looks mistaken.",
    "agency_sql": "The agency's own SQL checks find nothing.",
}


@dg.asset(
    group_name="methods",
    deps=[filled_values],
    check_specs=[
        dg.AssetCheckSpec(name, asset="ledger", description=tests)
        for name, tests in (_LEDGER_RULES | _OTHER_CHECKS).items()
    ],
)
def ledger(build: BuildParam) -> Results:
    """Every method's terms: quantity x factors x constant, for each class and year."""
    build.estimate()
    yield _rows(build, "terms")
    build.check_across_tables()
    for rule in _LEDGER_RULES:
        yield _outcome(rule, _of_rule(build, rule))
    yield _outcome("rows_are_explained", (f for f in build.findings if not f.by_rule and f.check != "assumption"))
    yield _outcome("agency_sql", _of_agency(build, ".sql"))


@dg.asset(group_name="analysis", deps=[ledger])
def uncertainty(build: BuildParam) -> dg.MaterializeResult[Any]:
    """The 95% interval of each category, the total and the trend, by error propagation and by Monte Carlo."""
    build.assess_uncertainty()
    return _rows(build, "uncertainty")


@dg.asset(group_name="analysis", deps=[ledger])
def key_categories(build: BuildParam) -> dg.MaterializeResult[Any]:
    """The categories that matter most to the level and the trend."""
    build.find_key_categories()
    return _rows(build, "key_categories")


@dg.asset(group_name="analysis", deps=[ledger])
def recalculations(build: BuildParam) -> None:
    """The changes since the previous submission, if one is named, and their causes."""
    build.recalculate()


def _of_agency(build: Build, suffix: str) -> Iterator[Finding]:
    return (finding for finding in build.findings if finding.rule.lower().endswith(suffix))


@dg.asset(
    group_name="reports",
    deps=[ledger, uncertainty, key_categories, recalculations],
    check_specs=[
        _blocking("reconciliation", "reporting_tables", "Great Expectations finds that each adds up to the ledger."),
        dg.AssetCheckSpec("agency_suites", asset="reporting_tables", description="The agency's own suites pass."),
        dg.AssetCheckSpec("waivers_apply", asset="reporting_tables", description=rules()["waivers_apply"].tests),
        _blocking("nothing_blocks", "reporting_tables", "No check has found an error, nor under --strict a warning."),
    ],
)
def reporting_tables(build: BuildParam) -> Results:
    """Emissions, totals, the tables of Annex 7A.2 and the CRT, written as CSV."""
    build.make_tables()
    yield _rows(build, "emissions")
    build.check_finished_tables()
    build.check_waivers()
    yield _outcome("agency_suites", _of_agency(build, ".json"))
    yield _outcome("waivers_apply", _of_rule(build, "waivers_apply"))
    yield _outcome("reconciliation", (f for name in our_suites() for f in _of_rule(build, suite_rule(name))))
    blockers = build.findings.blockers(strict=build.request.strict)
    yield _outcome("nothing_blocks", (replace(finding, own_severity="error") for finding in blockers))


@dg.asset(group_name="reports", deps=[reporting_tables])
def workbooks(build: BuildParam, draft: dg.ResourceParam[Draft]) -> None:
    """tables.xlsx to submit, and worksheets.xlsx with live formulas."""
    for name in ("tables.xlsx", "worksheets.xlsx"):
        build.write_document(name, draft.run_id, draft.created)


@dg.asset(group_name="reports", deps=[reporting_tables])
def report(build: BuildParam, draft: dg.ResourceParam[Draft]) -> None:
    """report.html, in which every figure opens its derivation."""
    build.record_checks()
    build.write_document("report.html", draft.run_id, draft.created)


@dg.asset(group_name="publish", deps=[workbooks, report])
def publish(build: BuildParam, draft: dg.ResourceParam[Draft]) -> dg.MaterializeResult[Any]:
    """The sealed run folder, named in the output folder's `latest` pointer."""
    build.progress("Publishing")
    draft.seal("published", build.finish())
    draft.make_latest()
    return dg.MaterializeResult(metadata={"run_dir": dg.MetadataValue.path(draft.final_folder)})


ASSETS = [
    inputs,
    settings,
    waivers,
    gap_filling,
    factors,
    *(table_asset(tables()[table]) for table in (*METHODS, *CONTEXT_TABLES)),
    national_factors,
    filled_values,
    ledger,
    uncertainty,
    key_categories,
    recalculations,
    reporting_tables,
    workbooks,
    report,
    publish,
]
