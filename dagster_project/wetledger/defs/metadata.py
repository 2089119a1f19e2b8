"""What the Dagster UI shows of a table, a run and a check. Users' text goes only into tables, which show it as text."""

from collections.abc import Iterable, Mapping
from typing import Any

import dagster as dg
import polars as pl

from wetledger.basics.declarations import Table
from wetledger.basics.findings import FINDING_COLUMNS, Finding
from wetledger.reports.glossary import descriptions
from wetledger.store.warehouse import SQL_TYPES, Warehouse, identifier

_SHOWN_FINDINGS, _SHOWN_ROWS = 20, 5


def declared_columns(table: Table) -> dict[str, dg.TableSchema]:
    columns = [
        dg.TableColumn(name, column.kind, column.description, dg.TableColumnConstraints(nullable=not column.required))
        for name, column in table.columns.items()
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def of_input(name: str, rows: int, warehouse: Warehouse) -> dict[str, Any]:
    if not rows:
        return {"dagster/row_count": 0}
    head = warehouse.query(f"from {identifier(name)} limit {_SHOWN_ROWS}")
    shown = [each for each in head if each.count() and (each.name[0] != "_" or each.name in ("_file", "_row", "_key"))]
    return {"dagster/row_count": rows, "preview": as_table(pl.DataFrame(shown).to_dicts())}


def of_result(name: str, warehouse: Warehouse) -> dict[str, Any]:
    rows = warehouse.read(name)
    meanings = descriptions(name, rows.columns)[1]
    columns = [
        dg.TableColumn(column, SQL_TYPES.get(dtype, str(dtype).lower()), meanings.get(column))
        for column, dtype in rows.schema.items()
    ]
    facts = {"dagster/row_count": rows.height, "dagster/column_schema": dg.TableSchema(columns)}
    return facts | ({"preview": as_table(rows.head(_SHOWN_ROWS).to_dicts())} if rows.height else {})


def as_table(rows: list[dict[str, Any]]) -> dg.TableMetadataValue:
    def plain(row: Mapping[str, Any]) -> dg.TableRecord:
        return dg.TableRecord({name: "" if cell is None else str(cell) for name, cell in row.items()})

    return dg.MetadataValue.table(list(map(plain, rows)), dg.TableSchema([dg.TableColumn(name) for name in rows[0]]))


def check_result(asset: dg.AssetKey, check: str, found: Iterable[Finding], examined: int | None) -> dg.AssetCheckResult:
    """Passed unless there is an error or a warning. The first findings, waived ones too, are its metadata."""
    findings = list(found)
    severities = {finding.severity for finding in findings}
    shown = [{name: getattr(each, name) for name in FINDING_COLUMNS} for each in findings[:_SHOWN_FINDINGS]]
    return dg.AssetCheckResult(
        asset_key=asset,
        check_name=check,
        passed=severities <= {"note"},
        severity=dg.AssetCheckSeverity.ERROR if "error" in severities else dg.AssetCheckSeverity.WARN,
        metadata={"findings": sum(finding.count for finding in findings)}
        | ({} if examined is None else {"examined": examined})
        | ({"first_findings": as_table(shown)} if shown else {}),
    )
