"""The inventory's grid: the land cover's own, or one that is laid under its polygons."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import shapely
from affine import Affine

from wetledger.basics.layers import LAND_COVER
from wetledger.ingest.maps.areas import metres_in_a_unit
from wetledger.ingest.maps.facts import Ground, MapError, PixelGrid, Window
from wetledger.ingest.maps.files import MapFile
from wetledger.ingest.maps.geometry import (
    Floats,
    affine_of,
    apply,
    crs_of,
    full_turn,
    is_same_crs,
    middle,
    moved,
    near,
    pixel_side,
)
from wetledger.ingest.maps.polygons import read_features
from wetledger.ingest.maps.rasters import describe

_SLACK = 1e-3  # of a pixel, by which two grids that are one may differ
_MOST_PIXELS = 10**12
WINDOW_CELLS, WINDOWS_OF_A_SHARE = 2**21, 16
Layered = Sequence[tuple[MapFile, str | None]]  # files, each with the layer in it


def find_ground(covers: Layered, bounds: Layered, pixel_m: float | None) -> Ground:
    first = covers[0][0]
    if first.is_raster == bool(pixel_m):
        fix = (
            "is a raster, which has its own pixel size. Remove pixel_m."
            if pixel_m
            else "has polygons, so it needs a pixel size in metres. Set pixel_m, for example to 10."
        )
        raise MapError("pixel_size_needed", f"The map in [maps.{LAND_COVER}] {fix}", first.file)
    grid, block = (_under(covers, bounds, pixel_m), (256, 256)) if pixel_m else _shared([file for file, _ in covers])
    if grid.width * grid.height > _MOST_PIXELS:
        raise MapError(
            "grid_too_large",
            f"The grid would be {grid.width:,} by {grid.height:,} pixels, which is too many. Use larger pixels.",
            first.file,
        )
    unit = crs_of(grid.crs).axis_info[0].unit_name
    described = f"{grid.width:,} by {grid.height:,} pixels of {pixel_side(grid):.6g} {unit} in {crs_of(grid.crs).name}"
    a, b, _, d, e, _ = grid.transform
    narrowing = math.cos(middle(grid)[1] / turn * math.tau) if (turn := full_turn(grid.crs)) else 1
    return Ground(grid, block, described, round(math.hypot(b, e) / math.hypot(a, d) / max(narrowing, 0.1), 3))


def _shared(files: Sequence[MapFile]) -> tuple[PixelGrid, tuple[int, int]]:
    """A year's tiles together make its map. Which way up a file is stored does not matter."""
    rasters = {each.file: describe(each, is_dated=True) for each in files}
    first = _north_up(rasters[files[0].file].grid)
    extents: dict[int | None, list[tuple[str, Floats]]] = defaultdict(list)
    for file, raster in rasters.items():
        own = _north_up(raster.grid)
        between = ~affine_of(first) @ affine_of(own)
        columns, rows = apply(between, np.array([0, own.width, 0.0]), np.array([0, 0.0, own.height]))
        whole = np.rint([columns[0], rows[0]]) + np.array([[0, 0], [own.width, 0], [0, own.height]])
        if not is_same_crs(own.crs, first.crs) or np.abs(np.column_stack([columns, rows]) - whole).max() > _SLACK:
            raise _unlike(file, files[0].file, "pixels" if is_same_crs(own.crs, first.crs) else "CRS")
        for year, _ in raster.bands:
            extents[year].append((file, whole))
    spans = {
        tiles[0][0]: (*(corners := np.vstack([whole for _, whole in tiles])).min(axis=0), *corners.max(axis=0))
        for tiles in extents.values()
    }
    (named, span), *others = spans.items()
    for file in (file for file, other in others if other != span):
        raise _unlike(file, named, "extent")
    left, top, right, bottom = map(int, span)
    placed = affine_of(first) @ Affine.translation(left, top) if left or top else affine_of(first)
    block = Counter(raster.block for raster in rasters.values()).most_common(1)[0][0]
    return PixelGrid(first.crs, placed[:6], right - left, bottom - top), block


def _unlike(file: str, first: str, what: str) -> MapError:
    fix = (
        f"Resample this map to the grid of {first} with the nearest neighbour method, for example with gdalwarp -r "
        "near."
    )
    return MapError(
        "land_cover_grids_differ",
        f"All land-cover maps must have the same grid, but this map and {first} differ in their {what}. {fix}",
        file,
    )


def _north_up(grid: PixelGrid) -> PixelGrid:
    a, b, c, d, e, f = grid.transform
    if b or d:
        return grid
    left, top = c + a * grid.width * (a < 0), f + e * grid.height * (e > 0)
    return PixelGrid(grid.crs, (abs(a), 0.0, left, 0.0, -abs(e), top), grid.width, grid.height)


def _under(covers: Layered, bounds: Layered, pixel_m: float) -> PixelGrid:
    """In the polygons' own CRS. Its lines are at whole multiples of a pixel, so that a new map does not move them."""
    crs, points = "", []
    for given, layer in (*covers, *bounds):
        if given.is_raster:
            own = describe(given, is_dated=False).grid
            lattice = np.meshgrid(np.linspace(0, own.width, 21), np.linspace(0, own.height, 21))
            source, (x, y) = own.crs, (each.ravel() for each in apply(affine_of(own), *lattice))
        else:
            features = read_features(given, layer)
            source, (x, y) = features.crs, shapely.get_coordinates(features.geometries).T
        points.append(np.array(moved(x, y, source, crs := crs or source)))
    x, y = (every := np.hstack(points))[:, np.isfinite(every).all(axis=0)]
    if not len(x):
        raise MapError("land_cover_is_empty", "The land-cover map has no polygons. Check the file.", covers[0][0].file)
    across = down = pixel_m / metres_in_a_unit(crs)
    if turn := full_turn(crs):
        x = min(x, near(x, turn / 2, turn), key=lambda each: round(np.ptp(each), 6))
        across /= math.cos(math.radians(min(80, 10 * round(abs(y.min() + y.max()) / 2 * 36 / turn))))
    left, top = math.floor(x.min() / across), math.ceil(y.max() / down)
    size = math.ceil(x.max() / across) - left, top - math.floor(y.min() / down)
    return PixelGrid(crs, (across, 0.0, left * across, 0.0, -down, top * down), *size)


def shares_of(ground: Ground, maps: int) -> list[list[Window]]:
    """Windows of whole blocks, in the shares that one worker takes at a time."""
    (height, width), grid = ground.block, ground.grid
    cells = min(WINDOW_CELLS, max(2**16, 2**24 // maps))
    if height * width > 8 * cells:
        height = max(1, cells // width)
    width = min(
        grid.width, width * max(1, math.isqrt(cells) // width, cells // (width * height) if height >= 256 else 1)
    )
    height *= max(1, cells // (height * width))
    windows = list(grid.whole.cut(height, width))
    return [windows[at : at + WINDOWS_OF_A_SHARE] for at in range(0, len(windows), WINDOWS_OF_A_SHARE)]
