"""A national factor that includes another flux makes that flux IE, so that it is counted once."""

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.words import year_ranges
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.methods.terms import Terms, factor_uses

_CLASS_YEAR = ["class_id", "year"]


def apply_includes(terms: Terms, book: FactorBook, findings: Findings) -> Terms:
    """Turn the terms of each included flux into IE, and report any national factor that they also have."""
    if not any(factor.includes for factor in book.factors.values()):
        return terms
    national = book.frame.filter("national").select("factor_id", "main_factor_of", "file", "row", "includes")
    uses = factor_uses(terms).join(national, on="factor_id").filter(pl.col("flux") == pl.col("main_factor_of"))
    included = (
        uses.filter(pl.col("notation_key").is_null(), pl.col("includes").list.len() > 0)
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
    _check_counted_once(uses.join(included, on=[*_CLASS_YEAR, "flux"]), book, findings)
    is_included = pl.col("_reason").is_not_null()
    return (
        terms.join(included, on=[*_CLASS_YEAR, "flux"], how="left", maintain_order="left")
        .with_columns(
            pl.when(~is_included).then(pl.col("rate", "factors")),
            notation_key=pl.when(is_included).then(pl.lit("IE")).otherwise("notation_key"),
            reason=pl.coalesce("_reason", "reason"),
            included_in=pl.coalesce("_in_category", "included_in"),
            no_default=pl.col("no_default") & ~is_included,
        )
        .select(terms.columns)
    )


def _check_counted_once(both: pl.DataFrame, book: FactorBook, findings: Findings) -> None:
    """`both` has the national factors of fluxes that another factor includes."""
    clashes = both.group_by("row", "_by_row", "factor_id", "flux").agg("year").sort("row", "_by_row")
    for _, by_row, factor_id, flux, years in clashes.iter_rows():
        message = (
            f"The factor in row {by_row} already includes {flux} on the same land, in {year_ranges(years)}. "
            f"Remove this factor, limit it to other land or years, or clear the includes cell in row {by_row}."
        )
        finding = book.factors[factor_id].finding(
            "double_counting", message, "parameter", "included_flux_has_no_factor", code="included_flux_has_factor"
        )
        findings.add_capped("a factor for an included flux", [finding])
