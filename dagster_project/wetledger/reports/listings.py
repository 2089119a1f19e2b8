"""The plain lists that the workbook, the report and the drafted chapter share."""

import tomllib
from functools import cache

import polars as pl
from pydantic import BaseModel, ConfigDict

from wetledger.basics.packaged import CONTRACTS
from wetledger.reports.names import Kind, Names
from wetledger.store.warehouse import Warehouse

YEAR = "Year"


class WithoutLand(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    sheet: str
    table: str  # that the listing reads, and that has a twin without land use


class Listing(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    sheet: str = ""  # blank for a list that only the report has
    title: str
    note: str = ""
    if_empty: str = "There are none."
    needs: str = ""  # a table, without whose rows it is left out
    without_land: WithoutLand | None = None
    named: dict[str, Kind] = {}
    row_name: tuple[str, ...] = ()
    most_in_report: int = 300  # rows, or rows of one year
    sql: str

    def rows(self, warehouse: Warehouse, names: Names, most: int) -> tuple[pl.DataFrame, int]:
        """Return at most so many rows, in words, and the number left out. Earlier years are left out first."""
        rows = warehouse.query(self.sql)
        kept = rows.head(most)
        if YEAR in rows.columns:
            latest_first = rows.sort(YEAR, descending=True, maintain_order=True)
            kept = latest_first.head(most).sort(YEAR, maintain_order=True)
        return names.in_words(kept, self.named), rows.height - kept.height


def listings(warehouse: Warehouse) -> dict[str, Listing]:
    """Return the lists that this run has the tables for."""
    needed = {listing.needs for listing in _declared().values()}
    held = {name for name in needed.intersection(warehouse.names()) if warehouse.count(name)}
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
