"""Each row's history, for the strata that have changed more than once."""

import polars as pl

from wetledger.estimate.methods.method import HISTORY, Memory
from wetledger.store.warehouse import Warehouse, identifier


def histories(table: str, memory: Memory, warehouse: Warehouse) -> pl.DataFrame:
    """The `stratum`, `year` and history of the rows that have one. Strata with the same turns are worked once."""
    columns = ", ".join(map(identifier, memory.columns))
    land = f"(from {identifier(table)} where coalesce(area_ha > 0, _key not in ('NO', 'NA')))"
    turns = warehouse.query(
        f"""
        select stratum, year, lag(year) over earlier as previous_year, {columns} from {land}
        semi join (select stratum from {land} group by stratum having min(hash({columns})) <> max(hash({columns})))
        using (stratum)
        window earlier as (partition by stratum order by year)
        qualify ({columns}) is distinct from lag(({columns})) over earlier
        order by stratum, year
        """
    ).with_columns(pl.col(name).fill_null(meaning) for name, meaning in memory.meanings.items())
    by_stratum = turns.group_by("stratum").agg("year", turns=pl.struct(pl.exclude("stratum")))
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
