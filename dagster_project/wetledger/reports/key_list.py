"""The report's list of NE and IE: each reason once, with all the sources that it explains."""

from dataclasses import dataclass

import polars as pl

from wetledger.basics.words import listed
from wetledger.reports.html import bytes_on_the_page
from wetledger.reports.listings import Listing
from wetledger.reports.names import Names
from wetledger.store.warehouse import Warehouse

_EXPLAINED_BY = ["Reason", "Included in"]
# Each key has its own room, so that many NE cannot push out the IE.
_MOST_BYTES_OF_A_KEY, _BYTES_OF_A_LINE = 1_200_000, 100


@dataclass(frozen=True)
class Source:
    category: str
    gases: str
    fluxes: str | None  # None where the key is for all that its rows or its category emit
    years: str


@dataclass(frozen=True)
class Explanation:
    reason: str | None
    included_in: str | None
    sources: list[Source]
    strata: list[str]
    places: list[str]  # where the key was given


@dataclass(frozen=True)
class KeyList:
    explanations: list[Explanation]
    omitted: int


def key_lists(listing: Listing, warehouse: Warehouse, names: Names) -> dict[str, KeyList]:
    """Return the explanations of NE and of IE, from the workbook's list of both."""
    lines = names.in_words(warehouse.query(listing.sql), listing.named)
    lists = {}
    for key in ("NE", "IE"):
        of_key = lines.filter(Key=key)
        explanations, size = [], 0
        for _, group in of_key.group_by(_EXPLAINED_BY, maintain_order=True):
            explanation = _explanation(group)
            size += bytes_on_the_page(repr(explanation)) + _BYTES_OF_A_LINE * len(explanation.sources)
            if size > _MOST_BYTES_OF_A_KEY:
                break
            explanations.append(explanation)
        lists[key] = KeyList(explanations, of_key.n_unique(_EXPLAINED_BY) - len(explanations))
    return lists


def _explanation(lines: pl.DataFrame) -> Explanation:
    """Join the lines that have one reason. A category is named once, with all its gases."""
    by_source = lines.group_by("Category", "Only these sources", "Years", maintain_order=True)
    gases = by_source.agg(pl.col("Gas").unique(maintain_order=True))
    sources = [Source(category, listed(own), fluxes, years) for category, fluxes, years, own in gases.rows()]
    strata, places = (lines[name].drop_nulls().unique(maintain_order=True).to_list() for name in ("Strata", "From"))
    return Explanation(lines["Reason"][0], lines["Included in"][0], sources, strata, places)
