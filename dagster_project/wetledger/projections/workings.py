"""What a run keeps of a projection's working, so that `explain` can trace a figure and regions can share it out."""

from collections.abc import Sequence

import polars as pl

from wetledger.basics.packaged import sql_text
from wetledger.estimate.ledger.row_factors import TIMES
from wetledger.projections.future_rows import FutureRows
from wetledger.projections.measures import Move
from wetledger.projections.scenarios import Scenarios
from wetledger.store.warehouse import Warehouse

_MOVES = pl.Schema(
    {"move_id": pl.Int32()}
    | dict.fromkeys(["scenario", "measure", "file", "sheet"], pl.String())
    | {"rows": pl.List(pl.Int64)}
)
_SHOWN_ELSEWHERE = ("year", "stratum", "area_uncertainty_pct")


def moves_table(moves: Sequence[Move]) -> pl.DataFrame:
    """Return each move's names, and its place in measures.csv."""
    rows = [
        (move_id, move.scenario, move.measure, move.rows[0]["_file"], move.rows[0]["_sheet"], move.row_numbers)
        for move_id, move in enumerate(moves)
    ]
    return pl.DataFrame(rows, _MOVES, orient="row")


def groups_of(units: pl.DataFrame) -> pl.Expr:
    """Return a unit's group in each column of report_by, as a list."""
    columns = [name for name in units.columns if name.startswith("group_")]
    return pl.concat_list(columns) if columns else pl.lit([], pl.List(pl.String))


def workings(
    units: pl.DataFrame, rows: FutureRows, scenarios: Scenarios, weights: pl.DataFrame, ledger: Warehouse
) -> dict[str, pl.DataFrame]:
    """`weights` are those that the measures add, and `ledger` is that of the future rows."""
    every = pl.concat([scenarios.baseline_weights(), weights], how="diagonal")
    place = ["row_id", "unit_id", "move_id"]
    return {
        "projected_land": units.select(
            "unit_id", "table_name", "position", stratum="name", row_count="rows", groups=groups_of(units)
        ),
        "projected_rows": pl.concat(_as_text(name, table) for name, table in rows.tables.items()).sort("row_id"),
        "projected_weights": every.select(*place, "area_ha", "weight").sort(*place, "weight"),
        "projected_quantities": scenarios.row_terms.select("row_id", "term_id", "quantity").sort("row_id", "term_id"),
        "projected_terms": ledger.query(sql_text("projections/terms"), {"times": TIMES}),
    }


def _as_text(table_name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Return each row's filled cells as a list of `column` and `text`."""
    shown = [name for name in rows.columns if name[0] != "_" and name not in _SHOWN_ELSEWHERE]
    cells = pl.concat_list(pl.struct(column=pl.lit(name), text=pl.col(name).cast(pl.String)) for name in shown)
    is_filled = pl.element().struct.field("text").is_not_null()
    return rows.select(row_id="_position", table_name=pl.lit(table_name), cells=cells.list.filter(is_filled))
