"""The reporting tables as the report shows them, with the cells of every year."""

from dataclasses import dataclass
from typing import Any

from wetledger.reports.html import figure
from wetledger.reports.layouts import Column, Layout, box_of, cells_of, layouts, lines_of, marks_of
from wetledger.store.warehouse import Warehouse


@dataclass(frozen=True)
class Grid:
    layout: Layout
    lines: list[dict[str, Any]]
    columns: list[Column]
    box: list[str]
    data: dict[str, Any]  # for the page's script


def grid(name: str, years: list[int], warehouse: Warehouse) -> Grid:
    """Return a table's lines and columns, and the cells that are not shaded in every year."""
    layout, lines, cells = layouts()[name], lines_of(name, warehouse), cells_of(name, warehouse)
    series = {
        f"{line['line']}/{column.name}": [
            _packed(cells[year, line["line"], column.name], name, column) for year in years
        ]
        for line in lines
        for column in layout.columns
    }
    data = {
        "title": layout.title,
        "lines": {line["line"]: [line["parent"], f"{line['code']} {line['title']}".strip()] for line in lines},
        "columns": {
            column.name: [", ".join(column.heading), column.unit_with_gas, column.ratio, float(column.times)]
            for column in layout.columns
        },
        "cells": {place: values for place, values in series.items() if any(values)},
    }
    # Nothing is lost by leaving out the empty columns, and the empty parts of lines, that are outside the scope.
    outside = {line["line"] for line in lines if line["outside"]}
    used_lines, used_columns = ({place.split("/")[part] for place in data["cells"]} for part in (0, 1))
    shown_lines = [line for line in lines if line["parent"] not in outside or line["line"] in used_lines]
    shown_columns = [column for column in layout.columns if not column.outside or column.name in used_columns]
    return Grid(layout, shown_lines, shown_columns, box_of(name, warehouse), data)


def _packed(cell: dict[str, Any], table: str, column: Column) -> Any:
    """Return a cell's text and value, or its keys; or else 1 for a dash and 0 for a shaded cell."""
    if cell["value"] is None:
        return cell["notation_key"] or int(cell["why_empty"] == "no_rows")
    decimals = 1 if table == "time_series" else 3
    if column.unit in ("ha", "t"):
        decimals = 0
    return [figure(cell["value"], decimals) + marks_of(cell), float(f"{cell['value']:.12g}")]
