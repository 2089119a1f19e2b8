"""Rows among the data that cannot be data: totals, source lines and a repeated header."""

import re
from typing import Any

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.words import TOTAL_WORDS, quoted, squash
from wetledger.ingest.source import Source

_TOTAL = re.compile(rf"((grand|national|overall|sub)[ -]?)?({TOTAL_WORDS})\b|.*\btotal$", re.IGNORECASE)
_ONLY_TOTAL = re.compile(rf"((grand|national|overall|sub)[ -]?)?({TOTAL_WORDS})\W*", re.IGNORECASE)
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
            if row["is_header"]:
                _report_other_header(row, source, findings)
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


def _is_a_total(filled: dict[int, str], source: Source, labels: list[int]) -> bool:
    """A stratum may be named Total, or Sum Valley. The less that a name says, the more of its row must be blank."""
    others = set(labels) - set(source.places.get("stratum", []))
    if any(_TOTAL.match(filled.get(at, "")) for at in others):
        return True
    is_blank = {at: not squash(filled.get(at, "")) for at in others}
    names = [text for at, text in filled.items() if at in labels or at == min(filled)]
    if any(map(_ONLY_TOTAL.fullmatch, names)):
        return any(is_blank.values())
    words = [blank for at, blank in is_blank.items() if at not in source.places.get("year", [])]
    return any(map(_TOTAL.match, names)) and any(is_blank.values()) and all(words)


def _report_other_header(row: dict[str, Any], source: Source, findings: Findings) -> None:
    for at, text in _cells_of(row).items():
        if squash(text) not in squash(first := "".join(source.header[at : at + 1])):
            message = (
                f"This second header has {quoted(text)} where the first has {quoted(first)}. "
                "Put the rows beneath it in a file of their own, or under the first header."
            )
            findings.add_capped("a second header", [source.finding("schema", message, row["_row"])])
            return


def _kind(row: dict[str, Any], source: Source, labels: list[int], *, is_trailing: bool) -> str | None:
    if row["is_header"]:
        return "the header again, and not as data"
    filled = _cells_of(row)
    if not any(map(squash, filled.values())):
        return "a ruled line"
    year = source.places.get("year", [-1])[0]
    has_year = bool(re.fullmatch(r"\d{4}([.,]0+)?", filled.get(year, "")))
    if _is_a_total(filled, source, labels):
        return "a total, and not as data"
    first = next(iter(filled.values()))
    if has_year or any(_FIGURE.fullmatch(filled.get(at, "")) for at in _number_places(source)):
        return None
    # A whole row in one cell, as with the wrong separator, is data.
    is_prose = len(first.split()) > 2 and not re.match(r"\d{4}\b", first) and not re.search(r"[;\t|].*[;\t|]", first)
    return (
        "a note"
        if _NOTE.match(first)
        or (is_trailing and first.endswith(":"))
        or (is_trailing and len(filled) == 1 and is_prose)
        else None
    )
