"""report.html: one file, which loads nothing."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.reports.charts import charts
from wetledger.reports.derivations import derivations
from wetledger.reports.grids import grid
from wetledger.reports.group_bars import group_bars
from wetledger.reports.headline import headline
from wetledger.reports.html import WEB, as_json, render
from wetledger.reports.key_list import key_lists
from wetledger.reports.land_changes import land_changes
from wetledger.reports.land_map import land_map
from wetledger.reports.layouts import LEGEND, documentation, layouts
from wetledger.reports.listings import listings
from wetledger.reports.names import Names
from wetledger.reports.page_lists import page_list
from wetledger.reports.scenario_charts import scenario_charts
from wetledger.reports.sheets import Stamp
from wetledger.store.scenarios import last_changes
from wetledger.store.warehouse import Warehouse

MOST_BYTES = 10_000_000
_MOST_BYTES_OF_DERIVATIONS, _MARGIN = 5_000_000, 100_000
_SCRIPTS = ("page.js", "derivations.js", "tables.js")


def write_page(path: Path, warehouse: Warehouse, stamp: Stamp) -> None:
    """Write the report. The derivations take the room that the rest of it leaves."""
    settings = warehouse.read("settings").row(0, named=True)
    years, names, declared = warehouse.read("years")["year"].to_list(), Names(warehouse), listings(warehouse)
    grids = {name: grid(name, years, warehouse) for name in layouts()}
    script = "".join((WEB / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    page = render(
        WEB / "report.html.j2",
        settings=settings,
        stamp=stamp,
        years=years,
        result=headline(warehouse, settings["last_year"]),
        charts=charts(warehouse),
        land_map=land_map(warehouse),
        land_changes=land_changes(warehouse),
        scenario_charts=scenario_charts(warehouse),
        scenarios=last_changes(warehouse),
        group_bars=group_bars(warehouse, settings["last_year"]),
        error_matrices=_error_matrices(warehouse),
        grids=grids,
        legend=LEGEND,
        key_lists=key_lists(declared.pop("not_estimated"), warehouse, names),
        lists={name: page_list(listing, warehouse, names) for name, listing in declared.items()},
        own={name: documentation(name, warehouse) for name in tables()["documentation"].columns["section"].values},
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    data = {"years": years, "tables": {name: table.data for name, table in grids.items()}}
    room = MOST_BYTES - _MARGIN - len(page.encode()) - len(as_json(data))
    data |= derivations(warehouse, names, min(room, _MOST_BYTES_OF_DERIVATIONS))
    path.write_text(render(WEB / "ending.html.j2", page=page, data=data, script=script), encoding="utf-8", newline="\n")


def _error_matrices(warehouse: Warehouse) -> list[dict[str, Any]]:
    """Return each sample's last error matrix, with the names of its classes."""
    if "sample_error_matrix" not in warehouse.names():
        return []
    rows = warehouse.read("sample_error_matrix").filter(pl.col("year") == pl.col("year").max().over("sample"))
    matrices = []
    for (sample, year), cells in rows.group_by("sample", "year", maintain_order=True):
        classes = warehouse.read("sample_accuracy").filter(sample=sample, year=year)
        names = {code: name or f"Code {code}" for code, name in classes.select("class", "name").rows()}
        areas = cells.select("map", "reference", "area_ha", "plots").rows_by_key(["map", "reference"], unique=True)
        matrices.append({"sample": sample, "year": year, "names": names, "cells": areas})
    return matrices
