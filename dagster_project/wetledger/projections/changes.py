"""A row's cells after a measure has moved its land, or after its period of conversion has ended."""

from dataclasses import replace
from typing import Any

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.words import recognise
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import HISTORY
from wetledger.land.clock import YEARS_SINCE_CONVERSION
from wetledger.land.conversions import CONVERSIONS
from wetledger.land.kinds import category_of
from wetledger.projections.measures import Move
from wetledger.projections.starting_point import Cells, Kind

_BEFORE = "_before"
_SOILS = {"drained_organic_soils": "organic", "rewetted_organic_soils": "organic", "mineral_soils": "mineral"}


def is_conversion(before: Kind, after: Kind) -> bool:
    return category_of(before.land_use) != category_of(after.land_use)


def has_a_date(move: Move) -> bool:
    """Tell whether the rows of its land say in which year it was moved."""
    return bool(_dates_in(move.new_table))


def _dates_in(table: str) -> list[str]:
    return [name for name in tables()[table].of_kind("year") if name in ("change_year", "flood_year", "start_year")]


def moved(kind: Kind, move: Move, year: int) -> Kind:
    """Return a kind of land as it is once a measure has moved it in a year."""
    old, new = tables()[kind.table], tables()[move.new_table]
    given = dict(move.new_cells)
    cells = {name: cell for name, cell in kind.cells.items() if name in new.columns or name not in old.columns}
    cells = {"land_use": kind.land_use} | cells | given
    found = Kind(new.name, cells, kind.transitions if new is old else [])
    memory = METHODS[new.name].memory
    has_changed = new is not old or bool(
        memory and any(cells.get(name) != kind.cells.get(name) for name in memory.columns)
    )
    set_by_the_move: Cells = {}
    if is_conversion(kind, found):
        set_by_the_move["previous_land_use"] = kind.land_use
    if has_changed:
        set_by_the_move |= dict.fromkeys(_dates_in(new.name), year) | {HISTORY: None}
        for name in (name for name in new.columns if name.endswith(_BEFORE) and new is old):
            set_by_the_move[name] = kind.cells.get(name.removesuffix(_BEFORE))
    found = replace(found, cells=cells | set_by_the_move | given)
    return _remembering(kind, found, year) if has_changed and new is old else found


def aged(kind: Kind, year: int) -> Kind:
    """Return converted land as it is from the year in which it counts as remaining in its use."""
    memory = METHODS[kind.table].memory
    # A blank cell may take its meaning from the previous use.
    meant = {name: cell for name, cell in _transition(kind, year).items() if name in memory.meanings} if memory else {}
    return _remembering(kind, replace(kind, cells=kind.cells | meant | {"previous_land_use": None}), year)


def _remembering(before: Kind, after: Kind, year: int) -> Kind:
    """Give land that changes in a year the history that it would have if its rows were typed."""
    if not (memory := METHODS[after.table].memory):
        return after
    earlier = before.transitions or [_transition(before, year - 1)]
    transitions = [*earlier, _transition(after, year)]
    *_, history = memory.recall(transitions)
    return Kind(after.table, after.cells | {HISTORY: history}, transitions)


def _transition(kind: Kind, year: int) -> dict[str, Any]:
    memory, declared = METHODS[kind.table].memory, tables()[kind.table]
    assert memory
    types = {name: pl.Int32 if name in declared.of_kind("year") else pl.String for name in memory.columns}
    row = pl.DataFrame([{name: kind.cells.get(name) for name in memory.columns}], types)
    return memory.meant(row).row(0, named=True) | {"year": year, "previous_year": year - 1}


def conversion(before: Kind, after: Kind) -> Kind:
    """Return the row of land_conversions for land that changes its use. Its own columns say what is cleared."""
    declared = tables()[CONVERSIONS].columns
    own = {
        name: cell
        for name, cell in after.cells.items()
        if name in declared or name not in tables()[after.table].columns
    }
    for name in declared.keys() & own.keys():
        if isinstance(cell := own[name], str) and declared[name].kind == "word":
            own[name] = declared[name].synonyms.get(cell.lower()) or recognise(cell, declared[name].words) or cell
        elif isinstance(cell, str) and declared[name].kind == "number":
            own[name] = (
                pl.Series([cell.replace(",", ".")]).cast(pl.Float64, strict=False).fill_null(float("nan")).item()
            )
    is_wet = after.table == "rewetted_organic_soils"
    cells = {
        "stratum": CONVERSIONS,
        "land_use": after.land_use,
        "previous_land_use": before.land_use,
        "crop_type_before": before.cells.get("crop_type"),
        "soil": _SOILS.get(after.table) or _SOILS.get(before.table),
        "water": (after.cells.get("condition") or "rewetted") if is_wet else None,
        HISTORY: None,
        YEARS_SINCE_CONVERSION: None,
    }
    return Kind(CONVERSIONS, own | cells)
