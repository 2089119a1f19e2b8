"""Rows beneath a footnote. A footnote ends a table, so they may belong to another."""

import re

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.words import quoted
from wetledger.ingest.source import Source

_MOST_NOTES = 20
_NAMES_OTHER_FIGURES = re.compile(r"(?i)project|plann|forecast|prognos|scenario|target|propos|expected")


class SecondTables:
    """Watches where the rows that are taken lie, in order, among a file's notes and repeated headers."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._last_row = 0
        self._years: set[str] = set()
        self._found: list[tuple[int, bool]] = []  # a note's row, and whether the rows beneath it stand apart

    def take(self, rows: pl.DataFrame) -> None:
        """Look at the next batch of the rows that are taken."""
        if rows.is_empty():
            return
        years = rows["year"] if "year" in rows and not self._source.years else None
        for note in [row for row in sorted(self._source.notes) if row > self._last_row][:_MOST_NOTES]:
            is_above = rows["_row"] < note
            row_above, beneath = max([self._last_row, *rows["_row"].filter(is_above).tail(1)]), rows.filter(~is_above)
            if not row_above or beneath.is_empty() or any(row_above < row for row, _ in self._found):
                continue
            # Yearly files that were joined, each with its own line of sources, have no year in common.
            if years is not None and not _NAMES_OTHER_FIGURES.search(self._source.notes[note]):
                above = {*self._years, *years.filter(is_above).unique()}
                if above.isdisjoint(years.filter(~is_above).unique()):
                    continue
            between = range(row_above + 1, beneath["_row"][0])
            has_header = any(row in between for row in self._source.headers_again)
            if has_header or not self._source.notes[note].startswith("#"):  # which is a comment among the rows
                self._found.append((note, has_header or len(between) > 1))
        self._last_row = rows["_row"][-1]
        if years is not None:
            self._years.update(years.unique())

    def report(self, findings: Findings) -> None:
        """Add a finding for each note that has rows beneath it: an error if a header or a gap sets them apart."""
        for row, stands_apart in self._found:
            message = (
                f"{quoted(self._source.notes[row])} looks like a footnote, so the rows below it may be a different "
                f"table. If they are, remove them, or set last_row = {row - 1} in a [[source]]. "
                "If they belong to this table, add a waiver."
            )
            check = "double_counting" if stands_apart else "plausibility"
            findings.add_capped(
                "rows below a footnote", [self._source.finding(check, message, row, code="rows_beneath_a_note")]
            )
