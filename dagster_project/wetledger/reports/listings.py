"""The plain lists that the workbook and the report share."""

import tomllib
from functools import cache

import polars as pl
from pydantic import BaseModel, ConfigDict

from wetledger.basics.packaged import CONTRACTS
from wetledger.store.warehouse import Warehouse


class WithoutLand(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    sheet: str
    table: str  # that the listing reads, and that has a twin without land use


class Listing(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    sheet: str
    title: str
    note: str
    if_empty: str = "There are none."
    needs: str = ""  # a table, without whose rows it is left out
    without_land: WithoutLand | None = None
    sql: str

    def rows(self, warehouse: Warehouse, most: int) -> tuple[pl.DataFrame, int]:
        """At most so many, and the number left out. Earlier years are left out first."""
        rows = warehouse.query(self.sql)
        return rows.tail(most) if "Year" in rows.columns else rows.head(most), max(0, rows.height - most)


def listings(warehouse: Warehouse) -> dict[str, Listing]:
    held = {
        name for name in {each.needs for each in _declared().values()} & {*warehouse.names()} if warehouse.count(name)
    }
    return {name: listing for name, listing in _declared().items() if not listing.needs or listing.needs in held}


@cache
def _declared() -> dict[str, Listing]:
    declared = tomllib.loads((CONTRACTS / "listings.toml").read_text(encoding="utf-8"))
    found = {}
    for name, given in declared.items():
        found[name] = listing = Listing(**given)
        if twin := listing.without_land:
            table = f"{twin.table}_without_land"
            own = {"sheet": twin.sheet, "title": f"{listing.title}, without land use", "needs": table}
            found[f"{name}_without_land"] = listing.model_copy(
                update=own | {"sql": listing.sql.replace(twin.table, table)}
            )
    return found
