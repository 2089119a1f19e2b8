"""How much of each unit of land each measure has moved by each year."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from wetledger.analysis.distributions import Floats
from wetledger.basics.findings import Findings
from wetledger.basics.notation_keys import ordered_sum
from wetledger.basics.words import listed, quoted
from wetledger.projections.measures import Move, finding_in
from wetledger.projections.options import ProjectionOptions

_ROUNDING = 1e-9
_MOVED = pl.Schema({"move_id": pl.Int32, "unit_id": pl.UInt32, "cohort": pl.Int32, "area_ha": pl.Float64})


def allocate(
    moves: Sequence[Move], potential: pl.DataFrame, options: ProjectionOptions, findings: Findings
) -> pl.DataFrame:
    """Return the hectares of each unit that each move takes in each year, its `cohort`.

    `potential` has each move's units, with their area and `change_t_per_ha`.
    """
    found = [_MOVED.to_frame()]
    choice = dict(potential.group_by("move_id").agg(ordered_sum("area_ha")).rows())
    for scenario in dict.fromkeys(move.scenario for move in moves):
        own = [(move_id, move) for move_id, move in enumerate(moves) if move.scenario == scenario]
        taken: dict[int, float] = {}
        takers: dict[int, list[Move]] = {}
        # A move that chooses its land takes what the others leave, and the one with least to choose from goes first.
        for move_id, move in sorted(own, key=lambda each: choice[each[0]] if each[1].stated("order") else 0):
            units = potential.filter(move_id=move_id)
            areas, ids = units["area_ha"].to_numpy(), units["unit_id"].to_list()
            path = _path(move, float(areas.sum()), options, findings)
            free = np.maximum(0, areas - np.array([taken.get(unit, 0) for unit in ids]))
            if move.stated("order") and path[-1] <= free.sum() * (1 + _ROUNDING):
                so_far = _best_first(path, free, units["change_t_per_ha"])
            else:
                so_far = np.outer(areas / areas.sum(), path)
            for unit, area in zip(ids, so_far[:, -1], strict=True):
                taken[unit] = taken.get(unit, 0) + area
                takers.setdefault(unit, []).append(move)
            if over := [
                (unit, area) for unit, area in zip(ids, areas, strict=True) if taken[unit] > area * (1 + _ROUNDING)
            ]:
                _report_too_much(move, over, taken, takers, options, findings)
            yearly = pl.DataFrame(
                {
                    "move_id": move_id,
                    "unit_id": np.repeat(ids, len(path)),
                    "cohort": np.tile(options.years, len(ids)),
                    "area_ha": np.diff(so_far, prepend=0).ravel(),
                }
            )
            found.append(yearly.cast(_MOVED).filter(pl.col("area_ha") > 0))
    return pl.concat(found)


def _path(move: Move, matched_ha: float, options: ProjectionOptions, findings: Findings) -> Floats:
    """Return the hectares moved in all by each projected year."""
    areas = [row["area_ha"] if row["share_pct"] is None else matched_ha * row["share_pct"] / 100 for row in move.rows]
    for (earlier, less), (row, more) in pairwise(zip(move.rows, areas, strict=True)):
        if more < less * (1 - _ROUNDING):
            message = (
                f"This row has {more:,.2f} ha moved by {row['year']}, which is less than the {less:,.2f} ha in row "
                f"{earlier['_row']} for an earlier year. Give the cumulative area that has been moved by each year, "
                "not the area that is added in that year."
            )
            findings.add(finding_in(row, "value", message, "year", code="measure_moves_back"))
    path: Floats = np.interp(options.years, [options.last_year, *(row["year"] for row in move.rows)], [0, *areas])
    return path


def _best_first(path: Floats, free: Floats, change_t_per_ha: pl.Series) -> Floats:
    """Fill the units in the order of their saving. Those that save alike are filled together."""
    _, rank = np.unique(change_t_per_ha.round_sig_figs(10).fill_null(np.inf).to_numpy(), return_inverse=True)
    of_rank = np.bincount(rank, free)
    filled = np.clip(path - (np.cumsum(of_rank) - of_rank)[:, None], 0, of_rank[:, None])
    share_of_its_rank = np.divide(free, of_rank[rank], out=np.zeros(len(free)), where=of_rank[rank] > 0)
    so_far: Floats = filled[rank] * share_of_its_rank[:, None]
    return so_far


def _report_too_much(
    move: Move,
    over: list[tuple[int, float]],
    taken: dict[int, float],
    takers: dict[int, list[Move]],
    options: ProjectionOptions,
    findings: Findings,
) -> None:
    wanted, there = sum(taken[unit] for unit, _ in over), sum(area for _, area in over)
    names = list(dict.fromkeys(quoted(each.measure) for unit, _ in over for each in takers[unit]))
    message = (
        f"The scenario {quoted(move.scenario)} would move {wanted:,.2f} ha by {options.projection_year} with "
        f"{listed(names)}, but the matched land has only {there:,.2f} ha. Reduce the area, or match more land."
    )
    column = "area_ha" if move.rows[-1]["share_pct"] is None else "share_pct"
    findings.add(move.finding("area_balance", message, column, code="measures_take_too_much"))
