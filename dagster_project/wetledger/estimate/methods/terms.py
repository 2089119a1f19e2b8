"""The words that methods are written in. A term is quantity x factors x constant, in tonnes of one gas."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import polars as pl

Terms: TypeAlias = pl.DataFrame  # one row for each class and year, with these columns
TERM_COLUMNS = pl.Schema(
    {
        "class_id": pl.String(),
        "year": pl.Int32(),
        "category": pl.String(),
        "flux": pl.String(),
        "gas": pl.String(),
        "part": pl.String(),  # where a flux is a sum of several terms
        "equation": pl.String(),
        "quantity_name": pl.String(),
        "constant": pl.Float64(),
        "constant_label": pl.String(),
        "share_reason": pl.String(),  # why the constant has only a share of a year, or of a stock
        "mass_basis": pl.String(),  # what the product is a mass of before its constant, such as CO2-C
        "carbon_pool": pl.String(),
        "crt_category": pl.String(),
        "rate": pl.Float64(),  # tonnes of gas for each unit of the quantity
        "default_rate": pl.Float64(),  # what the rate would be, where a national NE stands in place of a default
        "notation_key": pl.String(),
        "reason": pl.String(),
        "included_in": pl.String(),
        "included_in_flux": pl.String(),  # of another table, which may or may not have an estimate
        "no_default": pl.Boolean(),
        "factors": pl.List(
            pl.Struct(
                {
                    "factor_id": pl.String(),
                    "offset": pl.Float64(),
                    "scale": pl.Float64(),
                    "multiplier": pl.Float64(),
                    "tier": pl.Int8(),
                }
            )
        ),
    }
)

Text: TypeAlias = str | pl.Expr  # one word for all classes, or each class's own
# A term of the pool "soil" is in organic_soil or mineral_soil. Waterborne carbon leaves the site in water.
Pool: TypeAlias = Literal[
    "soil", "waterborne", "biomass", "biomass_gains", "biomass_losses", "litter", "dead_wood", "dead_organic_matter"
]


@dataclass(frozen=True, eq=False)
class Flux:
    name: str
    gas: str
    categories: tuple[str, ...]  # all that it can be reported in
    description: str
    guidance: str = "2013 Wetlands Supplement"
    quality_rating: str | None = None
    is_event: bool = False  # it happens in some years, and a year with no row had none
    on_request: str | None = None  # the setting that asks for it
    may_include: tuple[str, ...] = ()  # fluxes that a national factor for this one can cover
    activity: str | None = None  # where its table holds several, such as drainage and rewetting
    has_separate_parts: bool = False  # so that one part may be a number while another is a key
    pool: Pool = "soil"  # of CO2 from land
    crt_category: Text | None = None  # where it is not the one that `crt_categories.csv` gives the term's category


@dataclass(frozen=True)
class Quantity:
    """An amount that a row's own numbers give, and that can be summed over rows."""

    name: str
    unit: str
    formula: str
    of_row: pl.Expr
    uncertainty_column: str | None = None  # where it is not measured with the table's main amount

    @property
    def summed(self) -> pl.Expr:
        """Its sum over the rows of a class and year."""
        return pl.col(f"_sum_{self.name}")


@dataclass(frozen=True)
class FactorUse:
    """A factor as it enters a product: offset + scale x its value."""

    parameter: str
    offset: float = 0
    scale: float = 1
    words: Mapping[str, pl.Expr] = field(default_factory=dict)  # to look it up by, in place of the class's own


def factor(parameter: str, **words: pl.Expr) -> FactorUse:
    return FactorUse(parameter, words=words)


def one_plus(parameter: str) -> FactorUse:
    return FactorUse(parameter, offset=1)


def one_minus(parameter: str) -> FactorUse:
    return FactorUse(parameter, offset=1, scale=-1)


def consulted(parameter: str) -> FactorUse:
    """A factor that the term depends on, and should cite, without being multiplied by it."""
    return FactorUse(parameter, offset=1, scale=0)


def factor_uses(terms: Terms) -> pl.DataFrame:
    """One row for each factor of each term, in the order of the product."""
    with_factors = terms.filter(pl.col("factors").list.len() > 0)
    positions = pl.int_ranges(pl.col("factors").list.len(), dtype=pl.Int32)
    return with_factors.with_columns(position=positions).explode("factors", "position").unnest("factors")
