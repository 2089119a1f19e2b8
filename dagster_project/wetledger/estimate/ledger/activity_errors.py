"""How uncertain each term's quantity is, and which terms share that error."""

import polars as pl

from wetledger.basics.declarations import Table, tables
from wetledger.basics.reference import activity_uncertainties
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Quantity


def uncertainty_column(table: Table, quantity: Quantity) -> str:
    return quantity.uncertainty_column or table.column_named("area_uncertainty_pct") or ""


def stated_error_column(quantity: Quantity) -> str:
    """The absolute errors of the rows that state one, added up."""
    return f"_stated_error_{quantity.name}"


def unstated_column(quantity: Quantity) -> str:
    """The quantity of the other rows."""
    return f"_unstated_{quantity.name}"


def error_sums(method: Method, quantity: Quantity) -> dict[str, pl.Expr]:
    """On classes. The activity class is a row's declared words alone: no band, id or column of the user's."""
    table = tables()[method.table]
    words = {name: pl.col(name) for name in method.error_words or table.of_kind("word")}
    words.pop("leaching", None)  # which tells where the nitrogen goes, and not how well it is known
    if "previous_land_use" in words:
        words["previous_land_use"] = pl.when(pl.col("previous_land_use") != pl.col("land_use")).then(
            "previous_land_use"
        )
    named = [name + "=" + word for name, word in words.items()] or [pl.lit("all")]
    return {
        "activity_class": pl.concat_str(named, separator=", ", ignore_nulls=True),
        "uncertainty_column": pl.lit(uncertainty_column(table, quantity)),
        "_stated": pl.col(stated_error_column(quantity)),
        "_unstated": pl.col(unstated_column(quantity)),
    }


def with_errors(method: Method, terms: pl.DataFrame) -> pl.DataFrame:
    """Terms, with how far each quantity moves at the low and at the high end of its interval."""

    def default_pct(side: str) -> pl.Expr:
        found = [pl.lit(None, pl.Float64)]
        for default in activity_uncertainties().filter(table=method.table).iter_rows(named=True):
            applies = pl.col("flux") == default["flux"] if default["flux"] else pl.lit(True)
            if default["column"]:
                applies &= pl.col("activity_class").str.contains(f"(^|, ){default['column']}={default['word']}(,|$)")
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
    terms = terms.with_columns(**errors, uncertainty_basis=basis).drop("_stated", "_unstated")
    return terms.with_columns(map(_alike_where_opposed, errors)) if (terms["quantity"] < 0).any() else terms


def _alike_where_opposed(error: str) -> pl.Expr:
    """Area that one system gains and another loses is one area. With unlike percentages, its errors could cancel."""
    quantity, together = pl.col("quantity"), ["year", "activity_class", "quantity_name"]
    is_opposed = ((quantity > 0).any() & (quantity < 0).any()).over(together)
    largest = (pl.col(error) / quantity).abs().filter(quantity != 0).max().over(together)
    return pl.when(is_opposed).then(quantity * largest).otherwise(error).alias(error)
