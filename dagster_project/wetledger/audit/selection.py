"""Reading the year, category and gas that a person asks a stored run about."""

from collections.abc import Mapping, Sequence

import polars as pl

from wetledger.basics.codes import CRT, IPCC, Code, readings
from wetledger.basics.errors import UsageError
from wetledger.basics.words import closest, quoted, recognise, suggest, year_ranges
from wetledger.store.crt_cells import report_categories, show_crt_cells
from wetledger.store.groups import activity_columns, group_of, group_sql, tables_with_rows
from wetledger.store.warehouse import Warehouse, identifier, literal


def known(noun: str, text: str, words: list[str], shown_in: str = "CSV files show") -> str:
    if found := recognise(text, words):
        return found
    fix = suggest(text, words) if len(words) < 20 or closest(text, words) else f"The run's {shown_in} the valid names."
    raise UsageError(f"{quoted(text)} is not {noun}. {fix}")


def check_year(warehouse: Warehouse, year: int) -> None:
    if year not in (years := warehouse.read("years")["year"]):
        is_later = year > max(years) and "projected_cells" in warehouse.names()
        advice = " For a projected year, name a scenario, such as baseline." if is_later else ""
        raise UsageError(f"This run covers {year_ranges(years)}, not {year}.{advice}")


def rows_in_groups(warehouse: Warehouse, where: Mapping[str, str]) -> str:
    """Return an SQL condition for the ledger's rows that have these values in these columns."""
    conditions = ["true"]
    for column, text in where.items():
        tables, present = tables_with_rows(warehouse), activity_columns(warehouse)
        if not group_of(column, present):
            near = closest(column, present)
            fix = f' Did you mean "{near}"?' if near else ""
            raise UsageError(f"No activity table of this run has the column {quoted(column)}.{fix}")
        rows = " union all ".join(
            f"select {literal(table)} as table_name, _position, {group_sql(warehouse, table, column)} as name "
            f"from {identifier(table)}"
            for table in tables
        )
        group = group_meant(text, column, warehouse.query(f"select distinct name from ({rows}) order by all")["name"])
        conditions.append(
            f"(table_name, position) in (select (table_name, _position) from ({rows}) where name = {literal(group)})"
        )
    return " and ".join(conditions)


def group_meant(text: str, column: str, groups: pl.Series) -> str:
    """Two groups may differ only in their letter case, so one that is spelt just so wins."""
    return text if text in groups else known(f"a value of {column}", text, groups.to_list())


def code_meant(text: str, runs: Sequence[Warehouse]) -> tuple[Code, str | None]:
    """Return the category that a code names in the last run's system, and a sentence on what else it may mean."""
    lines = [line for run in runs for line in run.query("select line from lines order by position")["line"]]
    found = readings(text, report_categories(runs[-1]), lines)
    if not found:
        found = [Code(IPCC, known("a category", text, list(dict.fromkeys(lines))))]
    code, *others = found
    if code.system == CRT and not all(map(show_crt_cells, runs)):
        raise UsageError(
            f"{code.category} is a CRT code, but this run is too old to have CRT codes. Use the IPCC code."
        )
    said = [
        f'{code.category} is read as {code.title}. For {other.title}, write "{other.with_system}".'
        for other in others
        if other.may_hold_a_term
    ]
    return code, next(iter(said), None)


def cells_selected(runs: Sequence[Warehouse], year: int | None, code: Code | None, gas: str | None) -> pl.Expr:
    """A parent category takes in all beneath it."""
    years = {each for run in runs for each in run.read("years")["year"]}
    gases = {each for run in runs for each in run.read("gwp")["gas"]}
    conditions = [pl.col("year").is_not_null()]
    if year is not None:
        if year not in years:
            raise UsageError(f"These runs cover {year_ranges(years)}, not {year}.")
        conditions.append(pl.col("year") == year)
    if code is not None:
        members = code.and_beneath or [code.category.removesuffix("-unknown")]
        conditions.append(pl.col("category").is_in(members))
    if gas is not None:
        conditions.append(pl.col("gas") == known("a greenhouse gas", gas, sorted(gases)))
    return pl.all_horizontal(conditions)
