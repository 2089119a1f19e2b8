"""Tracing a category's figure to its rows, factors and equations, from a stored run alone."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from wetledger.audit.selection import check_year, code_meant, known, rows_in_groups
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
    # Of a projected figure: what the baseline alone gives, and the land that each measure has moved
    scenario: str | None = None
    baseline_value: float | None = None
    measures: pl.DataFrame = field(default_factory=pl.DataFrame)


@dataclass(frozen=True)
class Question:
    """The figure that was asked for, in the words that were typed."""

    year: int
    category: str
    gas: str
    flux: str | None
    stratum: str | None
    where: Mapping[str, str]


@dataclass(frozen=True)
class Selection:
    """A question as a run spells it."""

    code: Code
    title: str
    other_reading: str | None
    parameters: dict[str, Any]  # of `sql`

    @classmethod
    def of(cls, warehouse: Warehouse, asked: Question, fluxes: pl.DataFrame) -> "Selection":
        if recognise(asked.category, [TOTAL]):
            code, title, other_reading = Code(IPCC, TOTAL), "Total, without memo items", None
        else:
            code, other_reading = code_meant(asked.category, [warehouse])
            title = code.title
        parameters = {
            "year": asked.year,
            "gas": known("a gas in this run", asked.gas, [*fluxes["gas"].unique(maintain_order=True), ALL]),
            "flux": asked.flux and known("a flux", asked.flux, fluxes["flux"].unique(maintain_order=True).to_list()),
            "stratum": asked.stratum and unicodedata.normalize("NFC", asked.stratum.strip()),
        }
        return cls(code, title, other_reading, parameters)

    @property
    def sql(self) -> str:
        return _SELECTED.format(category=_holding(self.code))

    @property
    def scale(self) -> str:
        """An SQL expression that turns tonnes of a gas into the figure's unit."""
        return "gwp.gwp" if self.parameters["gas"] == ALL else "1::double"

    def not_found(self, advice: str) -> UsageError:
        named = {"year": None, "category": self.code.category} | self.parameters
        asked = ", ".join(f"{name} {quoted(given)}" for name, given in named.items() if given is not None)
        return UsageError(f"This run has no figure for {asked}. {self.other_reading or advice}")

    def explanation(self, warehouse: Warehouse, value: float | None, **parts: Any) -> Explanation:
        """Return the figure in all its units. `parts` are its keys and its terms."""
        gas = self.parameters["gas"]
        gwp = dict(warehouse.query("select gas, gwp from gwp").iter_rows()).get(gas)
        return Explanation(
            year=self.parameters["year"],
            title=self.title,
            value=value,
            unit="t CO2e" if gas == ALL else f"t {gas}",
            gwp_set=warehouse.read("settings")["gwp"].item(),
            category=self.code.category,
            gas=gas,
            mass_t=None if gas == ALL else value,
            co2e_t=value if gas == ALL else None if value is None or gwp is None else value * gwp,
            gwp=gwp,
            other_reading=self.other_reading,
            **parts,
        )


def explain_figure(warehouse: Warehouse, asked: Question, limit: int | None) -> Explanation:
    """Trace a figure of the inventory."""
    check_year(warehouse, asked.year)
    selection, among = Selection.of(warehouse, asked, warehouse.read("fluxes")), rows_in_groups(warehouse, asked.where)
    is_in_crt = selection.code.system == CRT
    # For all rows, add the classes' terms as the reports do, so that every digit agrees with them.
    summed = f"select *, '' as stratum from {'crt_cells' if is_in_crt else 'cells'}"
    if asked.stratum is not None or asked.where:
        of_terms = " join (select term_id, crt_category from terms) using (term_id)" if is_in_crt else ""
        summed = f"select * replace (filled is not null as filled), 1 as row_count from ledger{of_terms} where {among}"
    value, key, partial, filled, total_terms = warehouse.query(
        f"""
        select
            total(mass_t * {selection.scale}), keys_if_no_number(mass_t, notation_key),
            keys_left_out(mass_t, notation_key), bool_or(filled) is true, coalesce(sum(row_count), 0)::bigint
        from ({summed}) left join gwp using (gas) {selection.sql}
        """,
        selection.parameters,
    ).row(0)
    if value is None and key is None:
        advice = "The selected rows have no such emissions." if asked.where else None
        raise selection.not_found(advice or _where_to_look(warehouse, asked.year, asked.stratum))
    scales = warehouse.query(
        f"select term_id, {selection.scale} as scale "
        f"from (select *, $stratum as stratum from terms) left join gwp using (gas) {selection.sql}",
        selection.parameters,
    )
    terms = traced_terms(warehouse, asked.year, scales, selection.parameters["stratum"], limit, among)
    keys = category_keys(warehouse, selection)
    return selection.explanation(
        warehouse,
        value,
        notation_key=key,
        partial_keys=partial,
        filled=filled,
        terms=terms,
        terms_omitted=total_terms - terms.height,
        category_keys=keys.clear() if asked.where else keys,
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
            return f"No stratum has that name in {year}. The most similar name is {quoted(nearest[0])}."
    return "The run's emissions.csv lists all its figures."


def category_keys(warehouse: Warehouse, selection: Selection) -> pl.DataFrame:
    """Return the keys of the whole categories within a figure, with their reasons."""
    keys = (
        "select *, null::varchar as flux, null::varchar as stratum from category_keys join categories using (category)"
    )
    if selection.code.system == CRT:
        keys += " natural join (select year, category, gas, crt_category from crt_cells where flux is null)"
    columns = "category, gas, notation_key, reason, included_in, file, row"
    return warehouse.query(
        f"select {columns} from ({keys}) {selection.sql} order by position, gas", selection.parameters
    )
