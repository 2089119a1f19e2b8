"""Finding the rows that are totals of other rows, in several levels and in any order.

Each way of looking returns the totals that it finds, and how likely it is that chance alone made them fit.
"""

import math
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

_MOST_LEVELS, _LARGEST_ROWS_TRIED = 6, 14


@dataclass(frozen=True)
class Fit:
    totals: frozenset[int]  # by their places among the rows
    log_chance: float


NO_FIT = Fit(frozenset(), 0.0)


@dataclass(frozen=True)
class Rows:
    """Some rows of one file and year, in the file's order."""

    names: Sequence[str]
    amounts: Sequence[float]
    step: float  # that the amounts are rounded to
    labels: Mapping[str, Sequence[str | None]]  # the user's own columns

    @cached_property
    def grain(self) -> float:
        """The largest number that divides most amounts. Round numbers add up to each other far more often."""
        steps = [round(amount / self.step) for amount in self.amounts]
        round_sizes = (size * 10**power for power in range(9) for size in (1, 5))
        shared = [size for size in round_sizes if 3 * sum(each % size == 0 for each in steps) >= 2 * len(steps)]
        return self.step * max([math.gcd(*steps), *shared])

    def allowance(self, parts: int) -> float:
        """Return how far rounding may put a sum of so many parts from its total. Errors seldom all fall one way."""
        return (min(parts / 2, math.sqrt(parts)) + 0.5) * self.step

    def chance_of_fit(self, total: float, added: float, parts: int) -> float | None:
        """Return the chance that an unrelated amount lies as near to the sum, or None if this one is too far."""
        gap = abs(total - added)
        if gap > min(self.allowance(parts), 0.05 * total) + 1e-9 * total:
            return None
        return min(1.0, max(self.grain, 2 * gap + self.step) / total)


def fits(rows: Rows) -> Iterator[tuple[str, Fit]]:
    """Yield each way of looking, by a name that is the same in every year, with what it finds."""
    yield "codes", _by_parents(rows, _parents_by_code(rows.names))
    yield "above their parts", _by_order(rows, range(len(rows.names) - 1, -1, -1))
    yield "beneath their parts", _by_order(rows, range(len(rows.names)))
    yield "the largest", _by_the_largest(rows)
    places = {name: place for place, name in enumerate(rows.names)}
    for column, cells in rows.labels.items():
        parents = [
            None if cell == name else places.get(cell or "") for cell, name in zip(cells, rows.names, strict=True)
        ]
        yield f"parents in {column}", _by_parents(rows, parents)
        if None not in cells and len(set(cells)) == len(cells):
            yield f"codes in {column}", _by_parents(rows, _parents_by_code([cell or "" for cell in cells]))
        yield f"levels in {column}", _by_levels(rows, cells)


def _log_ways(trials: int, hits: int) -> float:
    return math.lgamma(trials + 1) - math.lgamma(hits + 1) - math.lgamma(trials - hits + 1)


def _parents_by_code(names: Sequence[str]) -> list[int | None]:
    """Return the row whose name each row's name begins with. Zeros pad a code, so 11000 is the parent of 11001."""
    width = Counter(map(len, names)).most_common(1)[0][0]
    is_padded = 10 * sum(len(name) == width for name in names) >= 6 * len(names)
    # A spreadsheet drops the first zero of 01001.
    codes = [name.zfill(width) if is_padded and name.isdigit() and len(name) == width - 1 else name for name in names]
    stems = [re.sub(r"[0\W_]+$", "", code) if is_padded else code for code in codes]
    places = {stem: place for place, stem in enumerate(stems)}
    parents = []
    for stem in stems:
        shorter = (stem[:length] for length in range(len(stem) - 1, -1, -1))
        parents.append(next((places[start] for start in shorter if start in places), None))
    return parents


def _by_parents(rows: Rows, parents: Sequence[int | None]) -> Fit:
    """Compare each parent with its children, and the largest row with all the other rows that have no parent."""
    largest = max(range(len(parents)), key=rows.amounts.__getitem__)
    children, named = defaultdict(list), set(parents)
    for place, parent in enumerate(parents):
        if place != largest and (parent is not None or largest not in named):
            children[largest if parent is None else parent].append(rows.amounts[place])
    chances = {
        parent: rows.chance_of_fit(rows.amounts[parent], math.fsum(amounts), len(amounts))
        for parent, amounts in children.items()
    }
    # Where parts are withheld, or figures are rounded to a few digits, a total is only near its parts or above them.
    for parent in (parent for parent, chance in chances.items() if not chance and parent in named):
        total, added = rows.amounts[parent], math.fsum(children[parent])
        if total >= 0.99 * added:
            nearness = max(rows.grain, 2 * abs(total - added) + rows.step) / total
            chances[parent] = min(2 * nearness, 1 / (len(children[parent]) + 1))
    # Equal parcels are common, so a parent with one child is a total but no evidence.
    evidence = [chance for parent, chance in chances.items() if chance and len(children[parent]) > 1]
    if len(evidence) < 2:
        return NO_FIT
    trials = sum(len(amounts) > 1 for amounts in children.values())
    totals = frozenset(parent for parent, chance in chances.items() if chance)
    return Fit(totals, sum(map(math.log, evidence)) + _log_ways(trials, len(evidence)))


def _by_order(rows: Rows, order: range) -> Fit:
    """Find the rows that add up the rows just before them in this order, where a total stands in for its parts."""
    running, chances = [0.0], dict[int, float]()
    for place in order:
        amount = rows.amounts[place]
        nearest = bisect_left(running, running[-1] - amount)
        for start in sorted((nearest - 1, nearest), key=lambda at: abs(running[-1] - running[max(at, 0)] - amount)):
            parts = len(running) - 1 - start
            chance = (
                rows.chance_of_fit(amount, running[-1] - running[start], parts) if start >= 0 and parts > 1 else None
            )
            if chance:
                chances[place] = min(1.0, chance * parts)  # as the run could have had any length
                del running[start + 1 :]
                break
        running.append(running[-1] + amount)
    # Totals of a real hierarchy stand for nearly all of its rows.
    if len(chances) < 2 or 2 * (len(running) - 1) > len(order):
        return NO_FIT
    return Fit(frozenset(chances), sum(map(math.log, chances.values())) + _log_ways(len(order), len(chances)))


def _by_levels(rows: Rows, cells: Sequence[str | None]) -> Fit:
    """Find the groups of a column, such as states and districts, that each add up to the same amount."""
    levels = defaultdict(list)
    for place, cell in enumerate(cells):
        levels[cell].append(place)
    if not 2 <= len(levels) <= _MOST_LEVELS:
        return NO_FIT
    *upper, lowest = sorted(levels.values(), key=len)
    whole = math.fsum(rows.amounts[place] for place in lowest)
    totals, log_chance = set[int](), 0.0
    for level in (level for level in upper if 2 * len(level) <= len(lowest)):
        chance = rows.chance_of_fit(math.fsum(rows.amounts[place] for place in level), whole, len(lowest) + len(level))
        if chance:
            totals.update(level)
            log_chance += math.log(chance)
    return Fit(frozenset(totals), log_chance) if len(totals) > 1 else NO_FIT


def _by_the_largest(rows: Rows) -> Fit:
    """Tell whether the rows add up to three or more times the largest, as a whole and its levels of parts do."""
    top, *others = sorted(range(len(rows.amounts)), key=lambda place: -rows.amounts[place])
    whole, rest = rows.amounts[top], [rows.amounts[place] for place in others]
    levels = round(math.fsum(rest) / whole)
    if not 2 <= levels < _MOST_LEVELS or len(rest) < 2 ** (levels + 1) - 2 or rest[0] == whole:
        return NO_FIT
    # The largest row's own rounding counts once for each level.
    chance = rows.chance_of_fit(levels * whole, math.fsum(rest), len(rest) + levels**2)
    if not chance:
        return NO_FIT
    return Fit(
        frozenset([top]), math.log(min(1, chance * _MOST_LEVELS * levels * _chance_of_first_level(rows, whole, rest)))
    )


def _chance_of_first_level(rows: Rows, whole: float, rest: Sequence[float]) -> float:
    """Return how likely it is that the next largest row, with a few others, would add up to the whole by chance."""
    sums, tried = [(rest[0], 1)], 0
    for amount in rest[1:_LARGEST_ROWS_TRIED]:
        longer = [(added + amount, parts + 1) for added, parts in sums if added + amount < 1.5 * whole]
        tried += len(longer)
        chances = [chance for added, parts in longer if (chance := rows.chance_of_fit(whole, added, parts))]
        if chances:
            return min(1.0, 2 * tried * min(chances))
        sums += longer
    return 1.0
