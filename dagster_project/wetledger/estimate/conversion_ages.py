"""Working out years_since_conversion for typed rows, where a national factor reads it. Maps and samples give theirs."""

import polars as pl

from wetledger.basics.declarations import WETLAND_USES, tables
from wetledger.estimate.activity_data import ActivityData, ActivityTable
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.ledger.classes import words_named
from wetledger.estimate.methods import METHODS
from wetledger.land.clock import YEARS_SINCE_CONVERSION
from wetledger.store.warehouse import identifier, literal
from wetledger.store.workspace import Workspace

_AGE = YEARS_SINCE_CONVERSION
_CATEGORY = f"if({{0}} in ({', '.join(map(literal, WETLAND_USES))}), 'wetlands', {{0}})"


def can_be_dated(table: str) -> bool:
    """Tell whether a table's rows are land whose conversion may be known."""
    return tables()[table].area_of in ("organic_soil", "other_soil")


def add_conversion_ages(activity: ActivityData, factors: FactorBook, workspace: Workspace) -> ActivityData:
    """Add the column to the tables whose factors read it. A file that has such a column keeps its own cells."""
    for name, table in activity.tables.items():
        if not can_be_dated(name) or _AGE not in (*factors.named_words(name), *factors.formula_columns(name)):
            continue
        if _AGE in table.rows.columns and not table.files:  # rows that no file holds come with their own
            continue
        with activity.connect(workspace) as given:
            ages = given.query(ages_sql(activity, table))
        with_their_own = [
            path for file in table.files if file.source and _AGE in file.source.columns for path, *_ in file.origins
        ]
        own = pl.col(_AGE) if _AGE in table.rows.columns else pl.lit(None, pl.String)
        age = pl.when(pl.col("_file").is_in(with_their_own)).then(own).otherwise("_age")
        batches = (
            rows.join(ages, on=["stratum", "year"], how="left", maintain_order="left")
            .with_columns(age.alias(_AGE))
            .drop("_age")
            for rows in table.batches()
        )
        named = words_named(METHODS[name], factors)
        activity = activity.with_table(table.with_rows(batches, named, workspace, new_columns=[_AGE]))
    return activity


def ages_sql(activity: ActivityData, table: ActivityTable, strata_sql: str | None = None) -> str:
    """Return a query for the `_age` of each stratum in each year, or of those strata that another query gives.

    A conversion is in the last year in which the stratum changed its use, or else in a year that the row states.
    """
    is_wanted = f"stratum in ({strata_sql})" if strata_sql else "true"
    land = " union all ".join(
        f"select stratum, year, {_CATEGORY.format(_land_use(name))} as category "
        f"from {identifier(name)} where area_ha > 0 and {is_wanted}"
        for name in filter(can_be_dated, activity.tables)
    )
    stated = "null"
    if "flood_year" in table.rows.columns:
        stated = "flood_year"
    elif {"change_year", "previous_land_use"} <= set(table.rows.columns):
        is_converted = f"{_CATEGORY.format('previous_land_use')} <> {_CATEGORY.format('land_use')}"
        stated = f"if({is_converted}, change_year, null)"
    return f"""
        with changes as (
            select stratum, year as changed_in, lag(year) over earlier = year - 1 as is_dated from ({land})
            window earlier as (partition by stratum order by year, category)
            qualify category <> lag(category) over earlier
        )
        select
            own.stratum, year,
            min(year - coalesce(if(is_dated, changed_in, null), try_cast({stated} as integer)))::varchar as _age
        from (from {identifier(table.name)} where {is_wanted}) as own
        asof left join changes on own.stratum = changes.stratum and year >= changed_in
        group by all
    """


def _land_use(table: str) -> str:
    return "land_use" if "land_use" in tables()[table].columns else literal(tables()[table].land_use or "")
