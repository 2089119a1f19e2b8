"""What a query may have overlooked in its raw tables: a unit that they state, and their rows of totals."""

import math
import re
from collections.abc import Iterator
from itertools import combinations

from wetledger.basics.words import names_in, quoted
from wetledger.ingest.grid import Feed
from wetledger.ingest.layout.headings import UNIT_COLUMN, heading_of
from wetledger.ingest.layout.unit_phrases import loose_multiple, phrases_in
from wetledger.ingest.raw_sources import RawSource

_MOST_PAIRED = 20
_NUMBER = re.compile(
    r"([*/<>=]|\bthen|\belse|)\s*(?:\(\s*)?(?<![\w.])(\d*\.?\d+(?:e-?\d+)?)(?=(?:::\w+)?\s*([-+*]|as\b|))",
    re.IGNORECASE,
)


def unheeded_units(sql: str, feed: Feed, result_columns: list[str], raws: list[RawSource]) -> Iterator[str]:
    """Unless the source or the result states a unit, or the query has the number that converts it."""
    table = feed.table
    unit = next((table.columns[name].unit for name in table.yearly_columns), "")
    headings = [each for name in result_columns if name not in table.columns if (each := heading_of(name, table.name))]
    if not unit or (feed.mapping and feed.mapping.unit) or any(h.unit or h.name == UNIT_COLUMN for h in headings):
        return
    numbers = _multipliers_in(sql)
    for raw in raws:
        texts = [*raw.titles, *names_in(sql, list(raw.short_cells))]
        texts += [cell for name, cells in raw.short_cells.items() if not names_in(sql, [name]) for cell in cells]
        for text in texts:
            phrases = [each for each in phrases_in(text, unit) if not each.is_rate]
            scales = [each.scale for each in phrases if each.scale != 1]
            multiple = loose_multiple(text, unit)
            is_unread = any(each.unread and each.is_set_apart for each in phrases) or (multiple and multiple[1])
            wanted = scales or [10.0**power for power in range(2, 7)]
            if (scales or is_unread) and not any(math.isclose(a, b, rel_tol=0.02) for a in numbers for b in wanted):
                yield (
                    f"The raw table {raw.name} says {quoted(text)}, but the query's result would be read in {unit}. "
                    "Convert the values in the query, return a column named unit, or set unit in the [[source]]."
                )
                return


def _multipliers_in(sql: str) -> list[float]:
    """Return what the query's numbers could multiply by. So `/ 100`, as for a share, does not turn km2 into ha."""
    found = []
    plain = re.sub(r"--.*|\"[^\"]*\"", " x ", sql).replace("_0", "0")
    has_a_lookup = bool(re.search(r"(?i)\b(values|map)\b", plain))
    for before, digits, after in _NUMBER.findall(plain.lower()):
        number = float(digits)
        if not number or before in ("<", ">", "=") or after in ("+", "-"):
            continue
        if before == "/":
            found.append(1 / number)
        elif "*" in (before, after):
            found.append(number)
        elif before or after or has_a_lookup:  # a factor that is chosen here, and may multiply or divide elsewhere
            found += [number, 1 / number]
    return [*found, *(one * other for one, other in combinations(found[:_MOST_PAIRED], 2))]


def unnamed_totals(sql: str, raw: RawSource) -> list[tuple[str, int, str]]:
    """A query that has the word, as in `where sex = 'Total'`, knows of those rows."""
    quoted_texts = " ".join(re.findall(r"'[^']*'", sql)).casefold()
    return [(file, row, label) for file, row, label in raw.totals if label.casefold() not in quoted_texts]
