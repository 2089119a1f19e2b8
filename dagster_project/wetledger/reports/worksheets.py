"""The lines of the worksheets, each multiplied out afresh from the cells that its formula will read."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import polars as pl

from wetledger.basics.notation_keys import total
from wetledger.basics.units import T_CARBON_TO_T_CH4, T_CARBON_TO_T_CO2, T_NITROGEN_TO_T_N2O
from wetledger.estimate.factors.formula import parse_formula
from wetledger.estimate.ledger.row_formulas import Line, RowFormulas
from wetledger.store.warehouse import Warehouse

MOST_LINES = 12_000
# The ratio that turns each mass basis into the gas.
_TO_GAS = {each.mass_basis: each for each in (T_CARBON_TO_T_CO2, T_CARBON_TO_T_CH4, T_NITROGEN_TO_T_N2O)}
_OF_STRATA = """
    select
        term_id, stratum, nullif(regexp_replace(words, '(^|, )stratum=.*', ''), '') as words,
        ledger.quantity, ledger.filled is not null as filled, format('{} row {}', file, row) as place, position
    from ledger left join class_labels using (class_id)
"""
_OF_CLASSES = """
    select
        term_id, null::varchar as stratum, words, quantity, filled_rows > 0 as filled, -1 as position,
        format('{:,} {} of {}', row_count, if(row_count = 1, 'row', 'rows'), table_name) as place
    from terms left join class_labels using (class_id)
"""


@dataclass(frozen=True)
class Worksheets:
    lines: list[dict[str, Any]]
    by_class: bool

    def sums(self) -> pl.DataFrame:
        columns = pl.Schema({"year": pl.Int32, "category": pl.String, "gas": pl.String, "mass_t": pl.Float64})
        lines = pl.DataFrame([{name: line[name] for name in columns} for line in self.lines], schema=columns)
        return lines.group_by("year", "category", "gas", maintain_order=True).agg(total("mass_t"))


def work_out(warehouse: Warehouse) -> Worksheets:
    """A line for each stratum and year. If those are too many, for each class; then only in the base and last years."""
    terms, rows = warehouse.query("select count(*), coalesce(sum(row_count), 0)::bigint from terms").row(0)
    found = warehouse.query(
        f"""
        select
            shown.*, table_name, quantity_name, year, category, memo, flux, gas, part, equation, guidance, description,
            constant, mass_basis, terms.notation_key, land.land_use, previous_land_use, unit, formula
        from ({_OF_STRATA if rows <= MOST_LINES else _OF_CLASSES}) as shown
        join terms using (term_id) join categories using (category) join fluxes using (table_name, flux, gas)
        join quantities using (table_name, quantity_name)
        join (select class_id, year, land_use, previous_land_use from class_amounts) as land using (class_id, year)
        cross join settings
        where $every_year or year in (coalesce(base_year, first_year), last_year)
        order by year, categories.position, shown.stratum, shown.words, shown.position, term_id
        """,
        {"every_year": terms <= MOST_LINES},
    )
    uses = defaultdict(list)
    for use in warehouse.query(
        'select term_id, factor_id, parameter, "offset", scale, value * conversion as used, formula '
        "from term_factors join factors using (factor_id) "
        "where scale <> 0 and value is not null and term_id in (select unnest($shown)) order by term_id, position",
        {"shown": found["term_id"].unique().to_list()},
    ).iter_rows(named=True):
        uses[use["term_id"]].append(use)
    row_formulas = RowFormulas(lines := found.to_dicts(), warehouse)
    worked = [_multiplied(*_with_row_numbers(line, uses[line["term_id"]], row_formulas)) for line in lines]
    return Worksheets(worked, rows > MOST_LINES)


def _with_row_numbers(line: Line, uses: list[Line], row_formulas: RowFormulas) -> tuple[Line, list[Line]]:
    """A stratum's line has each formula with the row's numbers. A class's has their sum as its quantity."""
    if not row_formulas.has(line):
        return line, uses

    def worked(use: Line) -> Line:
        formula, numbers = parse_formula(use["formula"]), row_formulas.numbers(line, use["formula"])
        return use | {"used": use["used"] * float(formula.value(numbers)), "times": formula.for_a_spreadsheet(numbers)}

    plain = dict(zip(("quantity", "unit", "formula"), row_formulas.quantity(line), strict=True))
    return line | plain, [worked(use) if use["formula"] else use for use in uses]


def _multiplied(line: dict[str, Any], uses: list[dict[str, Any]]) -> dict[str, Any]:
    if line["notation_key"]:
        return line | {"uses": [], "mass_t": None}
    conversion = _TO_GAS.get(line["mass_basis"])
    ratio, to_gas = (conversion.label, conversion.value) if conversion else (None, 1)
    basis = "t C" if line["mass_basis"] == "CO2-C" else f"t {line['mass_basis']}"
    constant = float(f"{line['constant'] / to_gas:.14g}")
    multipliers = [use["offset"] + use["scale"] * use["used"] for use in uses]
    product = math.prod([line["quantity"], *multipliers, constant]) + 0.0
    worked = {"uses": uses, "constant": constant, "product": product, "basis": basis, "ratio": ratio}
    return line | worked | {"mass_t": product * to_gas}
