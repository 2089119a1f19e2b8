"""The facts on the report's first screen: the total, the trend, the outcome of the checks, and what qualifies them."""

from typing import Any

import polars as pl

from wetledger.basics.packaged import sql_text
from wetledger.store.warehouse import Warehouse


def headline(warehouse: Warehouse, year: int) -> dict[str, Any]:
    """Return this inventory's `level` and `trend`, and the nation's too where other_estimates is given."""

    def by_category(table: str, condition: pl.Expr) -> dict[Any, Any]:
        rows = warehouse.read(table).filter(condition, gas="all", approach=2)
        return rows.rows_by_key("category", named=True, unique=True, include_key=True)

    levels, trends = by_category("uncertainty", pl.col("year") == year), by_category("category_trends", pl.lit(True))
    has_others = warehouse.count("other_estimates") > 0
    ours = "wetlands" if has_others else "total"
    return warehouse.query(sql_text("report/headline"), {"year": year}).row(0, named=True) | {
        "total": warehouse.read("totals").filter(year=year, gas="all").row(0, named=True),
        "level": levels.get(ours),
        "trend": trends.get(ours),
        "has_others": has_others,
        "national": levels.get("total") if has_others else None,
        "national_trend": trends.get("total") if has_others else None,
    }
