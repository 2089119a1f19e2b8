"""How uncertain each term's quantity is, and which terms share that error."""

import polars as pl

from wetledger.basics.declarations import Table, tables
from wetledger.basics.reference import activity_uncertainties
from wetledger.estimate.ledger.classes import ACTIVITY_ERROR_ID
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Quantity


def uncertainty_column(table: Table, quantity: Quantity) -> str:
    """Name the input column in which a row states a quantity's uncertainty."""
    return quantity.uncertainty_column or table.column_named("area_uncertainty_pct") or "uncertainty_pct"


def stated_error_column(quantity: Quantity) -> str:
    """Name the sum of the absolute errors of the rows that state one."""
    return f"_stated_error_{quantity.name}"


def unstated_column(quantity: Quantity) -> str:
    """Name the sum of the quantity of the rows that state no error."""
    return f"_unstated_{quantity.name}"


def error_sums(method: Method, quantity: Quantity, classes: pl.DataFrame) -> dict[str, pl.Expr]:
    """Return the columns that give each class the error of a quantity.

    Rows share an error if they have the same declared words. No band, id or column of the user's own counts.
    """
    table = tables()[method.table]
    words = {name: pl.col(name) for name in method.error_words or table.of_kind("word")}
    words.pop("leaching", None)  # which tells where the nitrogen goes, and not how well it is known
    if "previous_land_use" in words:
        words["previous_land_use"] = pl.when(pl.col("previous_land_use") != pl.col("land_use")).then(
            "previous_land_use"
        )
    named = [name + "=" + word for name, word in words.items()] or [pl.lit("all")]
    activity_class = pl.concat_str(named, separator=", ", ignore_nulls=True)
    # A quantity that is measured apart from the main amount has an error of its own.
    apart = f", {quantity.uncertainty_column.removesuffix('_uncertainty_pct')}" if quantity.uncertainty_column else ""
    kept_id = [ACTIVITY_ERROR_ID] if ACTIVITY_ERROR_ID in classes else []
    return {
        "activity_class": activity_class,
        "activity_error_id": pl.coalesce(*kept_id, f"{table.name}: " + activity_class) + apart,
        "uncertainty_column": pl.lit(uncertainty_column(table, quantity)),
        "_stated": pl.col(stated_error_column(quantity)),
        "_unstated": pl.col(unstated_column(quantity)),
        **{f"_word_{name}": pl.col(name) for name in _defaults(method)["column"].drop_nulls()},
    }


def _defaults(method: Method) -> pl.DataFrame:
    return activity_uncertainties().filter(table=method.table)


def with_errors(method: Method, terms: pl.DataFrame) -> pl.DataFrame:
    """Add to terms how far each quantity moves at the low and at the high end of its interval."""

    def default_pct(side: str) -> pl.Expr:
        found = [pl.lit(None, pl.Float64)]
        for default in _defaults(method).iter_rows(named=True):
            applies = pl.col("flux") == default["flux"] if default["flux"] else pl.lit(True)
            if default["column"]:
                applies &= pl.col(f"_word_{default['column']}") == default["word"]
            found.append(pl.when(applies).then(pl.lit(default[f"{side}_pct"], pl.Float64)))
        return pl.coalesce(found)

    unstated = pl.col("_unstated").fill_null(0)
    basis = (
        pl.when(unstated == 0)
        .then(pl.lit("stated"))
        .when(default_pct("below").is_not_null())
        .then(pl.lit("default"))
        .otherwise(pl.lit("none"))
    )
    errors = {
        f"quantity_error_{side}": pl.col("_stated").fill_null(0) + unstated * default_pct(side).fill_null(0) / 100
        for side in ("below", "above")
    }
    terms = terms.with_columns(**errors, uncertainty_basis=basis).drop("_stated", "_unstated", "^_word_.*$")
    return terms.with_columns(map(_alike_where_opposed, errors)) if (terms["quantity"] < 0).any() else terms


def _alike_where_opposed(error: str) -> pl.Expr:
    """Area that one system gains and another loses is one area. With unlike percentages, its errors could cancel."""
    quantity, together = pl.col("quantity"), ["year", "activity_class", "quantity_name"]
    is_opposed = ((quantity > 0).any() & (quantity < 0).any()).over(together)
    largest = (pl.col(error) / quantity).abs().filter(quantity != 0).max().over(together)
    return pl.when(is_opposed).then(quantity * largest).otherwise(error).alias(error)
