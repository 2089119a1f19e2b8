"""Rows that come to the same key and class, added up."""

from collections.abc import Iterable

import polars as pl

from wetledger.basics.declarations import Table
from wetledger.basics.findings import LISTED_PER_RULE, Finding, Findings
from wetledger.basics.notation_keys import total
from wetledger.ingest.layout.footers import ONLY_TOTAL

SEVERAL = "(several)"
ADDED_ROWS = pl.Schema(
    {"table_name": pl.String, "position": pl.Int64, "file": pl.String, "sheet": pl.String, "row": pl.Int64}
    | {"amount": pl.Float64, "is_first": pl.Boolean}
)
_REMARKS = ("source", "reason")


def added_up(
    batches: Iterable[pl.DataFrame], table: Table, findings: Findings
) -> tuple[list[pl.DataFrame], pl.DataFrame]:
    """The sums, each in the place of its first row, and the rows that they are made of.

    Rows that differ in any other declared cell stay apart, to be found as repeats.
    """
    if not (held := [each.with_columns(pl.col(pl.Enum).cast(pl.String)) for each in batches if each.height]):
        return [], ADDED_ROWS.to_frame()
    rows = pl.concat(held, how="diagonal_relaxed")
    summed = [name for name, column in table.columns.items() if column.adds_up]
    alike = [name for name in table.columns if name not in (*summed, *_REMARKS)]
    own = [name for name in rows.columns if name not in (*alike, *summed) and not name.startswith("_")]
    # A blank amount is a gap, and no part of a sum.
    apart = [pl.col(table.amounts).is_null().name.suffix("_is_blank"), pl.when(~pl.col("_valid")).then("_position")]
    rows = rows.with_columns(_first=pl.col("_position").min().over(pl.struct(*alike, "_key", *apart)))
    sums = rows.group_by("_first", maintain_order=True).agg(
        pl.exclude(*summed, *own).first(),
        *(total(name, _exact_sum(name)) for name in summed),
        *(
            pl.when(pl.col(name).n_unique() == 1).then(pl.col(name).first()).otherwise(pl.lit(SEVERAL)).alias(name)
            for name in own
        ),
    )
    parts = rows.filter(pl.col("_first").is_duplicated()).with_columns(_amount=pl.coalesce(table.amounts))
    _report_totals(parts, own, table, findings)
    _report_copies(parts, own, table, findings)
    listed = parts.select(
        table_name=pl.lit(table.name),
        position="_first",
        file="_file",
        sheet="_sheet",
        row="_row",
        amount="_amount",
        is_first=pl.col("_first") == pl.col("_position"),
    )
    return [sums.select(rows.columns).drop("_first")], listed.cast(ADDED_ROWS)


def _exact_sum(name: str) -> pl.Expr:
    """The same in any order of rows. What is no number has a finding of its own."""
    return pl.col(name).cast(pl.Decimal(38, 15), strict=False).sum().cast(pl.String).cast(pl.Float64)


def _report_copies(parts: pl.DataFrame, own: list[str], table: Table, findings: Findings) -> None:
    """Where a column tells nearly all rows apart, as a site's name does, two that agree in every cell are suspect."""
    is_copy = ~pl.struct("_first", "_amount", *own).is_first_distinct()
    distinct = parts.filter(~is_copy)
    if any(not distinct.select("_first", name).is_duplicated().any() and distinct[name].n_unique() > 1 for name in own):
        message = (
            "This row is an exact copy of an earlier row, and add_up adds the two rows together. "
            "If both rows describe the same land, remove one of them."
        )
        copies = parts.filter(is_copy).select("_file", "_row", "_sheet").unique(maintain_order=True)
        found = (
            Finding(
                "plausibility", message, code="added_row_is_a_copy", file=file, row=row, sheet=sheet, table=table.name
            )
            for file, row, sheet in copies.iter_rows()
        )
        findings.add_capped("a duplicate among rows that are added up", found, copies.height)


def _report_totals(parts: pl.DataFrame, own: list[str], table: Table, findings: Findings) -> None:
    """Once it is added in, no later rule could find a total."""
    amount = pl.col("_amount")
    is_named = pl.any_horizontal(pl.lit(False), *(pl.col(name).str.contains(f"(?i)^{ONLY_TOTAL}$") for name in own))
    is_sum = (2 * amount).is_close(amount.sum(), rel_tol=1e-6) & ((amount > 0).sum() > 3)
    totals = parts.filter(is_named.fill_null(False) | is_sum.over("_first"))
    message = (
        "This row looks like a total: it is named as a total, or it equals the sum of the rows that add_up would add "
        "it to. Remove the row, or exclude it with leave_out in the file's [[source]]."
    )
    found = [
        Finding(
            "double_counting",
            message,
            code="added_row_is_a_total",
            file=file,
            row=row,
            sheet=sheet,
            table=table.name,
            year=year,
        )
        for file, row, sheet, year in totals.select("_file", "_row", "_sheet", "year").head(LISTED_PER_RULE).iter_rows()
    ]
    findings.add_capped("a total among rows that are added up", found, totals.height)
