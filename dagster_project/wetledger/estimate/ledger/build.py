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
from wetledger.estimate.ledger.factor_findings import report_on_factors
from wetledger.estimate.ledger.includes import apply_includes
from wetledger.estimate.ledger.scope import scope_of
from wetledger.estimate.ledger.term_findings import report_on_terms
from wetledger.estimate.methods.activity import as_text
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Terms, factor_uses
from wetledger.store.tables import compacted
from wetledger.store.warehouse import Warehouse

TERMS_AT_A_TIME = 50_000
_OF_A_SUM = ["class_id", "year", "quantity_name"]


def build_terms(
    methods: Mapping[str, Method],
    worked: Mapping[str, Worked],
    book: FactorBook,
    means: Mapping[str, float],
    warehouse: Warehouse,
    findings: Findings,
) -> None:
    """`means` are those of the formulas."""
    # With no rows at all, any one table gives the columns.
    with_rows = [table for table in methods if worked[table].classes.height] or [next(iter(methods))]
    own = {table: worked[table].terms for table in with_rows}
    for table in (table for table in with_rows if worked[table].classes.height):
        own[table] = apply_includes(_whole_or_not_at_all(own[table]), book, findings)
        report_on_terms(methods[table], worked[table].classes, own[table], book, warehouse, findings)
    sums = {table: _sums(methods[table], worked[table].classes) for table in with_rows}
    used, count = list[pl.DataFrame](), 0
    for years in _in_groups(pl.concat(terms["year"] for terms in own.values()), TERMS_AT_A_TIME):
        summed = (
            with_errors(methods[table], terms.filter(pl.col("year").is_in(years)).join(sums[table], on=_OF_A_SUM))
            for table, terms in own.items()
        )
        terms = (
            pl.concat(summed)
            .sort("year", "category", "flux", "gas", "class_id", "quantity_name", "part")
            .with_row_index("term_id", offset=count + 1)
            .with_columns(mass_t=pl.col("quantity") * pl.col("rate"))
        )
        uses = factor_uses(terms.select("term_id", "table_name", "constant_label", "rate", "factors"))
        write = warehouse.append if used else warehouse.write
        write("terms", terms.drop("factors", "no_default").with_columns(tier=_tier(methods, uses, book)))
        write("term_factors", uses.select("term_id", "position", "factor_id", "offset", "scale", "multiplier"))
        used.append(compacted(uses.group_by("table_name", "factor_id").agg(pl.col("rate").max())))
        count += terms.height
    replaced = {pair for each in worked.values() for pair in each.replaced}
    report_on_factors(pl.concat(used), book, replaced, means, warehouse, findings)
    warehouse.write("class_amounts", pl.concat(class_amounts(methods[table], worked[table].classes) for table in own))
    warehouse.write("class_words", pl.concat(class_words(table, worked[table].classes) for table in methods))


def _in_groups(years: pl.Series, most: int) -> list[list[int]]:
    """In order, so that no group has many more than `most` of them. There is always one."""
    counts = years.value_counts().sort("year")
    groups = counts.group_by((pl.col("count").cum_sum() // most).alias("group"), maintain_order=True).agg("year")
    return groups["year"].to_list() or [[]]


def _tier(methods: Mapping[str, Method], uses: pl.DataFrame, book: FactorBook) -> pl.Expr:
    # A factor that is only consulted sets the tier where it cuts a flux short.
    national = (
        uses.filter((pl.col("scale") != 0) | pl.col("constant_label").str.contains(" of the "))
        .join(book.frame.filter("national"), on="factor_id", how="semi")["term_id"]
        .implode()
    )
    stated = pl.col("table_name").replace_strict(
        {name: each.tier for name, each in methods.items()}, return_dtype=pl.Int8
    )
    return pl.when(pl.col("rate").is_not_null()).then(
        stated.fill_null(1 + pl.col("term_id").is_in(national).cast(pl.Int8))
    )


def _whole_or_not_at_all(terms: Terms) -> Terms:
    """Where one part of a flux is a key, so are the others: a new stock without the old is no change of stock."""
    same_flux = ["class_id", "year", "flux", "gas"]
    is_missing = pl.col("notation_key").is_in(["NE", "IE", "NA", "NO"])
    if not terms.select(is_missing.any()).item():
        return terms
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
