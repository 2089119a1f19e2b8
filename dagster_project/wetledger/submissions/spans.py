"""Joining the factors and keys that successive years repeat, as a person would type them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

Row = dict[str, Any]
_SAME = 1e-7  # an implied factor is a quotient, whose last digits move from year to year
_OF_ONE_YEAR = ("year", "value", "reference", "reason")


def in_spans(rows: list[Row], years: Sequence[int]) -> list[Row]:
    """Return one row for each run of years that agree. One that reaches an end of the series is open at that end.

    Each row has its `year`. `years` has all those that were read, in order.
    """
    spans: dict[tuple[Any, ...], list[list[Row]]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["year"]):
        own = spans[tuple(cell for column, cell in row.items() if column not in _OF_ONE_YEAR)]
        if own and years.index(row["year"]) == years.index(own[-1][-1]["year"]) + 1 and _agree(own[-1][0], row):
            own[-1].append(row)
        else:
            own.append([row])
    return [
        {column: cell for column, cell in span[-1].items() if column != "year"}
        | {
            "from_year": None if span[0]["year"] == years[0] else span[0]["year"],
            "to_year": None if span[-1]["year"] == years[-1] else span[-1]["year"],
        }
        for own in spans.values()
        for span in own
    ]


def _agree(one: Row, other: Row) -> bool:
    try:
        return math.isclose(float(one["value"]), float(other["value"]), rel_tol=_SAME)
    except (KeyError, ValueError):  # a notation key
        return one.get("value") == other.get("value")
