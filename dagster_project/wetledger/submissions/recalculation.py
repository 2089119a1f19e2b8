"""What changed from a submitted workbook to a run, or to another workbook, for the figures that both hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import polars as pl

from wetledger.analysis.causes import CAUSES, UNKNOWN
from wetledger.analysis.recalculation import Difference, in_order, shown, totals_of
from wetledger.analysis.row_pairs import SIDES
from wetledger.basics.codes import CRT
from wetledger.basics.errors import UsageError
from wetledger.basics.notation_keys import ordered_sum, total
from wetledger.basics.packaged import sql_text
from wetledger.basics.reference import crt_categories, gwps
from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.basics.words import year_ranges
from wetledger.store.crt_cells import show_crt_cells
from wetledger.store.warehouse import Warehouse
from wetledger.submissions.model import GASES, LANDS, Line, Submission
from wetledger.submissions.own_stocks import category_of

Side = Warehouse | Sequence[Submission]
ORGANIC = "organic soil"
_POOLS = {
    "organic_soils": ORGANIC,
    "mineral_soils": "mineral soil",
    "biomass_net": "biomass",
    **dict.fromkeys(["dead_wood", "litter", "dom"], "dead organic matter"),
}
_AREAS = {"organic_soils": "organic_area", "mineral_soils": "mineral_area"}
_CELL = ["year", "category", "gas"]
_PART = [*_CELL, "pool", "land"]
_COLUMNS = pl.Schema(
    {"year": pl.Int32(), **dict.fromkeys(_PART[1:], pl.String()), "mass_t": pl.Float64(), "area_ha": pl.Float64()}
)
_SAME = 1e-5  # two figures that differ by less than this part are the same, as workbooks round


@dataclass(frozen=True)
class _Figures:
    parts: pl.DataFrame  # `area_ha` is null where some of the mass is on no area
    tables: set[tuple[int, str]]  # each year and table that is held, named as its categories begin
    is_of_a_run: bool = False


def compare_with_workbooks(sides: tuple[Side, Side], selected: pl.Expr) -> Difference:
    """Return the changes by the CRT's categories. Both sides take the GWPs of the later run, if there is one."""
    runs = [side for side in sides if isinstance(side, Warehouse)]
    gwp_set = runs[-1].read("settings")["gwp"].item() if runs else "AR5"
    before, after = (_of_a_run(side) if isinstance(side, Warehouse) else _of_workbooks(side) for side in sides)
    parts = _paired(before, after).filter(selected).join(gwps().filter(gwp_set=gwp_set), on="gas")
    cells = in_order(_cells(_with_causes(parts)), CRT)
    changed = cells.filter(pl.sum_horizontal(pl.col(*CAUSES, UNKNOWN).abs()) > 0)
    years = {year for year, _ in before.tables & after.tables}
    note = f"The figures that the workbooks hold for {year_ranges(years)} are compared at the GWPs of {gwp_set}."
    if runs:
        note += " A pool other than organic soil is compared only where the run has all of it, from stock_changes."
    return Difference(
        changes=shown(changed).with_columns(changed["evidence"]),
        totals=shown(totals_of(cells)),
        category_codes=CRT,
        note=note if years else "They have no year in common.",
    )


def _of_a_run(run: Warehouse) -> _Figures:
    if not show_crt_cells(run):
        raise UsageError("This run is too old to have the CRT's categories, so it cannot be compared with a workbook.")
    tables = [*(f"4.{letter}" for letter in LANDS), "4(II)", "3.D.1"]
    held = {(year, table) for year in run.read("years")["year"] for table in tables}
    return _Figures(run.query(sql_text("submissions/figures")).cast(_COLUMNS), held, is_of_a_run=True)


def _of_workbooks(submissions: Sequence[Submission]) -> _Figures:
    rows, held = [], set()
    for each in (each for each in submissions if each.year):
        year = each.year or 0
        rows += [(year, *row) for row in _figures_in(each)]
        held |= {(year, f"4.{letter}") for letter, use in LANDS.items() if use in each.soils}
        held |= {(year, name) for name, table in [("4(II)", each.drainage), ("3.D.1", each.cultivated)] if table}
    area = pl.when(pl.col("area_ha").null_count() == 0).then(ordered_sum("area_ha"))
    parts = pl.DataFrame(rows, _COLUMNS, orient="row").group_by(_PART).agg(ordered_sum("mass_t"), area_ha=area)
    return _Figures(parts, held)


def _figures_in(submission: Submission) -> Iterator[tuple[Any, ...]]:
    def hectares(line: Line, column: str, each: float = 1000) -> float | None:
        area = line.summed(column)
        return area * each if area else None

    for table in submission.soils.values():
        for column, pool in _POOLS.items():
            for line in (leaf for leaf in table.leaves(column) if leaf[column].value):
                tonnes = -1000 * T_CARBON_TO_T_CO2.value * (line[column].value or 0)
                land = category_of(line)
                yield crt_categories()[land], "CO2", pool, land, tonnes, hectares(line, _AREAS.get(column, ""))
    for table, gas in product(filter(None, [submission.drainage]), GASES):
        for line in (leaf for leaf in table.leaves(gas) if leaf[gas].value):
            pool = "mineral soil" if line.soil == "mineral" else ORGANIC
            yield (
                "4(II)",
                gas.upper(),
                pool,
                line.broad_use or "",
                1000 * (line[gas].value or 0),
                hectares(line, "area"),
            )
    if (farmed := submission.cultivated) and farmed["n2o"].value:
        yield "3.D.1", "N2O", ORGANIC, "", 1000 * farmed["n2o"].value, hectares(farmed, "area", 1)


def _paired(before: _Figures, after: _Figures) -> pl.DataFrame:
    """Return the parts that both hold. A run holds only the wet part of a pool that it did not take from elsewhere."""
    sides = [
        figures.parts.rename({"mass_t": f"{side}_mass_t", "area_ha": f"{side}_ha"})
        for side, figures in zip(SIDES, (before, after), strict=True)
    ]
    parts = sides[0].join(sides[1], on=_PART, how="full", coalesce=True)
    table = pl.col("category").str.extract(r"^(4\.[A-F]|.*)")
    parts = parts.filter(
        pl.format("{} {}", "year", table).is_in([f"{year} {name}" for year, name in before.tables & after.tables])
    )
    for side, figures in zip(SIDES, (before, after), strict=True):
        if figures.is_of_a_run:
            has_the_pool = pl.col(f"{side}_mass_t").is_not_null().any().over(*_CELL, "pool")
            parts = parts.filter((pl.col("pool") == ORGANIC) | has_the_pool)
    return parts


def _with_causes(parts: pl.DataFrame) -> pl.DataFrame:
    """A change is of activity where the implied factors agree, and of factor where the areas do."""

    def agree(one: pl.Expr, other: pl.Expr) -> pl.Expr:
        return ((one - other).abs() <= _SAME * pl.max_horizontal(one.abs(), other.abs())).fill_null(False)

    old, new = (pl.col(f"{side}_mass_t").fill_null(0) for side in SIDES)
    old_ha, new_ha = (pl.col(f"{side}_ha") for side in SIDES)
    cause = (
        pl.when(agree(old, new))
        .then(None)
        .when(agree(old_ha, new_ha))
        .then(pl.lit("factor"))
        .when(agree(old / old_ha, new / new_ha))
        .then(pl.lit("activity"))
        .otherwise(pl.lit(UNKNOWN))
    )
    rates = [(mass / area).round_sig_figs(4) for mass, area in [(old, old_ha), (new, new_ha)]]
    areas = [area.round(0).cast(pl.Int64, strict=False) for area in (old_ha, new_ha)]
    evidence = (
        pl.when(cause == "factor")
        .then(
            pl.format(
                "On the same {} ha of {}, the implied factor changed from {} to {} t {}/ha.",
                areas[1],
                "pool",
                *rates,
                "gas",
            )
        )
        .when(cause == "activity")
        .then(pl.format("The area of {} changed from {} to {} ha, with the same implied factor.", "pool", *areas))
        .when(cause == UNKNOWN)
        .then(pl.format("The workbook does not show why the figure for {} changed.", "pool"))
    )
    # What agrees within a workbook's rounding is no change.
    before_t = pl.when(agree(old, new)).then("after_mass_t").otherwise("before_mass_t") * pl.col("gwp")
    return parts.with_columns(
        **{
            name: pl.when(cause == name).then((new - old) * pl.col("gwp")).otherwise(0.0) for name in (*CAUSES, UNKNOWN)
        },
        before_t=before_t,
        after_t=pl.col("after_mass_t") * pl.col("gwp"),
        evidence=evidence,
    ).sort(_PART)


def _cells(parts: pl.DataFrame) -> pl.DataFrame:
    no_keys = {f"{side}_{keys}": pl.lit(None, pl.String) for side in SIDES for keys in ("key", "partial_keys")}
    return (
        parts.group_by(_CELL)
        .agg(
            *map(ordered_sum, (*CAUSES, UNKNOWN)),
            before_t=total("before_t"),
            after_t=total("after_t"),
            evidence=pl.col("evidence").drop_nulls().unique(maintain_order=True).str.join(" "),
        )
        .with_columns(**no_keys, change_t=pl.sum_horizontal(*CAUSES, UNKNOWN), memo=False, filled=False)
    )
