"""What the Dagster UI shows of a table, a run and a check. Users' text goes only into tables, which show it as text."""

from collections.abc import Iterable, Mapping
from typing import Any

import dagster as dg
import polars as pl

from wetledger.basics.declarations import Table
from wetledger.basics.findings import FINDING_COLUMNS, Finding
from wetledger.reports.glossary import descriptions
from wetledger.store.results import Result
from wetledger.store.warehouse import SQL_TYPES

_SHOWN_FINDINGS, _SHOWN_ROWS = 20, 5
_IF_ASKED_FOR = ("map_areas", "raw_", "scenario_changes", "totals_by")  # which a result may not have


def declared_columns(table: Table) -> dict[str, dg.TableSchema]:
    columns = [
        dg.TableColumn(name, column.kind, column.description, dg.TableColumnConstraints(nullable=not column.required))
        for name, column in table.columns.items()
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def of_result(table: str | None, result: Result) -> dict[str, Any]:
    if table is None or (table.startswith(_IF_ASKED_FOR) and table not in result.record.tables):
        return {}
    if (stored := result.record.tables.get(table)) and not stored.rows:
        return {"dagster/row_count": 0}
    rows = result.read(table, _SHOWN_ROWS if stored else None)
    facts = {"dagster/row_count": stored.rows if stored else rows.height}
    if stored and stored.is_input:
        shown = (each for each in rows if each.name[0] != "_" or each.name in ("_file", "_row", "_key"))
        return facts | {"preview": as_table(pl.DataFrame([each for each in shown if each.count()]).to_dicts())}
    meanings = descriptions(table, rows.columns)[1]
    columns = [
        dg.TableColumn(column, SQL_TYPES.get(dtype, str(dtype).lower()), meanings.get(column))
        for column, dtype in rows.schema.items()
    ]
    preview = {"preview": as_table(rows.head(_SHOWN_ROWS).to_dicts())} if rows.height else {}
    return facts | {"dagster/column_schema": dg.TableSchema(columns)} | preview


def as_table(rows: list[dict[str, Any]]) -> dg.TableMetadataValue:
    def plain(row: Mapping[str, Any]) -> dg.TableRecord:
        return dg.TableRecord({name: "" if cell is None else str(cell) for name, cell in row.items()})

    return dg.MetadataValue.table(list(map(plain, rows)), dg.TableSchema([dg.TableColumn(name) for name in rows[0]]))


def check_result(asset: dg.AssetKey, check: str, found: Iterable[Finding], examined: int) -> dg.AssetCheckResult:
    """Passed unless there is an error or a warning. The first findings, waived ones too, are its metadata."""
    findings = list(found)
    severities = {finding.severity for finding in findings}
    shown = [{name: getattr(each, name) for name in FINDING_COLUMNS} for each in findings[:_SHOWN_FINDINGS]]
    return dg.AssetCheckResult(
        asset_key=asset,
        check_name=check,
        passed=severities <= {"note"},
        severity=dg.AssetCheckSeverity.ERROR if "error" in severities else dg.AssetCheckSeverity.WARN,
        metadata={"findings": sum(finding.count for finding in findings), "examined": examined}
        | ({"first_findings": as_table(shown)} if shown else {}),
    )
