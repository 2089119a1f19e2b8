"""Gathering every method's terms, with their quantities, into the ledger."""

from collections.abc import Mapping

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.settings import Settings
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.ledger.activity_errors import error_sums, with_errors
from wetledger.estimate.ledger.amounts import class_amounts
from wetledger.estimate.ledger.choices import Worked
from wetledger.estimate.ledger.classes import class_words
from wetledger.estimate.ledger.factor_remarks import remark_on_factors
from wetledger.estimate.ledger.includes import apply_includes
from wetledger.estimate.ledger.remarks import remark_on_terms
from wetledger.estimate.ledger.scope import scope_of
from wetledger.estimate.methods.activity import as_text
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Terms, factor_uses
from wetledger.store.warehouse import Warehouse


def build_terms(
    methods: Mapping[str, Method],
    worked: Mapping[str, Worked],
    book: FactorBook,
    means: Mapping[str, float],
    warehouse: Warehouse,
    findings: Findings,
) -> None:
    """`means` are those of the formulas."""
    made, amounts = [], []
    # With no rows at all, any one table gives the columns.
    for table in [table for table in methods if worked[table].classes.height] or [next(iter(methods))]:
        method, classes, terms = methods[table], worked[table].classes, worked[table].terms
        if not classes.is_empty():
            terms = apply_includes(_whole_or_not_at_all(terms), book, findings)
            remark_on_terms(method, classes, terms, book, warehouse, findings)
        summed = terms.join(_sums(method, classes), on=["class_id", "year", "quantity_name"])
        made.append(with_errors(method, summed))
        amounts.append(class_amounts(method, classes))
    terms = (
        pl.concat(made)
        .sort("year", "category", "flux", "gas", "class_id", "quantity_name", "part")
        .with_row_index("term_id", offset=1)
        .with_columns(mass_t=pl.col("quantity") * pl.col("rate"))
    )
    uses = factor_uses(terms)
    replaced = {pair for each in worked.values() for pair in each.replaced}
    remark_on_factors(uses, book, replaced, means, warehouse, findings)
    # A factor that is only consulted sets the tier where it cuts a flux short.
    national = (
        uses.filter((pl.col("scale") != 0) | pl.col("constant_label").str.contains(" of the "))
        .join(book.frame.filter("national"), on="factor_id", how="semi")["term_id"]
        .implode()
    )
    stated = pl.col("table_name").replace_strict(
        {name: each.tier for name, each in methods.items()}, return_dtype=pl.Int8
    )
    tier = pl.when(pl.col("rate").is_not_null()).then(
        stated.fill_null(1 + pl.col("term_id").is_in(national).cast(pl.Int8))
    )
    warehouse.write("terms", terms.drop("factors", "no_default").with_columns(tier=tier))
    warehouse.write("term_factors", uses.select("term_id", "position", "factor_id", "offset", "scale", "multiplier"))
    warehouse.write("class_amounts", pl.concat(amounts))
    warehouse.write("class_words", pl.concat(class_words(table, worked[table].classes) for table in methods))


def _whole_or_not_at_all(terms: Terms) -> Terms:
    """Where one part of a flux is a key, so are the others: a new stock without the old is no change of stock."""
    same_flux = ["class_id", "year", "flux", "gas"]
    is_missing = pl.col("notation_key").is_in(["NE", "IE", "NA", "NO"])
    is_stranded = is_missing.any().over(same_flux) & pl.col("rate").is_not_null()
    return terms.with_columns(
        rate=pl.when(~is_stranded).then("rate"),
        **{
            name: pl.when(is_stranded).then(pl.col(name).filter(is_missing).first().over(same_flux)).otherwise(name)
            for name in ("notation_key", "reason", "included_in")
        },
    )


def _sums(method: Method, classes: pl.DataFrame) -> pl.DataFrame:
    """One row for each class, year and quantity."""
    return pl.concat(
        classes.select(
            table_name=pl.lit(method.table),
            class_id="_class_id",
            year="year",
            subcategory=as_text(method.subcategory),
            row_count="_rows",
            filled_rows="_filled_rows",
            quantity_name=pl.lit(quantity.name),
            quantity=quantity.summed,
            **error_sums(method, quantity),
        )
        for quantity in method.quantities
    )


def describe_methods(methods: Mapping[str, Method], settings: Settings, warehouse: Warehouse) -> None:
    """Put what the methods declare into the database, so that a stored run explains itself."""
    fluxes = [
        {"table_name": table, "flux": flux.name, "gas": flux.gas, "categories": list(flux.categories)}
        | {name: getattr(flux, name) for name in ("description", "guidance", "quality_rating", "is_event", "pool")}
        | {"activity": flux.activity or table.replace("_", " "), "scope": scope_of(flux, settings)}
        for table, method in methods.items()
        for flux in method.fluxes
    ]
    warehouse.write("fluxes", pl.DataFrame(fluxes, infer_schema_length=None))
    quantities = [
        (table, quantity.name, quantity.unit, quantity.formula)
        for table, method in methods.items()
        for quantity in method.quantities
    ]
    names = ["table_name", "quantity_name", "unit", "formula"]
    warehouse.write("quantities", pl.DataFrame(quantities, schema=names, orient="row"))
