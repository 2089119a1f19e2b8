"""Tracing a figure to its rows, factors and equations, from a stored run alone."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import polars as pl

from wetledger.errors import UsageError
from wetledger.reports.selection import known
from wetledger.warehouse import Warehouse, identifier
from wetledger.words import quoted

_TERM_COLUMNS = (
    "file, sheet, row, stratum, source, ledger.category, subcategory, flux, part, equation, guidance, tier, "
    "mass_t, co2e_t, notation_key, reason, included_in, filled, "
    "quantity, unit as quantity_unit, formula as quantity_formula"
)
_FACTOR_COLUMNS = (
    "parameter",
    "value",
    "unit",
    "reference",
    "applies_to",
    "multiplier",
    "offset",
    "scale",
    "conversion",
    "method_unit",
    "notation_key",
    "lower",
    "upper",
    "national",
    "evidence",
    "interval_evidence",
    "file",
    "row",
)
_CELL = pl.Struct({"column": pl.String, "text": pl.String, "assumed": pl.Boolean})
_SELECTED = """
    where year = $year and gas = $gas
      and category in (select unnest(members) from lines where line = $category)
      and ($flux is null or flux = $flux) and ($stratum is null or stratum = $stratum)
"""


@dataclass(frozen=True)
class Explanation:
    """A figure and its terms, largest first. `terms_omitted` more, beyond the limit, are not listed."""

    year: int
    category: str
    title: str
    gas: str
    mass_t: float | None
    co2e_t: float | None
    gwp: float | None
    gwp_set: str
    notation_key: str | None
    partial_keys: str | None
    filled: bool  # it rests in part on filled values
    terms: pl.DataFrame
    terms_omitted: int
    category_keys: pl.DataFrame  # the keys of whole categories within the figure


def explain_figure(
    warehouse: Warehouse,
    year: int,
    category: str,
    gas: str,
    flux: str | None,
    stratum: str | None,
    limit: int | None,
) -> Explanation:
    settings = warehouse.read("settings").row(0, named=True)
    titles = dict(warehouse.query("select line, title from lines order by position").iter_rows())
    fluxes = warehouse.read("fluxes")
    if not settings["first_year"] <= year <= settings["last_year"]:
        raise UsageError(f"This run covers {settings['first_year']} to {settings['last_year']}, not {year}.")
    selection = {
        "year": year,
        "category": known("a category", category, list(titles)),
        "gas": known("a gas in this run", gas, fluxes["gas"].unique(maintain_order=True).to_list()),
        "flux": flux and known("a flux", flux, fluxes["flux"].unique(maintain_order=True).to_list()),
        "stratum": stratum and unicodedata.normalize("NFC", stratum.strip()),
    }
    # Without a stratum, add the classes' terms as the reports do, so that every digit agrees with them.
    summed = "select *, '' as stratum from cells"
    if stratum is not None:
        summed = "select * replace (filled is not null as filled), 1 as row_count from ledger"
    mass, key, partial, filled, total_terms = warehouse.query(
        "select total(mass_t), keys_if_no_number(mass_t, notation_key), keys_left_out(mass_t, notation_key), "
        f"bool_or(filled) is true, coalesce(sum(row_count), 0)::bigint from ({summed}) {_SELECTED}",
        selection,
    ).row(0)
    if mass is None and key is None:
        asked = ", ".join(f"{name} {quoted(value)}" for name, value in selection.items() if value is not None)
        raise UsageError(f"This run has no figure for {asked}. {_where_to_look(warehouse, year, stratum)}")
    gwp = dict(warehouse.query("select gas, gwp from gwp").iter_rows()).get(selection["gas"])
    terms = _terms(warehouse, selection, limit)
    return Explanation(
        year=year,
        category=str(selection["category"]),
        title=titles[selection["category"]],
        gas=str(selection["gas"]),
        mass_t=mass,
        co2e_t=None if mass is None or gwp is None else mass * gwp,
        gwp=gwp,
        gwp_set=settings["gwp"],
        notation_key=key,
        partial_keys=partial,
        filled=filled,
        terms=terms,
        terms_omitted=total_terms - terms.height,
        category_keys=_category_keys(warehouse, selection),
    )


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


def _category_keys(warehouse: Warehouse, selection: dict[str, Any]) -> pl.DataFrame:
    keys = (
        "select *, null::varchar as flux, null::varchar as stratum from category_keys join categories using (category)"
    )
    columns = "category, notation_key, reason, included_in, file, row"
    return warehouse.query(f"select {columns} from ({keys}) {_SELECTED} order by position", selection)


def _terms(warehouse: Warehouse, selection: dict[str, Any], limit: int | None) -> pl.DataFrame:
    terms = warehouse.query(
        f"""
        select {_TERM_COLUMNS}, constant, constant_label, term_id, class_id, table_name, position
        from (from ledger {_SELECTED} order by abs(mass_t) desc, file, row, term_id limit $limit) as ledger
        join (select term_id, constant, constant_label from terms) using (term_id)
        join quantities using (table_name, quantity_name)
        join fluxes using (table_name, flux, gas)
        order by abs(mass_t) desc, file, row, term_id
        """,
        selection | {"limit": limit},
    )
    factors = (
        warehouse.query(
            "from term_factors join factors using (factor_id) "
            "where term_id in (select term_id from terms where year = $year) order by term_id, position",
            {"year": selection["year"]},
        )
        .group_by("term_id", maintain_order=True)
        .agg(factors=pl.struct(_FACTOR_COLUMNS), matched_on=pl.col("matched_on").explode())
    )
    terms = terms.join(factors, on="term_id", how="left", maintain_order="left")
    terms = terms.with_columns(pl.col("factors", "matched_on").fill_null([]))
    terms = terms.join(_fills(warehouse, terms), on=["table_name", "position"], how="left", maintain_order="left")
    return terms.with_columns(_cells(warehouse, terms)).drop(
        "term_id", "class_id", "table_name", "position", "matched_on"
    )


def _fills(warehouse: Warehouse, terms: pl.DataFrame) -> pl.DataFrame:
    return warehouse.query(
        'select table_name, position, struct_pack("column", value, working, reason, is_new_row, sources) as filling '
        "from fills where position in (select unnest($at))",
        {"at": terms.drop_nulls("filled")["position"].unique().to_list()},
    )


def _cells(warehouse: Warehouse, terms: pl.DataFrame) -> pl.Series:
    """Each term's row as written or filled in, and the meaning of any blank that helped to choose a factor."""
    assumed = defaultdict(list)
    for class_id, column, word in warehouse.query(
        "select class_id, column_name, word from class_words where assumed order by position"
    ).iter_rows():
        assumed[class_id].append({"column": column, "text": word, "assumed": True})
    written = {}
    for (table,), of_table in terms.group_by("table_name"):
        for row in warehouse.query(
            f"""
            with as_read as (from {identifier(f"raw_{table}")} where _position in (select unnest($at)))
            from as_read union all by name
            select _position, columns('^[^_]')::varchar from {identifier(str(table))}
            where _position in (select unnest($at)) and _position not in (select _position from as_read)
            """,
            {"at": of_table["position"].unique().to_list()},
        ).iter_rows(named=True):
            written[table, row["_position"]] = [
                {"column": column, "text": text, "assumed": False}
                for column, text in row.items()
                if text is not None and not column.startswith("_")
            ]
    places = terms.select("table_name", "position", "class_id", "matched_on").iter_rows()
    cells = [
        written[table, position] + [cell for cell in assumed[class_id] if cell["column"] in matched_on]
        for table, position, class_id, matched_on in places
    ]
    return pl.Series("cells", cells, dtype=pl.List(_CELL))
