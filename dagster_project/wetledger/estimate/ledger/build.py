"""The step that gathers every method's terms, with their quantities, into the ledger."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from wetledger.basics.declarations import FACTORS, tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.packaged import SQL, entries
from wetledger.basics.reference import categories, crt_categories, crt_codes, gwps
from wetledger.estimate.activity_data import ActivityData
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.ledger.activity_errors import error_sums, with_errors
from wetledger.estimate.ledger.amounts import class_amounts
from wetledger.estimate.ledger.classes import class_words
from wetledger.estimate.ledger.descriptions import describe_methods
from wetledger.estimate.ledger.factor_findings import report_on_factors, report_unused
from wetledger.estimate.ledger.includes import apply_includes
from wetledger.estimate.ledger.keys import whole_or_not_at_all, with_inclusions, without_empty_numbers
from wetledger.estimate.ledger.method_terms import MethodTerms
from wetledger.estimate.ledger.row_factors import with_row_factors
from wetledger.estimate.ledger.row_views import create_row_views
from wetledger.estimate.ledger.summaries import no_classes, of_no_rows
from wetledger.estimate.ledger.term_findings import report_on_terms
from wetledger.estimate.ledger.tier_1_comparison import tier_1_rates
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.activity import as_text
from wetledger.estimate.methods.land import LAND_CATEGORIES
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import factor_uses
from wetledger.estimate.options import CalculationOptions
from wetledger.store.crt_cells import usual_crt_categories
from wetledger.store.tables import compacted
from wetledger.store.warehouse import Warehouse
from wetledger.store.workspace import Workspace

TERMS_AT_A_TIME = 50_000
_OF_A_SUM = ["class_id", "year", "quantity_name"]


@dataclass(frozen=True)
class Ledger:
    """The terms of one calculation, with the tables and views of `sql/views`, in a connection of its own."""

    connection: Warehouse


def build_ledger(
    activity: ActivityData, factors: FactorBook, options: CalculationOptions, workspace: Workspace
) -> tuple[Ledger, Findings]:
    """Multiply each term's rate by its quantity, and return the ledger with all the calculation's findings."""
    workspace.progress("Estimating emissions")
    findings, warehouse = activity.findings_so_far(), activity.connect(workspace)
    warehouse.lend("settings", options.as_settings_table())
    warehouse.lend("categories", categories())
    warehouse.write("crt_codes", crt_codes())
    warehouse.write("usual_crt_categories", usual_crt_categories())
    warehouse.lend("gwp", gwps().filter(gwp_set=options.gwp))
    warehouse.write(FACTORS, factors.frame)
    warehouse.lend("fills", activity.fills)
    warehouse.write("model_values", activity.model_values)

    methods = {name: with_row_factors(method, activity.row_factors.quantities) for name, method in METHODS.items()}
    found = {name: table.method_terms for name, table in activity.tables.items()}
    largest = {name: table.summary.largest for name, table in activity.tables.items()}
    if not found:  # any one table then gives the columns
        name = next(iter(METHODS))
        found, largest = {name: MethodTerms(no_classes(name))}, {name: of_no_rows(name).largest}

    asked_for = {name: method for name, method in methods.items() if name in found or not tables()[name].on_request}
    describe_methods(asked_for, options, warehouse)
    uses = _write_terms(methods, found, factors, warehouse, findings)
    replaced = {pair for each in found.values() for pair in each.replaced.iter_rows()}
    report_on_factors(uses, factors, replaced, activity.row_factors.means, warehouse, findings)
    if not options.is_projected:
        report_unused(set(uses["factor_id"]), factors, findings)
    warehouse.write("class_amounts", pl.concat(class_amounts(methods[name], found[name].classes) for name in found))
    warehouse.write("class_words", pl.concat(class_words(name, found[name].classes) for name in found))
    warehouse.write("parcel_defaults", tier_1_rates(activity.tables, warehouse, options, workspace))
    create_row_views(methods, largest, warehouse)
    for file in entries(SQL / "views", ".sql").values():
        warehouse.declare(file.read_text(encoding="utf-8"))
    _note_assumed_codes(options, warehouse, findings)
    return Ledger(warehouse), findings


def _write_terms(
    methods: Mapping[str, Method],
    found: Mapping[str, MethodTerms],
    book: FactorBook,
    warehouse: Warehouse,
    findings: Findings,
) -> pl.DataFrame:
    """Write `terms` and `term_factors`, a few years at a time. Return the factors that each table uses."""
    own = {
        table: apply_includes(whole_or_not_at_all(methods[table], each.terms), book, findings)
        for table, each in found.items()
    }
    sums = {}
    for table, each in found.items():
        own[table] = with_inclusions(own[table], list(own.values()))
        sums[table] = _sums(methods[table], each.classes)
        report_on_terms(methods[table], each.classes, own[table], book, warehouse, findings)
    used, count = list[pl.DataFrame](), 0
    for years in _in_groups(pl.concat(terms["year"] for terms in own.values()), TERMS_AT_A_TIME):
        summed = (
            _completed(methods[table], terms.filter(pl.col("year").is_in(years)).join(sums[table], on=_OF_A_SUM))
            for table, terms in own.items()
        )
        terms = (
            without_empty_numbers(pl.concat(summed))
            .drop("_amount", "_land", "_soil", "_water")
            .sort("year", "category", "flux", "gas", "class_id", "quantity_name", "part")
            .with_row_index("term_id", offset=count + 1)
        )
        uses = factor_uses(terms.select("term_id", "table_name", "rate", "factors"))
        write = warehouse.append if used else warehouse.write
        write("terms", terms.drop("factors", "no_default", "included_in_flux"))
        write("term_factors", uses.select("term_id", "position", "factor_id", "offset", "scale", "multiplier"))
        used.append(compacted(uses.group_by("table_name", "factor_id").agg(pl.col("rate").max())))
        count += terms.height
    return pl.concat(used)


def _completed(method: Method, terms: pl.DataFrame) -> pl.DataFrame:
    """Give terms that have their quantities their mass, errors, tier, pool and CRT category."""
    of_factors = pl.col("factors").list.eval(pl.element().struct.field("tier")).list.max()
    tier = pl.coalesce("_tier", of_factors, 1).cast(pl.Int8)
    pool = pl.when(pl.col("carbon_pool") == "soil").then(pl.col("_soil") + "_soil").otherwise("carbon_pool")
    usual_crt_category = pl.col("category").replace_strict(crt_categories(), default=None, return_dtype=pl.String)
    return (
        with_errors(method, terms)
        .with_columns(
            mass_t=pl.col("quantity") * pl.col("rate"),
            tier=pl.when(pl.col("rate").is_not_null()).then(tier),
            carbon_pool=pl.when(pl.col("gas") == "CO2", pl.col("category").is_in(LAND_CATEGORIES)).then(pool),
            crt_category=pl.coalesce("crt_category", usual_crt_category),
        )
        .drop("_tier")
    )


def _note_assumed_codes(options: CalculationOptions, warehouse: Warehouse, findings: Findings) -> None:
    codes = warehouse.query("select own_code, only_in, _file from other_codes join other_estimates using (_position)")
    if codes["own_code"].count() and not codes["only_in"].count() and not options.category_codes:
        message = "The category codes could be IPCC codes or CRT codes. They are assumed to be IPCC codes. "
        message += 'If they are CRT codes, set category_codes = "crt" in inventory.toml.'
        findings.add(
            Finding(
                "assumption",
                message,
                code="category_codes_assumed",
                file=min(codes["_file"]),
                column="category",
                table="other_estimates",
            )
        )


def _in_groups(years: pl.Series, most: int) -> list[list[int]]:
    """Group the years in order, so that no group has many more than `most` terms. There is always one group."""
    counts = years.value_counts().sort("year")
    groups = counts.group_by((pl.col("count").cum_sum() // most).alias("group"), maintain_order=True).agg("year")
    return groups["year"].to_list() or [[]]


def _sums(method: Method, classes: pl.DataFrame) -> pl.DataFrame:
    """One row for each class, year and quantity."""
    return pl.concat(
        classes.select(
            table_name=pl.lit(method.table),
            class_id="_class_id",
            year="year",
            subcategory=as_text(method.subcategory),
            _land=as_text(method.land),
            _soil=as_text(method.soil),
            _water=as_text(method.water),
            _tier=method.tier if isinstance(method.tier, pl.Expr) else pl.lit(method.tier, pl.Int8),
            _amount=method.quantities[0].summed,
            row_count="_rows",
            filled_rows="_filled_rows",
            quantity_name=pl.lit(quantity.name),
            quantity=quantity.summed,
            **error_sums(method, quantity, classes),
        )
        for quantity in method.quantities
    )
