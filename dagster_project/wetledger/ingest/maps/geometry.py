"""Where a grid's pixels are: on the Earth, and on another grid."""

import math
import warnings
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import NDArray

from wetledger.basics.words import quoted
from wetledger.ingest.maps.facts import MapError, PixelGrid, Window

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]
LON_LAT = "EPSG:4326"
# In pixels, east and south. It settles a centre that lies on an edge, the same way however the files are stored.
_NUDGE = (1.0e-6, -1.3e-6)
_CELLS_OF_A_STRIP = 2**17

pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]


@lru_cache(maxsize=64)
def crs_of(text: str) -> pyproj.CRS:
    return pyproj.CRS(text).to_2d()


@lru_cache(maxsize=64)
def is_same_crs(one: str, other: str) -> bool:
    """Whichever axis each names first, as ESRI's text for a CRS may differ in that from EPSG's."""
    first, second = crs_of(one), crs_of(other)
    if one == other or first.equals(second, ignore_axis_order=True):
        return True
    if not _share_a_datum(one, other):
        return False
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that it leaves out the datum
        return bool(first.to_proj4()) and first.to_proj4() == second.to_proj4()


@lru_cache(maxsize=64)
def _any_way(source: str, target: str) -> pyproj.Transformer:
    """Return PROJ's own choice. Where it knows no shift between two datums, that is a "ballpark", which ignores it."""
    return pyproj.Transformer.from_crs(crs_of(source), crs_of(target), always_xy=True)


@lru_cache(maxsize=64)
def known_way(source: str, target: str) -> pyproj.Transformer | None:
    """Return a transformation that never ignores the shift between two datums, if PROJ has one."""
    try:
        return pyproj.Transformer.from_crs(crs_of(source), crs_of(target), always_xy=True, allow_ballpark=False)
    except pyproj.exceptions.ProjError:
        return None


@lru_cache(maxsize=64)
def _share_a_datum(one: str, other: str) -> bool:
    datum = crs_of(one).geodetic_crs
    return bool(datum and datum.equals(crs_of(other).geodetic_crs, ignore_axis_order=True))


def _transformed(way: pyproj.Transformer, points: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # NumPy's, of a single point
        return np.array(way.transform(*points)).reshape(2, -1)


def by_proj(points: Floats, source: str, target: str) -> tuple[Floats, NDArray[np.bool_]]:
    """Move a row of x and a row of y as PROJ chooses, and tell for each point whether that was a ballpark."""
    found = _transformed(_any_way(source, target), points)
    if _share_a_datum(source, target):
        return found, np.zeros(points.shape[1], bool)
    way = known_way(source, target)
    if way is None:
        return found, np.ones(points.shape[1], bool)
    is_same = np.isclose(found, _transformed(way, points), rtol=1e-10, atol=0).all(axis=0)
    return found, np.asarray(~is_same & np.isfinite(found).all(axis=0))


def check_transformable(crs: str, file: str) -> None:
    """Refuse a CRS that PROJ cannot turn into longitudes and latitudes on the Earth."""
    try:
        _any_way(crs, LON_LAT)
    except pyproj.exceptions.ProjError as error:
        message = (
            f"The map's CRS, {quoted(crs_of(crs).name)}, cannot be converted to longitude and latitude on the Earth. "
            "Assign the correct CRS in a GIS, or reproject the map."
        )
        raise MapError("map_crs_not_on_earth", message, file) from error


def moved(x: Floats, y: Floats, source: str, target: str) -> tuple[Floats, Floats]:
    """Return points in another CRS, or NaN where it has no such place. WGS 84 stands in for a shift that is missing."""
    if is_same_crs(source, target):
        return x, y
    points = np.array(np.broadcast_arrays(x, y), np.float64)
    found, is_ballpark = by_proj(points.reshape(2, -1), source, target)
    if is_ballpark.any():
        others = points.reshape(2, -1)[:, is_ballpark]
        for start, end in ((source, LON_LAT), (LON_LAT, target)):
            others = _transformed(known_way(start, end) or _any_way(start, end), others)
        found[:, is_ballpark] = others
    found[~np.isfinite(found)] = np.nan
    x, y = found.reshape(points.shape)
    return x, y


def full_turn(crs: str) -> float | None:
    """360, or its like, if x is a longitude."""
    known = crs_of(crs)
    return round(math.tau / known.axis_info[0].unit_conversion_factor, 9) if known.is_geographic else None


def near(x: Floats, centre: float, turn: float | None) -> Floats:
    """A longitude as it is written within half a turn of another."""
    return x - turn * np.floor((x - centre) / turn + 0.5) if turn else x


def apply(affine: Affine, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def affine_of(grid: PixelGrid) -> Affine:
    return Affine(*grid.transform)


def pixel_side(grid: PixelGrid) -> float:
    return math.sqrt(abs(affine_of(grid).determinant))


def nudged(grid: PixelGrid) -> Affine:
    return Affine.translation(*(pixel_side(grid) * each for each in _NUDGE)) @ affine_of(grid)


def middle(grid: PixelGrid) -> tuple[float, float]:
    x, y = apply(affine_of(grid), np.array(grid.width / 2), np.array(grid.height / 2))
    return float(x), float(y)


def centres(window: Window) -> tuple[Floats, Floats]:
    """A row of columns and a column of rows."""
    rows, columns = (np.arange(*span, dtype=np.float64) for span in window.spans)
    return columns[None, :] + 0.5, rows[:, None] + 0.5


def lons_and_lats(grid: PixelGrid, rows: NDArray[Any], columns: NDArray[Any]) -> tuple[Floats, Floats]:
    """Return the places of these pixels' centres."""
    lon, lat = moved(*apply(affine_of(grid), columns + 0.5, rows + 0.5), grid.crs, LON_LAT)
    return near(lon, 0, 360), lat


def lon_lat(grid: PixelGrid, position: int) -> tuple[float, float]:
    row, column = divmod(position, grid.width)
    lon, lat = lons_and_lats(grid, np.array([row]), np.array([column]))
    return float(lon[0]), float(lat[0])


def place_of(grid: PixelGrid, position: int) -> str:
    """As `explain --at` takes it."""
    return "{:.6f},{:.6f}".format(*lon_lat(grid, position))


def on_grid(grid: PixelGrid, x: Floats, y: Floats, crs: str) -> tuple[Floats, Floats]:
    """Points as fractional columns and rows."""
    x, y = moved(x, y, crs, grid.crs)
    return apply(~affine_of(grid), near(x, middle(grid)[0], full_turn(grid.crs)), y)


def part_of(grid: PixelGrid, window: Window) -> PixelGrid:
    """Return a window as a grid of its own."""
    placed = affine_of(grid) @ Affine.translation(window.left, window.top)
    return PixelGrid(grid.crs, placed[:6], window.width, window.height)


def probes_on(grid: PixelGrid, target: PixelGrid) -> NDArray[np.bool_]:
    """Tell, for a lattice of points from one grid's first pixel to its last, which lie on the other grid."""
    lattice = np.meshgrid(np.linspace(0.5, grid.width - 0.5, 101), np.linspace(0.5, grid.height - 0.5, 101))
    columns, rows = on_grid(target, *apply(affine_of(grid), *lattice), grid.crs)
    return (columns >= 0) & (columns <= target.width) & (rows >= 0) & (rows <= target.height)


def grids_meet(one: PixelGrid, other: PixelGrid) -> bool:
    return bool(probes_on(one, other).any() or probes_on(other, one).any())


def lies_square(grid: PixelGrid, other: PixelGrid) -> bool:
    between = ~affine_of(other) @ affine_of(grid)
    return bool(abs(between.b) * grid.height < 1e-7 and abs(between.d) * grid.width < 1e-7)


def interpolation(known: Floats, wanted: Floats) -> tuple[Whole, Floats]:
    """Return the node before each wanted place, and the part of the way from it to the next. `known` rises."""
    before = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    return before, (wanted - known[before]) / (known[before + 1] - known[before])


def bilinear_strips(nodes: Floats, across: Floats, down: Floats, x: Floats, y: Floats) -> Iterator[Floats]:
    """Yield what `bilinear` returns, a few rows at a time, so that each strip stays in the processor's cache."""
    (left, rightwards), (above, downwards) = interpolation(across, x), interpolation(down, y)
    lines = nodes.take(left, axis=1) + np.diff(nodes, axis=1).take(left, axis=1) * rightwards
    slopes, most = np.diff(lines, axis=0), max(1, _CELLS_OF_A_STRIP // len(x))
    bounds = sorted({*range(0, len(y), most), *(np.flatnonzero(np.diff(above)) + 1).tolist(), len(y)})
    for top, bottom in pairwise(bounds):
        strip = downwards[top:bottom, None] * slopes[above[top]]
        strip += lines[above[top]]
        yield strip


def bilinear(nodes: Floats, across: Floats, down: Floats, x: Floats, y: Floats) -> Floats:
    """Interpolate at every pair of `x` and `y`, from nodes at every pair of `across` and `down`, which rise."""
    (left, rightwards), (above, downwards) = interpolation(across, x), interpolation(down, y)
    lines = nodes.take(left, axis=1) + np.diff(nodes, axis=1).take(left, axis=1) * rightwards
    found: Floats = np.diff(lines, axis=0)[above]
    found *= downwards[:, None]
    found += lines[above]
    return found
