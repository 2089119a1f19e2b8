"""What the report needs to derive any figure: each fact, its equation and factors, and its class's largest rows.

What repeats from year to year is listed once and referred to by its place in a list.
"""

from collections import defaultdict
from typing import Any

from wetledger.basics.names import capitalised, class_name_of
from wetledger.basics.packaged import sql_text
from wetledger.estimate.factors.model import parameters
from wetledger.estimate.ledger.row_factors import TIMES
from wetledger.reports.formula_workings import FormulaWorkings
from wetledger.reports.html import as_json
from wetledger.reports.mapped_areas import MappedAreas
from wetledger.reports.names import Names, table_title
from wetledger.store.warehouse import Warehouse

_MOST_FACTS, _MOST_ROWS = 80_000, 25_000
_FACTOR_FIELDS = (
    *("parameter", "value", "notation_key", "unit", "lower", "upper", "conversion", "method_unit", "reference"),
    "formula",
)


def derivations(warehouse: Warehouse, names: Names, most_bytes: int) -> dict[str, Any]:
    """To fit the size allowed, list fewer rows of a class, then fewer years. The base and last years go last."""
    sizes = dict(warehouse.query(sql_text("report/fact_counts")).iter_rows())
    ends = warehouse.query("select coalesce(base_year, first_year), last_year from settings").row(0)
    years = list(sizes if sum(sizes.values()) <= _MOST_FACTS else ends)
    packer = _Packer(warehouse, names, years)
    facts = warehouse.query(sql_text("report/facts"), {"years": years, "most": _MOST_FACTS, "times": TIMES})
    by_year, size = defaultdict(list), 0
    for fact in facts.iter_rows(named=True):
        listed = len(packer.shared.things)
        packed = packer.fact(fact)
        size += _size(packed)
        if size + packer.shared.size > most_bytes:
            del packer.shared.things[listed:]
            break
        by_year[fact["year"]].append(packed)
    abridged = [year for year, count in sizes.items() if len(by_year.get(year, [])) < count]
    return {"shared": packer.shared.things, "facts": by_year, "abridged": abridged}


class _Listed:
    """Gives each distinct thing a place in a list."""

    def __init__(self) -> None:
        self.things: list[Any] = []
        self.size = 0
        self._places: dict[str, int] = {}

    def __call__(self, thing: Any) -> int | None:
        if not thing:
            return None
        spelt = repr(thing)
        if spelt not in self._places:
            self._places[spelt] = len(self.things)
            self.things.append(thing)
            self.size += _size(thing)
        return self._places[spelt]


class _Packer:
    """Turns facts into short lists of numbers, most of which are places in `shared`."""

    def __init__(self, warehouse: Warehouse, names: Names, years: list[int]) -> None:
        self.shared, self._names = _Listed(), names
        in_terms = "select distinct class_id, year, row_count from terms where year in $years"
        self._counts = {row[:2]: row[2] for row in warehouse.query(in_terms, {"years": years}).iter_rows()}
        each = max(1, _MOST_ROWS // max(1, len(self._counts)))
        rows = warehouse.query(sql_text("report/largest_rows"), {"years": years, "each": each})
        self._rows = rows.rows_by_key(["class_id", "year"], named=True, include_key=True)
        self._formulas = FormulaWorkings(rows.to_dicts(), warehouse, years)
        self._mapped = MappedAreas(warehouse, years)
        self._places = dict(warehouse.query(sql_text("report/places")).iter_rows())
        factors = warehouse.query("from factors where factor_id in (select factor_id from term_factors)")
        self._factors = factors.rows_by_key("factor_id", named=True, unique=True)
        self._done: dict[tuple[Any, ...], int | None] = {}

    def fact(self, fact: dict[str, Any]) -> list[Any]:
        """Return what a fact shares with other years, its value, its quantity and its rows."""
        recipe, class_id, year = fact["recipe"], fact["class_id"], fact["year"]
        uses = [
            [self._once(self._factor, name), float(offset), float(scale)] for name, offset, scale in fact["uses"] or []
        ]
        whole = [
            self._once(self._recipe, *recipe.items()),
            self._once(self._places.get, fact["like_id"]),
            self._once(_class_in_words, fact["given"], fact["assumed"]),
            uses,
            self.shared(fact["share_reason"]),
        ]
        rows = self._once(self._class_rows, class_id, year) if class_id else fact["place"]
        packed = [self.shared(whole), _rounded(fact["value"]), _rounded(fact["quantity"]), rows]
        if recipe["base"] != recipe["quantity"]:
            packed.append(_rounded(self._formulas.base_amount(class_id, year, recipe["quantity"])))
        return packed

    def _once(self, make: Any, *arguments: Any) -> int | None:
        """Return the place of what a function makes from these arguments, and call it only the first time."""
        key = (make.__name__, *arguments)
        if key not in self._done:
            self._done[key] = self.shared(make(*arguments))
        return self._done[key]

    def _recipe(self, *fields: tuple[str, Any]) -> dict[str, Any]:
        recipe = _stated(dict(fields))
        if "category" in recipe:
            recipe["categoryName"] = self._names.category(recipe["category"])
        if "table" in recipe:
            recipe.setdefault("about", table_title(recipe.pop("table")))
        return recipe

    def _factor(self, factor_id: str) -> dict[str, Any]:
        factor = self._factors[factor_id]
        origin = f"It is a national factor, from {factor['file']} row {factor['row']}."
        if not factor["national"]:
            origin = f"It is a default factor. Evidence: {factor['evidence'].replace('_', ' ')}."
        packed = _stated({name: factor[name] for name in _FACTOR_FIELDS})
        return packed | {"title": parameters()[factor["parameter"]].title, "origin": origin}

    def _class_rows(self, class_id: str, year: int) -> list[Any]:
        return [self._counts[class_id, year], [self._row(row) for row in self._rows.get((class_id, year), [])]]

    def _row(self, row: dict[str, Any]) -> list[Any]:
        table, stratum, shared = row["table_name"], row["stratum"], self.shared
        amounts = dict(zip(row["quantity_names"], row["amounts"], strict=True))
        about = {
            "stratum": stratum,
            "file": row["file"],
            "source": row["source"],
            "reason": row["reason"],
            "includedIn": row["included_in"],
            "layers": self._mapped.layers(table, stratum),
            "quantities": shared(row["quantity_names"]),
        }
        this_year = {
            "models": row["models"],
            "filling": row["filling"],
            "area": self._mapped.area(table, stratum, row["year"], amounts.get("area")),
            "formulas": [
                [shared(text), working, _rounded(value)] for text, working, value in self._formulas.of_row(row)
            ],
        }
        return [shared(_stated(about)), row["row"], list(map(_rounded, row["amounts"])), shared(_stated(this_year))]


def _class_in_words(given: str | None, assumed: str | None) -> str:
    sentences = []
    if given:
        sentences.append(f"{capitalised(class_name_of(given))}.")
    if assumed:
        sentences.append(f"Blank cells were assumed to mean: {class_name_of(assumed)}.")
    return " ".join(sentences)


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value not in (None, [])}


def _size(thing: Any) -> int:
    """Return the bytes that a thing takes in a list, as JSON."""
    return len(as_json(thing)) + 1


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.12g}")
