"""Finding the cell of another grid that lies under each pixel's centre, exactly, without projecting every centre."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wetledger.ingest.maps.areas import side_m
from wetledger.ingest.maps.facts import PixelGrid, Window
from wetledger.ingest.maps.geometry import (
    Floats,
    Whole,
    apply,
    bilinear,
    centres,
    interpolation,
    is_same_crs,
    lies_square,
    nudged,
    on_grid,
)

_MUCH_COARSER = 16
# In pixels. Larger cells leave fewer centres in doubt, so their lattice can be wider.
_LATTICE_STEP, _WIDE_LATTICE_STEP = 32, 128
_SHORTEST_SEGMENT = 3  # pixels, below which runs save nothing


@dataclass(frozen=True)
class Under:
    """The other grid's column and row under a window's pixels, or -1.

    Where the grids lie square they are a row and a column. With `lengths` they are one row, of runs of pixels.
    """

    columns: Whole
    rows: Whole
    lengths: Whole | None = None


def is_much_coarser(other: PixelGrid, grid: PixelGrid) -> bool:
    return side_m(other) > _MUCH_COARSER * side_m(grid)


def cells_under(window: Window, grid: PixelGrid, other: PixelGrid, *, in_runs: bool = False) -> Under:
    """Return the cells under a window. They come `in_runs` if that is asked for, and they are much larger."""
    warp, lengths = _Warp(window, grid, other), None
    columns, rows = centres(window)
    if is_same_crs(grid.crs, other.crs) and lies_square(grid, other):
        found = warp.exactly(columns, rows[:1])[0], warp.exactly(columns[:, :1], rows)[1]
    elif min(window.width, window.height) < 4:
        found = warp.exactly(*np.broadcast_arrays(columns, rows))
    elif in_runs and warp.segment_pixels >= _SHORTEST_SEGMENT:
        found, lengths = warp.at_runs()
    else:
        found = warp.at_every_pixel()
    return Under(_cell_of(found[0], other.width), _cell_of(found[1], other.height), lengths)


def _cell_of(at: Floats, size: int) -> Whole:
    if not (at.min() >= 0 and at.max() < size):
        at = np.where((at >= 0) & (at < size), at, -1)
    return at.astype(np.int64)


class _Warp:
    """Interpolates between exact points on a lattice. A centre that may then be in the wrong cell is worked exactly."""

    def __init__(self, window: Window, grid: PixelGrid, other: PixelGrid) -> None:
        self._grid, self._other = grid, other
        self._x, self._y = (each.ravel() for each in centres(window))
        step = _WIDE_LATTICE_STEP if is_much_coarser(other, grid) else _LATTICE_STEP
        self._across, self._down = (
            np.linspace(each[0], each[-1], 2 * math.ceil(each.size / step) + 1) for each in (self._x, self._y)
        )

    def exactly(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        return on_grid(self._other, *apply(nudged(self._grid), columns, rows), self._grid.crs)

    @cached_property
    def _axes(self) -> list[tuple[Floats, float]]:
        """The lattice of the other grid's columns and that of its rows, each with more than interpolation's error."""
        across, down, axes = self._across, self._down, []
        for nodes in self.exactly(*np.meshgrid(across, down)):
            # Half the nodes predict the rest, with four times the error that all of them leave.
            error = np.abs(bilinear(nodes[::2, ::2], across[::2], down[::2], across, down) - nodes).max()
            axes.append((nodes, float(error) + 1e-7))
        return axes

    @cached_property
    def segment_pixels(self) -> float:
        """The longest piece of a row that comes near to no more than one of the other grid's lines on each axis."""
        longest = spacing = float(self._across[1] - self._across[0])
        for nodes, error in self._axes:
            if not error < 0.1:  # or NaN, where the other grid has no such place
                return 0
            longest = min(longest, 0.75 * spacing / max(float(np.abs(np.diff(nodes, axis=1)).max()), 1e-9))
        return longest

    def at_every_pixel(self) -> tuple[Floats, Floats]:
        found = [bilinear(nodes, self._across, self._down, self._x, self._y) for nodes, _ in self._axes]
        row, column = np.divmod(self._in_doubt(found), self._x.size)
        found[0][row, column], found[1][row, column] = self.exactly(self._x[column], self._y[row])
        return found[0], found[1]

    def at_runs(self) -> tuple[tuple[Floats, Floats], Whole]:
        """Return the places of the pixels at which the cell may change along the rows, and their runs' lengths."""
        width = self._x.size
        ends = np.linspace(self._x[0], self._x[-1], math.ceil((width - 1) / self.segment_pixels - 1e-9) + 1)
        lines = [bilinear(nodes, self._across, self._down, ends, self._y) for nodes, _ in self._axes]
        is_start = np.zeros((self._y.size, width), bool)
        is_start[:, 0] = True
        for at_ends, (_, error) in zip(lines, self._axes, strict=True):
            is_start.reshape(-1)[_near_crossings(at_ends, ends - self._x[0], error, width)] = True
        starts = np.flatnonzero(is_start)
        row, column = np.divmod(starts, width)
        before, part = (each[column] for each in interpolation(ends, self._x))
        before += row * len(ends)
        found = [each.take(before) * (1 - part) + each.take(before + 1) * part for each in lines]
        doubtful = self._in_doubt(found)
        found[0][doubtful], found[1][doubtful] = self.exactly(self._x[column[doubtful]], self._y[row[doubtful]])
        return (found[0][None, :], found[1][None, :]), np.diff(starts, append=is_start.size)

    def _in_doubt(self, found: list[Floats]) -> Whole:
        """Return the flat positions of the places that lie within the error of a cell's edge."""
        is_clear = np.ones(found[0].shape, bool)
        for places, (_, error) in zip(found, self._axes, strict=True):
            apart = np.rint(places)
            apart -= places
            is_clear &= np.abs(apart, out=apart) > error
        return np.flatnonzero(~is_clear)


def _near_crossings(at_ends: Floats, ends: Floats, error: float, width: int) -> Whole:
    """Return the flat positions of the pixels that lie within the error of a cell's edge, and of the next beyond it.

    `at_ends` has, for each row, the other grid's coordinate at the `ends` of its segments, which are in pixels.
    """
    highest, lowest = np.floor(at_ends + error), np.floor(at_ends - error)
    edges = np.maximum(highest[:, :-1], highest[:, 1:])
    crossing = np.flatnonzero(edges != np.minimum(lowest[:, :-1], lowest[:, 1:]))
    row, segment = np.divmod(crossing, len(ends) - 1)
    start = at_ends.take(crossing + row)
    rise, way = at_ends.take(crossing + row + 1) - start, edges.take(crossing) - start
    rise[rise == 0] = 1e-300
    middle, reach = way / rise, error / np.abs(rise)
    length = ends[1] - ends[0]
    first = np.ceil(ends[segment] + np.clip(middle - reach, 0, 1) * length - 1e-6).astype(np.int64)
    last = (ends[segment] + np.clip(middle + reach, 0, 1) * length + 1e-6).astype(np.int64) + 1
    counts = np.maximum(np.minimum(last, width - 1) - first + 1, 0)
    offsets = np.repeat(row * width + first - (np.cumsum(counts) - counts), counts)
    return np.asarray(offsets + np.arange(counts.sum()))
