"""Running every method on its classes, and storing the terms."""

from collections.abc import Mapping

import polars as pl

from wetledger.factorbook.book import FactorBook
from wetledger.factorbook.choice import Chooser
from wetledger.findings import Findings
from wetledger.ledger.classes import class_words
from wetledger.ledger.factor_remarks import remark_on_factors
from wetledger.ledger.includes import apply_includes
from wetledger.ledger.remarks import remark_on_terms
from wetledger.methods import METHODS
from wetledger.methods.activity import Activity, as_text
from wetledger.methods.method import Method
from wetledger.methods.terms import TERM_COLUMNS, Terms, factor_uses
from wetledger.settings import Settings
from wetledger.warehouse import Warehouse


def build_terms(
    classes: Mapping[str, pl.DataFrame], book: FactorBook, settings: Settings, warehouse: Warehouse, findings: Findings
) -> None:
    _describe_methods(warehouse)
    made, chooser = [], Chooser(book)
    for table, method in METHODS.items():
        terms = TERM_COLUMNS.to_frame()
        if not classes[table].is_empty():
            activity = Activity(classes[table], chooser, settings, method.default_words)
            terms = apply_includes(_whole_or_not_at_all(pl.concat(method.terms(activity))), book, findings)
            remark_on_terms(method, classes[table], terms, book, warehouse, findings)
        made.append(terms.join(_sums(method, classes[table]), on=["class_id", "year", "quantity_name"]))
    terms = (
        pl.concat(made)
        .sort("year", "category", "flux", "gas", "class_id", "quantity_name", "part")
        .with_row_index("term_id", offset=1)
        .with_columns(mass_t=pl.col("quantity") * pl.col("rate"))
    )
    uses = factor_uses(terms)
    remark_on_factors(uses, chooser, warehouse, findings)
    national = uses.join(book.frame.filter("national"), on="factor_id", how="semi")["term_id"].implode()
    tier = pl.when(pl.col("rate").is_not_null()).then(1 + pl.col("term_id").is_in(national).cast(pl.Int8))
    warehouse.write("terms", terms.drop("factors", "no_default").with_columns(tier=tier))
    warehouse.write("term_factors", uses.select("term_id", "position", "factor_id", "offset", "scale", "multiplier"))
    warehouse.write("class_words", pl.concat(class_words(table, classes[table]) for table in METHODS))


def _whole_or_not_at_all(terms: Terms) -> Terms:
    """Where one part of a flux is NE or IE, so are the others: a new stock without the old is no change of stock."""
    same_flux = ["class_id", "year", "flux", "gas"]
    is_missing = pl.col("notation_key").is_in(["NE", "IE"])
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
    index = {
        "table_name": pl.lit(method.table),
        "class_id": pl.col("_class_id"),
        "year": pl.col("year"),
        "subcategory": as_text(method.subcategory),
        "row_count": pl.col("_rows"),
    }
    wide = classes.select(**index, **{quantity.name: quantity.summed for quantity in method.quantities})
    return wide.unpivot(index=list(index), variable_name="quantity_name", value_name="quantity")


def _describe_methods(warehouse: Warehouse) -> None:
    """Put what the methods declare into the database, so that a stored run explains itself."""
    fluxes = [
        (
            table,
            flux.name,
            flux.gas,
            list(flux.categories),
            flux.description,
            flux.guidance,
            flux.quality_rating,
            flux.is_event,
        )
        for table, method in METHODS.items()
        for flux in method.fluxes
    ]
    names = ["table_name", "flux", "gas", "categories", "description", "guidance", "quality_rating", "is_event"]
    warehouse.write("fluxes", pl.DataFrame(fluxes, schema=names, orient="row"))
    quantities = [
        (table, quantity.name, quantity.unit, quantity.formula)
        for table, method in METHODS.items()
        for quantity in method.quantities
    ]
    names = ["table_name", "quantity_name", "unit", "formula"]
    warehouse.write("quantities", pl.DataFrame(quantities, schema=names, orient="row"))
