"""Tracing a category's figure to its rows, factors and equations, from a stored run alone."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from wetledger.audit.selection import check_year, code_meant, known
from wetledger.audit.terms import traced_terms
from wetledger.basics.codes import CRT, IPCC, Code
from wetledger.basics.errors import UsageError
from wetledger.basics.words import quoted, recognise
from wetledger.store.crt_cells import crt_condition
from wetledger.store.warehouse import Warehouse, literal

TOTAL, ALL = "total", "all"
_SELECTED = """
    where year = $year and (gas = $gas or ($gas = 'all' and gas in (select gas from gwp))) and {category}
      and ($flux is null or flux = $flux) and ($stratum is null or stratum = $stratum)
"""


@dataclass(frozen=True)
class Explanation:
    """A figure and its terms, largest first. `terms_omitted` more, beyond the limit, are not listed."""

    year: int
    title: str
    value: float | None
    unit: str
    notation_key: str | None
    partial_keys: str | None
    filled: bool  # it rests in part on filled values
    gwp_set: str
    terms: pl.DataFrame
    terms_omitted: int
    category_keys: pl.DataFrame  # the keys of whole categories within the figure
    # Of a category's figure
    category: str | None = None
    gas: str | None = None
    mass_t: float | None = None
    co2e_t: float | None = None
    gwp: float | None = None
    # Of a table's cell: the rows of an area or another amount, and the two cells of an implied factor
    cell: str | None = None
    amounts: pl.DataFrame = field(default_factory=pl.DataFrame)
    ratio: dict[str, Any] | None = None
    other_reading: str | None = None  # of a code that both the IPCC and the CRT have


def explain_figure(
    warehouse: Warehouse,
    year: int,
    category: str,
    gas: str,
    flux: str | None,
    stratum: str | None,
    limit: int | None,
) -> Explanation:
    check_year(warehouse, year)
    if recognise(category, [TOTAL]):
        code, title, other_reading = Code(IPCC, TOTAL), "Total, without memo items", None
    else:
        code, other_reading = code_meant(category, [warehouse])
        title = code.title
    selected = _SELECTED.format(category=_holding(code))
    fluxes = warehouse.read("fluxes")
    selection: dict[str, Any] = {
        "year": year,
        "gas": known("a gas in this run", gas, [*fluxes["gas"].unique(maintain_order=True), ALL]),
        "flux": flux and known("a flux", flux, fluxes["flux"].unique(maintain_order=True).to_list()),
        "stratum": stratum and unicodedata.normalize("NFC", stratum.strip()),
    }
    is_one_gas = selection["gas"] != ALL
    scale = "1::double" if is_one_gas else "gwp.gwp"
    # Without a stratum, add the classes' terms as the reports do, so that every digit agrees with them.
    cells = "crt_cells" if code.system == CRT else "cells"
    summed = f"select *, '' as stratum from {cells}"
    if stratum is not None:
        of_terms = " join (select term_id, crt_category from terms) using (term_id)" if code.system == CRT else ""
        summed = f"select * replace (filled is not null as filled), 1 as row_count from ledger{of_terms}"
    value, key, partial, filled, total_terms = warehouse.query(
        f"""
        select
            total(mass_t * {scale}), keys_if_no_number(mass_t, notation_key), keys_left_out(mass_t, notation_key),
            bool_or(filled) is true, coalesce(sum(row_count), 0)::bigint
        from ({summed}) left join gwp using (gas) {selected}
        """,
        selection,
    ).row(0)
    if value is None and key is None:
        named = {"year": year, "category": code.category} | selection
        asked = ", ".join(f"{name} {quoted(given)}" for name, given in named.items() if given is not None)
        advice = other_reading or _where_to_look(warehouse, year, stratum)
        raise UsageError(f"This run has no figure for {asked}. {advice}")
    gwp = dict(warehouse.query("select gas, gwp from gwp").iter_rows()).get(selection["gas"])
    scales = warehouse.query(
        f"select term_id, {scale} as scale "
        f"from (select *, $stratum as stratum from terms) left join gwp using (gas) {selected}",
        selection,
    )
    terms = traced_terms(warehouse, year, scales, selection["stratum"], limit)
    return Explanation(
        year=year,
        title=title,
        value=value,
        unit=f"t {selection['gas']}" if is_one_gas else "t CO2e",
        notation_key=key,
        partial_keys=partial,
        filled=filled,
        gwp_set=warehouse.read("settings")["gwp"].item(),
        terms=terms,
        terms_omitted=total_terms - terms.height,
        category_keys=_category_keys(warehouse, code, selected, selection),
        category=code.category,
        gas=selection["gas"],
        mass_t=value if is_one_gas else None,
        co2e_t=value if not is_one_gas else None if value is None or gwp is None else value * gwp,
        gwp=gwp,
        other_reading=other_reading,
    )


def _holding(code: Code) -> str:
    """Return an SQL condition for the terms and keys that are in a category."""
    if code.system == CRT:
        return crt_condition(code.category)
    if code.category == TOTAL:
        return "category in (select category from categories where not memo)"
    return f"category in (select unnest(members) from lines where line = {literal(code.category)})"


def _where_to_look(warehouse: Warehouse, year: int, stratum: str | None) -> str:
    if stratum is not None:
        nearest = warehouse.query(
            "select stratum from ledger where year = $year "
            "order by stratum = $stratum desc, "
            "jaro_winkler_similarity(lower(stratum), lower($stratum)) desc, stratum limit 1",
            {"year": year, "stratum": stratum},
        )["stratum"].to_list()
        if nearest and nearest != [stratum]:
            return f"No stratum has that name in {year}; the nearest is {quoted(nearest[0])}."
    return "Its emissions.csv lists the figures that it has."


def _category_keys(warehouse: Warehouse, code: Code, selected: str, selection: dict[str, Any]) -> pl.DataFrame:
    keys = (
        "select *, null::varchar as flux, null::varchar as stratum from category_keys join categories using (category)"
    )
    if code.system == CRT:
        keys += " natural join (select year, category, gas, crt_category from crt_cells where flux is null)"
    columns = "category, gas, notation_key, reason, included_in, file, row"
    return warehouse.query(f"select {columns} from ({keys}) {selected} order by position, gas", selection)
