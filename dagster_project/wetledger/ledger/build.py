"""Running every method on its classes, and storing the terms."""

from collections.abc import Mapping

import polars as pl

from wetledger.factorbook.book import FactorBook
from wetledger.findings import Findings
from wetledger.ledger.classes import class_words, quantity_column
from wetledger.ledger.includes import apply_includes
from wetledger.ledger.remarks import remark_on_terms
from wetledger.methods import METHODS
from wetledger.methods.method import Method
from wetledger.methods.terms import Activity, factor_uses
from wetledger.settings import Settings
from wetledger.warehouse import Warehouse, identifier, literal


def build_terms(
    classes: Mapping[str, pl.DataFrame],
    book: FactorBook,
    settings: Settings,
    warehouse: Warehouse,
    findings: Findings,
) -> None:
    _describe_methods(warehouse)
    made = []
    for table, method in METHODS.items():
        activity = Activity(classes[table], book, settings, method.default_words)
        terms = apply_includes(pl.concat(method.terms(activity)), activity, findings)
        remark_on_terms(method, classes[table], terms, book, warehouse, findings)
        made.append(terms.join(_sums(method, warehouse), on=["class_id", "year", "quantity_name"]))
    terms = (
        pl.concat(made)
        .sort("year", "category", "flux", "gas", "class_id", "quantity_name", "rate")
        .with_row_index("term_id", offset=1)
        .with_columns(mass_t=pl.col("quantity") * pl.col("rate"))
    )
    uses = factor_uses(terms).select("term_id", "position", "factor_id", "offset", "scale", "multiplier")
    national = uses.join(book.frame.filter("national"), on="factor_id", how="semi")["term_id"].implode()
    tier = pl.when(pl.col("rate").is_not_null()).then(1 + pl.col("term_id").is_in(national).cast(pl.Int8))
    warehouse.write("terms", terms.drop("factors", "no_default").with_columns(tier=tier))
    warehouse.write("term_factors", uses)
    warehouse.write("class_words", pl.concat(class_words(table, classes[table]) for table in METHODS))


def _sums(method: Method, warehouse: Warehouse) -> pl.DataFrame:
    """Each quantity by class and year. A decimal sum is the same whatever the order of rows or threads."""
    names = [quantity.name for quantity in method.quantities]
    sums = ", ".join(
        f"sum({identifier(quantity_column(name))}::decimal(38, 15))::varchar::double as {identifier(name)}"
        for name in names
    )
    wide = warehouse.query(
        f"select {literal(method.table)} as table_name, _class_id as class_id, year, count(*) as row_count, {sums} "
        f"from {identifier(method.table)} group by all"
    )
    index = ["table_name", "class_id", "year", "row_count"]
    return wide.unpivot(names, index=index, variable_name="quantity_name", value_name="quantity")


def _describe_methods(warehouse: Warehouse) -> None:
    """Put what the methods declare into the database, so that a stored run explains itself."""
    fluxes = [
        {"table_name": table, "guidance": method.guidance, "flux": flux.name, "gas": flux.gas}
        | {"description": flux.description, "categories": list(flux.categories)}
        for table, method in METHODS.items()
        for flux in method.fluxes
    ]
    warehouse.write("fluxes", pl.DataFrame(fluxes))
    quantities = [
        {
            "table_name": table,
            "quantity_name": quantity.name,
            "unit": quantity.unit,
            "formula": quantity.formula,
        }
        for table, method in METHODS.items()
        for quantity in method.quantities
    ]
    warehouse.write("quantities", pl.DataFrame(quantities))
    selects = [
        f"""
        select {literal(each["table_name"])} as table_name, _position as position, _file as file, _sheet as sheet,
               _row as row, year, stratum, source, reason, included_in, _class_id as class_id,
               {literal(each["quantity_name"])} as quantity_name,
               {identifier(quantity_column(each["quantity_name"]))} as quantity
        from {identifier(each["table_name"])}
        """
        for each in quantities
    ]
    warehouse.execute(f"create view row_quantities as {' union all '.join(selects)}")
