"""Rows among the data that cannot be data: totals, source lines and a repeated header."""

import re
from typing import Any

import polars as pl

from wetledger.basics.declarations import UNITS
from wetledger.basics.findings import Findings
from wetledger.basics.numbers import year_in
from wetledger.basics.words import SPREADSHEET_ERROR, TOTAL_WORDS, quoted, squash
from wetledger.ingest.layout.stated_units import compare_with_note
from wetledger.ingest.source import Source

ONLY_TOTAL = rf"((grand|national|overall|sub)[ -]?)?({TOTAL_WORDS})\W*"
_TOTAL = re.compile(rf"((grand|national|overall|sub)[ -]?)?({TOTAL_WORDS})\b|.*\btotal$", re.IGNORECASE)
_ONLY_TOTAL = re.compile(ONLY_TOTAL, re.IGNORECASE)
_NOTE = re.compile(
    r"(data )?(sources?|notes?|notas?|footnotes?|quelle|anmerkung|fuente|fonte|bron|sumber|catatan)\b|[*#©†]|\(?\d\)\s",
    re.IGNORECASE,
)
# A number with anything short beside it, such as "<5" or "12 ha", or a notation key.
_LIKE_A_FIGURE = r"^(\W*\d[\d\s.,']*(\S+)?|NO|NE|IE|NA|C)$"
_BROKEN = re.compile(rf"{SPREADSHEET_ERROR}|^=[\w(+$-]")
_A_TOTAL, _THE_HEADER = "a total", "a repeated header"
_A_NOTE = "a note"
_MOST_EXAMINED = 10_000  # with more incomplete rows than this, a column is blank, which the contract will say


def has_a_figure(source: Source) -> pl.Expr:
    """Tell whether a row has a figure, or anything else where one would stand."""
    if not source.feed.table.main_amounts and source.feed.side:  # such as a legend, whose rows hold words
        return pl.any_horizontal(pl.lit(False), pl.exclude("_row", "0").is_not_null())
    return pl.any_horizontal(pl.lit(False), *(pl.col(str(at)).is_not_null() for at in source.number_places))


def is_a_note(text: str) -> bool:
    """Tell whether a line begins as a footnote or a line of sources does."""
    return bool(_NOTE.match(text))


def _required_places(source: Source) -> list[int]:
    table = source.feed.table
    return [at for name in table.required for way in table.ways_to_give(name) for at in source.places.get(way, [])[:1]]


def _is_a_header(source: Source, labels: list[int]) -> pl.Expr:
    """Tell whether a row repeats the header's labels, or has the header's years in the columns of figures."""
    repeats = [pl.col(str(at)) == source.header[at] for at in labels if at < len(source.header)]
    is_header = pl.all_horizontal(repeats) if repeats else pl.lit(False)
    if len(source.years) > 1:
        years = [source.header[at] for at in source.years]
        are_years = pl.all_horizontal(pl.col(map(str, source.years)).is_in(years))
        first, second, *_ = map(str, source.years)
        is_header |= are_years & (pl.col(first) != pl.col(second))
    return is_header.fill_null(False)


def check_filtered_out(cells: pl.DataFrame, source: Source, findings: Findings) -> pl.DataFrame:
    """Report a second header among rows that a filter leaves out, as the rows that it keeps lie beneath it.

    Returns the rows that have a figure, and are no header.
    """
    labels = [at for at in _required_places(source) if at not in source.number_places]
    is_header = _is_a_header(source, labels)
    for row in cells.filter(is_header).head(_MOST_EXAMINED).to_dicts():
        _report_other_header(row, source, findings)
        source.headers_again.append(row["_row"])
    are_figures = (pl.col(str(at)).str.contains(_LIKE_A_FIGURE) for at in source.number_places)
    return cells.filter(~is_header, pl.any_horizontal(pl.lit(False), *are_figures))


def without_footers(cells: pl.DataFrame, source: Source, findings: Findings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of data, and the totals. Only a row that lacks a required cell is left out, and a note names it."""
    required = _required_places(source)
    labels = [at for at in required if at not in source.number_places]
    if not (labels or source.feed.side) or cells.is_empty():
        return cells, cells.clear()
    lacks = pl.any_horizontal(pl.lit(False), pl.col([*map(str, required)]).is_null())
    if source.feed.table_name == UNITS:  # whose one required cell a footnote can fill
        lacks |= ~has_a_figure(source) & pl.col("0").str.contains(f"(?i)^({_NOTE.pattern})")
    if source.years:
        lacks |= pl.all_horizontal(pl.col(map(str, source.years)).is_null())
    year = pl.col(str(source.places["year"][0])) if "year" in source.places else pl.lit("none")
    if cells.select((year.str.len_bytes() != 4).any()).item():
        lacks |= (year := year_in(year)).str.len_bytes() != 4
    is_header = _is_a_header(source, labels)
    suspects = cells.with_row_index().with_columns(is_header=is_header)
    suspects = suspects.with_columns(year=year).filter(lacks | is_header)
    left_out: dict[int, tuple[int, str, str]] = {}
    trailing_from = cells.height
    for row in reversed(suspects.tail(_MOST_EXAMINED).to_dicts()):
        if kind := _kind(row, source, labels, is_trailing=row["index"] == trailing_from - 1):
            trailing_from -= row["index"] == trailing_from - 1
            left_out[row["index"]] = (row["_row"], kind, text := ", ".join(_cells_of(row).values()))
            if row["is_header"]:
                _report_other_header(row, source, findings)
                source.headers_again.append(row["_row"])
            elif kind != _A_TOTAL or len(_cells_of(row)) == 1:
                compare_with_note(source, text, row["_row"], findings)
            if kind == _A_TOTAL and len(_cells_of(row)) == 1 and row["index"] < trailing_from:
                _report_summary(text, row["_row"], left_out.get(row["index"] + 1), source, findings)
    passed = list(left_out.values())[::-1]
    notes = [
        source.finding(
            "assumption",
            f"This row was skipped, because it looks like {kind}: {quoted(text)}.",
            at,
            code="row_passed_over",
        )
        for at, kind, text in passed
    ]
    findings.add_capped("a row that is not data", notes)
    if not passed:
        return cells, cells.clear()
    source.notes |= {at: text for at, kind, text in passed if kind == _A_NOTE}
    totals = cells.filter(pl.col("_row").is_in([at for at, kind, _ in passed if kind == _A_TOTAL]))
    return cells.filter(~pl.col("_row").is_in([at for at, *_ in passed])), totals


def _report_summary(
    text: str, row: int, after: tuple[int, str, str] | None, source: Source, findings: Findings
) -> None:
    if not _ONLY_TOTAL.fullmatch(text) or (after and after[1] == _THE_HEADER):
        message = (
            f"{quoted(text)} looks like the heading of a summary. The rows below it would be added to the rows above, "
            "and counted twice. "
        )
        message += f"Remove the summary, or set last_row = {row - 1} in a [[source]]."
        findings.add_capped(
            "a summary below the data", [source.finding("double_counting", message, row, code="heading_above_summary")]
        )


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
                f"This row is a second header. It has {quoted(text)} where the first header has {quoted(first)}. "
                "Move the rows below it to a separate file, or arrange them under the first header."
            )
            findings.add_capped(
                "a second header that differs from the first",
                [source.finding("schema", message, row["_row"], code="second_header_differs")],
            )
            return


def _kind(row: dict[str, Any], source: Source, labels: list[int], *, is_trailing: bool) -> str | None:
    if row["is_header"]:
        return _THE_HEADER
    filled = _cells_of(row)
    if not any(map(squash, filled.values())) and not any(text.startswith("###") for text in filled.values()):
        return "a separator line"
    has_year = bool(re.fullmatch(r"\d{4}([.,]0+)?", row["year"] or ""))
    if _is_a_total(filled, source, labels):
        return _A_TOTAL
    first = next(iter(filled.values()))
    if has_year or any(re.match(_LIKE_A_FIGURE, filled.get(at, "")) for at in source.number_places):
        return None
    if any(map(_BROKEN.match, filled.values())):
        return None
    # A whole row in one cell, as with the wrong separator, is data.
    is_prose = len(first.split()) > 2 and not re.match(r"\d{4}\b", first) and not re.search(r"[;\t|].*[;\t|]", first)
    return (
        _A_NOTE
        if _NOTE.match(first)
        or (is_trailing and first.endswith(":"))
        or (is_trailing and len(filled) == 1 and is_prose)
        else None
    )
