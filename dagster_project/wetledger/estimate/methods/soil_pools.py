"""Many histories of mineral soil in one row. This is the rule of `soil_history`, worked for all of them at once.

Once the central values have fixed its timing, a history's loss is a sum of shares of the systems' stocks. So the
shares of all a row's histories can be added up. Land that loses carbon is kept apart, as only that frees nitrogen.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from wetledger.estimate.methods.soil_history import ROUNDING, Change, Stock
from wetledger.land.clock import SOIL_TRANSITION_YEARS
from wetledger.land.trajectories import HISTORY

Floats = NDArray[np.float64]
POOL_MARK = "{"  # with which a pooled history begins


class PooledStock(NamedTuple):
    """A stock's part in a pooled row's loss of one year, in twentieths of it."""

    stock: Stock
    value: float | None  # t C/ha
    on_losing_land: float
    on_gaining_land: float


def pooled_stocks(history: str) -> list[PooledStock]:
    return [PooledStock(Stock(*words), *numbers) for words, *numbers in json.loads(history)["stocks"]]


@dataclass(frozen=True)
class _LastChanges:
    """Some histories as their last change begins."""

    years: NDArray[np.int64]
    gaps: Floats  # for each stock, its share of where the soil stands, less its share of where it is going
    speeds: Floats  # the part of that way which a year covers
    lacks: NDArray[np.bool_]  # for each stock, whether it is needed and has no value


def pool(
    stocks: Sequence[Stock], values: Floats, areas: pl.DataFrame, steps: pl.DataFrame, changes: Sequence[Change]
) -> list[str]:
    """Return each row's history as text. `values` has a row for each row, with NaN for a stock that is not known.

    `areas` has each history's `area_ha` in each `row`. `steps` lists each history's changes in order, by their numbers.
    """
    numbers = {stock: number for number, stock in enumerate(stocks)}
    as_numbers = np.array([(change.year, numbers[change.old], numbers[change.new]) for change in changes])
    is_a_part = np.array([bool(stock.times) for stock in stocks])
    # The reference stock scales all of a row's stocks alike, so it does not bear on the timing.
    largest = np.nan_to_num(values).max(axis=1, keepdims=True)
    relative = np.nan_to_num(values / np.where(largest > 0, largest, 1), nan=-1).round(12)
    _, firsts, kinds = np.unique(relative, axis=0, return_index=True, return_inverse=True)
    shares = np.zeros((len(values), 2, len(stocks)))
    of_kinds = areas.with_columns(kind=pl.Series(kinds.ravel()).gather(areas["row"])).partition_by("kind", as_dict=True)
    for (kind,), own in of_kinds.items():
        histories = own[HISTORY].unique().sort()
        of_kind = values[firsts[kind]]
        last = _last_changes(steps.filter(pl.col(HISTORY).is_in(histories.implode())), as_numbers, of_kind, is_a_part)
        for (year,), of_year in own.partition_by("year", as_dict=True).items():
            in_order = of_year.sort("row", HISTORY, "area_ha")
            shares += _shares_lost(
                last, in_order.with_columns(at=histories.search_sorted(in_order[HISTORY])), year, of_kind, len(values)
            )
    return [_as_text(stocks, *each) for each in zip(values, shares.round(13) + 0.0, strict=True)]


def _last_changes(
    steps: pl.DataFrame, changes: NDArray[np.int64], values: Floats, is_a_part: NDArray[np.bool_]
) -> _LastChanges:
    """Follow each history to the start of its last change. `changes` has each one's year, old stock and new stock.

    `is_a_part` marks the stocks that are left by paving, or on other land.
    """
    places = steps.select(at=pl.col(HISTORY).rle_id(), step=pl.int_range(pl.len()).over(HISTORY), number="transition")
    count, known = places["at"].n_unique(), np.nan_to_num(values)
    standing, towards = np.zeros((count, len(values))), np.zeros(count, np.int64)
    years, speeds, needs = np.zeros(count, np.int64), np.zeros(count), np.zeros(standing.shape, bool)
    for (step,), own in sorted(places.partition_by("step", as_dict=True).items()):
        at, (year, old, new) = own["at"].to_numpy(), changes[own["number"].to_numpy()].T
        if step == 0:
            standing[at, old] = 1
        else:
            covered = np.minimum(1, (year - years[at]) * speeds[at])
            standing[at] *= (1 - covered)[:, None]
            standing[at, towards[at]] += covered
            old = np.where(is_a_part[towards[at]], towards[at], old)
        way = np.abs((standing[at] * known).sum(axis=1) - known[new])
        longer = np.maximum(way, np.abs(known[old] - known[new]))
        speeds[at] = np.divide(longer, way, out=np.ones(len(at)), where=way > ROUNDING * longer) / SOIL_TRANSITION_YEARS
        years[at], towards[at], needs[at, old], needs[at, new] = year, new, True, True
    standing[np.arange(count), towards] -= 1
    return _LastChanges(years, standing, speeds, needs & np.isnan(values))


def _shares_lost(last: _LastChanges, areas: pl.DataFrame, year: int, values: Floats, row_count: int) -> Floats:
    """Return each row's mean share of each stock, on land that loses carbon in this year and on land that gains it."""
    rows, at = areas["row"].to_numpy(), areas["at"].to_numpy()
    part = areas.select(pl.col("area_ha") / pl.col("area_ha").sum().over("row")).to_series().to_numpy()
    age, speeds = year - last.years[at], last.speeds[at]
    twentieths = (np.minimum(1, (age + 1) * speeds) - np.minimum(1, age * speeds)) * SOIL_TRANSITION_YEARS
    twentieths[(age >= SOIL_TRANSITION_YEARS) | (twentieths < ROUNDING)] = 0
    known = np.nan_to_num(values)
    is_gaining = (last.gaps * known).sum(axis=1)[at] <= ROUNDING * known.max()
    size = 2 * row_count, len(last.years)
    found = csr_array((part * twentieths, (2 * rows + is_gaining, at)), shape=size) @ last.gaps
    if last.lacks.any():  # its term then names what is missing
        is_needed = csr_array((1.0 * (age < SOIL_TRANSITION_YEARS), (2 * rows, at)), shape=size) @ last.lacks
        found[is_needed > 0] = 1
    return np.asarray(found).reshape(row_count, 2, -1)


def _as_text(stocks: Sequence[Stock], values: Floats, shares: Floats) -> str:
    known = [None if np.isnan(value) else float(value) for value in values]
    return json.dumps({"stocks": list(zip(stocks, known, *shares.tolist(), strict=True))})
