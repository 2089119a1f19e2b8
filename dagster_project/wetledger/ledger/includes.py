"""A national factor that includes another flux makes that flux IE, so that it is counted once."""

import polars as pl

from wetledger.declarations import FACTORS
from wetledger.findings import Finding, Findings
from wetledger.methods.terms import Activity, Terms, factor_uses
from wetledger.words import year_ranges

_CLASS_YEAR = ["class_id", "year"]


def apply_includes(terms: Terms, activity: Activity, findings: Findings) -> Terms:
    covering = activity.book.frame.select("factor_id", "file", "row", "includes")
    included = (
        factor_uses(terms.filter(pl.col("notation_key").is_null()))
        .join(covering.filter(pl.col("includes").list.len() > 0), on="factor_id")
        .explode("includes")
        .sort("row")
        .select(
            *_CLASS_YEAR,
            flux="includes",
            _by_row="row",
            _in_category="category",
            _reason=pl.format("Included in {}, by {} row {}.", "flux", "file", "row"),
        )
        .unique([*_CLASS_YEAR, "flux"], keep="first")
    )
    _check_counted_once(included, activity, findings)
    is_included = pl.col("_reason").is_not_null()
    return (
        terms.join(included, on=[*_CLASS_YEAR, "flux"], how="left", maintain_order="left")
        .with_columns(
            pl.when(~is_included).then(pl.col("rate", "factors")),
            notation_key=pl.when(is_included).then(pl.lit("IE")).otherwise("notation_key"),
            reason=pl.coalesce("_reason", "reason"),
            included_in="_in_category",
            no_default=pl.col("no_default") & ~is_included,
        )
        .select(terms.columns)
    )


def _check_counted_once(included: pl.DataFrame, activity: Activity, findings: Findings) -> None:
    for flux in included["flux"].unique().sort():
        own = activity.classes.select(class_id="_class_id", year="year").hstack(
            activity.national(flux).select("file", "row")
        )
        both = included.filter(flux=flux).join(own.drop_nulls("row"), on=_CLASS_YEAR)
        for file, row, by_row, years in both.group_by("file", "row", "_by_row").agg("year").sort("row").iter_rows():
            message = (
                f"The factor in row {by_row} already includes {flux} on the same land, in {year_ranges(years)}. "
                f"Remove this factor or narrow it, or clear includes in row {by_row}."
            )
            finding = Finding("double_counting", message, file, row, "parameter", table=FACTORS)
            findings.add_capped("a factor for an included flux", [finding])
