"""What a header's cells mean, and which row is the header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest

from wetledger.basics import declarations
from wetledger.basics.declarations import FACTORS, UNITS, Table
from wetledger.basics.units import amount_scale, says_co2_equivalent
from wetledger.basics.words import squash
from wetledger.ingest.grid import HEADER_SEARCH_ROWS, Cells, Feed

UNIT_COLUMN = "unit"
_YEAR = re.compile(r"(?<![\d.,])(19\d\d|20\d\d|2100)(?:[.,]0+)?(?![\d]|[.,]\d)")
# What people write beside a year, and that leaves it a year.
_BESIDE_A_YEAR = re.compile(r"|[yxper]|yr|year|est|estimated?|prov|provisional|prelim|preliminary|rev|revised")


@dataclass(frozen=True)
class Heading:
    name: str | None  # none for a year that does not say what it holds
    unit: str | None = None  # as it was stated
    year: int | None = None


@lru_cache(maxsize=10_000)
def heading_of(text: str, table_name: str) -> Heading | None:
    """None for a column of the user's own."""
    table = declarations.declared(table_name)
    if declared := _declared(text, table):
        return declared
    if squash(text) in ("unit", "units", "areaunit", "areaunits") and not table.beside_settings:
        return Heading(UNIT_COLUMN)
    if len(years := years_in(text)) != 1 or not table.yearly_columns:
        return None
    rest = _YEAR.sub(" ", text)
    if _BESIDE_A_YEAR.fullmatch(squash(rest)):
        return Heading(None, None, years[0])
    if (declared := _declared(rest, table)) and declared.name in table.yearly_columns:
        return Heading(declared.name, declared.unit, years[0])
    fitting = [name for name in table.yearly_columns if amount_scale(rest, table.columns[name].unit)]
    fitting = [name for name in fitting if not table.columns[name].stands_for]
    return Heading(fitting[0], rest.strip(), years[0]) if len(fitting) == 1 else None


def years_in(text: str) -> list[int]:
    return [int(year) for year in _YEAR.findall(text)]


def _declared(text: str, table: Table) -> Heading | None:
    spelt, is_percentage = squash(text), "%" in text or "percent" in squash(text)
    if name := table.column_named(text) or table.column_named(text.replace("%", " pct")):
        unit = table.columns[name].unit
        return Heading(name, "%" if is_percentage and unit == "fraction" else unit or None)
    for name, column in table.columns.items():
        stem = squash(column.without_unit(name))
        if column.unit and spelt.startswith(stem):
            rest = spelt.removeprefix(stem)
            if amount_scale(written := _after(text, stem), column.unit):
                return Heading(name, written)
            if column.unit in ("%", "fraction") and is_percentage and rest in ("in", "percent", "inpercent"):
                return Heading(name, "%")
            if not rest and name in table.main_amounts and not is_percentage:
                return Heading(name)
    unit = re.sub(r"(?i)^(emissions?|value)\W*", "", text).strip("()[] ")
    is_equivalent = "co2e_t" in table.columns and says_co2_equivalent(unit) and amount_scale(unit, "t")
    return Heading("co2e_t", unit) if is_equivalent else None


def _after(text: str, stem: str) -> str:
    start = next((at for at in range(len(text) + 1) if len(squash(text[:at])) >= len(stem)), len(text))
    return text[start:].strip(" _,:/()[]")


def score(cells: Cells, feed: Feed) -> int:
    """How many of the table's columns a row names."""
    if feed.raw:
        return sum(bool(cell and cell.strip()) for cell in cells)
    headings = [heading for cell in cells if cell and (heading := heading_of(cell, feed.table.name))]
    names = {heading.name for heading in headings if heading.year is None}
    filters = [*feed.shaping.keep, *feed.shaping.leave_out] if feed.shaping else []
    if wanted := [*filters, *(header for headers in feed.headers.values() for header in headers)]:
        names |= set(map(squash, wanted)) & {squash(cell) for cell in cells if cell}
    if feed.table_name == UNITS and not names and all(map(_is_dated_name, filter(None, cells))):
        return int(any(cells))  # plots with no id, and a column of classes for each year
    # A row of data has a year too, but names no column.
    has_years = bool(names) and not names & {"year", *feed.table.yearly_columns} and any(h.year for h in headings)
    return len(names) + 2 * has_years


def _is_dated_name(text: str) -> bool:
    return bool(years_in(text) and re.search(r"[^\W\d]{2}", text))


def find_header(head: Sequence[Cells], feed: Feed) -> tuple[int, int, Cells]:
    """The header's first and last row, and its cells. Two rows are one header if together they name more."""
    head = head[:HEADER_SEARCH_ROWS]
    if not head:
        return 1, 1, []
    scores = [score(cells, feed) for cells in head]
    stated = feed.reading and feed.reading.header_row
    if feed.raw:  # nothing is known of its columns, so it is the first row that is not much shorter than the others
        row = (
            min(stated, len(head))
            if stated
            else next(at for at, n in enumerate(scores, 1) if n * 2 > max(scores) or not any(scores))
        )
        return row, row, head[row - 1]
    row = min(stated, len(head)) if stated else scores.index(max(scores)) + 1
    for last in (row + 1, row):
        if 2 <= last <= len(head) and (joined := _joined(head[last - 2], head[last - 1], feed)):
            is_of_units = last > row and _has_only_units(head[last - 2], head[last - 1], feed.table)
            states_more = _units_stated(joined, feed) > _units_stated(head[row - 1], feed)
            if is_of_units or score(joined, feed) > scores[row - 1] or (last == row and states_more):
                return last - 1, last, joined
    return row, row, head[row - 1]


def _units_stated(cells: Cells, feed: Feed) -> int:
    return sum(bool(cell and (heading := heading_of(cell, feed.table.name)) and heading.unit) for cell in cells)


def _is_a_unit(text: str, table: Table) -> bool:
    is_of_column = any(amount_scale(text, column.unit) for column in table.columns.values())
    return is_of_column or squash(text) in ("", "yr", "year", "fraction", "percent")


def _has_only_units(upper: Cells, lower: Cells, table: Table) -> bool:
    own = [cell for above, cell in zip_longest(upper, lower) if cell and cell.strip() and cell != above]
    return table.name != FACTORS and any(map(squash, own)) and all(_is_a_unit(cell, table) for cell in own)


def _joined(upper: Cells, lower: Cells, feed: Feed) -> Cells | None:
    """None if the lower row is data: it has cells of its own beneath the names of columns."""
    joined: list[str | None] = []
    group = ""
    for above, below in ((a or "", b or "") for a, b in zip_longest(upper, lower)):
        above, below = above.strip(), below.strip()
        own, under = heading_of(above, feed.table.name), heading_of(below, feed.table.name)
        group = above or group  # a merged cell saved as CSV is in its first column alone
        both = f"{group if under and under.year else above} {below}"
        if not below or below == above:
            joined.append(above)
        elif (whole := heading_of(both, feed.table.name)) and under and under.name not in (None, whole.name):
            joined.append(below)  # a title such as "Area in kha" above the column year
        elif whole and not (own and own.year and under and under.year):
            joined.append(both)
        elif own and not _is_a_unit(below, feed.table) and not (under and under.year is None):
            return None
        else:
            joined.append(f"{above} ({below})" if above and _is_a_unit(below, feed.table) and not under else below)
    return joined
