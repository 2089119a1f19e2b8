"""The ledger's rows behind a figure, each with its cells, equation and factors."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import polars as pl

from wetledger.basics.words import squash
from wetledger.estimate.factors.formula import parse_formula
from wetledger.estimate.ledger.row_factors import TIMES
from wetledger.estimate.ledger.row_formulas import RowFormulas
from wetledger.store.warehouse import Warehouse, identifier

_TERM_COLUMNS = (
    "file, sheet, row, stratum, source, ledger.category, subcategory, flux, gas, part, equation, guidance, tier, "
    "mass_t, co2e_t, value, notation_key, reason, included_in, filled, "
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
    "formula",
)
_CELL = pl.Struct({"column": pl.String, "text": pl.String, "assumed": pl.Boolean, "read_as": pl.String})


def traced_terms(
    warehouse: Warehouse, year: int, scales: pl.DataFrame, stratum: str | None, limit: int | None, among: str = "true"
) -> pl.DataFrame:
    """Largest first. `scales` has each `term_id`, and the `scale` that turns its tonnes into the figure's unit.

    `among` is an SQL condition for the ledger's rows.
    """
    terms = warehouse.query(
        f"""
        with scales as (select unnest($ids::bigint[]) as term_id, unnest($scales::double[]) as scale),
        largest as (
            select *, mass_t * scale + 0::double as value
            from ledger join scales using (term_id)
            where year = $year and ($stratum is null or stratum = $stratum) and {among}
            order by abs(value) desc, file, row, term_id limit $limit
        )
        select {_TERM_COLUMNS}, constant, constant_label, share_reason, term_id, class_id, table_name, position,
            quantity_name
        from largest as ledger
        join (select term_id, constant, constant_label, share_reason from terms) using (term_id)
        join quantities using (table_name, quantity_name)
        join fluxes using (table_name, flux, gas)
        order by abs(value) desc, file, row, term_id
        """,
        {"ids": scales["term_id"].to_list(), "scales": scales["scale"].to_list()}
        | {"year": year, "stratum": stratum, "limit": limit},
    )
    factors = (
        warehouse.query(
            "from term_factors join factors using (factor_id) "
            "where term_id in (select term_id from terms where year = $year) order by term_id, position",
            {"year": year},
        )
        .group_by("term_id", maintain_order=True)
        .agg(
            factors=pl.struct(*_FACTOR_COLUMNS, working=pl.lit(None, pl.String)),
            matched_on=pl.col("matched_on").explode(),
        )
    )
    terms = terms.join(factors, on="term_id", how="left", maintain_order="left")
    terms = _with_formulas_worked(warehouse, terms.with_columns(pl.col("factors", "matched_on").fill_null([])))
    terms = terms.join(_fills(warehouse, terms), on=["table_name", "position"], how="left", maintain_order="left")
    terms = _with_models(warehouse, terms)
    terms = terms.join(_added(warehouse, terms), on=["table_name", "position"], how="left", maintain_order="left")
    terms = terms.join(_land(warehouse, terms), on=["table_name", "stratum"], how="left", maintain_order="left")
    terms = terms.join(_plots(warehouse, terms, year), on=["table_name", "stratum"], how="left", maintain_order="left")
    return terms.with_columns(_cells(warehouse, terms)).drop(
        "term_id", "class_id", "table_name", "position", "matched_on", "quantity_name"
    )


def _with_formulas_worked(warehouse: Warehouse, terms: pl.DataFrame) -> pl.DataFrame:
    """A formula is shown as a factor like any other, with its value for the row."""
    if not terms["quantity_name"].str.contains(TIMES).any():
        return terms
    row_formulas = RowFormulas(lines := terms.to_dicts(), warehouse)
    for line in filter(row_formulas.has, lines):
        line["quantity"], line["quantity_unit"], line["quantity_formula"] = row_formulas.quantity(line)
        for factor in (each for each in line["factors"] if each["formula"] and each["scale"]):
            work_out(factor, row_formulas.numbers(line, factor["formula"]))
    return pl.DataFrame(lines, schema=terms.schema)


def work_out(factor: dict[str, Any], numbers: dict[str, float]) -> None:
    """Give a factor that is a formula its value, interval and working for one row's numbers."""
    formula = parse_formula(factor["formula"])
    value = float(formula.value(numbers))
    if factor["lower"] is not None:
        factor["lower"], factor["upper"] = sorted(factor[end] * value for end in ("lower", "upper"))
    factor |= {"value": value, "multiplier": value * factor["conversion"], "working": formula.with_numbers(numbers)}


def _with_models(warehouse: Warehouse, terms: pl.DataFrame) -> pl.DataFrame:
    """How a term's figures were read from a model's output. A flux's other parts are the row's own."""
    models = warehouse.query(
        "select table_name, position, flux, null::varchar as part, struct_pack(working, sources) as model "
        "from model_values where position in (select unnest($at))",
        {"at": terms["position"].unique().to_list()},
    )
    return terms.join(
        models, on=["table_name", "position", "flux", "part"], how="left", nulls_equal=True, maintain_order="left"
    )


def _fills(warehouse: Warehouse, terms: pl.DataFrame) -> pl.DataFrame:
    return warehouse.query(
        'select table_name, position, struct_pack("column", value, working, reason, is_new_row, sources) as filling '
        "from fills where position in (select unnest($at))",
        {"at": terms.drop_nulls("filled")["position"].unique().to_list()},
    )


def _added(warehouse: Warehouse, terms: pl.DataFrame) -> pl.DataFrame:
    return warehouse.query(
        "select table_name, position, list(struct_pack(file, sheet, row, amount) order by file, sheet, row) as added "
        "from added_rows where position in (select unnest($at)) group by all",
        {"at": terms["position"].unique().to_list()},
    )


def _land(warehouse: Warehouse, terms: pl.DataFrame) -> pl.DataFrame:
    """For a row of the maps, each layer's code, its legend's row and its files."""
    files = (
        "map_files" if "map_files" in warehouse.names() else "(select '' as layer, 0 as year, '' as file, 0 as band)"
    )
    return warehouse.query(
        f"""
        select
            table_name, stratum,
            list(struct_pack(origin, layer, code, name, file, sheet, row, maps) order by position) as layers
        from land_strata left join (
            select layer, list(struct_pack(year, file, band) order by year, file) as maps from {files} group by all
        ) using (layer)
        where stratum in (select unnest($names)) group by all
        """,
        {"names": terms["stratum"].unique().to_list()},
    )


def _plots(warehouse: Warehouse, terms: pl.DataFrame, year: int) -> pl.DataFrame:
    """For a row of a sample, each plot and the area that it stands for there."""
    return warehouse.query(
        """
        select table_name, shares.stratum, list(struct_pack(
            sample, unit, stratum := plots.stratum, surveys, area_ha := shares.area_ha / size,
            file, sheet, row := "rows"[1]
        ) order by shares.area_ha / size desc, "rows"[1]) as plots
        from sample_shares as shares
        join (select *, count(*) over (partition by sample, cohort) as size from sample_plots) as plots
            using (sample, cohort)
        where year = $year and shares.stratum in (select unnest($names)) group by all
        """,
        {"year": year, "names": terms["stratum"].unique().to_list()},
    )


def _cells(warehouse: Warehouse, terms: pl.DataFrame) -> list[pl.Series]:
    """The address of each term's amount, and its row as written or filled in.

    That includes what a cell was read as, and the meaning of any blank that helped to choose a factor.
    """
    assumed = defaultdict(list)
    for class_id, column, word in warehouse.query(
        "select class_id, column_name, word from class_words where assumed order by position"
    ).iter_rows():
        assumed[class_id].append({"column": column, "text": word, "assumed": True})
    written, addresses = {}, {}
    for (table,), of_table in terms.group_by("table_name"):
        at = {"at": of_table["position"].unique().to_list()}
        as_read, typed = (
            warehouse.query(f"from {identifier(name)} where _position in (select unnest($at))", at).rows_by_key(
                "_position", named=True, unique=True
            )
            for name in (f"raw_{table}", str(table))
        )
        sums = set(of_table.drop_nulls("added")["position"])
        for position, row in typed.items():
            raw = {} if position in sums else as_read.get(position, {})
            addresses[table, position] = raw.get("_column") and f"{raw['_column']}{raw['_row']}"
            written[table, position] = [
                {"column": column, "text": str(text), "assumed": False, "read_as": _read_as(str(text), row.get(column))}
                for column, text in (raw or row).items()
                if text is not None and not column.startswith("_")
            ]
    places = terms.select("table_name", "position", "class_id", "matched_on").rows()
    cells = [
        written[table, position] + [cell for cell in assumed[class_id] if cell["column"] in matched_on]
        for table, position, class_id, matched_on in places
    ]
    return [
        pl.Series("cell", [addresses[table, position] for table, position, *_ in places], dtype=pl.String),
        pl.Series("cells", cells, dtype=pl.List(_CELL)),
    ]


def _read_as(text: str, value: object) -> str | None:
    """Only where a code, a unit or a decimal comma made it something else."""
    if isinstance(value, int | float):
        with suppress(ValueError):
            if float(text) == value:
                return None
        return f"{value:.15g}"
    return None if value is None or squash(text) == squash(str(value)) else str(value)
