"""Results by region, or by any other column: each group's share of the ledger's terms, and of their errors."""

from collections.abc import Iterator

import polars as pl

from wetledger.analysis import propagation
from wetledger.analysis.model import Model
from wetledger.analysis.options import AnalysisOptions
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.limits import MOST_GROUPS
from wetledger.basics.packaged import sql_text
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import closest, quoted
from wetledger.estimate.ledger.build import Ledger
from wetledger.estimate.ledger.classes import quantity_column
from wetledger.store.groups import activity_columns, change_columns, group_of, group_sql, tables_with_rows
from wetledger.store.warehouse import Warehouse, identifier, literal

_GROUP = ["by", "group"]


def check_columns(run: Warehouse, columns: list[str], findings: Findings) -> None:
    """Report each name in report_by that no table has, or that has too many groups."""

    def fault(code: str, message: str) -> None:
        findings.add(Finding("schema", message, code=code, file=SETTINGS_FILE, column="report_by"))

    tables, present = tables_with_rows(run), activity_columns(run)
    for column in columns:
        if not group_of(column, present):
            near = closest(column, present)
            fix = f'Did you mean "{near}"?' if near else "Add it to an activity table or a legend."
            fault(
                "report_by_column_unknown",
                f"report_by names the column {quoted(column)}, but no activity table has it. {fix}",
            )
            continue
        groups = " union ".join(
            f"select distinct {group_sql(run, table, column)} from {identifier(table)}" for table in tables
        )
        names = run.query(f"from ({groups}) order by all limit {MOST_GROUPS + 1}").to_series().to_list()
        if len(names) > MOST_GROUPS:
            message = (
                f"{quoted(column)} has more than {MOST_GROUPS:,} different values, which is the limit. "
                "Use a column with fewer values."
            )
            fault("too_many_groups", message)
        else:
            findings.add_capped("groups that are spelt alike", _spelt_alike(column, names))


def _spelt_alike(column: str, groups: list[str]) -> Iterator[Finding]:
    first_spellings: dict[str, str] = {}
    for group in groups:
        first = first_spellings.setdefault(" ".join(group.casefold().split()), group)
        if first != group:
            message = (
                f"{quoted(first)} and {quoted(group)} are reported as two separate groups of {column}. "
                "If they are the same group, use the same spelling in all rows."
            )
            yield Finding("plausibility", message, code="groups_spelt_alike", file=SETTINGS_FILE, column="report_by")


def divide_the_ledger(run: Warehouse, columns: list[str]) -> None:
    """Create the table `group_quantities`, and the views over it."""
    parts = (
        sql
        for at, column in enumerate(columns)
        for table in tables_with_rows(run)
        for sql in _sums(run, table, column, at)
    )
    run.execute(f"create table group_quantities as from ({' union all '.join(parts)}) order by all")
    run.declare(sql_text("regions/views"))


def _sums(run: Warehouse, table: str, column: str, position: int) -> Iterator[str]:
    names = run.query("select quantity_name from quantities where table_name = $table", {"table": table})
    for name in names.to_series():
        yield f"""
            select
                {position} as position, {literal(column)} as "by", {group_sql(run, table, column)} as "group",
                {literal(table)} as table_name, _class_id as class_id, year, {literal(name)} as quantity_name,
                total({identifier(quantity_column(name))}) as quantity, count(_filled) > 0 as filled
            from {identifier(table)} group by all
        """


def totals_by(ledger: Ledger, columns: list[str], options: AnalysisOptions) -> pl.DataFrame:
    """Return each group's total in each year, with its interval by Approach 1 and each scenario's change."""
    run, intervals = ledger.connection, []
    shares = run.query('select "by", "group", term_id, share from group_terms where share <> 0 order by all')
    for model in Model.a_few_years_at_a_time(ledger, options):
        ours = model.estimates.filter(pl.col("co2e_t").is_not_null(), memo=False).join(
            shares, on="term_id", maintain_order="left"
        )
        members = ours.with_columns(pl.col("co2e_t", "coefficient") * pl.col("share")).drop("share")
        intervals.append(propagation.intervals(propagation.effects(model, members, _GROUP), _GROUP))
    totals = run.query(sql_text("regions/totals")).join(
        pl.concat(intervals), on=["year", *_GROUP], how="left", maintain_order="left"
    )
    totals = totals.select(
        *(*_GROUP, "year", "area_ha", "co2e_t"),
        (pl.col("co2e_t") - pl.col("below").fill_null(0)).alias("lower_t"),
        (pl.col("co2e_t") + pl.col("above").fill_null(0)).alias("upper_t"),
        *("notation_key", "partial_keys", "filled", "inputs_unstated"),
    )
    return _with_changes(totals, run, columns, options.reported_year) if "projected_ledger" in run.names() else totals


def _with_changes(totals: pl.DataFrame, run: Warehouse, columns: list[str], year: int) -> pl.DataFrame:
    """Give the rows of the last inventory year the change that each scenario makes there by its end."""
    changes = run.query(sql_text("regions/changes"), {"columns": columns})
    for scenario, name in change_columns(run).items():
        own = changes.filter(scenario=scenario).select(*_GROUP, pl.col("change_t").alias(name))
        totals = totals.join(own, on=_GROUP, how="left", maintain_order="left")
        totals = totals.with_columns(pl.when(pl.col("year") == year).then(pl.col(name).fill_null(0)).alias(name))
    return totals
