"""The report's bars by region, or by any other column of report_by. They are HTML, as their names are users' text."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from wetledger.store.groups import change_columns
from wetledger.store.warehouse import Warehouse

_MOST_BARS = 30


@dataclass(frozen=True)
class GroupBars:
    column: str
    rows: list[dict[str, Any]]  # of totals_by, each with the places of its bar and its interval
    omitted: int
    changes: dict[str, str]  # each scenario's column in the rows


def group_bars(warehouse: Warehouse, year: int) -> list[GroupBars]:
    """Return each column's groups in a year, with the largest emissions or removals first."""
    if "totals_by" not in warehouse.names():
        return []
    found, changes = [], change_columns(warehouse)
    for (column,), groups in warehouse.read("totals_by").filter(year=year).group_by("by", maintain_order=True):
        ranked = groups.sort(-pl.col("co2e_t").abs().round_sig_figs(9), "group", nulls_last=True)
        rows = _placed(ranked.head(_MOST_BARS)).to_dicts()
        found.append(GroupBars(column, rows, groups.height - len(rows), changes))
    return found


def _placed(rows: pl.DataFrame) -> pl.DataFrame:
    """Add where each bar and interval starts, and how long it is, in percent of the width."""
    least = pl.min_horizontal(pl.col("lower_t").min(), 0)
    span = pl.max_horizontal(pl.col("upper_t").max(), 0) - least
    figure = pl.col("co2e_t")
    places = {
        "bar_start": pl.min_horizontal(figure, 0) - least,
        "bar_length": figure.abs(),
        "interval_start": pl.col("lower_t") - least,
        "interval_length": pl.col("upper_t") - pl.col("lower_t"),
    }
    return rows.with_columns((100 * size / span).fill_nan(0).round(1).alias(name) for name, size in places.items())
