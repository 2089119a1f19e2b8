"""The national factors that are formulas, worked out with the numbers of the rows that the report lists."""

from collections import defaultdict
from typing import Any

from wetledger.estimate.factors.formula import parse_formula
from wetledger.estimate.ledger.row_factors import base_of
from wetledger.estimate.ledger.row_formulas import RowFormulas
from wetledger.store.warehouse import Warehouse

_USES = """
    select distinct class_id, year, quantity_name, formula
    from terms join term_factors using (term_id) join factors using (factor_id)
    where formula is not null and scale <> 0 and mass_t is not null and year in $years order by all
"""
_BASES = """
    select class_id, year, quantity_name, sum(quantity::decimal(38, 12))::double from row_quantities
    where class_id in (select unnest($classes)) and quantity_name in (select unnest($names)) and year in $years
    group by all
"""


class FormulaWorkings:
    def __init__(self, rows: list[dict[str, Any]], warehouse: Warehouse, years: list[int]) -> None:
        """`rows` are those of sql/report/largest_rows."""
        uses = warehouse.query(_USES, {"years": years})
        self._uses = defaultdict(list)
        for class_id, year, quantity_name, formula in uses.iter_rows():
            self._uses[class_id, year].append((quantity_name, formula))
        lines = (
            row | {"quantity_name": quantity_name}
            for row in rows
            for quantity_name, _ in self._uses.get((row["class_id"], row["year"]), [])
        )
        self._row_formulas = RowFormulas(lines, warehouse)
        self._bases: dict[tuple[str, int, str], float] = {}
        if uses.height:
            names = sorted({base_of(name) for name in uses["quantity_name"]})
            wanted = {"classes": uses["class_id"].unique().to_list(), "names": names, "years": years}
            self._bases = {row[:3]: row[3] for row in warehouse.query(_BASES, wanted).iter_rows()}

    def base_amount(self, class_id: str, year: int, quantity_name: str) -> float | None:
        """Return a class's amount, such as its area, before its formulas were multiplied into it."""
        return self._bases.get((class_id, year, base_of(quantity_name)))

    def of_row(self, row: dict[str, Any]) -> list[tuple[str, str, float]]:
        """Return each formula that applies to a row, with its working and its value."""
        workings = []
        for text in dict.fromkeys(formula for _, formula in self._uses.get((row["class_id"], row["year"]), [])):
            formula, numbers = parse_formula(text), self._row_formulas.numbers(row, text)
            cells = " and ".join(f"{column} = {number:.10g}" for column, number in numbers.items())
            working = formula.with_numbers(numbers)
            workings.append((text, f"{cells}: {working}" if cells else working, float(formula.value(numbers))))
        return workings
