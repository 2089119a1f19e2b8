"""Findings: what a check tells the person who must mend the file."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass

import polars as pl

SEVERITY = {
    "crash": "error",
    "schema": "error",
    "value": "error",
    "duplicate_row": "error",
    "factor": "error",
    "notation_key": "error",
    "area_balance": "error",
    "double_counting": "error",
    "reconciliation": "error",
    "completeness": "warning",
    "no_default": "warning",
    "plausibility": "warning",
    "assumption": "note",
}
# After one of these, an estimate would mean nothing. Every other check lets the run go on to its end.
STOPS_ESTIMATING = frozenset({"crash", "schema", "value", "duplicate_row", "factor"})
LISTED_PER_RULE = 50

_COLUMNS = {
    "check": pl.String,
    "severity": pl.String,
    "file": pl.String,
    "row": pl.Int64,
    "column": pl.String,
    "message": pl.String,
    "sheet": pl.String,
    "table": pl.String,
    "stratum": pl.String,
    "year": pl.Int64,
    "category": pl.String,
    "count": pl.Int64,
}


@dataclass(frozen=True)
class Finding:
    check: str
    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    sheet: str | None = None
    table: str | None = None
    stratum: str | None = None
    year: int | None = None
    category: str | None = None
    count: int = 1  # above 1 where the finding stands for others that are not listed

    @property
    def severity(self) -> str:
        return SEVERITY[self.check]


_Rule = tuple[str, str | None, str]  # check, table, what the rule finds


class Findings:
    """A run's findings, capped for each rule so that one repeated fault cannot bury the others."""

    def __init__(self) -> None:
        self._listed: list[Finding] = []
        self._seen: Counter[_Rule] = Counter()
        self._example: dict[_Rule, Finding] = {}

    def add(self, finding: Finding) -> None:
        self._listed.append(finding)

    def add_capped(self, rule: str, findings: Iterable[Finding], total: int | None = None) -> None:
        """List a rule's findings up to the cap. With `total`, the caller need make only that many."""
        made = list(findings)
        if not made:
            return
        key = (made[0].check, made[0].table, rule)
        self._listed += made[: max(0, LISTED_PER_RULE - self._seen[key])]
        self._seen[key] += len(made) if total is None else total
        self._example.setdefault(key, made[0])

    def __iter__(self) -> Iterator[Finding]:
        yield from self._listed
        for key, seen in self._seen.items():
            if (rest := seen - LISTED_PER_RULE) > 0:
                message = f"{rest:,} more of this kind, here or in the table's other files: {key[2]}."
                like = self._example[key]
                yield Finding(like.check, message, like.file, column=like.column, table=like.table, count=rest)

    def errors(self) -> list[Finding]:
        return [finding for finding in self if finding.severity == "error"]

    def stoppers(self) -> list[Finding]:
        return [finding for finding in self if finding.check in STOPS_ESTIMATING]

    def frame(self) -> pl.DataFrame:
        """Errors first, then by place; the counts of unlisted findings end their file."""
        rows = [asdict(finding) | {"severity": finding.severity} for finding in self]
        rank = pl.col("severity").replace_strict({"error": 0, "warning": 1, "note": 2}, return_dtype=pl.Int8)
        return pl.DataFrame(rows, schema=_COLUMNS).sort(rank, "file", pl.col("count") > 1, "row", maintain_order=True)
