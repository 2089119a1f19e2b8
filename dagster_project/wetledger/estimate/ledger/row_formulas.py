"""A formula taken back out of its quantity, to show it with one row's numbers."""

from collections.abc import Iterable
from typing import Any

from wetledger.estimate.factors.formula import parse_formula
from wetledger.estimate.ledger.classes import quantity_column
from wetledger.estimate.ledger.row_factors import TIMES, base_of, number_column
from wetledger.store.warehouse import Warehouse, identifier

Line = dict[str, Any]


class RowFormulas:
    """For lines of the ledger, each with its `table_name`, `position` and `quantity_name`."""

    def __init__(self, lines: Iterable[Line], warehouse: Warehouse) -> None:
        places = [(line["table_name"], line["position"]) for line in lines if TIMES in line["quantity_name"]]
        self._rows = {
            (table, row["_position"]): row
            for table in {table for table, _ in places}
            for row in warehouse.query(
                f"from {identifier(table)} where _position in (select unnest($at))",
                {"at": [position for name, position in places if name == table]},
            ).iter_rows(named=True)
        }
        self._quantities = {(row[0], row[1]): row[2:] for row in warehouse.read("quantities").iter_rows()}

    def has(self, line: Line) -> bool:
        """Tell whether a line is of one row, and has a formula."""
        return TIMES in line["quantity_name"] and (line["table_name"], line["position"]) in self._rows

    def quantity(self, line: Line) -> tuple[float, str, str]:
        """Return a line's quantity without its formulas: the amount, its unit, and how the row gives it."""
        base = base_of(line["quantity_name"])
        unit, formula = self._quantities[line["table_name"], base]
        return self._rows[line["table_name"], line["position"]][quantity_column(base)], unit, formula

    def numbers(self, line: Line, formula: str) -> dict[str, float]:
        """Return the numbers that a line's row gave to a formula."""
        row = self._rows[line["table_name"], line["position"]]
        return {name: row[number_column(name)] for name in parse_formula(formula).columns}
