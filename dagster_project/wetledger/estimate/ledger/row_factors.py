"""Row-level factors. A formula's value is multiplied into its row's quantity, so that a term stays a plain product."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.ledger.classes import quantity_column
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import TERM_COLUMNS, Quantity, Terms

TIMES = "_times_"  # in the name of a quantity with formulas, after that of its base


def number_column(name: str) -> str:
    """Name the column that holds a cell as the number that a formula used."""
    return f"_number_{name}"


def base_of(quantity_name: str) -> str:
    """Return the name of a quantity without its formulas."""
    return quantity_name.partition(TIMES)[0]


@dataclass(frozen=True)
class FormulaQuantity:
    """A method's quantity times the formulas that one term uses."""

    table: str
    base: str
    formulas: tuple[str, ...]

    @property
    def name(self) -> str:
        """The same in every run that has these formulas."""
        return self.base + TIMES + hashlib.blake2b(repr(self.formulas).encode(), digest_size=4).hexdigest()


@dataclass(frozen=True)
class RowFactors:
    quantities: list[FormulaQuantity] = field(default_factory=list)
    means: dict[str, float] = field(
        default_factory=dict
    )  # of each formula, by its factor's id, weighted by the quantity


def with_row_factors(method: Method, quantities: Iterable[FormulaQuantity]) -> Method:
    """Return the method with those of these quantities that are of its table."""
    bases, added = {quantity.name: quantity for quantity in method.quantities}, []
    for quantity in (each for each in quantities if each.table == method.table):
        base = bases[quantity.base]
        formula = " x ".join([base.formula, *(f"({each})" for each in quantity.formulas)])
        of_row = pl.col(quantity_column(quantity.name))
        added.append(Quantity(quantity.name, f"({base.unit} x formula)", formula, of_row, base.uncertainty_column))
    return replace(method, quantities=(*method.quantities, *added))


def with_formula_quantities(
    table: str, terms: Terms, book: FactorBook
) -> tuple[Terms, dict[FormulaQuantity, pl.DataFrame]]:
    """Return the terms under their new quantities, and the classes, years and `factor_ids` of each such quantity."""
    formulas = {factor.factor_id: factor.formula for factor in book.national(table) if factor.formula}
    use = pl.element().struct
    is_a_formula = pl.col("factors").list.eval(use.field("factor_id").is_in(list(formulas)) & (use.field("scale") != 0))
    has_formula = (is_a_formula.list.any() & pl.col("rate").is_not_null()).fill_null(False)
    made, users = [], defaultdict(list)
    for term in (
        part for whole in terms.filter(has_formula).to_dicts() for part in _multiplied_out(whole, formulas, book)
    ):
        if ids := [each["factor_id"] for each in term["factors"] if each["factor_id"] in formulas and each["scale"]]:
            quantity = FormulaQuantity(table, term["quantity_name"], tuple(formulas[each] for each in ids))
            users[quantity].append({"_class_id": term["class_id"], "year": term["year"], "factor_ids": ids})
            term["quantity_name"] = quantity.name
        made.append(term)
    schema = pl.Schema({"_class_id": pl.String(), "year": pl.Int32(), "factor_ids": pl.List(pl.String)})
    return (
        pl.concat([terms.filter(~has_formula), pl.DataFrame(made, schema=TERM_COLUMNS)]),
        {
            quantity: pl.DataFrame(users[quantity], schema=schema).unique(["_class_id", "year"], keep="first")
            for quantity in sorted(users, key=repr)
        },
    )


def _multiplied_out(term: dict[str, Any], formulas: dict[str, str], book: FactorBook) -> Iterator[dict[str, Any]]:
    """Quantity x (1 - formula) is the quantity, less the quantity x the formula."""
    use = next(
        (each for each in term["factors"] if each["factor_id"] in formulas and each["offset"] and each["scale"]), None
    )
    if use is None:
        yield term
        return
    name, is_less = book.factors[use["factor_id"]].parameter, use["scale"] < 0

    def part(words: str) -> str:
        return ", ".join(filter(None, [term["part"], words]))

    others = [each for each in term["factors"] if each is not use]
    whole = {"factors": others, "rate": term["rate"] / use["multiplier"], "part": part(f"before {name}")}
    share = {
        "factors": [use | {"offset": 0.0, "scale": 1.0}, *others],
        "part": part(f"{'less' if is_less else 'plus'} {name}"),
        "rate": term["rate"] * use["scale"],
        "constant": term["constant"] * use["scale"],
        "constant_label": f"(-{term['constant_label']})" if is_less else term["constant_label"],
    }
    for changed in (whole, share):
        yield from _multiplied_out(term | changed, formulas, book)
