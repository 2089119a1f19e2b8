"""Rows among the data that cannot be data: totals, source lines and a repeated header."""

import re
from typing import Any

import polars as pl

from wetledger.findings import Findings
from wetledger.ingest.source import Source
from wetledger.words import quoted, squash

_TOTAL_WORDS = "totals?|sum|summe|gesamt|insgesamt|totaal|totale|totalt|suma|yhteensä|razem"
_TOTAL = re.compile(rf"((grand|national|overall|sub)[ -]?)?({_TOTAL_WORDS})\b|.*\btotal$", re.IGNORECASE)
_NOTE = re.compile(r"(data )?(sources?|notes?|footnotes?|quelle|fuente|fonte|bron)\b|[*#©†]|\(?\d\)\s", re.IGNORECASE)
_FIGURE = re.compile(r"[-+\d\s.,']*\d([eE][-+]?\d+)?|NO|NE|IE|NA|C")
_MOST_EXAMINED = 10_000  # with more incomplete rows than this, a column is blank, which the contract will say


def without_footers(cells: pl.DataFrame, source: Source, findings: Findings) -> pl.DataFrame:
    """Only a row that lacks a required cell is ever left out, and each is named in a note."""
    table = source.feed.table
    required = [source.places[name][0] for name in table.required if name in source.places]
    labels = [at for at in required if at not in _number_places(source)]
    if not labels or cells.is_empty():
        return cells
    lacks = pl.any_horizontal(pl.col(map(str, required)).is_null())
    if source.years:
        lacks |= pl.all_horizontal(pl.col(map(str, source.years)).is_null())
    if year := source.places.get("year"):
        lacks |= pl.col(str(year[0])).str.len_bytes() != 4
    is_header = pl.all_horizontal(pl.col(str(at)) == source.header[at] for at in labels if at < len(source.header))
    suspects = cells.with_row_index().with_columns(is_header=is_header.fill_null(False)).filter(lacks | is_header)
    left_out, trailing_from = [], cells.height
    for row in reversed(suspects.tail(_MOST_EXAMINED).to_dicts()):
        if kind := _kind(row, source, labels, is_trailing=row["index"] == trailing_from - 1):
            trailing_from -= row["index"] == trailing_from - 1
            left_out.append((row["_row"], kind, ", ".join(_cells_of(row).values())))
    notes = [
        source.finding("assumption", f"Took this row as {kind}: {quoted(text)}.", at) for at, kind, text in left_out
    ]
    findings.add_capped("a row that is not data", reversed(notes))
    return cells.filter(~pl.col("_row").is_in([at for at, *_ in left_out])) if left_out else cells


def _number_places(source: Source) -> set[int]:
    numbers = source.feed.table.of_kind("number")
    return {*source.years, *(source.places[name][0] for name in numbers if name in source.places)}


def _cells_of(row: dict[str, Any]) -> dict[int, str]:
    return {int(at): text for at, text in row.items() if at.isdigit() and text}


def _kind(row: dict[str, Any], source: Source, labels: list[int], *, is_trailing: bool) -> str | None:
    if row["is_header"]:
        return "the header again, and not as data"
    filled = _cells_of(row)
    if not any(map(squash, filled.values())):
        return "a ruled line"
    year = source.places.get("year", [-1])[0]
    has_year = bool(re.fullmatch(r"\d{4}([.,]0+)?", filled.get(year, "")))
    totals = {at for at, text in filled.items() if _TOTAL.match(text)}
    # A stratum may be named Total. Then the row is a total only if it also lacks another of its words.
    others = set(labels) - set(source.places.get("stratum", []))
    if totals and any(at in totals or not squash(filled.get(at, "")) for at in others):
        return "a total, and not as data"
    first = next(iter(filled.values()))
    if has_year or any(_FIGURE.fullmatch(filled.get(at, "")) for at in _number_places(source)):
        return None
    # A whole row in one cell, as with the wrong separator, is data.
    is_prose = len(first.split()) > 2 and not re.match(r"\d{4}\b", first) and not re.search(r"[;\t|].*[;\t|]", first)
    return "a note" if _NOTE.match(first) or (is_trailing and len(filled) == 1 and is_prose) else None
