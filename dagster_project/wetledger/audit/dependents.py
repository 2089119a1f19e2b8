"""Tracing forwards: the figures that depend on an input row or on a factor."""

import re
from dataclasses import dataclass
from typing import Any

import polars as pl

from wetledger.audit.selection import check_year, known
from wetledger.basics.declarations import GAP_FILLING, LEGEND, UNITS, declared, tables
from wetledger.basics.errors import UsageError
from wetledger.basics.packaged import sql_text
from wetledger.basics.words import listed, quoted
from wetledger.store.warehouse import Warehouse, identifier

_FILES = """
    select table_name, file, sheet from sources anti join land_strata using (file)
    union select 'legend', file, sheet from land_strata
    union select 'sample_units', file, sheet from sample_plots
    union select null, place.file, place.sheet from (select unnest(sources) as place from model_values) order by all
"""
_SIDE_ROWS = {
    LEGEND: "select layer, code, name from land_strata where row = $row",
    UNITS: 'select unit, stratum, surveys from sample_plots where list_contains("rows", $row)',
}
_WHERE_TO_LOOK = "Use the row number that a spreadsheet shows. findings.csv lists the rows that were skipped."
_FACTOR = "select factor_id, parameter, applies_to, value, notation_key, unit, reference, formula from factors"


@dataclass(frozen=True)
class Dependents:
    row: dict[str, Any] | None  # the row that was asked about, as it was written
    factors: pl.DataFrame  # the factors that were asked about, or that the row gives
    figures: pl.DataFrame  # rows of emissions.csv, each with the part that depends on them
    cells: pl.DataFrame  # the lowest cells of the reporting tables; the subtotals above them follow


def dependents_of_row(warehouse: Warehouse, file: str, row: int, year: int | None) -> Dependents:
    written = _row(warehouse, file, row)
    place = {name: written[name] for name in ("file", "sheet", "row")}
    factors = warehouse.query(f"{_FACTOR} where file = $file and row = $row", {"file": place["file"], "row": row})
    return _dependents(warehouse, written, factors, place | {"is_request": written["table"] == GAP_FILLING}, year)


def dependents_of_factor(warehouse: Warehouse, factor: str, year: int | None) -> Dependents:
    """One factor by its id, or all that a parameter has."""
    factors = warehouse.query(f"{_FACTOR} where factor_id = $factor", {"factor": factor})
    if factors.is_empty():
        names = warehouse.query("select distinct parameter from factors order by all")["parameter"].to_list()
        factors = warehouse.query(
            f"{_FACTOR} where parameter = $name and factor_id in (select factor_id from term_factors) "
            "order by national, row, factor_id",
            {"name": known("a parameter or a factor's id", factor, names, "table `factors` lists")},
        )
    return _dependents(warehouse, None, factors, dict.fromkeys(["file", "sheet", "row", "is_request"]), year)


def _dependents(
    warehouse: Warehouse, row: dict[str, Any] | None, factors: pl.DataFrame, place: dict[str, Any], year: int | None
) -> Dependents:
    if year is not None:
        check_year(warehouse, year)
    given = place | {"factors": factors["factor_id"].to_list(), "year": year}
    reached = sql_text("audit/reached")
    figures = warehouse.query(f"{reached} {sql_text('audit/dependent_figures')}", given)
    has_tables = "placements" in warehouse.names()
    cells = warehouse.query(f"{reached} {sql_text('audit/dependent_cells')}", given) if has_tables else pl.DataFrame()
    return Dependents(row, factors, figures, cells)


def _row(warehouse: Warehouse, file: str, row: int) -> dict[str, Any]:
    table, file, sheet = _source(warehouse, file)
    if table is None:
        return {
            "file": file,
            "sheet": sheet,
            "row": row,
            "table": None,
            "description": "The output of a model.",
            "cells": {},
        }
    place = {"file": file, "sheet": sheet, "row": row}
    if table in _SIDE_ROWS:
        codes = warehouse.query(
            f"{_SIDE_ROWS[table]} and file = $file and sheet is not distinct from $sheet limit 1", place
        )
        if codes.is_empty():
            raise UsageError(
                f"Row {row} of {file} gives no activity data. Its land may be counted only in the land matrix."
            )
        return place | {"table": table, "description": declared(table).description, "cells": codes.row(0, named=True)}
    found = warehouse.query(
        f"from {identifier(f'raw_{table}')} where _file = $file and _sheet is not distinct from $sheet and _row = $row",
        place,
    )
    if found.is_empty():
        raise UsageError(f"Row {row} of {file} was not read as data. {_WHERE_TO_LOOK}")
    cells = {name: text for name, text in found.row(0, named=True).items() if text and not name.startswith("_")}
    about = tables()[table].description
    return {"file": file, "sheet": sheet, "row": row, "table": table, "description": about, "cells": cells}


def _source(warehouse: Warehouse, named: str) -> tuple[str | None, str, str | None]:
    """By its path or the end of it, with a workbook's sheet in brackets where it has several."""
    sources = {
        f"{file} [{sheet}]" if sheet else file: (table, file, sheet)
        for table, file, sheet in warehouse.query(_FILES).iter_rows()
    }
    wanted = "/" + re.sub(r"^\./", "", named.replace("\\", "/"))
    matches = [
        name
        for name, (_, file, _) in sources.items()
        if any(f"/{spelt}".endswith(wanted) or wanted.endswith(f"/{spelt}") for spelt in (name, file))
    ]
    if named not in sources and len(matches) > 1:
        raise UsageError(f"{quoted(named)} could be {listed(map(quoted, matches[:5]), 'or')}. Give the full name.")
    if len(matches) == 1:
        return sources[matches[0]]
    return sources[known("a file that this run read", named, list(sources), "inputs folder shows")]
