"""A table's classes as a method sees them: split by condition, then turned into terms."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import polars as pl

from wetledger.basics.units import Constant
from wetledger.estimate.factors.choice import Chooser
from wetledger.estimate.methods.terms import TERM_COLUMNS, FactorUse, Flux, Pool, Quantity, Terms, Text
from wetledger.estimate.options import MethodOptions

Condition = pl.Expr | pl.Series
_HAS_NUMBER = pl.col("_key").is_null()


def as_text(text: Text | None) -> pl.Expr:
    return text if isinstance(text, pl.Expr) else pl.lit(text, pl.String)


@dataclass(frozen=True)
class Share:
    """The part of a year, or of a stock, that a term counts."""

    size: pl.Expr
    of: str  # "the year" or "the stock"
    reason: Text  # shown where the size is not 1


_WHOLE = Share(pl.lit(1.0), "the year", "")


@dataclass(frozen=True)
class Activity:
    classes: pl.DataFrame  # one row for each class and year
    chooser: Chooser
    options: MethodOptions
    default_words: Mapping[str, pl.Expr]

    def split(self, condition: Condition) -> tuple["Activity", "Activity"]:
        """The classes for which the condition holds, and all the others."""
        holds = self.classes.with_columns(_holds=condition)["_holds"].fill_null(False)
        return replace(self, classes=self.classes.filter(holds)), replace(self, classes=self.classes.filter(~holds))

    def where(self, condition: Condition) -> "Activity":
        return self.split(condition)[0]

    def taken_as(self, **words: str) -> "Activity":
        """The same classes, matched with factors under other words."""
        return replace(self, classes=self.classes.with_columns(**{name: pl.lit(word) for name, word in words.items()}))

    def national(self, parameter: str) -> pl.DataFrame:
        """Each class's national factor, as a row of the book; all null where it has none."""
        return self.chooser.national(parameter, self.classes)

    def has_national(self, *parameters: str) -> pl.Series:
        """Whether a class has a national factor for any of the parameters."""
        return reduce(operator.or_, (self.national(name)["factor_id"].is_not_null() for name in parameters))

    def has_national_naming(self, parameter: str, *columns: str) -> pl.Series:
        """Whether a class has a national factor that names any of the columns, and so is not a general one."""
        named = self.national(parameter)["matched_on"].list
        return reduce(operator.or_, (named.contains(column) for column in columns)).fill_null(False)

    def has_factor(self, use: FactorUse) -> pl.Series:
        """Whether a class has one, national or default. Asking does not make it needed."""
        classes = self.classes.with_columns(**use.words)
        defaults = self.chooser.book.best_matches(
            use.parameter, classes.with_columns(**self.default_words), national=False
        )
        return self.has_national(use.parameter) | pl.int_range(classes.height, eager=True).is_in(
            defaults["_at"].to_list()
        )

    def with_columns(self, **columns: pl.Expr | pl.Series) -> "Activity":
        return replace(self, classes=self.classes.with_columns(**columns))

    def product(self, factors: Sequence[FactorUse]) -> pl.Series:
        """The factors' central values multiplied, for a rule that turns on them. Null if one is missing."""
        return reduce(operator.mul, (self._use(use)["multiplier"] for use in factors))

    def term(
        self,
        flux: Flux,
        *,
        equation: str,
        category: Text,
        quantity: Quantity,
        factors: Sequence[FactorUse],
        to_tonnes: Constant,
        part: Text | None = None,
        share: Share | None = None,
        pool: Pool | None = None,
    ) -> Terms:
        """Return the flux for each class and year: a rate for each unit of the quantity, or else a notation key.

        `pool` is for a part of the flux that has a narrower pool than the whole.
        """
        if self.classes.is_empty():
            return TERM_COLUMNS.to_frame()
        share = share or _WHOLE
        found = {f"_use{at}": self._use(use).to_struct() for at, use in enumerate(factors)}
        classes = self.classes.with_columns(**found, _share=share.size)
        uses = [pl.col(name).struct for name in found]
        multipliers = [use.field("multiplier") for use in uses]
        with_defaults = [pl.coalesce(use.field("multiplier"), use.field("default_multiplier")) for use in uses]

        # A factor of zero settles the product, whatever else is missing.
        is_zero = pl.any_horizontal(multiplier == 0 for multiplier in multipliers).fill_null(False)
        is_missing = pl.any_horizontal(use.field("factor_id").is_null() for use in uses) & ~is_zero
        key = pl.coalesce(*(use.field("notation_key") for use in uses), pl.when(is_missing).then(pl.lit("NE")))
        stated_reason = pl.coalesce(use.field("reason") for use in uses)
        missing = [
            pl.when(use.field("factor_id").is_null()).then(pl.lit(declared.parameter))
            for use, declared in zip(uses, factors, strict=True)
        ]
        names = pl.concat_str(missing, separator=" or ", ignore_nulls=True)
        by_choice = pl.any_horizontal(use.field("national") & use.field("value").is_null() for use in uses)
        times, label = pl.col("_share"), pl.lit(to_tonnes.label)
        is_cut_short = times.round(10) != 1
        used = pl.concat_list(
            pl.struct(
                factor_id=use.field("factor_id"),
                offset=pl.lit(declared.offset, pl.Float64),
                scale=pl.lit(declared.scale, pl.Float64),
                multiplier=use.field("multiplier"),
                # A factor that is only consulted counts towards the tier where it cuts the flux short.
                tier=pl.when(is_cut_short | (declared.scale != 0)).then(use.field("tier")),
            )
            for use, declared in zip(uses, factors, strict=True)
        )
        constant = times * to_tonnes.value
        return replace(self, classes=classes)._terms(
            flux,
            category,
            quantity,
            equation,
            part=as_text(part),
            constant=constant,
            constant_label=pl.when(is_cut_short)
            .then(pl.format(f"{{}} of {share.of} x {{}}", times.round(10), label))
            .otherwise(label),
            share_reason=pl.when(is_cut_short).then(as_text(share.reason)),
            mass_basis=pl.lit(to_tonnes.mass_basis or flux.gas),
            carbon_pool=pl.lit(pool or flux.pool),
            rate=reduce(operator.mul, [multiplier.fill_null(1) for multiplier in multipliers]) * constant,
            default_rate=pl.when(key == "NE").then(reduce(operator.mul, with_defaults) * constant),
            notation_key=key,
            reason=pl.coalesce(stated_reason, pl.format("There is no default {} for this land.", names)),
            included_in=pl.coalesce(use.field("included_in") for use in uses),
            no_default=(key == "NE") & ~by_choice.fill_null(False),
            factors=used.list.filter(pl.element().struct.field("factor_id").is_not_null()),
        )

    def given(self, flux: Flux, *, category: Text, quantity: Quantity, to_tonnes: Constant, pool: Text) -> Terms:
        """A flux whose figure was estimated elsewhere. Its term has no equation and no factor."""
        return self._terms(
            flux,
            category,
            quantity,
            None,
            constant=pl.lit(to_tonnes.value),
            constant_label=pl.lit(to_tonnes.label),
            mass_basis=pl.lit(to_tonnes.mass_basis or flux.gas),
            carbon_pool=as_text(pool),
            rate=pl.lit(to_tonnes.value),
        )

    def zero(self, flux: Flux, *, equation: str, category: Text, quantity: Quantity, because: str) -> Terms:
        """A flux that the method finds to be nil without a factor."""
        nil = {
            "constant": pl.lit(0.0),
            "constant_label": pl.lit("0"),
            "rate": pl.lit(0.0),
            "mass_basis": pl.lit(flux.gas),
        }
        return self._terms(flux, category, quantity, equation, part=pl.lit(because), **nil)

    def keyed(
        self, flux: Flux, key: str, *, category: Text, quantity: Quantity, because: str, included_in: str | None = None
    ) -> Terms:
        """A flux that the method reports as a notation key. NE is warned of, like a missing default."""
        stated = {"notation_key": pl.lit(key), "reason": pl.lit(because), "included_in": as_text(included_in)}
        return self._terms(flux, category, quantity, None, no_default=pl.lit(key == "NE"), **stated)

    def included(self, flux: Flux, in_flux: Flux, *, category: Text, quantity: Quantity, because: str) -> Terms:
        """A flux that another table's flux covers. The ledger makes it NE in a year in which that has no estimate."""
        terms = self.keyed(flux, "IE", category=category, quantity=quantity, because=because)
        return terms.with_columns(included_in_flux=pl.when(pl.col("reason").is_not_null()).then(pl.lit(in_flux.name)))

    def passing_on_keys(self, flux: Flux, *, category: Text, quantity: Quantity) -> Terms:
        """For classes whose amount is a notation key, where it is not known if the flux would arise."""
        return self.where(~_HAS_NUMBER)._terms(flux, category, quantity, None)

    def _terms(self, flux: Flux, category: Text, quantity: Quantity, equation: str | None, **given: pl.Expr) -> Terms:
        """A row's own notation key comes before all else, and a key leaves no rate."""
        key = given.pop("notation_key", pl.lit(None, pl.String))
        of_method = {name: pl.lit(None) for name in TERM_COLUMNS} | {"carbon_pool": pl.lit(flux.pool)} | given
        for name in ("reason", "included_in", "no_default"):
            of_method[name] = pl.when(_HAS_NUMBER & key.is_not_null()).then(of_method[name])
        columns = of_method | {
            "class_id": pl.col("_class_id"),
            "year": pl.col("year"),
            "category": as_text(category),
            "crt_category": as_text(flux.crt_category),
            "flux": pl.lit(flux.name),
            "gas": pl.lit(flux.gas),
            "equation": as_text(equation),
            "quantity_name": pl.lit(quantity.name),
            "rate": pl.when(_HAS_NUMBER & key.is_null()).then(of_method["rate"]),
            "notation_key": pl.coalesce("_key", key),
            "no_default": of_method["no_default"].fill_null(False),
            "factors": pl.when(_HAS_NUMBER).then(of_method["factors"]),
        }
        return self.classes.select(columns[name].cast(dtype).alias(name) for name, dtype in TERM_COLUMNS.items())

    def _use(self, use: FactorUse) -> pl.DataFrame:
        classes = self.classes.with_columns(**use.words)
        chosen = self.chooser.choose(use.parameter, classes, classes.with_columns(**self.default_words))
        value = pl.col("value") * pl.col("conversion")
        return chosen.select(
            "factor_id",
            "national",
            "value",
            "included_in",
            "notation_key",
            "tier",
            # A formula's offset and scale enter when it is multiplied into the quantity.
            multiplier=pl.when(pl.col("formula").is_not_null() & (use.scale != 0))
            .then(value)
            .otherwise(use.offset + use.scale * value),
            default_multiplier=use.offset + use.scale * pl.col("default_value"),
            reason=pl.when(pl.col("notation_key").is_not_null()).then(
                pl.when("national").then("reference").otherwise("note")
            ),
        )
