"""What the report needs to derive any figure: each fact, its equation and factors, and its class's largest rows.

What repeats from year to year is listed once and referred to by its place in a list.
"""

import json
from collections import defaultdict
from functools import cache
from typing import Any

import polars as pl

from wetledger.basics.packaged import sql_text
from wetledger.store.warehouse import Warehouse

MOST_BYTES = 5_000_000
_MOST_FACTS, _MOST_ROWS, _LONGEST_TEXT = 80_000, 25_000, 300
_JSON = json.JSONEncoder(separators=(",", ":"))


class _Listed:
    """Gives each distinct thing a place in a list."""

    def __init__(self) -> None:
        self.things: list[Any] = []
        self.size = 0
        self._places: dict[str, int] = {}

    def __call__(self, thing: Any) -> int | None:
        if thing is None or thing == "":
            return None
        if (spelt := repr(thing)) not in self._places:
            self._places[spelt] = len(self.things)
            self.things.append(_short(thing))
            self.size += _size(self.things[-1])
        return self._places[spelt]


def _size(thing: Any) -> int:
    """In a list, as JSON."""
    return len(_JSON.encode(thing)) + 1


def _short(thing: Any) -> Any:
    if isinstance(thing, dict):
        return {name: _short(value) for name, value in thing.items() if value is not None}
    return thing[:_LONGEST_TEXT] + "..." if isinstance(thing, str) and len(thing) > _LONGEST_TEXT else thing


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.12g}")


def derivations(warehouse: Warehouse) -> dict[str, Any]:
    """To fit the size allowed, list fewer rows of a class, then fewer years. The base and last years go last."""
    sizes = dict(warehouse.query(sql_text("report/fact_counts")).iter_rows())
    ends = warehouse.query("select coalesce(base_year, first_year), last_year from settings").row(0)
    years = {"years": list(sizes if sum(sizes.values()) <= _MOST_FACTS else ends)}
    in_terms = "select distinct class_id, year, row_count from terms where year in $years"
    counts = {(class_id, year): count for class_id, year, count in warehouse.query(in_terms, years).iter_rows()}
    each = max(1, _MOST_ROWS // max(1, len(counts)))
    rows = defaultdict(list)
    for class_id, year, *row in warehouse.query(sql_text("report/largest_rows"), years | {"each": each}).iter_rows():
        rows[class_id, year].append(row)
    facts = warehouse.query(sql_text("report/facts"), years | {"most": _MOST_FACTS})
    factors = warehouse.query("from factors where factor_id in (select factor_id from term_factors)")
    by_id = factors.rows_by_key("factor_id", named=True, unique=True)
    packed = _packed(facts, dict(warehouse.query(sql_text("report/places")).iter_rows()), rows, counts, by_id)
    listed = defaultdict(int, {year: len(of_year) for year, of_year in packed["facts"].items()})
    return packed | {"abridged": [year for year, size in sizes.items() if listed[year] < size]}


def _packed(
    facts: pl.DataFrame,
    places: dict[int, Any],
    rows: dict[Any, list[list[Any]]],
    counts: dict[Any, int],
    factors: dict[Any, Any],
) -> dict[str, Any]:
    """As many of the facts as fit."""
    shared, by_year, size = _Listed(), defaultdict(list), 0
    factor = cache(lambda name: shared(_factor(factors[name])))
    places_of = cache(lambda like_id: shared(places[like_id]))
    groups: dict[tuple[str, int], int] = {}
    listed_rows: list[Any] = []
    for year, value, quantity, class_id, like_id, uses, words, recipe, place in facts.iter_rows():
        if class_id and (class_id, year) not in groups:
            groups[class_id, year] = len(listed_rows)
            largest = [
                [
                    shared(stratum),
                    shared(file),
                    row,
                    shared(notes),
                    models,
                    filled,
                    shared(names),
                    list(map(_rounded, amounts)),
                ]
                for stratum, file, row, notes, models, filled, names, amounts in rows[class_id, year]
            ]
            listed_rows.append([counts[class_id, year], largest])
            size += _size(listed_rows[-1])
        used = [[factor(name), float(offset), float(scale)] for name, offset, scale in uses or []]
        whole = shared([shared(recipe), places_of(like_id), shared(words), used])
        by_year[year].append([whole, _rounded(value), _rounded(quantity), groups.get((class_id, year), place)])
        if (size := size + _size(by_year[year][-1])) + shared.size > MOST_BYTES:
            break
    return {"shared": shared.things, "facts": by_year, "rows": listed_rows}


def _factor(factor: dict[str, Any]) -> dict[str, Any]:
    shown = ("parameter", "applies_to", "value", "notation_key", "unit", "lower", "upper", "conversion", "method_unit")
    origin = f"{factor['file']} row {factor['row']}" if factor["national"] else f"evidence: {factor['evidence']}"
    return {name: factor[name] for name in (*shown, "reference", "formula")} | {"origin": origin}
