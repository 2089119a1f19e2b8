"""Rules across tables. Each is an SQL file whose rows are findings, in the folder named for its check."""

from dataclasses import fields

from wetledger.findings import LISTED_PER_RULE, Finding, Findings
from wetledger.packaged import SQL, entries
from wetledger.warehouse import Warehouse
from wetledger.words import year_ranges


def sql_checks() -> list[str]:
    return list(entries(SQL / "checks"))


def run_sql_check(check: str, warehouse: Warehouse, findings: Findings) -> None:
    """A rule selects `message` and any other columns of a finding; a list `years` is added to the message."""
    for rule, file in entries(SQL / "checks" / check, ".sql").items():
        rows = warehouse.query(
            f"select *, count(*) over () as total from (\n{file.read_text(encoding='utf-8')}\n) "
            f"order by all limit {LISTED_PER_RULE}"
        )
        found = []
        for row in rows.iter_rows(named=True):
            if row.get("years"):
                row["message"] = f"In {year_ranges(row['years'])}: {row['message']}"
            given = {field.name: row[field.name] for field in fields(Finding) if field.name in row}
            found.append(Finding(check, **given))
        findings.add_capped(rule.replace("_", " "), found, rows["total"][0] if found else 0)
