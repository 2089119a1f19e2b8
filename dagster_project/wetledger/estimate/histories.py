"""Each row's history, for the strata that have changed more than once."""

import polars as pl

from wetledger.estimate.methods.method import HISTORY, Memory
from wetledger.store.warehouse import Warehouse, identifier, literal


def histories(table: str, memory: Memory, warehouse: Warehouse, of_maps: pl.DataFrame) -> pl.DataFrame:
    """The `stratum`, `year` and history of the rows that have one. Strata with the same turns are worked once.

    A stratum of a map or a sample has rows only since its last turn, so all its turns are given in `of_maps`.
    """
    columns = ", ".join(map(identifier, memory.columns))
    land = f"(from {identifier(table)} where coalesce(area_ha > 0, _key not in ('NO', 'NA')))"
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
    transitions = pl.concat([transitions, given]).with_columns(
        pl.col(name).fill_null(meaning) for name, meaning in memory.meanings.items()
    )
    by_stratum = transitions.group_by("stratum").agg("year", transitions=pl.struct(pl.exclude("stratum")))
    alike = by_stratum.group_by("turns").agg("stratum", pl.col("year").first())
    recalled = pl.Series(HISTORY, [list(memory.recall(each)) for each in alike["turns"].to_list()], pl.List(pl.String))
    found = alike.drop("turns").with_columns(recalled).filter(pl.col(HISTORY).list.drop_nulls().list.len() > 0)
    if found.is_empty():
        return pl.DataFrame()
    with warehouse.holding("recalled", found.explode("year", HISTORY).explode("stratum")):
        return warehouse.query(
            f"""
            select land.stratum, land.year, recalled.{HISTORY} from {land} as land
            asof join recalled on land.stratum = recalled.stratum and land.year >= recalled.year
            where recalled.{HISTORY} is not null
            """
        )
