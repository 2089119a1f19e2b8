"""Tracing a cell of a reporting table: an emission, a stock change, an area, an implied factor or a key."""

from typing import Any

from wetledger.audit.explain import Explanation
from wetledger.audit.selection import check_year, known
from wetledger.audit.terms import traced_terms
from wetledger.basics.errors import UsageError
from wetledger.basics.packaged import sql_text
from wetledger.basics.words import quoted
from wetledger.store.warehouse import Warehouse

_AT = 'where table_id = $table and year = $year and line = $line and "column" = $column'
_FACTS = f"from (select fact_id, scale, as_key from cell_facts {_AT}) join facts using (fact_id)"
_WHY_EMPTY = {
    "outside_scope": "it is outside this inventory's scope",
    "not_applicable": "the column does not apply to this line",
    "no_rows": "the inventory has no activity data for it",
}


def explain_cell(warehouse: Warehouse, year: int, cell: str, limit: int | None) -> Explanation:
    check_year(warehouse, year)
    at = _address(warehouse, cell) | {"year": year}
    found = _cell(warehouse, at)
    if found["why_empty"]:
        raise UsageError(f"The cell {found['cell']} is empty in {year}: {_WHY_EMPTY[found['why_empty']]}.")
    # A term that shows as IE here has its number in another table, and adds nothing to this one.
    scales = warehouse.query(
        f"select term_id, if(as_key is null, scale, null) as scale, terms.row_count {_FACTS} "
        "join terms using (term_id)",
        at,
    )
    terms = traced_terms(warehouse, year, scales, None, limit)
    amounts = warehouse.query(f"with placed as ({_FACTS}) {sql_text('audit/amounts')}", at | {"limit": limit})
    listable = scales["row_count"].sum() + (amounts["row_count"][0] if amounts.height else 0)
    keys = warehouse.query(
        f"select distinct category, gas, notation_key, reason, included_in, file, row, position {_FACTS} "
        "join (select category, position from categories) using (category) "
        "where measure = 'key' order by position, gas",
        at,
    )
    return Explanation(
        year=year,
        **{name: found[name] for name in ("cell", "title", "value", "unit", "notation_key", "partial_keys", "filled")},
        gwp_set=warehouse.read("settings")["gwp"].item(),
        terms=terms,
        terms_omitted=int(listable) - terms.height - amounts.height,
        category_keys=keys.drop("position"),
        amounts=amounts.drop("row_count"),
        ratio=found["ratio"] and _ratio(warehouse, at, found),
    )


def _address(warehouse: Warehouse, cell: str) -> dict[str, Any]:
    if len(parts := cell.split("/")) != 3:
        raise UsageError(f"{quoted(cell)} is not a cell. Write table/line/column, such as table3_2/3B2/total_area.")
    lines, columns = warehouse.query("from table_lines order by position"), warehouse.read("table_columns")
    table = known("a table", parts[0].removesuffix(".csv"), columns["table_id"].unique(maintain_order=True).to_list())
    if (lines := lines.filter(table_id=table)).is_empty():
        raise UsageError(f"{table} is empty in this run.")
    column = parts[2].removesuffix("_key").removesuffix("_gg")  # as the CSV files head them
    return {
        "table": table,
        "line": known(f"a line of {table}", parts[1], lines["line"].to_list()),
        "column": known(f"a column of {table}", column, columns.filter(table_id=table)["column"].to_list()),
    }


def _cell(warehouse: Warehouse, at: dict[str, Any]) -> dict[str, Any]:
    return warehouse.query(
        f"""
        select
            concat_ws('/', table_id, line, "column") as cell, value, unit, notation_key, partial_keys, filled,
            why_empty, ratio, times,
            table_title || '. ' || concat_ws(' ', nullif(code, ''), title) || ': ' || array_to_string(heading, ', ')
                as title
        from table_cells join table_lines using (table_id, line) join table_columns using (table_id, "column") {_AT}
        """,
        at,
    ).row(0, named=True)


def _ratio(warehouse: Warehouse, at: dict[str, Any], found: dict[str, Any]) -> dict[str, Any]:
    above, below = (_cell(warehouse, at | {"column": column}) for column in found["ratio"])
    shown = ("cell", "value", "unit", "notation_key")
    return {
        "numerator": {name: above[name] for name in shown},
        "denominator": {name: below[name] for name in shown},
        "times": found["times"],
    }
