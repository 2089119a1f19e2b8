"""waivers.csv: findings that a compiler has looked at and accepts."""

from dataclasses import replace
from datetime import date

import polars as pl

from wetledger.basics.findings import Finding, Findings, Waiver
from wetledger.basics.words import quoted, recognise

_NARROWING = ("rule", "table", "stratum", "category", "year")


def first_expiry(rows: pl.DataFrame, today: date) -> date | None:
    days = (date.fromisoformat(text[:10]) for text in rows.filter("_valid")["expires"].drop_nulls())
    return min((day for day in days if day >= today), default=None)


def read_waivers(rows: pl.DataFrame, today: date, findings: Findings) -> list[Waiver]:
    """Those in force. A waiver holds until the end of the day on which it expires."""
    waivers = []
    for row in rows.filter("_valid").iter_rows(named=True):
        expires = row["expires"] and row["expires"][:10]
        narrowing = {name: row[name] for name in _NARROWING}
        waiver = Waiver(row["check"], row["reason"], row["_file"], row["_row"], expires=expires, **narrowing)
        if expires and date.fromisoformat(expires) < today:
            message = f"This waiver expired on {expires}, so it does not apply. Change its date, or remove it."
            findings.add_capped("an expired waiver", [_finding(waiver, message, "expires", code="waiver_expired")])
        else:
            waivers.append(waiver)
    return waivers


def report_idle(waivers: list[Waiver], used: set[Waiver], findings: Findings) -> None:
    for waiver in waivers:
        if waiver not in used:
            message = (
                f"This waiver matches no {quoted(waiver.check)} finding. Remove it, or compare its cells with "
                "the same columns of findings.csv."
            )
            finding = _finding(waiver, message, "check", code="waiver_unused")
            if recognise(waiver.rule or "", ["close_to_the_last_run"]):
                # Publishing the recalculation ends its finding, which must not block the next strict run.
                finding = replace(finding, own_severity="note")
            findings.add_capped("a waiver that matches nothing", [finding])


def _finding(waiver: Waiver, message: str, column: str, *, code: str) -> Finding:
    return Finding(
        "waiver",
        message,
        code=code,
        file=waiver.file,
        row=waiver.row,
        column=column,
        table="waivers",
        by_rule="waivers_apply",
    )
