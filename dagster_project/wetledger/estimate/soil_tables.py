"""Telling a row which table of soils has its stratum in its year, where its method turns on that."""

from wetledger.basics.declarations import tables
from wetledger.estimate.activity_data import ActivityData
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.ledger.classes import words_named
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import SOIL_TABLE
from wetledger.store.warehouse import identifier, literal
from wetledger.store.workspace import Workspace


def link_soil_tables(activity: ActivityData, factors: FactorBook, workspace: Workspace) -> ActivityData:
    """Fill in SOIL_TABLE for the methods that read it. A table whose rows change has no terms yet."""
    soils = [
        f"select {literal(name)} as soil_table, stratum, year from {identifier(name)} "
        "where coalesce(area_ha > 0, _key not in ('NO', 'NA'))"
        for name in activity.tables
        if tables()[name].area_of in ("organic_soil", "other_soil")
    ]
    for name, table in activity.tables.items():
        if not (METHODS[name].reads_soil_table and soils):
            continue
        with activity.connect(workspace) as given:
            links = given.query(
                f"""
                select stratum, year, min(soil_table) as {SOIL_TABLE} from ({" union all ".join(soils)})
                semi join {identifier(name)} using (stratum, year) group by all
                """
            )
        if links.height:
            batches = (
                rows.drop(SOIL_TABLE).join(links, on=["stratum", "year"], how="left", maintain_order="left")
                for rows in table.batches()
            )
            activity = activity.with_table(table.with_rows(batches, words_named(METHODS[name], factors), workspace))
    return activity
