"""Pieces of land as rows: the table, the name and the cells that their codes and their past give them."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import polars as pl

from wetledger.basics.declarations import LEGEND, declared, tables
from wetledger.land import kinds
from wetledger.land.clock import LandClock, Numbered, Past, Turn, looked_up
from wetledger.land.legends import Entry, Legend
from wetledger.land.spells import NO_DATA, PAST, PAST_BEFORE, WEIGHT, code_columns, year_by_year

STRATUM = "stratum_id"
# In place of a table, for land that gives no row and must be spoken of.
FAULTY, BURNT_MINERAL, NO_FIRE_TYPE = "faulty", "burnt_mineral", "no_fire_type"
_FROM_A_TURN = (
    "system_before",
    "management_before",
    "input_before",
    "change_year",
    "start_year",
    "flood_year",
    "vegetation",
)


@dataclass(frozen=True)
class Rules:
    first_year: int
    last_year: int
    conversion_years: int
    confirm_years: int

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)


@dataclass(frozen=True)
class Stratum:
    table: str
    name: str
    cells: Mapping[str, str] = field(compare=False)
    entries: Sequence[tuple[Legend, Entry]] = field(compare=False)
    turns: tuple[Turn, ...] = field(compare=False, default=())
    key: str | None = None  # in place of its area

    @property
    def is_a_row(self) -> bool:
        return self.table in tables()


class _Shown(NamedTuple):
    """What a year's row tells of a past."""

    origin: str | None
    was_converted: bool
    turns: tuple[Turn, ...]
    has_no_row: bool
    unmapped: tuple[int, ...]  # the layers of events that have no map of the year


class Land:
    """Follows histories through the years. A thing's number holds only within one of these."""

    def __init__(
        self,
        legends: Sequence[Legend],
        events: Mapping[int, Sequence[int]],
        first_survey: int,
        rules: Rules,
        prefix: str = "",
    ) -> None:
        """`events` has the years that are mapped, by the place of each layer of events."""
        self.legends, self.rules, self._events, self._prefix = legends, rules, events, prefix
        self._lasting = [at for at in range(len(legends)) if at not in events]
        self._clock, self._shown = LandClock(legends, self._lasting, first_survey), Numbered[_Shown]()
        self.strata, self._found = Numbered[Stratum](), dict[tuple[object, ...], list[int]]()

    def follow(
        self, spells: pl.DataFrame, weights: pl.Series, years: range | None = None
    ) -> Iterator[tuple[int, pl.DataFrame]]:
        return year_by_year(spells, weights, len(self.legends), years or self.rules.years, self._clock)

    def in_strata(self, pieces: pl.DataFrame, year: int, *by: str) -> pl.DataFrame:
        codes = code_columns(len(self.legends))
        alike = pieces.group_by(*by, *codes, PAST).agg(pl.col(WEIGHT).sum())
        alike = looked_up(
            alike, [PAST], "shown", lambda past: self._shown(self._show(self._clock.pasts.things[past], year))
        )
        alike = looked_up(alike, ["shown", *codes], STRATUM, self._numbers, pl.List(pl.Int64))
        placed = alike.filter(pl.col(STRATUM).list.len() > 0).explode(STRATUM)
        return placed.group_by(*by, STRATUM).agg(pl.col(WEIGHT).sum()).with_columns(year=pl.lit(year, pl.Int32))

    def transitions(self, pieces: pl.DataFrame, year: int, *by: str) -> pl.DataFrame:
        def category(past: int) -> str:
            return kinds.category_of(self._clock.pasts.things[past].kind.land_use)

        moves = pieces.group_by(*by, PAST_BEFORE, PAST).agg(pl.col(WEIGHT).sum())
        moves = looked_up(
            looked_up(moves, [PAST_BEFORE], "from", category, pl.String), [PAST], "to", category, pl.String
        )
        return moves.group_by(*by, "from", "to").agg(pl.col(WEIGHT).sum()).with_columns(year=pl.lit(year, pl.Int32))

    def _show(self, past: Past, year: int) -> _Shown:
        is_converted = past.converted_in is not None and year - past.converted_in < self.rules.conversion_years
        is_old_pond = past.kind.is_extraction and dict(past.turns[-1].cells)["start_year"] != str(year)
        unmapped = tuple(at for at, years in self._events.items() if year not in years)
        return _Shown(past.origin if is_converted else None, bool(past.converted_in), past.turns, is_old_pond, unmapped)

    def _numbers(self, shown: int, *codes: str) -> list[int]:
        if (key := (shown, *codes)) not in self._found:
            self._found[key] = list(map(self.strata, self._strata(self._shown.things[shown], codes)))
        return self._found[key]

    def _strata(self, shown: _Shown, codes: Sequence[str]) -> Iterator[Stratum]:
        entries = kinds.entries_of([self.legends[at] for at in self._lasting], [codes[at] for at in self._lasting])
        cells, name = kinds.merged(entries), self._prefix + ", ".join(entry.name for _, entry in entries if entry.name)
        if fault := kinds.fault_of(cells):
            yield Stratum(FAULTY, name, dict([fault]), entries)
            return
        if shown.origin:
            cells["previous_land_use"], name = shown.origin, f"{name}, from {shown.origin.replace('_', ' ')}"
        elif shown.was_converted and "previous_land_use" in cells:  # which the clock has outrun
            name += ", remaining"
            del cells["previous_land_use"]
        if "table" in cells and not shown.has_no_row:
            own = _dated(cells, shown.turns)
            yield _stratum(cells["table"], name + _dates(shown.turns), own, entries, shown.turns)
        for at in self._events:
            yield from self._fires(self.legends[at], None if at in shown.unmapped else codes[at], name, cells, entries)

    def _fires(
        self, legend: Legend, code: str | None, name: str, land: dict[str, str], entries: list[tuple[Legend, Entry]]
    ) -> Iterator[Stratum]:
        """With no code, the year has no map."""
        can_burn = land.get("soil") == "organic" and land["land_use"] != kinds.UNMANAGED
        # How well the land is mapped says nothing of how well its fires are.
        cells = {column: cell for column, cell in land.items() if column not in ("area_uncertainty_pct", "source")}
        cells |= {"drained": "yes" if land["water"] == "drained" else "no"} if "water" in land else {}
        if code is None and can_burn:
            cells |= {"fire_type": "wildfire", "reason": f"The layer {legend.layer} has no map of this year."}
            yield _stratum(kinds.FIRES, f"{name}, {legend.layer} not mapped", cells, entries, key="NE")
        elif code and code != NO_DATA and (entry := legend.entry(code)):
            if "fire_type" not in entry.cells:
                yield Stratum(NO_FIRE_TYPE, entry.name, {}, [(legend, entry)])
            elif can_burn:
                own = [*entries, (legend, entry)]
                twin = f" ({legend.layer})" * (len(self._events) > 1)
                yield _stratum(kinds.FIRES, f"{name}, {entry.name}{twin}", cells | entry.cells, own)
            else:
                yield Stratum(BURNT_MINERAL, legend.layer, {}, [(legend, entry)])


def _dated(cells: dict[str, str], turns: tuple[Turn, ...]) -> dict[str, str]:
    """With the dates and the earlier state that its last turn gives."""
    own: dict[str, str | None] = {**cells}
    own |= {name: cell for name, cell in turns[-1].cells if name in _FROM_A_TURN} if turns else {}
    if cells["table"] == kinds.REWETTED and "water" in cells:
        own["condition"] = cells["water"]
    if cells["table"] == kinds.MINERAL and not own.get("change_year") and not own.get("system_before"):
        # Its use was seen to change and its system was not, which a blank would contradict.
        is_rewetted = own.get("system") == "rewetted"
        own["system_before"] = own.get("previous_land_use") and ("cultivated" if is_rewetted else own.get("system"))
    return {name: cell for name, cell in own.items() if cell}


def _dates(turns: tuple[Turn, ...]) -> str:
    """Enough to tell it from land of the same codes with another past."""
    if not turns:
        return ""
    last = dict(turns[-1].cells)
    since = last.get("change_year") or last.get("start_year") or last.get("flood_year")
    was = " ".join(cell for name in (*_FROM_A_TURN[:3], "vegetation") if (cell := last.get(name))).replace("_", " ")
    told = f", since {since}" * bool(since) + f", was {was}" * bool(was)
    return told + f", history {hashlib.blake2b(repr(turns).encode(), digest_size=4).hexdigest()}" * (len(turns) > 1)


def _stratum(
    table: str,
    name: str,
    cells: Mapping[str, str],
    entries: Sequence[tuple[Legend, Entry]],
    turns: tuple[Turn, ...] = (),
    key: str | None = None,
) -> Stratum:
    kept = {column: cell for column, cell in cells.items() if column not in _of_other_tables(table)}
    return Stratum(table, name, kept, entries, turns if turns[1:] else (), key)


@cache
def _of_other_tables(table: str) -> frozenset[str]:
    return frozenset(declared(LEGEND).columns) - frozenset(tables()[table].columns)
