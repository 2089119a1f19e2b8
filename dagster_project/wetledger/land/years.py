"""Following histories through the years, into strata and into the land matrix."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from wetledger.land import kinds
from wetledger.land.clock import is_within
from wetledger.land.legends import Legend
from wetledger.land.strata import STRATUM, Namer, Shown, Stratum
from wetledger.land.trajectories import HISTORY, HISTORY_BEFORE, WEIGHT, code_columns, year_by_year
from wetledger.land.transitions import History, HistoryKeeper, Numbered, looked_up


@dataclass(frozen=True)
class Rules:
    first_year: int
    last_year: int
    conversion_years: int
    confirm_years: int

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)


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
        self.legends, self.rules, self._events = legends, rules, events
        self._namer = Namer(legends, list(events), prefix)
        self._keeper, self._shown = HistoryKeeper(legends, self._namer.lasting, first_survey), Numbered[Shown]()
        self.strata, self._found = Numbered[Stratum](), dict[tuple[object, ...], list[int]]()

    def follow(
        self, trajectories: pl.DataFrame, weights: pl.Series, years: range | None = None
    ) -> Iterator[tuple[int, pl.DataFrame]]:
        return year_by_year(trajectories, weights, len(self.legends), years or self.rules.years, self._keeper)

    def in_strata(self, pieces: pl.DataFrame, year: int, *by: str) -> pl.DataFrame:
        codes = code_columns(len(self.legends))
        alike = pieces.group_by(*by, *codes, HISTORY).agg(pl.col(WEIGHT).sum())
        alike = looked_up(
            alike,
            [HISTORY],
            "shown",
            lambda history: self._shown(self._show(self._keeper.histories.things[history], year)),
        )
        alike = looked_up(alike, ["shown", *codes], STRATUM, self._numbers, pl.List(pl.Int64))
        placed = alike.filter(pl.col(STRATUM).list.len() > 0).explode(STRATUM)
        return placed.group_by(*by, STRATUM).agg(pl.col(WEIGHT).sum()).with_columns(year=pl.lit(year, pl.Int32))

    def transitions(self, pieces: pl.DataFrame, year: int, *by: str) -> pl.DataFrame:
        def category(history: int) -> str:
            return kinds.category_of(self._keeper.histories.things[history].kind.land_use)

        moves = pieces.group_by(*by, HISTORY_BEFORE, HISTORY).agg(pl.col(WEIGHT).sum())
        moves = looked_up(
            looked_up(moves, [HISTORY_BEFORE], "from", category, pl.String), [HISTORY], "to", category, pl.String
        )
        return moves.group_by(*by, "from", "to").agg(pl.col(WEIGHT).sum()).with_columns(year=pl.lit(year, pl.Int32))

    def _show(self, history: History, year: int) -> Shown:
        is_converted = history.converted_in is not None and is_within(
            year, history.converted_in, self.rules.conversion_years
        )
        is_old_pond = history.kind.is_extraction and dict(history.transitions[-1].cells)["start_year"] != str(year)
        unmapped = tuple(at for at, years in self._events.items() if year not in years)
        return Shown(history.origin if is_converted else None, history.transitions, is_old_pond, unmapped)

    def _numbers(self, shown: int, *codes: str) -> list[int]:
        if (key := (shown, *codes)) not in self._found:
            self._found[key] = list(map(self.strata, self._namer.strata(self._shown.things[shown], codes)))
        return self._found[key]
