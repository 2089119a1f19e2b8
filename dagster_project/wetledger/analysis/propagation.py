"""Approach 1: first-order propagation of errors, Equations 7.1 and 7.2, with the two sides kept apart."""

import math

import polars as pl

from wetledger.analysis.model import Model
from wetledger.basics.notation_keys import ordered_sum

_ENDS = ("at_lower", "at_upper")


def effects(model: Model, members: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Return how far each error alone moves each sum, at either end of its interval."""
    multiplier = pl.col("offset") + pl.col("scale") * pl.col("value")
    is_zero = multiplier == 0
    # The other inputs' product. It is not the estimate over this input, which may be zero and still uncertain.
    divisor = pl.when(is_zero).then(1.0).otherwise(multiplier)
    others = divisor.product().over("estimate_id") / divisor * (is_zero.sum().over("estimate_id") == is_zero)
    inputs = model.inputs.join(members, on="estimate_id", how="semi", maintain_order="left")
    slopes = inputs.with_columns(slope=others * pl.col("scale")).select(
        "estimate_id", "error_id", "input_id", "spans_years", "slope", "value", "lower", "upper", "basis"
    )
    moved = {
        end: ordered_sum(pl.col("coefficient") * pl.col("slope") * (pl.col(end.removeprefix("at_")) - pl.col("value")))
        for end in _ENDS
    }
    of_inputs = (
        members.select("estimate_id", "year", "coefficient", "co2e_t", *by)
        .join(slopes, on="estimate_id")
        .group_by("year", *by, "error_id", "input_id", "spans_years")
        .agg(**moved, affected_t=ordered_sum("co2e_t"), is_unstated=(pl.col("basis") == "none").any())
    )
    return pl.concat([of_inputs, *(model.covariance.effects(members, by, model.base_year) if model.covariance else ())])


def squared_sides() -> tuple[pl.Expr, pl.Expr]:
    """Return what an effect adds below and above. A removal's factor at its upper end moves a sum down."""
    return pl.min_horizontal(*_ENDS, 0.0) ** 2, pl.max_horizontal(*_ENDS, 0.0) ** 2


def in_quadrature(moves: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Combine independent effects, as the root of the sum of their squares."""
    below, above = squared_sides()
    return moves.group_by(by).agg(below=ordered_sum(below).sqrt(), above=ordered_sum(above).sqrt())


def intervals(moves: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Return each sum's two sides in each year, and how many of its inputs state no uncertainty."""
    unstated = moves.group_by("year", *by).agg(inputs_unstated=pl.col("is_unstated").sum().cast(pl.Int64))
    return in_quadrature(moves, ["year", *by]).join(unstated, on=["year", *by])


def change_effects(model: Model, moves: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Return each error's effect on the change over the trend's years, in tonnes."""
    ends = moves.filter(pl.col("year").is_in([model.base_year, model.trend_end_year]))
    sign = pl.when(pl.col("year") == model.base_year).then(-1).otherwise(1)
    return ends.group_by(*by, "error_id").agg(**{end: ordered_sum(pl.col(end) * sign) for end in _ENDS})


def trend_effects(model: Model, moves: pl.DataFrame, sums: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Return each error's effect on the trend, in points.

    It is type A for an error that the years share, and type B x sqrt 2 for one that they do not.
    `sums` has each sum's `base_t` and `last_t`.
    """

    def of(year: int, column: str) -> pl.Expr:
        return pl.col(column).filter(pl.col("year") == year).sum()

    paired = moves.group_by(*by, "error_id", "input_id", "spans_years").agg(
        *(of(model.base_year, column).alias(f"base_{column}") for column in (*_ENDS, "affected_t")),
        *(of(model.trend_end_year, end).alias(end) for end in _ENDS),
    )
    base, last = pl.col("base_t"), pl.col("last_t")
    # The guidance takes type A from a rise of 1%, which also lifts the base.
    lifted = 1 + 0.01 * pl.col("base_affected_t") / base
    points = {
        end: 100
        / base.abs()
        * pl.when("spans_years")
        .then((pl.col(end) - pl.col(f"base_{end}") * last / base) / lifted)
        .otherwise(pl.col(end) * math.sqrt(2))
        for end in _ENDS
    }
    return paired.join(sums.select(*by, "base_t", "last_t"), on=by).select(*by, "input_id", **points)
