"""report.html: one file, which loads nothing."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.packaged import SQL, entries
from wetledger.reports.charts import charts
from wetledger.reports.derivations import derivations
from wetledger.reports.group_bars import group_bars
from wetledger.reports.html import WEB, figure, render
from wetledger.reports.land_charts import land_charts
from wetledger.reports.layouts import LEGEND, box_of, cells_of, documentation, layouts, lines_of, marks_of
from wetledger.reports.listings import listings
from wetledger.reports.scenario_charts import scenario_charts
from wetledger.reports.sheets import Stamp
from wetledger.store.scenarios import last_changes
from wetledger.store.warehouse import Warehouse

_MOST_ROWS = 300


def write_page(path: Path, warehouse: Warehouse, stamp: Stamp) -> None:
    settings = warehouse.read("settings").row(0, named=True)
    years = warehouse.read("years")["year"].to_list()
    grids = {name: _grid(name, years, warehouse) for name in layouts()}
    script = (WEB / "report.js").read_text(encoding="utf-8")
    page = render(
        WEB / "report.html.j2",
        settings=settings,
        stamp=stamp,
        years=years,
        result=_result(warehouse, settings["last_year"]),
        charts=charts(warehouse),
        land_charts=land_charts(warehouse),
        scenario_charts=scenario_charts(warehouse),
        scenarios=last_changes(warehouse),
        group_bars=group_bars(warehouse, settings["last_year"]),
        error_matrices=_error_matrices(warehouse),
        grids=grids,
        legend=LEGEND,
        listings=listings(warehouse),
        lists=_lists(warehouse, settings["last_year"]),
        own={name: documentation(name, warehouse) for name in tables()["documentation"].columns["section"].values},
        data=derivations(warehouse) | {"years": years, "tables": {name: grid["data"] for name, grid in grids.items()}},
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path.write_text(page, encoding="utf-8", newline="\n")


def _result(warehouse: Warehouse, year: int) -> dict[str, Any]:
    def by_category(table: str, condition: pl.Expr) -> dict[Any, Any]:
        rows = warehouse.read(table).filter(condition, gas="all", approach=2)
        return rows.rows_by_key("category", named=True, unique=True, include_key=True)

    levels, trends = by_category("uncertainty", pl.col("year") == year), by_category("category_trends", pl.lit(True))
    ours = "wetlands" if warehouse.count("other_estimates") else "total"
    counts = warehouse.query(
        """
        select
            coalesce(sum("count") filter (severity = 'warning'), 0)::bigint as warnings,
            coalesce(sum("count") filter (waiver is not null), 0)::bigint as waived,
            (select count(*) from qc_record where outcome = 'passed') as passed,
            (select count(*) from qc_record where outcome = 'not_run') as not_run,
            (
                select count(*) from terms where year = $year and uncertainty_basis <> 'stated' and quantity > 0
                and class_id in (select class_id from activity_rows semi join land_strata using (table_name, stratum))
            ) > 0 as has_unstated_maps,
            (select total(quantity) from class_amounts where year = $year and not in_land_area) as outside_ha,
            any_value(message) filter (rule = 'converted_forest_has_biomass' and waiver is null) as without_biomass,
            list(message order by rowid) filter (rule = 'national_factors_last' and waiver is null) as run_out,
            (select count(*) from carried_over) as carried_over,
            (select total(mass_t) from terms where year = $year and equation is null) as from_elsewhere_t
        from findings
        """,
        {"year": year},
    )
    return counts.row(0, named=True) | {
        "total": warehouse.read("totals").filter(year=year, gas="all").row(0, named=True),
        "level": levels.get(ours),
        "trend": trends.get(ours),
        "national": levels.get("total") if ours != "total" else None,
    }


def _grid(name: str, years: list[int], warehouse: Warehouse) -> dict[str, Any]:
    """A table's lines, and the cells that are not shaded in every year: each empty, a key, or its text and value."""
    layout, lines, cells = layouts()[name], lines_of(name, warehouse), cells_of(name, warehouse)

    def packed(cell: dict[str, Any], unit: str) -> Any:
        if cell["value"] is None:
            return cell["notation_key"] or int(cell["why_empty"] == "no_rows")
        decimals = 0 if unit in ("ha", "t") else 1 if name == "time_series" else 3
        return [figure(cell["value"], decimals) + marks_of(cell), float(f"{cell['value']:.12g}")]

    series = {
        f"{line['line']}/{column.name}": [packed(cells[year, line["line"], column.name], column.unit) for year in years]
        for line in lines
        for column in layout.columns
    }
    outside = {line["line"] for line in lines if line["outside"]}
    data = {
        "title": layout.title,
        "lines": {line["line"]: [line["parent"], f"{line['code']} {line['title']}".strip()] for line in lines},
        "columns": {
            column.name: [", ".join(column.heading), column.unit, column.ratio, float(column.times)]
            for column in layout.columns
        },
        "cells": {place: values for place, values in series.items() if any(values)},
    }
    # Nothing is lost by leaving out the parts of what is wholly outside the scope.
    shown = [
        line
        for line in lines
        if line["parent"] not in outside or any(any(series[f"{line['line']}/{c.name}"]) for c in layout.columns)
    ]
    return {"layout": layout, "lines": shown, "box": box_of(name, warehouse), "data": data}


def _error_matrices(warehouse: Warehouse) -> list[dict[str, Any]]:
    """Each sample's last."""
    if "sample_error_matrix" not in warehouse.names():
        return []
    rows = warehouse.read("sample_error_matrix").filter(pl.col("year") == pl.col("year").max().over("sample"))
    return [
        {"sample": sample, "year": year, "classes": sorted({*own["map"], *own["reference"]})}
        | {"cells": {(row[0], row[1]): row[2:] for row in own["map", "reference", "area_ha", "plots"].rows()}}
        for (sample, year), own in rows.group_by("sample", "year", maintain_order=True)
    ]


def _is_blank(column: pl.Series) -> bool:
    return all(cell is None or cell == "" for cell in column)


def _lists(warehouse: Warehouse, year: int) -> dict[str, dict[str, Any]]:
    found = {}
    queries = {name: file.read_text(encoding="utf-8") for name, file in entries(SQL / "report/lists", ".sql").items()}
    for name, sql in (queries | {name: listing.sql for name, listing in listings(warehouse).items()}).items():
        rows = warehouse.query(sql)
        if name in ("uncertainty", "parcels", "crt_emissions", "summary3"):
            rows = rows.filter(pl.col("Year") == year).drop("Year")
        elif name == "recalculations":  # every year's total, and the latest year's figures
            rows = rows.filter((pl.col("Category") == "total") | (pl.col("Year") == pl.col("Year").max()))
        most = 10 if name == "variance" else _MOST_ROWS
        numbers = [column for column, dtype in rows.schema.items() if dtype.is_numeric()]
        headings = [column for column in rows.columns if column[0] != "_" and not _is_blank(rows[column])]
        shown = {"rows": rows.head(most).to_dicts(), "omitted": max(0, rows.height - most)}
        found[name] = shown | {"headings": headings, "numbers": numbers}
    return found
