"""The history of a pixel or a plot: its conversion, and the transitions that a soil's stock or a reservoir follows."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import polars as pl

from wetledger.land.clock import cuts_short
from wetledger.land.kinds import (
    COASTAL,
    DRAINED,
    FLOODED,
    MINERAL,
    REWETTED,
    UNMANAGED,
    Kind,
    category_of,
    entries_of,
    merged,
)
from wetledger.land.legends import Legend
from wetledger.land.rules import Rules
from wetledger.land.trajectories import HISTORY, HISTORY_BEFORE, code_columns, codes_before

_Thing = TypeVar("_Thing", bound=Hashable)
_REGIME = ("system", "management", "input")
BEFORE = tuple(f"{name}_before" for name in _REGIME)
_SYSTEM_OF_A_USE = {"forest_land": "native", "grassland": "native", "cropland": "cultivated"}


class Numbered(Generic[_Thing]):
    """Frames hold a thing's number in its place."""

    def __init__(self) -> None:
        self.things: list[_Thing] = []
        self._numbers: dict[_Thing, int] = {}

    def __call__(self, thing: _Thing) -> int:
        number = self._numbers.setdefault(thing, len(self.things))
        if number == len(self.things):
            self.things.append(thing)
        return number


def looked_up(
    rows: pl.DataFrame, by: Sequence[str], name: str, work: Callable[..., Any], dtype: Any = pl.Int64
) -> pl.DataFrame:
    """Add a column that is worked out once for each distinct value of some others."""
    distinct = rows.select(by).unique().sort(by)  # so that things are numbered alike in every run
    answers = distinct.with_columns(pl.Series("_answer", [work(*each) for each in distinct.iter_rows()], dtype))
    return rows.join(answers, on=by, how="left").with_columns(pl.col("_answer").alias(name)).drop("_answer")


class Transition(NamedTuple):
    """The cells that a typed row would have had in the year of a change."""

    year: int
    cells: tuple[tuple[str, str | None], ...]


class History(NamedTuple):
    kind: Kind
    origin: str | None = None
    converted_until: int | None = None  # the last year in which it counts as converted
    converted_in: int | None = None  # where the maps or the plots show it
    transitions: tuple[Transition, ...] = ()  # since it came into its table, as far as they still matter
    has_old_drains: bool = False  # its class is undrained, but it was drained and nothing has said that it was rewetted


class HistoryKeeper:
    def __init__(self, legends: Sequence[Legend], lasting: Sequence[int], first_survey: int, rules: Rules) -> None:
        """`lasting` has the places of the layers that are no events."""
        self._legends, self._first_survey = [legends[at] for at in lasting], first_survey
        self._codes = [code_columns(len(legends))[at] for at in lasting]
        self._rules, self._remembered = rules, {HISTORY_BEFORE: HISTORY}
        if rules.conversion_stocks:
            self._remembered |= dict(zip((codes_before(len(legends))[at] for at in lasting), self._codes, strict=True))
        self.histories, self._kinds, self._by_codes = (
            Numbered[History](),
            Numbered[Kind](),
            dict[tuple[str, ...], int](),
        )

    def started(self, land: pl.DataFrame) -> pl.DataFrame:
        """Give each piece of land its history at the first survey."""

        def start(*codes: str) -> int:
            kind = self._kinds.things[self._kind(*codes)]
            return self.histories(History(kind, *self._as_stated(kind), _as_the_legend_says(kind, self._first_survey)))

        return self.at_new_year(looked_up(land, self._codes, HISTORY, start))

    def at_new_year(self, land: pl.DataFrame) -> pl.DataFrame:
        """Note what each piece of land is as a year begins."""
        return land.with_columns(**self._remembered)

    def advanced(self, land: pl.DataFrame, year: int) -> pl.DataFrame:
        """Update the histories of the pieces whose codes changed in this year."""

        def advance(history: int, kind: int) -> int:
            return self.histories(self._after(self.histories.things[history], self._kinds.things[kind], year))

        land = looked_up(looked_up(land, self._codes, "kind", self._kind), [HISTORY, "kind"], HISTORY, advance).drop(
            "kind"
        )
        return land if year > self._first_survey else self.at_new_year(land)

    def _kind(self, *codes: str) -> int:
        if codes not in self._by_codes:
            self._by_codes[codes] = self._kinds(Kind.of(merged(entries_of(self._legends, codes))))
        return self._by_codes[codes]

    def _as_stated(self, kind: Kind) -> tuple[str | None, int | None, None]:
        """A conversion that the legend states was no later than the first survey."""
        if not kind.previous_land_use:
            return None, None, None
        return kind.previous_land_use, self._rules.last_converted_year(kind.land_use, self._first_survey), None

    def _after(self, history: History, kind: Kind, year: int) -> History:
        """A project from before the first map dates its land, but nothing tells what that land was converted from."""
        was = history.kind
        is_converted = category_of(was.land_use) != category_of(kind.land_use) and year > self._first_survey
        origin = ("unknown" if was.land_use == UNMANAGED else was.land_use) if is_converted else None
        transitions = history.transitions if was.table == kind.table else ()
        if kind.table == MINERAL:
            transitions = _of_mineral_soil(transitions, was, kind, origin, year, self._rules)
        elif kind.table == COASTAL:
            transitions = _of_the_coast(transitions, was, kind, year)
        elif kind.table == FLOODED and (was.table, was.waterbody) != (FLOODED, kind.waterbody):
            transitions = (_transition(year, flood_year=str(year)),)
        is_undrained = kind.water == "undrained" and (kind.table == REWETTED or kind.land_use == UNMANAGED)
        has_old_drains = is_undrained and (was.table == DRAINED or history.has_old_drains)
        if year <= self._first_survey:
            return History(kind, *self._as_stated(kind), transitions, has_old_drains)
        if is_converted:
            until = self._rules.last_converted_year(kind.land_use, year)
            return History(kind, origin, until, year, transitions, has_old_drains)
        return history._replace(kind=kind, transitions=transitions, has_old_drains=has_old_drains)


def _transition(year: int, **cells: str | None) -> Transition:
    return Transition(year, tuple(cells.items()))


def standing_still(transition: Transition) -> Transition:
    """Return a change of mineral soil, in the year before another, that leaves the soil as that one found it."""
    cells = dict(transition.cells)
    before = {name: cells[name] for name in BEFORE}
    regime = dict(zip(_REGIME, before.values(), strict=True))
    return _transition(
        transition.year - 1,
        land_use=cells["previous_land_use"] or cells["land_use"],
        **regime,
        **before,
        change_year=str(transition.year - 1),
    )


def _cells(kind: Kind, *names: str) -> dict[str, str | None]:
    return {name: getattr(kind, name) for name in names}


def _as_the_legend_says(kind: Kind, first_survey: int) -> tuple[Transition, ...]:
    """A change that was under way at the first survey."""
    if kind.table == MINERAL and (kind.change_year or kind.system == "rewetted"):
        cells = _cells(kind, "land_use", "previous_land_use", *_REGIME, *BEFORE, "change_year")
        return (_transition(int(kind.change_year or first_survey), **cells),)
    if kind.table == COASTAL:
        return (_transition(int(kind.start_year or first_survey), **_cells(kind, "activity", "planted", "start_year")),)
    return ()


def _of_mineral_soil(
    transitions: tuple[Transition, ...], was: Kind, kind: Kind, origin: str | None, year: int, rules: Rules
) -> tuple[Transition, ...]:
    last = transitions[-1] if transitions else None
    is_emptied = rules.empties_other_land and last is not None and empties(last)
    is_paved = last is not None and was.system == "paved"
    if (is_emptied and kind.land_use == "other_land") or (is_paved and kind.system == "paved" and not origin):
        return transitions
    transition = _change_of_soil(last, was, kind, origin, year)
    if origin and (is_emptied or (rules.empties_other_land and kind.land_use == "other_land")):
        transition = _soil_transition(was, kind, origin, year)
    if transition is None:
        return transitions
    # Only its history tells what stock such land was left with, however long ago.
    is_remembered = is_emptied or is_paved
    is_cut_short = last and cuts_short(last.year, year, is_rewetting=was.system == "rewetted")
    return (*transitions, transition) if is_cut_short or is_remembered else (transition,)


def empties(transition: Transition) -> bool:
    """Tell whether a transition of mineral soil is a conversion to other land."""
    cells = dict(transition.cells)
    return cells.get("land_use") == "other_land" and cells.get("previous_land_use") not in (None, "other_land")


def _change_of_soil(last: Transition | None, was: Kind, kind: Kind, origin: str | None, year: int) -> Transition | None:
    """Return the transition that a new class makes on mineral soil, or None if its stock goes on as it was."""
    if was.table == MINERAL and (was.system, was.management, was.input) == (kind.system, kind.management, kind.input):
        # The factors of management and input are those of a land use.
        cells = _cells(was, *_REGIME) | dict(last.cells if last else ())
        if not (origin and any(cells.get(name) for name in (*_REGIME[1:], *BEFORE[1:]))):
            return None
    return _soil_transition(was, kind, origin, year)


@lru_cache(maxsize=2**16)  # as many histories share each one
def _soil_transition(was: Kind, kind: Kind, origin: str | None, year: int) -> Transition:
    before = _cells(was, *_REGIME) | {"system": was.system or kind.system_before or _SYSTEM_OF_A_USE.get(origin or "")}
    cells = _cells(kind, *_REGIME) | dict(zip(BEFORE, before.values(), strict=True))
    return _transition(year, land_use=kind.land_use, previous_land_use=origin, **cells, change_year=str(year))


def _of_the_coast(transitions: tuple[Transition, ...], was: Kind, kind: Kind, year: int) -> tuple[Transition, ...]:
    """A pond of one kind that becomes another is not dug again."""
    if transitions and (
        (was.activity, was.planted) == (kind.activity, kind.planted) or was.is_extraction & kind.is_extraction
    ):
        return transitions
    grew = was.vegetation or (dict(transitions[-1].cells).get("vegetation") if transitions else None)
    cells = _cells(kind, "activity", "planted") | ({} if kind.vegetation else {"vegetation": grew})
    return (
        *(transition for transition in transitions if transition.year < year),
        _transition(year, **cells, start_year=str(year)),
    )
