"""Findings: what a check tells the person who must mend the file, and the waivers that accept them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from itertools import islice, product
from typing import Any

import polars as pl

from wetledger.basics.errors import OUT_OF_MEMORY, is_out_of_memory
from wetledger.basics.reference import ancestors
from wetledger.basics.words import squash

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
    "agency": "error",
    "completeness": "warning",
    "no_default": "warning",
    "time_series": "warning",
    "plausibility": "warning",
    "waiver": "warning",
    "assumption": "note",
}
_FATAL_CHECKS = frozenset({"schema", "value", "duplicate_row", "factor"})
LISTED_PER_RULE = 50
_is_lowered: ContextVar[Callable[["Finding"], bool]] = ContextVar("is_lowered", default=lambda _: False)

FINDING_COLUMNS = {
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
    "rule": pl.String,
    "waiver": pl.String,
    "code": pl.String,
    "waived_severity": pl.String,
    "waiver_expires": pl.String,
}


@dataclass(frozen=True)
class Finding:
    """One fault or remark. Its message may be reworded in any release, and its code may not."""

    check: str
    message: str
    _: KW_ONLY
    code: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    sheet: str | None = None
    table: str | None = None
    stratum: str | None = None
    year: int | None = None
    category: str | None = None
    count: int = 1  # above 1 where the finding stands for others that are not listed
    by_rule: str | None = None
    other_table: str | None = None  # where the finding is about two
    own_severity: str | None = None  # an agency's check chooses its own
    waiver: str | None = None  # the reason for accepting it
    waiver_expires: str | None = None  # the last day on which that waiver holds

    @property
    def waived_severity(self) -> str | None:
        """The severity that a waived finding would have without its waiver."""
        return (self.own_severity or SEVERITY[self.check]) if self.waiver else None

    @property
    def severity(self) -> str:
        severity = "note" if self.waiver else self.own_severity or SEVERITY[self.check]
        return "note" if severity == "error" and _is_lowered.get()(self) else severity

    @property
    def rule(self) -> str:
        """Its line in the QC record. What is found while reading belongs to a table's contract."""
        if self.by_rule:
            return self.by_rule
        if self.check in ("assumption", "crash"):
            return self.check
        return f"contract_{self.table}" if self.table else "settings_and_files"

    @property
    def is_fatal(self) -> bool:
        """Whether an estimate would mean nothing. Every other finding lets the run go on to its end."""
        return self.severity == "error" and (self.check in _FATAL_CHECKS or self.rule == "crash")

    def of_table(self, table: str) -> "Finding":
        return replace(self, table=table)

    @property
    def with_place(self) -> str:
        place = " row ".join(str(part) for part in (self.file, self.row) if part)
        return f"{place}: {self.message}" if place else self.message


@contextmanager
def lowering(is_lowered: Callable[[Finding], bool]) -> Iterator[None]:
    """Make notes of these errors within the block, so that a run which is older than their checks can be rebuilt.

    Unlike a waiver, it reaches the checks that stop a file from being read. No stage's key tells of it, so the
    block needs a store of its own.
    """
    before = _is_lowered.set(is_lowered)
    try:
        yield
    finally:
        _is_lowered.reset(before)


def finding_at(row: dict[str, Any], table: str, check: str, column: str, message: str, *, code: str) -> Finding:
    """Return a finding at a typed row of an activity table."""
    return Finding(
        check,
        message,
        code=code,
        file=row["_file"],
        row=row["_row"],
        column=column,
        sheet=row["_sheet"],
        table=table,
        stratum=row["stratum"],
        year=row["year"],
    )


def crash_in(step: str, error: BaseException) -> Finding:
    cause = OUT_OF_MEMORY if is_out_of_memory(error) else f"crashed: {type(error).__name__}: {error}"
    return Finding("crash", f"The step {step} {cause}", code="step_crashed")


@dataclass(frozen=True)
class Waiver:
    check: str
    reason: str
    file: str
    row: int
    rule: str | None = None
    table: str | None = None
    stratum: str | None = None
    category: str | None = None
    year: int | None = None
    expires: str | None = None

    def covers(self, finding: Finding) -> bool:
        return (
            self.check == finding.check
            and (self.rule is None or squash(self.rule) == squash(finding.rule))
            and (
                self.table is None
                or squash(self.table) in (squash(finding.table or ""), squash(finding.other_table or ""))
            )
            and self.stratum in (None, finding.stratum)
            and self.year in (None, finding.year)
            and (self.category is None or squash(self.category) in map(squash, ancestors(finding.category)))
        )


class _WaiverIndex:
    """Waivers by their check, stratum and year, so that a finding meets only those that could cover it."""

    def __init__(self, waivers: Iterable[Waiver]) -> None:
        self.all = list(waivers)
        self.checks = {waiver.check for waiver in self.all}

    @cached_property
    def _places(self) -> dict[tuple[str, str | None, int | None], list[int]]:
        places = defaultdict(list)
        for place, waiver in enumerate(self.all):
            places[waiver.check, waiver.stratum, waiver.year].append(place)
        return places

    def covering(self, finding: Finding) -> list[Waiver]:
        """Return the waivers that cover a finding, in their file's order."""
        if finding.check not in self.checks:
            return []
        keys = product([finding.check], {None, finding.stratum}, {None, finding.year})
        places = sorted(place for key in keys for place in self._places.get(key, ()))
        return [self.all[place] for place in places if self.all[place].covers(finding)]


_Kind = tuple[str, str | None, str, str | None]  # check, table, what is found, and any waiver


@dataclass(frozen=True)
class Tally:
    """Findings as they are stored."""

    listed: list[tuple[_Kind | None, Finding]] = field(default_factory=list)
    kinds: list[tuple[_Kind, int, Finding]] = field(default_factory=list)  # how many of each, and the first
    waived: list[Waiver] = field(default_factory=list)


class BlockedError(Exception):
    """A stage has nothing sound to work on."""


class Findings:
    """A run's findings, capped for each kind so that one repeated fault cannot bury the others."""

    def __init__(self, waivers: Iterable[Waiver] = (), *, lists_all: bool = False) -> None:
        """`lists_all` is for findings whose waivers are not known yet."""
        self._lists_all = lists_all
        self._listed: list[tuple[_Kind | None, Finding]] = []
        self._seen: Counter[_Kind] = Counter()
        self._example: dict[_Kind, Finding] = {}
        self._waivers = _WaiverIndex(waivers)
        self.waived: set[Waiver] = set()

    def accept(self, waivers: Iterable[Waiver]) -> None:
        """Apply the waivers to the findings listed so far, and to all later ones."""
        self._waivers = _WaiverIndex(waivers)
        self._listed = [(key, self._waive(finding)) for key, finding in self._listed]

    def _waive(self, finding: Finding) -> Finding:
        covering = self._waivers.covering(finding)
        self.waived.update(covering)
        return replace(finding, waiver=covering[0].reason, waiver_expires=covering[0].expires) if covering else finding

    def add(self, finding: Finding) -> None:
        self._listed.append((None, self._waive(finding)))

    def apart(self) -> "Findings":
        """For another thread or process to gather findings in, under the same waivers."""
        return Findings(self._waivers.all)

    def tally(self) -> Tally:
        kinds = [(key, seen, self._example[key]) for key, seen in self._seen.items()]
        return Tally(list(self._listed), kinds, sorted(self.waived, key=lambda waiver: waiver.row))

    def absorb(self, other: Tally) -> None:
        """They meet this one's waivers and its cap."""
        for key, finding in other.listed:
            if key:
                self.add_capped(key[2], [finding])
            else:
                self.add(finding)
        listed = Counter(key for key, _ in other.listed)
        for key, seen, example in other.kinds:
            if seen > listed[key]:
                self._example.setdefault(key, example)
                self._seen[key] += seen - listed[key]
        self.waived.update(other.waived)

    def add_capped(self, kind: str, findings: Iterable[Finding], total: int | None = None) -> None:
        """List findings of one kind up to the cap. With `total`, the rest are made only if a waiver could apply."""
        remaining, made = iter(findings), 0
        while batch := list(islice(remaining, LISTED_PER_RULE)):
            for finding in map(self._waive, batch):
                key = (finding.check, finding.table, kind, finding.waiver)
                self._example.setdefault(key, finding)
                self._seen[key] += 1
                if self._seen[key] <= LISTED_PER_RULE or (self._lists_all and total is None):
                    self._listed.append((key, finding))
            made += len(batch)
            is_full = self._seen[key] >= LISTED_PER_RULE
            if total is not None and is_full and key[0] not in self._waivers.checks:
                self._seen[key] += total - made
                return

    def __iter__(self) -> Iterator[Finding]:
        yield from (finding for _, finding in self._listed)
        for key, seen in self._seen.items():
            if (rest := seen - LISTED_PER_RULE) > 0:
                message = f"{rest:,} more of this kind, here or in other files: {key[2]}."
                yield replace(
                    self._example[key], message=message, count=rest, row=None, stratum=None, year=None, category=None
                )

    def blockers(self, *, strict: bool = False) -> list[Finding]:
        return [
            finding for finding in self if finding.severity == "error" or (strict and finding.severity == "warning")
        ]

    def fatal_errors(self) -> list[Finding]:
        return [finding for finding in self if finding.is_fatal]

    def frame(self) -> pl.DataFrame:
        """Errors first, then by place; the counts of unlisted findings end their file."""
        rows = [{name: getattr(finding, name) for name in FINDING_COLUMNS} for finding in self]
        rank = pl.col("severity").replace_strict({"error": 0, "warning": 1, "note": 2}, return_dtype=pl.Int8)
        order = [rank, pl.col("check") == "completeness", "file", pl.col("count") > 1, "row", "rule"]
        return pl.DataFrame(rows, schema=FINDING_COLUMNS).sort(order, maintain_order=True)
