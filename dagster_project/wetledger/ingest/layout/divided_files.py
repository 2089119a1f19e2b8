"""A file that several sources divide among themselves with `keep`, and the rows of it that none of them reads."""

from collections import Counter, defaultdict
from dataclasses import replace

import polars as pl

from wetledger.basics.findings import Finding
from wetledger.basics.mappings import Mapping
from wetledger.basics.words import counted, listed, quoted
from wetledger.ingest.grid import Feed
from wetledger.ingest.source import Source

_MOST_VALUES_NAMED = 5


def with_divisions(feeds: list[Feed]) -> list[Feed]:
    """Tell the first source of each divided file which values its sources read or leave out."""
    places = defaultdict(list)
    for at, feed in enumerate(feeds):
        if feed.mapping:
            places[feed.file, feed.sheet, feed.mapping.database_table].append((at, feed.mapping))
    divisions = {sources[0][0]: _division([mapping for _, mapping in sources]) for sources in places.values()}
    return [replace(feed, divided_by=divisions.get(at, {})) for at, feed in enumerate(feeds)]


def _division(mappings: list[Mapping]) -> dict[str, list[str]]:
    """Return the columns in which each source keeps its own values, with all the values that the sources name."""
    division = {}
    for header in mappings[0].keep:
        kept = [mapping.keep.get(header, []) for mapping in mappings]
        if all(kept) and len({frozenset(values) for values in kept}) > 1:
            left_out = [mapping.leave_out.get(header, []) for mapping in mappings]
            division[header] = sorted({value for values in (*kept, *left_out) for value in values})
    return division


class UnreadRows:
    """Counts the rows whose value in a dividing column no source names."""

    def __init__(self, source: Source, header: str) -> None:
        self._source, self._header = source, header
        self._read = 0
        self._unread: Counter[str] = Counter()
        self._first_row: int | None = None

    def take(self, rows: pl.DataFrame) -> None:
        """Count rows of data, each with its `_row`, its `label` in that column, and whether that `is_named`."""
        unread = rows.filter(~pl.col("is_named"))
        self._read += rows.height - unread.height
        self._unread.update(dict(unread.group_by(pl.col("label").fill_null(""), maintain_order=True).len().iter_rows()))
        if self._first_row is None and unread.height:
            self._first_row = unread["_row"][0]

    def finding(self) -> Finding | None:
        """Return a warning, unless most rows are unread, as where the sources choose two countries out of many."""
        if not 0 < self._unread.total() < self._read:
            return None
        values = [quoted(value) for value in self._unread]
        if len(values) > _MOST_VALUES_NAMED:
            values[_MOST_VALUES_NAMED:] = ["other values"]
        message = (
            f"Several [[source]] blocks divide this file by {self._header}, but none of them keeps "
            f"{listed(values, 'or')}. So the inventory does not include {counted(self._unread.total(), 'row')} with "
            "figures. Correct the cell, or add the value under keep or leave_out."
        )
        return self._source.finding("plausibility", message, self._first_row, code="row_read_by_no_source")
