"""The step that adds each stratum's history to its rows, where the land has changed more than once."""

import polars as pl

from wetledger.estimate.activity_data import ActivityData
from wetledger.estimate.conversion_ages import add_conversion_ages
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.choice import Chooser
from wetledger.estimate.ledger.classes import words_named
from wetledger.estimate.matching import with_terms
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.method import HISTORY, Memory
from wetledger.estimate.options import CalculationOptions
from wetledger.store.warehouse import Warehouse, identifier, literal
from wetledger.store.workspace import Workspace


def add_histories(
    activity: ActivityData, factors: FactorBook, options: CalculationOptions, workspace: Workspace
) -> ActivityData:
    """Add each stratum's land-use history to its rows. Runs after gap filling, so that filled rows get one."""
    activity = add_conversion_ages(activity, factors, workspace)
    if len(options.data_years.all) == 1 and activity.mapped_transitions.is_empty() and activity.pooled_areas.is_empty():
        return with_terms(activity, factors, options, workspace)
    with activity.connect(workspace) as given:
        for name, table in activity.tables.items():
            memory = METHODS[name].memory
            histories = _histories(name, memory, given, activity.mapped_transitions) if memory else pl.DataFrame()
            if memory and memory.pool and activity.pooled_areas.height:
                pooled = _pooled_histories(activity, name, factors, options, given)
                histories = pl.concat([histories, pooled]) if histories.height else pooled
            if histories.height:
                workspace.progress(f"Tracking the carbon stocks of {name}")
                batches = (
                    rows.update(histories, on=["stratum", "year"], maintain_order="left") for rows in table.batches()
                )
                activity = activity.with_table(table.with_rows(batches, words_named(METHODS[name], factors), workspace))
    return with_terms(activity, factors, options, workspace)


def _pooled_histories(
    activity: ActivityData, table: str, factors: FactorBook, options: CalculationOptions, warehouse: Warehouse
) -> pl.DataFrame:
    """Return the `stratum`, `year` and history of the rows that pool many histories."""
    method, areas = METHODS[table], activity.pooled_areas
    assert method.memory
    assert method.memory.pool
    rows = warehouse.query(
        f"""
        select stratum, year, _class_id from {identifier(table)}
        where _class_id is not null and stratum in (select unnest($names)) order by stratum, year
        """,
        {"names": areas["stratum"].unique().to_list()},
    )
    classes = rows.join(
        activity.tables[table].summary.by_year(), on=["_class_id", "year"], maintain_order="left", suffix="_of_class"
    )
    numbered = rows.select(pl.col("stratum").cast(areas["stratum"].dtype), "year").with_row_index("row")
    histories = method.memory.pool(
        Activity(classes, Chooser(factors), options, method.default_words),
        areas.join(numbered, on=["stratum", "year"]).drop("stratum"),
        activity.pooled_steps,
        method.memory.as_rows(activity.pooled_transitions),
    )
    return rows.select("stratum", "year", histories.alias(HISTORY))


def transitions_of(table: str, memory: Memory, warehouse: Warehouse, of_maps: pl.DataFrame) -> pl.DataFrame:
    """Return the transitions of the strata that have several, in order and with their blank cells filled.

    Typed rows show their own transitions, and `of_maps` has those of maps and samples.
    """
    columns = ", ".join(map(identifier, memory.columns))
    land = _land_in(table)
    transitions = warehouse.query(
        f"""
        select stratum, year, lag(year) over earlier as previous_year, {columns} from {land}
        semi join (select stratum from {land} group by stratum having min(hash({columns})) <> max(hash({columns})))
        using (stratum)
        anti join (from land_strata where table_name = {literal(table)}) using (stratum)
        window earlier as (partition by stratum order by year)
        qualify ({columns}) is distinct from lag(({columns})) over earlier
        order by stratum, year
        """
    )
    given = pl.concat(
        [transitions.clear().cast(pl.String), of_maps.filter(table_name=table).cast(pl.String)], how="diagonal"
    )
    given = given.select(transitions.columns).cast(transitions.schema).with_columns(previous_year=pl.col("year") - 1)
    return memory.meant(pl.concat([transitions, given]))


def _histories(table: str, memory: Memory, warehouse: Warehouse, of_maps: pl.DataFrame) -> pl.DataFrame:
    """Return the `stratum`, `year` and history of the rows that have one. Like strata are worked once."""
    transitions = transitions_of(table, memory, warehouse, of_maps)
    by_stratum = transitions.group_by("stratum").agg("year", transitions=pl.struct(pl.exclude("stratum")))
    alike = by_stratum.group_by("transitions").agg("stratum", pl.col("year").first())
    recalled = pl.Series(
        HISTORY, [list(memory.recall(each)) for each in alike["transitions"].to_list()], pl.List(pl.String)
    )
    found = alike.drop("transitions").with_columns(recalled).filter(pl.col(HISTORY).list.drop_nulls().list.len() > 0)
    if found.is_empty():
        return pl.DataFrame()
    with warehouse.holding("recalled", found.explode("year", HISTORY).explode("stratum")):
        return warehouse.query(
            f"""
            select land.stratum, land.year, recalled.{HISTORY} from {_land_in(table)} as land
            asof join recalled on land.stratum = recalled.stratum and land.year >= recalled.year
            where recalled.{HISTORY} is not null
            """
        )


def _land_in(table: str) -> str:
    return f"(from {identifier(table)} where coalesce(area_ha > 0, _key not in ('NO', 'NA')))"
