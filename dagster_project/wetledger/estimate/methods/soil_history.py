"""Where a mineral soil's stock stands after changes that cut each other short: Box 2.2 of the 2006 Guidelines.

It is held as shares of the systems' stocks, so that land which ends as it began nets to nothing under any factors.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from wetledger.land.clock import SOIL_TRANSITION_YEARS, TransitionRow, cuts_short

TILLAGE = ["full_tillage", "reduced_tillage", "no_tillage"]
ROUNDING = 1e-12
# Paving, and a conversion to other land, leave a part of the stock that the land had. These parameters say what part.
PAVED, OTHER_LAND = "paved_factor", "other_land_factor"


class Stock(NamedTuple):
    """The words that its factors are found by."""

    land_use: str
    system: str
    management: str
    input: str
    rewetting_period: str | None = None
    times: str = ""  # PAVED or OTHER_LAND, if it is a part of the stock that the other words name

    @property
    def name(self) -> str:
        period = self.rewetting_period and f"{self.rewetting_period} period"
        words = [
            self.system,
            period,
            self.management != "nominal" and self.management,
            self.input != "medium" and self.input,
            {PAVED: "then paved", OTHER_LAND: "then other land"}.get(self.times),
        ]
        return f"stock of {self.land_use}, {', '.join(word for word in words if word)}"

    def in_period(self, period: str) -> "Stock":
        return self._replace(rewetting_period=period if self.system == "rewetted" else None)


class Change(NamedTuple):
    year: int
    old: Stock
    new: Stock

    @property
    def is_rewetting(self) -> bool:
        return self.new.rewetting_period == "first"

    def goes_on_as(self, later: "Change") -> bool:
        """Rewetted land stays so, though its use or its row's words change."""
        is_same_land = later.old.system == "rewetted" or (
            later.new.land_use != self.new.land_use and later.year != self.year
        )
        return self.is_rewetting and later.new.system == "rewetted" and is_same_land

    def is_cut_short_by(self, later: "Change") -> bool:
        return self.new.system == later.old.system and cuts_short(self.year, later.year, is_rewetting=self.is_rewetting)


Shares = dict[Stock, float]
Values = Mapping[Stock, float]


def recall(transitions: list[TransitionRow]) -> Iterator[str | None]:
    """Yield, for each transition, its change and those before it that had not run their course."""
    chain: list[Change] = []
    for transition in transitions:
        change, last = change_of(transition), chain[-1] if chain else None
        is_dated = transition["change_year"] is not None
        if last and last.new.times and is_dated:
            if not _stays_covered(last.new, transition):
                is_paved_rock = last.new.times == OTHER_LAND and change.new.times == PAVED
                chain.append(change._replace(new=last.new) if is_paved_rock else change)
            elif change.new.times and change.year != last.year:  # the stratum now stands for other hectares
                chain = [change]
            yield json.dumps(chain) if chain != [change] else None
            continue
        if last and last.goes_on_as(change):
            if (_regime(last.new) == _regime(change.new)) or change.year == last.year or not is_dated:
                chain[-1] = last._replace(new=change.new.in_period("first"))
                yield json.dumps(chain)
                continue
            change = Change(change.year, last.new, change.new.in_period("second"))
        if not is_dated and not change.is_rewetting:  # land that says nothing of a change
            chain = chain if last and last.new.system == change.new.system else []
            yield None
            continue
        if last and (change.year == last.year or (not is_dated and last.is_rewetting)):
            chain[-1] = last._replace(new=change.new)
        elif last and last.is_cut_short_by(change):
            period = "first" if last.is_rewetting and change.year - last.year <= SOIL_TRANSITION_YEARS else "second"
            chain.append(change._replace(old=change.old.in_period(period)))
        else:
            chain = [change]
        yield json.dumps(chain) if chain[1:] else None


def _stays_covered(stock: Stock, transition: TransitionRow) -> bool:
    """Tell whether land that was paved, or became other land, still is so."""
    return bool(transition["system"] == "paved" if stock.times == PAVED else transition["land_use"] == "other_land")


def _regime(stock: Stock) -> tuple[str, str]:
    return stock.management.replace("full_tillage", "nominal"), stock.input


def change_of(transition: TransitionRow) -> Change:
    """Return the change that a transition's cells describe."""
    change = change_of_system(transition)
    if transition["land_use"] == "other_land" and transition["previous_land_use"] not in (None, "other_land"):
        return change._replace(new=change.old._replace(times=OTHER_LAND))
    if transition["system"] == "paved" and transition["system_before"] != "paved":
        return change._replace(new=change.old._replace(times=PAVED))
    return change


def change_of_system(transition: TransitionRow) -> Change:
    """Return the change from the stock of one system to that of another."""
    use = transition["previous_land_use"] or transition["land_use"]
    if transition["land_use"] == "cropland" and transition["management_before"] in TILLAGE and use != "unknown":
        use = "cropland"  # it was converted at an earlier change
    old = Stock(
        use, transition["system_before"], transition["management_before"], transition["input_before"]
    ).in_period("second")
    new = Stock(transition["land_use"], transition["system"], transition["management"], transition["input"])
    return Change(
        transition["change_year"] or transition["year"],
        old,
        new.in_period("second" if old.rewetting_period else "first"),
    )


def changes_in(history: str) -> list[Change]:
    return [Change(year, Stock(*old), Stock(*new)) for year, old, new in json.loads(history)]


def stocks_in(changes: list[Change]) -> list[Stock]:
    """All that are needed to tell where the stock stands."""
    grown = (change.new.in_period("second") for change in changes if change.is_rewetting)
    return list(dict.fromkeys([*(stock for change in changes for stock in (change.old, change.new)), *grown]))


def shares_lost(changes: list[Change], year: int, values: Values) -> Shares:
    """The year's loss, as twentieths of each stock."""
    # Land that was paved or emptied leaves that stock, and not the one that its system's words name.
    changes = [
        changes[0],
        *(later._replace(old=earlier.new) if earlier.new.times else later for earlier, later in pairwise(changes)),
    ]
    standing: Shares = {changes[0].old: 1}
    for change, later in pairwise(changes):
        years = later.year - change.year
        standing = _moved(standing, change.new, _covered(standing, change, years, values))
        if change.is_rewetting and years > SOIL_TRANSITION_YEARS:  # its second period
            standing = _moved(standing, change.new.in_period("second"), years / SOIL_TRANSITION_YEARS - 1)
    present = changes[-1]
    if present.is_rewetting and year - present.year >= SOIL_TRANSITION_YEARS:
        present = Change(present.year + SOIL_TRANSITION_YEARS, present.new, present.new.in_period("second"))
        standing = {present.old: 1}
    at_start, at_end = (_covered(standing, present, year - present.year + end, values) for end in (0, 1))
    gap = defaultdict(float, standing)
    gap[present.new] -= 1
    lost = {stock: round(share * (at_end - at_start) * SOIL_TRANSITION_YEARS, 13) for stock, share in gap.items()}
    return {stock: share for stock, share in lost.items() if abs(share) > ROUNDING}


def _covered(standing: Shares, change: Change, years: int, values: Values) -> float:
    """The part of its way that the stock has come. A year covers a twentieth of the longer of two distances."""
    way = abs(sum(share * values[stock] for stock, share in standing.items()) - values[change.new])
    longer = max(way, abs(values[change.old] - values[change.new]))
    return min(1, years / SOIL_TRANSITION_YEARS * (longer / way if way > ROUNDING * longer else 1))


def _moved(standing: Shares, towards: Stock, covered: float) -> Shares:
    moved = defaultdict(float, {stock: share * (1 - covered) for stock, share in standing.items()})
    moved[towards] += covered
    return moved
