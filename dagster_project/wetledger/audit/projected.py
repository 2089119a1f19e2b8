"""Tracing a projected figure to the measures' rows, the land that they moved, and its factors."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from wetledger.audit.explain import Explanation, Question, Selection, category_keys
from wetledger.audit.selection import group_meant
from wetledger.audit.terms import work_out
from wetledger.basics.errors import UsageError
from wetledger.basics.notation_keys import KEYS_LEFT_OUT
from wetledger.basics.packaged import sql_text
from wetledger.basics.words import quoted, recognise, year_ranges
from wetledger.estimate.factors.formula import parse_formula
from wetledger.store.warehouse import Warehouse, literal


def explain_projected(warehouse: Warehouse, asked: Question, scenario: str, limit: int | None) -> Explanation:
    """Trace a scenario's figure: the baseline's terms, less the land that has left, plus what it has become."""
    if "projected_cells" not in warehouse.names():
        raise UsageError(
            "This run has no projections. Set projection_year in inventory.toml, and run the inventory again."
        )
    names = warehouse.query("select scenario from projected_cells group by position, scenario order by position")
    scenario = group_meant(scenario, "scenario", names.to_series())
    years = warehouse.query("select distinct year from projected_cells")["year"]
    if asked.year not in years:
        raise UsageError(f"The scenarios of this run cover {year_ranges(years)}, not {asked.year}.")
    fluxes = "select flux, gas from fluxes union all select distinct flux, gas from projected_terms"
    selection = Selection.of(warehouse, asked, warehouse.query(fluxes))
    selected = f"""
        with selected as (
            select projected_ledger.*, mass_t * {selection.scale} + 0::double as value, mass_t * gwp.gwp as co2e_t
            from projected_ledger left join gwp using (gas) {selection.sql}
            and coalesce(scenario = {literal(scenario)}, true) and {_in_groups(warehouse, asked.where)}
        )
    """

    def query(name: str, **more: Any) -> pl.DataFrame:
        return warehouse.query(f"{selected} {sql_text(f'audit/{name}')}", selection.parameters | more)

    figure = query("projected_figure").row(0, named=True)
    keys = _keys_that_go_on(warehouse, selection, scenario, asked)
    listed_keys = {*(figure["notation_key"] or figure["partial_keys"] or "").split(","), *keys["notation_key"]} - {""}
    if figure["value"] is None and not listed_keys:
        raise selection.not_found("The run's projections.csv lists all its projected figures.")
    terms = _with_formulas_worked(query("projected_terms", limit=limit))
    has_number = figure["value"] is not None
    return selection.explanation(
        warehouse,
        figure["value"],
        notation_key=None if has_number else ",".join(sorted(listed_keys)),
        partial_keys=(",".join(sorted(listed_keys & set(KEYS_LEFT_OUT))) or None) if has_number else None,
        filled=False,
        terms=terms,
        terms_omitted=figure["terms"] - terms.height,
        category_keys=keys,
        scenario=scenario,
        baseline_value=figure["baseline_value"],
        measures=query("projected_measures"),
    )


def _in_groups(warehouse: Warehouse, where: Mapping[str, str]) -> str:
    """Return an SQL condition for the land that is in these groups. A projection knows only those of report_by."""
    columns = list(dict.fromkeys(json.loads(warehouse.read("settings")["report_by"].item())))
    conditions = ["true"]
    for column, text in where.items():
        if (name := recognise(column, columns)) is None:
            raise UsageError(
                f"A projection can be filtered only by the columns of report_by. {quoted(column)} is not in report_by."
            )
        group = f"groups[{columns.index(name) + 1}]"
        groups = warehouse.query(f"select distinct {group} from projected_land order by all").to_series()
        conditions.append(f"{group} = {literal(group_meant(text, name, groups))}")
    return " and ".join(conditions)


def _keys_that_go_on(warehouse: Warehouse, selection: Selection, scenario: str, asked: Question) -> pl.DataFrame:
    """Return the last inventory year's keys of whole categories, where the scenario puts no land into them."""
    last_year = warehouse.read("settings")["last_year"].item()
    keys = category_keys(warehouse, replace(selection, parameters=selection.parameters | {"year": last_year}))
    still_keys = warehouse.query(
        "select category, gas from projected_cells where flux is null and scenario = $scenario and year = $year",
        {"scenario": scenario, "year": asked.year},
    )
    return keys.clear() if asked.where else keys.join(still_keys, ["category", "gas"], "semi", maintain_order="left")


def _with_formulas_worked(terms: pl.DataFrame) -> pl.DataFrame:
    """Take each formula back out of its quantity, and show it as a factor with the row's numbers."""
    lines = terms.to_dicts()
    for line in (each for each in lines if each["mass_t"] is not None):
        cells = {cell["column"]: cell["text"] for cell in line["cells"]}
        formulas = [factor for factor in line["factors"] if factor["formula"] and factor["scale"]]
        for factor in formulas:
            work_out(factor, {name: float(cells[name]) for name in parse_formula(factor["formula"]).columns})
        product = math.prod(factor["value"] for factor in formulas)
        line["quantity"] = line["quantity"] / product if product else line["area_ha"] or 0.0
    return pl.DataFrame(lines, schema=terms.schema)
