"""Where to start: the land that each measure matches, in the order of what a hectare of it saves."""

from collections.abc import Sequence

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.notation_keys import ordered_sum
from wetledger.basics.words import listed, quoted
from wetledger.projections.effects import MEASURE
from wetledger.projections.measures import Move
from wetledger.projections.workings import groups_of, moves_table


def measure_potential(
    moves: Sequence[Move], potential: pl.DataFrame, moved: pl.DataFrame, units: pl.DataFrame
) -> pl.DataFrame:
    """`potential` has each move's units with their `change_t_per_ha`, and `moved` the hectares that it took."""
    taken = moved.group_by("move_id", "unit_id").agg(moved_ha=ordered_sum("area_ha"))
    groups = units.select("unit_id", group=groups_of(units).list.join(", ").replace("", None))
    per_ha = ordered_sum(pl.col("change_t_per_ha") * pl.col("area_ha")) / ordered_sum("area_ha")
    by_name = (
        potential.join(taken, on=["move_id", "unit_id"], how="left")
        .join(moves_table(moves), on="move_id")
        .join(groups, on="unit_id")
        .group_by(*MEASURE, pl.col("name").alias("stratum"), "group")
        .agg(
            ordered_sum("area_ha"),
            per_ha.alias("change_t_per_ha"),
            ordered_sum("moved_ha"),
            pl.col("is_like_for_like").all(),
            pl.col("move_id").min(),
        )
    )
    best_first = [pl.col("change_t_per_ha").round_sig_figs(10), -pl.col("area_ha").round_sig_figs(10)]
    return by_name.sort(pl.col("move_id").min().over(MEASURE), *best_first, "stratum", "group").drop("move_id")


def warn_if_unlike(moves: Sequence[Move], moved: pl.DataFrame, findings: Findings) -> None:
    """Warn of each move that takes land on which a flux is estimated on one side of the change alone."""
    unlike = moved.filter(~pl.col("is_like_for_like")).group_by("move_id").agg(pl.col("left_out").explode().unique())
    for move_id, fluxes in unlike.sort("move_id").rows():
        move = moves[move_id]
        message = (
            f"The emissions before and after {quoted(move.measure)} in {quoted(move.scenario)} are not comparable. "
            f"On some of the land, there is an estimate of {listed(sorted(fluxes))} only before the measure or only "
            "after it. Give the missing national factors."
        )
        findings.add(move.finding("no_default", message, "measure", code="measure_not_like_for_like"))


def warn_if_idle(moves: Sequence[Move], changes: pl.DataFrame, findings: Findings) -> None:
    """Warn of each measure that moves land and changes no figure, which is most often a misspelt word."""
    is_idle = (pl.col("area_ha").max() > 0) & (pl.col("change_t") == 0).all() & pl.col("is_like_for_like").all()
    idle = set(changes.filter(is_idle.over(MEASURE)).select(MEASURE).rows())
    for name, move in {(move.scenario, move.measure): move for move in moves}.items():
        if name in idle:
            message = (
                f"{quoted(move.measure)} in {quoted(move.scenario)} moves land, but does not change any emissions. "
                "Check that its new_ columns change a value that the method or a national factor uses. "
                "To rewet land, set new_table."
            )
            findings.add(move.finding("plausibility", message, "measure", code="measure_changes_nothing"))
