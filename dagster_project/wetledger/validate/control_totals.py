"""An account of each file: what was taken from it, and whether its own totals agree."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.ingest.source import Source

_SAMPLE_ROWS, _MOST_DECIMALS, _MOST_HEADERS = 1000, 9, 10
_Sums = list[dict[str, Any]]


@dataclass(frozen=True)
class FileSummary:
    table_name: str
    file: str
    sheet: str | None
    rows_taken: int
    rows_passed_over: int
    amount_column: str | None
    unit: str | None  # as the file states it
    year: int | None
    total: float | None  # of that year, the file's last
    scale: float
    step: float  # that its amounts are rounded to
    is_register: bool


@dataclass(frozen=True)
class FileSummaries:
    files: list[FileSummary]


FILES_READ = pl.Schema(
    {"table_name": pl.String, "file": pl.String, "sheet": pl.String, "rows_taken": pl.Int64}
    | {"rows_passed_over": pl.Int64, "amount_column": pl.String, "unit": pl.String, "year": pl.Int32}
    | {"total": pl.Float64, "scale": pl.Float64, "step": pl.Float64, "is_register": pl.Boolean}
)


class ControlTotals:
    def __init__(self, source: Source, totals: pl.DataFrame) -> None:
        """`totals` are the file's rows of totals, typed."""
        table, mapping = source.feed.table, source.feed.mapping
        self._source, self._is_register = source, bool(mapping and mapping.carry_forward)
        amounts = [
            name for name in table.amounts if name in table.yearly_columns and not table.lacks(name, source.columns)
        ]
        self._amount = amounts[0] if amounts and "year" in table.columns else None
        self._given = next((name for name in table.ways_to_give(self._amount or "") if name in source.columns), "")
        self._scale = source.scales.get(self._given, 1) or 1000
        # A total may cover rows that were left out, and a register's is of no year.
        is_partial = mapping and (mapping.leave_out or mapping.from_year or mapping.to_year or mapping.last_row)
        is_comparable = self._amount and not (is_partial or self._is_register)
        self._totals = (
            totals.filter(pl.col(self._amount).is_finite()).to_dicts()
            if is_comparable and self._amount and totals.height
            else []
        )
        self._bounds = sorted({*(row["_row"] for row in self._totals), *source.headers_again})
        texts = [name for name in source.columns if name not in table.columns or table.columns[name].kind == "text"]
        self._words = [name for name in table.of_kind("word") if name in source.columns]
        self._named = {name: list({row[name] for row in self._totals} - {None}) for name in texts if self._totals}
        self._sums: _Sums = []
        self._by_year: dict[int, float] = defaultdict(float)
        self._step = 0.0

    def take(self, rows: pl.DataFrame) -> None:
        if not self._amount or rows.is_empty():
            return
        if isinstance(year := rows["year"].max(), int):
            self._by_year[year] += float(rows[self._amount].filter(rows["year"] == year).fill_nan(None).sum())
        self._step = self._step or self._step_of(rows[self._amount].head(_SAMPLE_ROWS).drop_nulls().to_list())
        if self._bounds:
            labels = [pl.when(pl.col(name).is_in(texts)).then(name) for name, texts in self._named.items() if texts]
            block = pl.Series("_block", self._bounds).search_sorted(rows["_row"])
            grouped = (
                rows.with_columns(block).drop_nulls(self._amount).group_by("_block", "year", *self._words, *labels)
            )
            self._sums += grouped.agg(_sum=pl.col(self._amount).sum(), _count=pl.len()).to_dicts()

    def close(self, findings: Findings) -> FileSummary:
        source, year = self._source, max(self._by_year, default=None)
        if self._sums and all(math.isfinite(each["_sum"]) for each in self._sums):
            self._report_totals(findings)
            self._report_summaries(findings)
        unit = "each row's" if source.scales.get(self._given, 1) is None else source.units.get(self._given)
        return FileSummary(
            *(source.feed.table_name, source.file, source.sheet, source.rows_taken, source.passed_over, self._amount),
            unit or (source.feed.table.columns[self._amount].unit or None if self._amount else None),
            year,
            None if year is None or not math.isfinite(total := self._by_year[year]) else float(f"{total:.12g}"),
            self._scale,
            self._step,
            self._is_register,
        )

    def _step_of(self, amounts: list[float]) -> float:
        written = [each / self._scale for each in amounts if math.isfinite(each)]
        fits = (n for n in range(_MOST_DECIMALS) if all(math.isclose(x, round(x, n), rel_tol=1e-12) for x in written))
        return self._scale * 10.0 ** -next(fits, _MOST_DECIMALS)

    def _agree(self, total: float, parts: _Sums) -> bool:
        rounding = self._step_of([total]) + self._step * sum(each["_count"] for each in parts)
        return math.isclose(total, math.fsum(each["_sum"] for each in parts), abs_tol=rounding / 2)

    def _report_totals(self, findings: Findings) -> None:
        by_year = defaultdict(list)
        for each in self._sums:
            by_year[each["year"]].append(each)
        for total in self._totals:
            parts, value = by_year.get(total["year"]) or self._sums, total[self._amount or ""]
            if not any(self._agree(value, some) for some in self._choices(total, parts)):
                year = total["year"] if total["year"] in by_year else None
                rows_read = f"the rows that were read for {year:.0f}" if year else "the rows that were read"
                unit = self._source.feed.table.columns[self._amount or ""].unit
                if self._amount == "co2e_t":
                    unit = "t CO2e"
                stated, summed = (
                    f"{amount:,.12g} {unit or ''}".rstrip()
                    for amount in (value, math.fsum(part["_sum"] for part in parts))
                )
                message = (
                    f"This total is {stated}, but {rows_read} add up to {summed}. No group of those rows matches the "
                    "total either. Look for a row that is missing, repeated or read incorrectly."
                )
                finding = self._source.finding(
                    "plausibility", message, total["_row"], self._amount, code="total_differs_from_rows"
                )
                findings.add_capped("a total that differs from the sum of its rows", [finding])

    def _choices(self, total: dict[str, Any], parts: _Sums) -> Iterator[_Sums]:
        """What a total may be of: all rows, those with its labels, those of one word, or the blocks next to it."""
        yield parts
        labels = [
            name
            for name in (*self._words, *self._named)
            if any(each.get(name) == total[name] is not None for each in parts)
        ]
        alike = [each for each in parts if all(each[name] == total[name] for name in labels)]
        yield alike
        for name in ("year", *self._words):
            yield from ([each for each in alike if each[name] == word] for word in {each[name] for each in alike})
        blocks, own = defaultdict(list), bisect_left(self._bounds, total["_row"])
        for each in alike:
            blocks[each["_block"]].append(each)
        yield from accumulate(blocks[at] for at in sorted(blocks, reverse=True) if at <= own)
        yield from accumulate(blocks[at] for at in sorted(blocks) if at > own)

    def _report_summaries(self, findings: Findings) -> None:
        """Fewer rows beneath a second header that add up to those above it."""
        for row in sorted(self._source.headers_again)[-_MOST_HEADERS:]:
            own, pairs = bisect_left(self._bounds, row), defaultdict[int, tuple[_Sums, _Sums]](lambda: ([], []))
            for each in self._sums:
                pairs[each["year"]][each["_block"] > own].append(each)
            sides = [(above, math.fsum(each["_sum"] for each in below)) for above, below in pairs.values() if below]
            is_near = (
                math.isclose(total, math.fsum(each["_sum"] for each in above), rel_tol=0.01) for above, total in sides
            )
            counts = [sum(each["_count"] for pair in pairs.values() if pair[1] for each in pair[at]) for at in (0, 1)]
            if (
                any(total for _, total in sides)
                and counts[1] < counts[0]
                and all(is_near)
                and all(self._agree(total, above) for above, total in sides)
            ):
                message = (
                    "The rows below this second header have the same sum as the rows above it, so they look like a "
                    f"summary and would be counted twice. Remove the summary, or set last_row = {row - 1} in a "
                    "[[source]]."
                )
                findings.add_capped(
                    "a summary below the data",
                    [self._source.finding("double_counting", message, row, code="rows_look_like_summary")],
                )
