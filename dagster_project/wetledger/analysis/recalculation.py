"""What changed between two runs, and why."""

from dataclasses import dataclass, field

import polars as pl

from wetledger.analysis.causes import (
    CAUSES,
    FLUX,
    PAIR,
    UNKNOWN,
    factors_in_both,
    split_causes,
    terms_of_pairs,
    terms_of_runs,
)
from wetledger.analysis.model import ALL_GASES, TOTAL
from wetledger.analysis.row_pairs import SIDES, row_pairs
from wetledger.basics.codes import CRT, IPCC, Code
from wetledger.basics.notation_keys import keys_if_no_number, keys_left_out, ordered_sum, total
from wetledger.basics.reference import crt_codes
from wetledger.store.crt_cells import crt_category_sql, report_categories, show_crt_cells
from wetledger.store.warehouse import Warehouse

_CELL = ["year", "category", "gas"]
_KEYS = ("before_key", "after_key", "before_partial_keys", "after_partial_keys")
_ROUNDING = 1e-12
_FACTOR_FIELDS = ("parameter", "applies_to", "value", "key", "unit", "reference", "file", "row", "formula")
_FIGURES = """
    select
        year, shown as category, gas, min(position) as position, any_value(memo) as memo,
        total(mass_t) * any_value(gwp.gwp) as t, keys_if_no_number(mass_t, notation_key) as key,
        keys_left_out(mass_t, notation_key) as partial_keys, bool_or(filled) as filled
    from (select *, {category} as shown from {cells}) join categories using (category) join gwp using (gas)
    group by year, shown, gas
"""
_PART_COLUMNS = pl.Schema(
    {
        **dict.fromkeys(["table_name", "before_class", "after_class", "flux", "category", "gas"], pl.String()),
        "year": pl.Int32(),
        "reclassed": pl.Boolean(),
        **dict.fromkeys(CAUSES, pl.Float64()),
    }
)
_ROW_COLUMNS = pl.Schema(
    {
        "table_name": pl.String(),
        "year": pl.Int32(),
        **dict.fromkeys(["stratum", "kind", "change", "columns"], pl.String()),
        **{
            f"{side}_{name}": dtype
            for side in SIDES
            for name, dtype in [
                ("amount", pl.Float64()),
                ("key", pl.String()),
                ("file", pl.String()),
                ("row", pl.Int64()),
            ]
        },
        "filled": pl.Boolean(),
        "change_t": pl.Float64(),
        "categories": pl.String(),
    }
)
_FACTOR = pl.Struct(dict.fromkeys(_FACTOR_FIELDS, pl.String()) | {"value": pl.Float64(), "row": pl.Int64()})
_FACTOR_COLUMNS = pl.Schema(
    dict.fromkeys(["flux", "gas"], pl.String())
    | dict.fromkeys(SIDES, pl.List(_FACTOR))
    | {
        "cause": pl.String(),
        "change_t": pl.Float64(),
        "from_year": pl.Int32(),
        "to_year": pl.Int32(),
        "categories": pl.String(),
    }
)
_SETTING_COLUMNS = pl.Schema(dict.fromkeys(["setting", *SIDES], pl.String()))


@dataclass(frozen=True)
class Difference:
    """A recalculation, in t CO2e. Only what changed is in `changes`; `totals` has every year, without memo items."""

    changes: pl.DataFrame
    totals: pl.DataFrame
    rows: pl.DataFrame = field(default_factory=_ROW_COLUMNS.to_frame)
    factors: pl.DataFrame = field(default_factory=_FACTOR_COLUMNS.to_frame)
    settings: pl.DataFrame = field(default_factory=_SETTING_COLUMNS.to_frame)
    category_codes: str = IPCC  # the system that its categories are in
    note: str | None = None  # on how it was compared


def compare(runs: tuple[Warehouse, Warehouse], selected: pl.Expr, code: Code | None = None) -> Difference:
    """Return what changed from one ledger to another, and why. `selected` is a condition on year, category and gas.

    The categories are in the system of the `code` that was asked for, or else in the one that the later run reports.
    """
    system = code.system if code else report_categories(runs[1])
    if system == CRT and not all(map(show_crt_cells, runs)):
        system = IPCC
    category_sql = crt_category_sql(code) if system == CRT else "category"
    terms, in_both = terms_of_runs(runs, category_sql), factors_in_both(runs)
    parts, rows = _PART_COLUMNS.to_frame(), _ROW_COLUMNS.to_frame()
    for pairs in row_pairs(runs, terms):
        found = split_causes(pairs, terms, in_both).filter(selected)
        parts, rows = parts.vstack(found.select(*_PART_COLUMNS)), rows.vstack(_changed_rows(pairs, found))
    figures = _FIGURES.format(category=category_sql, cells="crt_cells" if system == CRT else "cells")
    cells = in_order(_cells(runs, figures, parts, selected), system)
    is_changed = (pl.sum_horizontal(pl.col(CAUSES).abs()) > 0) | (
        pl.col("before_t").is_null() != pl.col("after_t").is_null()
    )
    for keys in ("key", "partial_keys"):  # but a year that one run lacks has no key to change
        is_changed |= pl.col(f"before_{keys}").ne_missing(pl.col(f"after_{keys}")) & _in_both_runs()
    changed_rows = rows.sort(-pl.col("change_t").abs(), "table_name", "year", "stratum", "kind")
    return Difference(
        changes=shown(cells.filter(is_changed)),
        totals=shown(totals_of(cells)),
        rows=changed_rows,
        factors=_changed_factors(parts, terms),
        settings=_changed_settings(runs),
        category_codes=system,
    )


def in_order(cells: pl.DataFrame, system: str) -> pl.DataFrame:
    """Sort figures by year, and then as the system's tables have them. A memo item comes last in the CRT's."""
    in_crt = dict(crt_codes()["category", "position"].rows())
    position = pl.col("category").replace_strict(in_crt, default=len(in_crt)) if system == CRT else pl.col("position")
    return cells.sort("year", position, "gas")


def _in_both_runs() -> pl.Expr:
    return pl.all_horizontal(pl.col(f"{side}_filled").is_not_null().any().over("year") for side in SIDES)


def _cells(runs: tuple[Warehouse, Warehouse], figures_sql: str, parts: pl.DataFrame, selected: pl.Expr) -> pl.DataFrame:
    before, after = (
        run.query(figures_sql).rename({name: f"{side}_{name}" for name in ("t", "key", "partial_keys", "filled")})
        for side, run in zip(SIDES, runs, strict=True)
    )
    cells = before.join(after, on=_CELL, how="full", coalesce=True).with_columns(
        *(pl.coalesce(name, f"{name}_right") for name in ("position", "memo")),
        filled=(pl.col("before_filled") | pl.col("after_filled")).fill_null(False),
    )
    cells = cells.filter(selected).join(parts.group_by(_CELL).agg(map(ordered_sum, CAUSES)), on=_CELL, how="left")
    old, new = (pl.col(f"{side}_t").fill_null(0) for side in SIDES)
    noise = _ROUNDING * (old.abs() + new.abs())
    cells = cells.with_columns(pl.when(pl.col(cause).abs() > noise).then(cause).otherwise(0.0) for cause in CAUSES)
    return _balanced(cells.with_columns(change_t=new - old))


def _balanced(cells: pl.DataFrame) -> pl.DataFrame:
    """The largest cause takes the last digits' rounding. More than rounding is a fault, and is never hidden."""
    causes = _causes_in(cells)
    rest, sizes = pl.col("change_t") - pl.sum_horizontal(causes), pl.col(causes).abs()
    gross = pl.sum_horizontal(sizes, pl.col("before_t", "after_t").abs())
    if (stray := cells.filter(rest.abs() > 1e-9 * gross + 1e-6)).height:
        raise ArithmeticError(f"the causes do not add up to the change in {stray.select(_CELL).row(0)}")
    largest = pl.concat_list(sizes).list.arg_max()
    return cells.with_columns(
        pl.col(cause) + rest * ((largest == at) & (pl.col(cause) != 0)) + 0.0 for at, cause in enumerate(causes)
    )


def _causes_in(cells: pl.DataFrame) -> list[str]:
    return [cause for cause in (*CAUSES, UNKNOWN) if cause in cells.columns]


def totals_of(cells: pl.DataFrame) -> pl.DataFrame:
    """Return each year's total of some figures, without the memo items."""
    figures = {}
    for side in SIDES:
        keys = pl.coalesce(f"{side}_key", f"{side}_partial_keys").str.split(",").explode()
        figures[f"{side}_t"] = total(f"{side}_t")
        figures[f"{side}_key"] = keys_if_no_number(f"{side}_t", keys)
        figures[f"{side}_partial_keys"] = pl.when(total(f"{side}_t").is_not_null()).then(keys_left_out(keys))
    sums = map(ordered_sum, ("change_t", *_causes_in(cells)))
    totals = cells.filter(memo=False).group_by("year").agg(*sums, pl.col("filled").any(), **figures)
    return _balanced(totals.with_columns(category=pl.lit(TOTAL), gas=pl.lit(ALL_GASES), memo=False)).sort("year")


def shown(cells: pl.DataFrame) -> pl.DataFrame:
    """Return figures with the columns that a `Difference` has."""
    is_unknown = pl.col("after_key").str.contains("NE|IE|C").fill_null(False)
    change_pct = pl.when(pl.col("before_t") != 0, ~is_unknown).then(100 * pl.col("change_t") / pl.col("before_t").abs())
    return cells.select(
        *_CELL,
        "before_t",
        "after_t",
        "change_t",
        change_pct.alias("change_pct"),
        pl.struct(_causes_in(cells)).alias("causes"),
        *_KEYS,
        "filled",
        "memo",
    )


def _changed_rows(pairs: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """Each row whose amount or class moves a selected figure, with its part of the change of activity."""
    gained = pl.col("after_quantity") - pl.col("before_quantity")
    has_changed = (gained != 0) | pl.col("before_key").ne_missing(pl.col("after_key"))
    weights = parts.select(*PAIR, "quantity_name", "category", "weight", "class_weight")
    middle = (pl.col("after_quantity") + pl.col("before_quantity")) / 2
    return (
        pairs.filter(has_changed | pl.col("reclassed"))
        .join(weights, on=[*PAIR, "quantity_name"])
        .filter(has_changed | (pl.col("class_weight") != 0))
        .group_by(list(_ROW_COLUMNS)[:-2])
        .agg(
            change_t=ordered_sum(gained * pl.col("weight") + middle * pl.col("class_weight")),
            categories=pl.col("category").unique().sort().str.join(", "),
        )
    )


def _changed_factors(parts: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """Each set of factors that replaced another in a flux, with the change that it made."""
    moved = parts.filter((pl.col("factor") != 0) | (pl.col("method") != 0))
    uses = terms_of_pairs(moved, terms).select(*FLUX, "side", "factors").explode("factors")
    same = [*FLUX, pl.col("factors").struct.field("parameter"), pl.col("factors").struct.field("used")]
    replaced = uses.filter(pl.col("side").n_unique().over(same) == 1, pl.col("factors").is_not_null())
    described = pl.struct(pl.col("factors").struct.field(*_FACTOR_FIELDS))
    sides = {side: described.filter(pl.col("side") == side).unique().sort() for side in SIDES}
    changes = moved.join(replaced.group_by(FLUX).agg(**sides), on=FLUX, how="left")
    return (
        changes.group_by(
            "flux",
            "gas",
            *SIDES,
            cause=pl.when(pl.col("method") != 0).then(pl.lit("method")).otherwise(pl.lit("factor")),
        )
        .agg(
            change_t=ordered_sum(pl.col("factor") + pl.col("method")),
            from_year=pl.col("year").min(),
            to_year=pl.col("year").max(),
            categories=pl.col("category").unique().sort().str.join(", "),
        )
        .with_columns(pl.col(SIDES).fill_null([]))
        .sort(-pl.col("change_t").abs(), "flux", "gas", "categories", "from_year")
    )


def _changed_settings(runs: tuple[Warehouse, Warehouse]) -> pl.DataFrame:
    before, after = (
        run.read("settings").drop("name", "previous_submission", strict=False).cast(pl.String).row(0, named=True)
        for run in runs
    )
    changed = [(name, was, after[name]) for name, was in before.items() if after.get(name, was) != was]
    return pl.DataFrame(changed, schema=_SETTING_COLUMNS, orient="row")
