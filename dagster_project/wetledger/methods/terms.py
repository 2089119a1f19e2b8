"""The language that methods are written in. A term is quantity x factors x constant, in tonnes of one gas."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeAlias

import polars as pl

from wetledger.factorbook.book import FactorBook
from wetledger.settings import Settings
from wetledger.units import Constant

Terms: TypeAlias = pl.DataFrame  # one row for each class and year


@dataclass(frozen=True)
class Flux:
    name: str  # also the name of its main factor
    gas: str
    categories: tuple[str, ...]  # all that it can be reported in
    description: str


@dataclass(frozen=True)
class Quantity:
    """An amount that a row's own numbers give, and that can be summed over rows."""

    name: str
    unit: str
    formula: str
    of_row: pl.Expr


@dataclass(frozen=True)
class FactorUse:
    """A factor as it enters a product: offset + scale x its value."""

    parameter: str
    offset: float = 0
    scale: float = 1


def factor(parameter: str) -> FactorUse:
    return FactorUse(parameter)


def one_plus(parameter: str) -> FactorUse:
    return FactorUse(parameter, offset=1)


def one_minus(parameter: str) -> FactorUse:
    return FactorUse(parameter, offset=1, scale=-1)


@dataclass(frozen=True)
class Activity:
    """A table's classes, one row for each class and year, with the factors that they can take."""

    classes: pl.DataFrame
    book: FactorBook
    settings: Settings
    default_words: Mapping[str, pl.Expr]

    def split(self, condition: pl.Expr | pl.Series) -> tuple["Activity", "Activity"]:
        """The classes for which the condition holds, and all the others."""
        holds = self.classes.with_columns(_holds=condition)["_holds"].fill_null(False)
        return replace(self, classes=self.classes.filter(holds)), replace(self, classes=self.classes.filter(~holds))

    def national(self, parameter: str) -> pl.DataFrame:
        """Each class's national factor, as a row of the book; all null where it has none."""
        return self._rows_of_book(self.book.choose(parameter, self.classes, national=True))

    def has_national(self, parameter: str) -> pl.Series:
        return self.national(parameter)["factor_id"].is_not_null()

    def includes(self, flux: Flux, other: Flux) -> pl.Series:
        """Whether the national factor for `flux` already covers `other`."""
        return self.national(flux.name)["includes"].list.contains(other.name)

    def term(
        self,
        flux: Flux,
        *,
        equation: str,
        category: str | pl.Expr,
        quantity: Quantity,
        factors: Sequence[FactorUse],
        to_tonnes: Constant,
    ) -> Terms:
        """The flux for each class and year: a rate for each unit of the quantity, or else a notation key."""
        uses = [pl.col(f"_use{at}").struct for at in range(len(factors))]
        classes = self.classes.with_columns(self._use(use).alias(f"_use{at}") for at, use in enumerate(factors))
        multipliers = [use.field("multiplier") for use in uses]

        stated_key = pl.coalesce(use.field("notation_key") for use in uses)
        # A factor of zero settles the product, whatever else is missing.
        is_zero = pl.any_horizontal(multiplier == 0 for multiplier in multipliers).fill_null(False)
        is_missing = pl.any_horizontal(use.field("factor_id").is_null() for use in uses) & ~is_zero
        key = pl.coalesce("_key", stated_key, pl.when(is_missing).then(pl.lit("NE")))
        keyed_by_factor = pl.col("_key").is_null() & key.is_not_null()
        by_choice = pl.any_horizontal(use.field("national") & use.field("value").is_null() for use in uses)
        rate = reduce(operator.mul, [multiplier.fill_null(1) for multiplier in multipliers]) * to_tonnes.value
        reason = pl.concat_str([use.field("reason") for use in uses], separator=" ", ignore_nulls=True)

        used = pl.concat_list(
            pl.struct(
                factor_id=use.field("factor_id"),
                offset=pl.lit(declared.offset, pl.Float64),
                scale=pl.lit(declared.scale, pl.Float64),
                multiplier=use.field("multiplier"),
            )
            for use, declared in zip(uses, factors, strict=True)
        ).list.filter(pl.element().struct.field("factor_id").is_not_null())
        return classes.with_columns(_rate=rate).select(
            class_id="_class_id",
            year="year",
            category=pl.lit(category) if isinstance(category, str) else category,
            flux=pl.lit(flux.name),
            gas=pl.lit(flux.gas),
            equation=pl.lit(equation),
            quantity_name=pl.lit(quantity.name),
            constant=pl.lit(to_tonnes.value),
            constant_label=pl.lit(to_tonnes.label),
            rate=pl.when(key.is_null()).then("_rate"),
            notation_key=key,
            reason=pl.when(keyed_by_factor).then(reason),
            included_in=pl.lit(None, pl.String),
            no_default=keyed_by_factor & (key == "NE") & ~by_choice.fill_null(False),
            factors=pl.when(pl.col("_key").is_null()).then(used),
        )

    def _use(self, use: FactorUse) -> pl.Series:
        national = self.book.choose(use.parameter, self.classes, national=True)
        default = self.book.choose(use.parameter, self.classes.with_columns(**self.default_words), national=False)
        reason = (
            pl.when(pl.col("factor_id").is_null())
            .then(pl.lit(f"There is no default {use.parameter} for this land."))
            .when(pl.col("notation_key").is_not_null())
            .then(pl.when("national").then("reference").otherwise("note"))
        )
        return (
            self._rows_of_book(national.fill_null(default))
            .select(
                "factor_id",
                "national",
                "value",
                "notation_key",
                multiplier=use.offset + use.scale * pl.col("value") * pl.col("conversion"),
                reason=reason,
            )
            .to_struct()
        )

    def _rows_of_book(self, ids: pl.Series) -> pl.DataFrame:
        return ids.to_frame("factor_id").join(self.book.frame, on="factor_id", how="left", maintain_order="left")


def factor_uses(terms: Terms) -> pl.DataFrame:
    """One row for each factor of each term, in the order of the product."""
    with_factors = terms.filter(pl.col("factors").list.len() > 0)
    positions = pl.int_ranges(pl.col("factors").list.len(), dtype=pl.Int32)
    return with_factors.with_columns(position=positions).explode("factors", "position").unnest("factors")
