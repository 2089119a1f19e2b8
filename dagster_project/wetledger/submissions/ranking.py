"""A review's findings in the order that they matter."""

from dataclasses import asdict

import polars as pl

from wetledger.basics.words import year_ranges
from wetledger.submissions.model import ReviewFinding, Submission

_FINDINGS = pl.Schema(
    {
        **dict.fromkeys(["check", "severity", "file"], pl.String()),
        "year": pl.Int64(),
        **dict.fromkeys(["sheet", "cell"], pl.String()),
        "row": pl.Int64(),
        **dict.fromkeys(["message", "party", "topic"], pl.String()),
        **dict.fromkeys(["co2e_t", "area_kha"], pl.Float64()),
    }
)
# To put the two on one scale, a hectare counts as a tonne. A cell that cannot be read may hide anything.
_STAKE = pl.coalesce("co2e_t", pl.col("area_kha") * 1000, pl.when(pl.col("severity") == "error").then(float("inf")))


def frame_of(found: list[tuple[Submission, ReviewFinding]]) -> pl.DataFrame:
    rows = [asdict(remark) | {"file": each.file, "year": each.year, "party": each.party} for each, remark in found]
    frame = pl.DataFrame(rows, schema=_FINDINGS)
    return ranked(frame.with_columns(row=pl.col("cell").str.extract(r"(\d+)").cast(pl.Int64)))


def ranked(findings: pl.DataFrame) -> pl.DataFrame:
    severity = pl.col("severity").replace_strict({"error": 0, "warning": 1, "note": 2}, return_dtype=pl.Int8)
    return findings.sort(severity, -_STAKE, "year", "sheet", "row", nulls_last=True, maintain_order=True)


def folded(findings: pl.DataFrame) -> pl.DataFrame:
    """Each error and warning once, as in the year with the most at stake."""
    topic = pl.coalesce("topic", "cell", "message").alias("_topic")
    faults = findings.filter(pl.col("severity") != "note")
    same = faults.group_by("party", "severity", "check", "sheet", topic, maintain_order=True)
    once = same.agg(pl.all().exclude("party", "severity", "check", "sheet").first(), years=pl.col("year").drop_nulls())
    years = pl.Series("years", map(year_ranges, once["years"].to_list()), pl.String)
    return once.select(*findings.columns, years)
