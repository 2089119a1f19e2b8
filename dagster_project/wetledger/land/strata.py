"""A piece of land as rows: the table, the name and the cells that its codes and its history give it."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from wetledger.basics.declarations import LEGEND, declared, tables
from wetledger.land import kinds
from wetledger.land.legends import Entry, Legend
from wetledger.land.transitions import BEFORE, Transition, empties, standing_still

STRATUM = "_stratum"  # its number. No column of a legend starts so
# In place of a table, for land that gives no row and must be spoken of.
FAULTY, BURNT_MINERAL, NO_FIRE_TYPE = "faulty", "burnt_mineral", "no_fire_type"
POOLED = ", pooled histories"
_DATES = ("change_year", "start_year", "flood_year")
Entries = Sequence[tuple[Legend, Entry]]


@dataclass(frozen=True)
class Stratum:
    """Two that differ in more than their names are never one, so a clash of names is a repeated row."""

    table: str
    name: str
    cells: tuple[tuple[str, str], ...]
    entries: Entries = field(compare=False)
    transitions: tuple[Transition, ...] = ()  # if it has more than its row tells
    key: str | None = None  # in place of its area
    converted_in: int | None = None  # where a factor asks for it

    @property
    def is_a_row(self) -> bool:
        return self.table in tables()


class Shown(NamedTuple):
    """What a year's row tells of a history."""

    origin: str | None
    transitions: tuple[Transition, ...]
    has_no_row: bool
    unmapped: tuple[int, ...]  # the layers of events that have no map of the year
    stays_drained: bool = False  # though its class is undrained
    is_pooled: bool = False  # with all other land of its class that has changed
    converted_in: int | None = None  # where a factor asks for it
    empties_other_land: bool = False


class Namer:
    def __init__(self, legends: Sequence[Legend], events: Sequence[int], prefix: str) -> None:
        self._legends, self._events, self.prefix = legends, events, prefix
        self.lasting = [at for at in range(len(legends)) if at not in events]
        self._layers_with: dict[str, set[str]] = defaultdict(set)
        for legend in legends:
            for part in (part for entry in legend.entries or () for part in entry.name.split(", ")):
                self._layers_with[part].add(legend.layer)

    def strata(self, shown: Shown, codes: Sequence[str]) -> Iterator[Stratum]:
        entries = self.entries([codes[at] for at in self.lasting])
        cells, name = kinds.merged(entries), self.prefix + self.name_of(entries)
        if fault := kinds.fault_of(cells):
            yield Stratum(FAULTY, name, (fault,), entries)
            return
        if shown.stays_drained:
            cells, name = cells | {"water": "drained", "table": kinds.DRAINED}, f"{name}, still drained"
        cells.pop("previous_land_use", None)  # which the clock has taken over
        if shown.origin:
            cells["previous_land_use"], name = shown.origin, f"{name}, from {shown.origin.replace('_', ' ')}"
        if "table" in cells and not shown.has_no_row:
            dated = f"{name}, converted in {shown.converted_in}" if shown.converted_in else name
            own = stratum_of(
                cells["table"], dated + _dates(shown), _dated(cells, shown.transitions), entries, _untold(shown)
            )
            yield replace(own, converted_in=shown.converted_in)
        for at in self._events:
            yield from self._fires(self._legends[at], None if at in shown.unmapped else codes[at], name, cells, entries)

    def entries(self, codes: Sequence[str]) -> Entries:
        """Return the legends' rows for the codes of the layers that are no events."""
        return kinds.entries_of([self._legends[at] for at in self.lasting], codes)

    def name_of(self, entries: Entries) -> str:
        return ", ".join(filter(None, (self._name(*each) for each in entries)))

    def _name(self, legend: Legend, entry: Entry) -> str:
        """With its layer's, where another layer has the same words."""
        is_shared = any(self._layers_with[part] - {legend.layer} for part in entry.name.split(", "))
        return f"{legend.layer} {entry.name}" if is_shared and legend is not self._legends[0] else entry.name

    def _fires(
        self, legend: Legend, code: str | None, name: str, land: dict[str, str], entries: Entries
    ) -> Iterator[Stratum]:
        """With no code, the year has no map."""
        can_burn = land.get("soil") == "organic" and land["land_use"] != kinds.UNMANAGED
        # How well the land is mapped says nothing of how well its fires are.
        cells = {column: cell for column, cell in land.items() if column not in ("area_uncertainty_pct", "source")}
        cells |= {"drained": "yes" if land["water"] == "drained" else "no"} if "water" in land else {}
        if code is None and can_burn:
            cells |= {"fire_type": "wildfire", "reason": f"The layer {legend.layer} has no map of this year."}
            yield stratum_of(kinds.FIRES, f"{name}, {legend.layer} not mapped", cells, entries, key="NE")
        elif code and (entry := legend.entry(code)):
            if "fire_type" not in entry.cells:
                yield Stratum(NO_FIRE_TYPE, entry.name, (), [(legend, entry)])
            elif not can_burn:
                yield Stratum(BURNT_MINERAL, legend.layer, (), [(legend, entry)])
            elif "drained" not in cells | entry.cells:
                yield Stratum(FAULTY, name, (("water", f"has a fire on organic soil, but {kinds.NO_WATER}"),), entries)
            else:
                own = [*entries, (legend, entry)]
                yield stratum_of(kinds.FIRES, f"{name}, {self._name(legend, entry)}", cells | entry.cells, own)


def _dated(cells: dict[str, str], transitions: tuple[Transition, ...]) -> dict[str, str]:
    """With the dates and the earlier state that its last transition gives."""
    own: dict[str, str | None] = {**cells}
    own |= (
        {name: cell for name, cell in transitions[-1].cells if name in (*BEFORE, *_DATES, "vegetation")}
        if transitions
        else {}
    )
    if cells["table"] == kinds.REWETTED:
        own["condition"] = cells["water"]
    if cells["table"] == kinds.MINERAL and not own.get("change_year") and not own.get("system_before"):
        # Its use was seen to change and its system was not, which a blank would contradict.
        is_rewetted = own.get("system") == "rewetted"
        own["system_before"] = own.get("previous_land_use") and ("cultivated" if is_rewetted else own.get("system"))
    return {name: cell for name, cell in own.items() if cell}


def _untold(shown: Shown) -> tuple[Transition, ...]:
    """Once land is no longer converted, its row does not tell what its input was for, or that it loses its stock."""
    if len(shown.transitions) != 1:
        return shown.transitions
    (only,) = shown.transitions
    cells = dict(only.cells)
    needs_its_origin = cells.get("input_before") or (shown.empties_other_land and empties(only))
    return (standing_still(only), only) if needs_its_origin and cells.get("previous_land_use") != shown.origin else ()


def _dates(shown: Shown) -> str:
    """Enough to tell it from land of the same codes with another history."""
    if shown.is_pooled:
        return POOLED
    last, untold = dict(shown.transitions[-1].cells) if shown.transitions else {}, _untold(shown)
    since = next(filter(None, map(last.get, _DATES)), None)
    was = " ".join(cell for name in (*BEFORE, "vegetation") if (cell := last.get(name))).replace("_", " ")
    told = f", since {since}" * bool(since) + f", was {was}" * bool(was)
    if not untold:
        return told
    # Waivers and factors name strata, so the text behind this digest stays as it was released.
    spelt = repr(untold).replace(f"{Transition.__name__}(", "Turn(")
    return f"{told}, history {hashlib.blake2b(spelt.encode(), digest_size=4).hexdigest()}"


def stratum_of(
    table: str,
    name: str,
    cells: Mapping[str, str],
    entries: Entries,
    transitions: tuple[Transition, ...] = (),
    key: str | None = None,
) -> Stratum:
    kept = sorted(pair for pair in cells.items() if pair[0] not in _of_other_tables(table))
    return Stratum(table, name, tuple(kept), entries, transitions, key)


@cache
def _of_other_tables(table: str) -> frozenset[str]:
    return frozenset(declared(LEGEND).columns) - frozenset(tables()[table].columns)
