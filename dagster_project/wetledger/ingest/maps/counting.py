"""Laying the maps over each other: the area of each distinct history.

Land lies in patches, so a row of pixels is a few runs in which no map differs. Only their first pixels are looked up.
"""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from wetledger.ingest.maps.areas import area_strips
from wetledger.ingest.maps.cells import MISSING, Cells
from wetledger.ingest.maps.facts import AREA, PIXELS, POSITION, Map, MapError, PixelGrid, Window
from wetledger.ingest.maps.geometry import Whole
from wetledger.ingest.maps.layers import OpenLayer
from wetledger.ingest.maps.rasters import gdal

CELLS_OF_A_PILE = 8_000_000
_SUMS = (pl.col(AREA, PIXELS).sum(), pl.col(POSITION).min())


@dataclass(frozen=True)
class Stack:
    """Every map in one window."""

    grid: PixelGrid
    window: Window
    maps: Sequence[Map]
    cells: Sequence[Cells]

    def run_starts(self) -> Whole:
        """Counted along the window's rows."""
        size = self.window.height * self.window.width
        is_start, differs = np.zeros(size, bool), np.empty(size - 1, bool)
        for each in self.cells:
            bits = each.values.reshape(-1).view(f"u{each.values.itemsize}")  # by which NaN equals itself
            is_start[1:] |= np.not_equal(bits[1:], bits[:-1], out=differs)
        is_start[:: self.window.width] = True
        return np.flatnonzero(is_start)

    def codes_at(self, at: Whole) -> pl.DataFrame:
        """With a column for each map, and null for no data."""
        columns = {
            each.column: Cells(cells.values.reshape(-1)[at], cells.nodata).as_codes(each.bands[0].file)
            for each, cells in zip(self.maps, self.cells, strict=True)
        }
        return pl.DataFrame(columns).with_columns(pl.all().replace(MISSING, None))

    def positions(self, at: Whole) -> Whole:
        rows, columns = np.divmod(at, self.window.width)
        return np.asarray((rows + self.window.top) * self.grid.width + columns + self.window.left)

    def kinds(self, starts: Whole) -> tuple[Whole, Whole]:
        """An order that brings runs with the same history together, and where each history begins in it."""
        keys, room = np.zeros(len(starts), np.uint64), 2**64 // len(starts)
        held = 1
        for cells in self.cells:
            values = cells.values.reshape(-1).view(f"u{cells.values.itemsize}").take(starts)
            if (count := int(values.max()) + 1) > len(starts):
                values, count = _ranks(values)
            if held * count > room:
                keys, held = _ranks(keys)
            keys *= np.uint64(count)
            keys += values
            held *= count
        # Each key carries its own place, as sorting numbers is far quicker than sorting places by them.
        keys *= np.uint64(len(starts))
        keys += np.arange(len(starts), dtype=np.uint64)
        keys.sort()
        kinds = keys // np.uint64(len(starts))
        order = (keys - kinds * np.uint64(len(starts))).view(np.int64)
        return order, np.flatnonzero(np.append(True, kinds[1:] != kinds[:-1]))

    def histories(self) -> pl.DataFrame:
        starts = self.run_starts()
        pixels = np.diff(starts, append=self.window.height * self.window.width)
        of_runs = self._areas(starts, pixels)
        order, firsts = self.kinds(starts)
        sums = {name: np.add.reduceat(each[order], firsts) for name, each in [(AREA, of_runs), (PIXELS, pixels)]}
        return self.codes_at(at := starts[order[firsts]]).hstack(pl.DataFrame(sums | {POSITION: self.positions(at)}))

    def _areas(self, starts: Whole, pixels: Whole) -> Whole:
        """Return the area of each run. No run goes beyond its row, so each strip of rows is added up on its own."""
        found, first, offset = np.empty(len(starts), np.int64), 0, 0
        for strip in area_strips(self.grid, self.window):
            if strip.shape[1] == 1 < self.window.width:
                return np.asarray(strip[starts // self.window.width, 0].astype(np.int64) * pixels)
            last = int(np.searchsorted(starts, offset + strip.size))
            # Floats add whole numbers exactly up to 2**53, and spare a copy.
            exact = strip if strip.max() * strip.shape[1] < 2**53 else strip.astype(np.int64)
            found[first:last] = np.add.reduceat(exact.reshape(-1), starts[first:last] - offset)
            if not strip.min():
                self._check_on_the_earth(np.flatnonzero(strip == 0) + offset)
            first, offset = last, offset + strip.size
        return found

    def _check_on_the_earth(self, without_area: Whole) -> None:
        if len(without_area) and self.codes_at(without_area).to_series().count():
            message = (
                "The map has codes in cells whose coordinates are not on the Earth in its CRS. "
                "Check the CRS, or set those cells to NoData."
            )
            raise MapError("coordinates_outside_crs", message, self.maps[0].bands[0].file)

    def preview(self, step: int) -> pl.DataFrame:
        window = self.window
        rows, columns = (
            np.arange(-window.top % step, window.height, step),
            np.arange(-window.left % step, window.width, step),
        )
        at = (rows[:, None] * window.width + columns).reshape(-1)
        return self.codes_at(at).with_columns(pl.Series(POSITION, self.positions(at)))


def _ranks(values: np.ndarray) -> tuple[np.ndarray, int]:
    distinct, ranks = np.unique(values, return_inverse=True)
    return ranks.astype(np.uint64), len(distinct)


def stacks(layers: Sequence[OpenLayer], grid: PixelGrid, windows: Sequence[Window]) -> Iterator[Stack]:
    maps = [each for layer in layers for each in layer.facts.maps]
    with gdal(), ExitStack() as files:
        readers = [layer.reader(grid, files) for layer in layers]
        for window in windows:
            yield Stack(grid, window, maps, [cells for reader in readers for cells in reader.read(window)])


def count_share(
    layers: Sequence[OpenLayer], grid: PixelGrid, windows: Sequence[Window], step: int, scratch: Path
) -> tuple[Path, int, pl.DataFrame]:
    """A file of the histories in some windows, their number, and those windows' part of the preview."""
    found, previews = [], []
    for stack in stacks(layers, grid, windows):
        found.append(stack.histories())
        previews.append(stack.preview(step))
    (histories := merged(found)).write_parquet(file := scratch / f"{secrets.token_hex(8)}.parquet")
    return file, histories.height, pl.concat(previews, rechunk=True)


def merged(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(frames).group_by(pl.exclude(AREA, PIXELS, POSITION)).agg(_SUMS)


def piled(parts: Sequence[tuple[Path, int]], maps: int, scratch: Path) -> Iterator[pl.DataFrame]:
    """Each history once, in piles that fit in memory."""
    count = sum(rows for _, rows in parts) * maps // CELLS_OF_A_PILE + 1
    piles: list[list[Path]] = [[file for file, _ in parts]] if count == 1 else [[] for _ in range(count)]
    for number, (file, _) in enumerate(parts if count > 1 else ()):
        part = pl.read_parquet(file, glob=False)
        for (pile,), rows in part.group_by(part.drop(AREA, PIXELS, POSITION).hash_rows().alias("_pile") % count):
            piles[pile].append(scratch / f"{pile}.{number}.parquet")
            rows.write_parquet(piles[pile][-1])
    for files in filter(None, piles):
        yield merged([pl.read_parquet(file, glob=False) for file in files]).sort(POSITION)
