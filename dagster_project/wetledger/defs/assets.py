"""The stages as assets, and the checks that stand between them and publishing."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from typing import Any

import dagster as dg

from wetledger.declarations import FACTORS, Table, tables
from wetledger.findings import Finding
from wetledger.ingest.text_tables import text_table_name
from wetledger.methods import METHODS
from wetledger.quality.reconciliation import reconcile
from wetledger.quality.sql_rules import sql_checks
from wetledger.reports.tables import REPORTS
from wetledger.stages import Build
from wetledger.store.runs import Draft

BuildParam = dg.ResourceParam[Build]
Results = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]
_SHOWN_FINDINGS = 20


def _rows(build: Build, name: str) -> dg.MaterializeResult[Any]:
    return dg.MaterializeResult(metadata={"dagster/row_count": build.warehouse.count(name)})


def _outcome(check: str, found: Iterable[Finding]) -> dg.AssetCheckResult:
    findings = list(found)
    shown = [dg.TableRecord(asdict(finding)) for finding in findings[:_SHOWN_FINDINGS]]
    has_error = any(finding.severity == "error" for finding in findings)
    return dg.AssetCheckResult(
        check_name=check,
        passed=not findings,
        severity=dg.AssetCheckSeverity.ERROR if has_error else dg.AssetCheckSeverity.WARN,
        metadata={"findings": sum(finding.count for finding in findings)}
        | ({"first_findings": dg.MetadataValue.table(shown, _FINDING_SCHEMA)} if shown else {}),
    )


_FINDING_SCHEMA = dg.TableSchema([dg.TableColumn(field.name) for field in fields(Finding)])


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
    yield _outcome("schema", (finding for finding in build.findings.stoppers() if finding.table is None))


def text_asset(table: Table) -> dg.AssetsDefinition:
    name = text_table_name(table.name)

    @dg.asset(name=name, group_name="ingest", deps=[inputs], description=f"{table.name} as text, with file and row.")
    def ingested(build: BuildParam) -> dg.MaterializeResult[Any]:
        build.ingest(table.name)
        return _rows(build, name)

    return ingested


@dg.asset(group_name="contracts", deps=[text_table_name(FACTORS)], metadata=_column_schema(tables()[FACTORS]))
def factors(build: BuildParam) -> dg.MaterializeResult[Any]:
    """The default factors and the sound national ones."""
    build.gather_factors()
    return _rows(build, "factors")


def activity_asset(table: Table) -> dg.AssetsDefinition:
    @dg.asset(
        name=table.name,
        group_name="contracts",
        deps=[text_table_name(table.name), factors],
        description=f"{table.description} Typed, checked and sorted into classes.",
        metadata=_column_schema(table),
        check_specs=[_blocking("contract", table.name, "The rows meet the pandera contract, and none repeats.")],
    )
    def classified(build: BuildParam) -> Results:
        build.classify(table.name)
        yield _rows(build, table.name)
        yield _outcome("contract", (finding for finding in build.findings.stoppers() if finding.table == table.name))

    return classified


# A step apart from `factors`, so that a bad factor does not keep the tables' faults from showing in one pass.
@dg.asset(
    group_name="contracts",
    deps=list(METHODS),
    check_specs=[_blocking("contract", "national_factors", "factors.csv meets its contract, and no two rows tie.")],
)
def national_factors(build: BuildParam) -> Results:
    """The national factors, once they have been matched with every table's classes."""
    yield _rows(build, text_table_name(FACTORS))
    yield _outcome("contract", (finding for finding in build.findings.stoppers() if finding.table == FACTORS))


_LEDGER_CHECKS = ["no_default", *sql_checks()]


@dg.asset(
    group_name="methods",
    deps=[settings, national_factors, *METHODS],
    check_specs=[dg.AssetCheckSpec(check, asset="ledger") for check in _LEDGER_CHECKS],
)
def ledger(build: BuildParam) -> Results:
    """Every method's terms: quantity x factors x constant, for each class and year."""
    build.estimate()
    yield _rows(build, "terms")
    for check in sql_checks():
        build.check_across_tables(check)
    for check in _LEDGER_CHECKS:
        yield _outcome(check, (finding for finding in build.findings if finding.check == check))


@dg.asset(
    group_name="reports",
    deps=[ledger],
    check_specs=[
        _blocking("reconciliation", "reporting_tables", "Great Expectations finds that each adds up to the ledger."),
        _blocking("no_errors", "reporting_tables", "No check has found an error."),
    ],
)
def reporting_tables(build: BuildParam) -> Results:
    """The SQL views of emissions, totals and Table 3, written as CSV."""
    build.progress("Writing the tables")
    for name in REPORTS:
        build.write_report(name)
    yield _rows(build, "emissions")
    build.progress("Reconciling the tables with the ledger")
    reconcile(build.warehouse, build.findings)
    errors = build.findings.errors()
    yield _outcome("no_errors", errors)
    yield _outcome("reconciliation", (error for error in errors if error.check in ("reconciliation", "crash")))


@dg.asset(group_name="publish", deps=[reporting_tables])
def publish(build: BuildParam, draft: dg.ResourceParam[Draft]) -> dg.MaterializeResult[Any]:
    """The sealed run folder, named in the output folder's `latest` pointer."""
    build.progress("Publishing")
    draft.seal("published", build.finish())
    draft.make_latest()
    return dg.MaterializeResult(metadata={"run_dir": dg.MetadataValue.path(draft.final_folder)})


ASSETS = [
    inputs,
    settings,
    *(text_asset(table) for table in tables().values()),
    factors,
    *(activity_asset(tables()[table]) for table in METHODS),
    national_factors,
    ledger,
    reporting_tables,
    publish,
]
