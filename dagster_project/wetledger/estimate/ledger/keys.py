"""The notation keys that a term takes from other terms."""

import polars as pl

from wetledger.basics.notation_keys import KEYS_LEFT_OUT
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Terms

_KEY, _HAS_NUMBER = pl.col("notation_key"), pl.col("rate").is_not_null()
_CELL = ["year", "category", "gas"]
_PLACE = ["_land", "_soil", "_water", "subcategory"]  # in the reporting tables


def whole_or_not_at_all(method: Method, terms: Terms) -> Terms:
    """Where one part of a flux is a key, so are the others: a new stock without the old is no change of stock."""
    same_flux = ["class_id", "year", "flux", "gas"]
    separate = [flux.name for flux in method.fluxes if flux.has_separate_parts]
    is_missing = _KEY.is_in(["NE", "IE", "NA", "NO"]) & ~pl.col("flux").is_in(separate)
    if not terms.select(is_missing.any()).item():
        return terms
    is_stranded = is_missing.any().over(same_flux) & _HAS_NUMBER
    return terms.with_columns(
        rate=pl.when(~is_stranded).then("rate"),
        **{
            name: pl.when(is_stranded).then(pl.col(name).filter(is_missing).first().over(same_flux)).otherwise(name)
            for name in ("notation_key", "reason", "included_in")
        },
    )


def with_inclusions(terms: Terms, of_all_tables: list[Terms]) -> Terms:
    """Point each term that another flux includes to that flux's category. If it has no estimate, the term is NE."""
    if not terms["included_in_flux"].count():
        return terms
    estimates = (
        pl.concat(each.filter(_HAS_NUMBER).select("year", "category", "flux") for each in of_all_tables)
        .group_by("year", included_in_flux="flux")
        .agg(_categories=pl.col("category").unique().sort())
    )
    categories = pl.col("_categories")
    is_left_out = pl.col("included_in_flux").is_not_null() & categories.is_null()
    nearest = pl.when(categories.list.contains(pl.col("category"))).then("category").otherwise(categories.list.first())
    why = pl.format("{} But the inventory has no estimate of {} in this year.", "reason", "included_in_flux")
    return (
        terms.join(estimates, on=["year", "included_in_flux"], how="left", maintain_order="left")
        .with_columns(
            notation_key=pl.when(is_left_out).then(pl.lit("NE")).otherwise(_KEY),
            reason=pl.when(is_left_out).then(why).otherwise("reason"),
            included_in=pl.coalesce(nearest, "included_in"),
            no_default=pl.col("no_default") | is_left_out,
        )
        .select(terms.columns)
    )


def without_empty_numbers(terms: pl.DataFrame) -> pl.DataFrame:
    """Give a key to the terms of rows that have no amount, where their zero would be the only number beside NE or C.

    The terms have their quantities, their class's main `_amount`, and the columns of _PLACE.
    """
    is_empty = _HAS_NUMBER & (pl.col("_amount") == 0) & (pl.col("quantity") == 0) & pl.col("equation").is_not_null()
    if not terms.select(is_empty.any() & _KEY.is_in(KEYS_LEFT_OUT).any()).item():
        return terms
    left_out = _KEY.filter(_KEY.is_in(KEYS_LEFT_OUT)).max()
    beside = pl.when(~(_HAS_NUMBER & ~is_empty).any()).then(left_out)
    key = pl.when(is_empty).then(
        pl.coalesce(
            beside.over(*_CELL, "flux", *_PLACE),
            beside.over(*_CELL, "flux"),
            pl.when(beside.over(_CELL).is_not_null()).then(pl.lit("NO")),
        )
    )
    has_key = pl.col("_new_key").is_not_null()
    because = pl.lit("Its amount is 0, which is no estimate of the other rows in its category.")
    return (
        terms.with_columns(_new_key=key)
        .with_columns(
            pl.when(~has_key).then(pl.col("rate", "mass_t", "tier", "factors")),
            notation_key=pl.coalesce("_new_key", _KEY),
            reason=pl.when(has_key).then(because).otherwise("reason"),
        )
        .drop("_new_key")
    )
