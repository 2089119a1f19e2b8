"""Mineral soil with many different histories. Land of one class is then one row, which holds all its histories.

Yearly maps give almost every changed pixel a history of its own, and a row for each would swamp the inventory.
"""

from collections.abc import Sequence
from functools import lru_cache

import polars as pl

from wetledger.land.kinds import MINERAL
from wetledger.land.rows import ACTIVITY_DATA
from wetledger.land.strata import STRATUM, Stratum
from wetledger.land.trajectories import HISTORY
from wetledger.land.transitions import History, Numbered, Transition
from wetledger.store.stage_output import StageOutput

MOST_HISTORIES = 1000  # with several changes, up to which each is a stratum of its own


def can_be_pooled(history: History) -> bool:
    """Tell whether a history is of plain changes of mineral soil, all of them seen in the maps."""
    kind = history.kind
    is_stated = kind.change_year or kind.system_before or kind.management_before or kind.input_before
    return (
        kind.table == MINERAL
        and not is_stated
        and bool(history.transitions)
        and all(map(_is_plain, history.transitions))
    )


@lru_cache(maxsize=2**16)
def _is_plain(transition: Transition) -> bool:
    """Rewetting has two periods and rules of its own, and a blank system must meet the table's contract."""
    cells = dict(transition.cells)
    if (cells["previous_land_use"], cells["system"]) == ("other_land", "paved"):  # which depends on the change before
        return False
    return not {cells["system"], cells["system_before"]} & {None, "rewetted"}


def store_pools(out: StageOutput, areas: pl.DataFrame, strata: Sequence[Stratum], histories: Sequence[History]) -> None:
    """Store what the pooled rows are made of, from the `area_ha` of each history in each stratum and year."""
    names = {at: each.name for at, each in enumerate(strata) if each.table == MINERAL}
    name = pl.col(STRATUM).replace_strict(names, return_dtype=pl.Enum(sorted(set(names.values()))))
    own = areas.filter(pl.col(STRATUM).is_in(list(names)))
    out.add_frame(f"{ACTIVITY_DATA}pooled_areas", own.select("year", HISTORY, "area_ha", stratum=name))
    numbers, used = Numbered[Transition](), own[HISTORY].unique().sort()
    steps = pl.Series([[numbers(each) for each in histories[at].transitions] for at in used], dtype=pl.List(pl.Int64))
    out.add_frame(
        f"{ACTIVITY_DATA}pooled_steps", pl.DataFrame({HISTORY: used, "transition": steps}).explode("transition")
    )
    out.add_frame(f"{ACTIVITY_DATA}pooled_transitions", transition_rows(numbers.things))


def transition_rows(transitions: Sequence[Transition]) -> pl.DataFrame:
    """Return the cells of some transitions of mineral soil, in their order."""
    return pl.DataFrame([dict(each.cells) | {"year": each.year} for each in transitions], infer_schema_length=None)
