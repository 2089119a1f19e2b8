"""True areas on the ellipsoid. A pixel's is a whole number of small units, so that the order of a sum cannot matter."""

import math
import warnings
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
import pyproj
from pyproj.transformer import TransformerGroup

from wetledger.ingest.maps.facts import PixelGrid, Window
from wetledger.ingest.maps.geometry import (
    LON_LAT,
    Floats,
    Whole,
    affine_of,
    apply,
    bilinear_strips,
    centres,
    crs_of,
    pixel_side,
)

WGS84 = pyproj.Geod(ellps="WGS84")
M2_IN_A_HECTARE = 10_000
_NODES_APART_M, _PROBE_M = 2000, 50


def metres_in_a_unit(crs: str) -> float:
    """Roughly, where the unit is an angle."""
    known = crs_of(crs)
    return known.axis_info[0].unit_conversion_factor * (WGS84.a if known.is_geographic else 1)


def side_m(grid: PixelGrid) -> float:
    """Return roughly the side of a pixel, in metres."""
    return pixel_side(grid) * metres_in_a_unit(grid.crs)


def units_in_a_hectare(grid: PixelGrid) -> int:
    """Square centimetres, unless the pixels are too small to be measured in them."""
    side = side_m(grid)
    return 10**8 if side >= 8 else 10**10 if side >= 0.8 else 10**12


def pixel_areas(grid: PixelGrid, window: Window) -> Whole:
    """Return each pixel's area, as one column where a row's are alike. A pixel that is off the Earth has none."""
    return np.vstack(list(area_strips(grid, window))).astype(np.int64)


def area_strips(grid: PixelGrid, window: Window) -> Iterator[Floats]:
    """Yield what `pixel_areas` returns, some rows at a time, as floats that hold whole numbers."""
    affine, (columns, rows) = affine_of(grid), centres(window)
    is_upright = affine.b == affine.d == 0
    strips: Iterable[Floats] | None
    if is_upright and crs_of(grid.crs).is_geographic:
        strips = [_between_parallels(grid, affine.e * rows + affine.f)]
    else:
        strips = _smoothly(grid, columns, rows, is_upright=is_upright)
    per_m2 = units_in_a_hectare(grid) / M2_IN_A_HECTARE
    for m2 in strips or [np.nan_to_num(_around(grid, *apply(affine, columns, rows)))]:
        yield np.rint(np.multiply(m2, per_m2, out=m2), out=m2)


def _between_parallels(grid: PixelGrid, latitudes: Floats) -> Floats:
    affine, known = affine_of(grid), crs_of(grid.crs)
    radians, own = known.axis_info[0].unit_conversion_factor, known.get_geod()
    earth = own if own and own.es else WGS84
    e = math.sqrt(earth.es)

    def from_the_equator(latitude: Floats) -> Floats:
        sine = np.sin(np.clip(latitude * radians, -math.pi / 2, math.pi / 2))
        return np.asarray(earth.b**2 / 2 * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e))

    half = abs(affine.e) / 2
    return (from_the_equator(latitudes + half) - from_the_equator(latitudes - half)) * float(abs(affine.a) * radians)


def _smoothly(grid: PixelGrid, columns: Floats, rows: Floats, *, is_upright: bool) -> Iterator[Floats] | None:
    """Interpolate between nodes that are fixed on the ground, so that a pixel's area is the same in any cut of the map.

    Returns strips of rows, or None if the pixels are too large for this, or a node is off the Earth.
    """
    affine, apart = affine_of(grid), _NODES_APART_M / metres_in_a_unit(grid.crs)
    if pixel_side(grid) > apart / 2:
        return None
    x, y = (affine.a * columns + affine.c, affine.e * rows + affine.f) if is_upright else (columns, rows)
    apart /= 1 if is_upright else pixel_side(grid)
    across, down = (apart * np.arange(each.min() // apart, each.max() // apart + 2) for each in (x, y))
    nodes = across[None, :], down[:, None]
    at_nodes = _around(grid, *(nodes if is_upright else apply(affine, *nodes)))
    return None if np.isnan(at_nodes).any() else bilinear_strips(at_nodes, across, down, x.ravel(), y.ravel())


def _around(grid: PixelGrid, x: Floats, y: Floats) -> Floats:
    """The square metres of a pixel with its centre at each point. A large one needs Gauss's quadrature."""
    affine = affine_of(grid)
    points, weights = np.polynomial.legendre.leggauss(1 if side_m(grid) < 5000 else 3)
    total = np.zeros(np.broadcast(x, y).shape)
    for across, of_across in zip(points / 2, weights / 2, strict=True):
        for down, of_down in zip(points / 2, weights / 2, strict=True):
            at = x + affine.a * across + affine.b * down, y + affine.d * across + affine.e * down
            total += of_across * of_down * _scale(grid.crs, *np.broadcast_arrays(*at))
    return total * float(abs(affine.determinant))


def _scale(crs: str, x: Floats, y: Floats) -> Floats:
    """Square metres in a square unit. It is measured in space, where no pole or antimeridian is in the way."""
    step = _PROBE_M / metres_in_a_unit(crs)

    def in_space(x: Floats, y: Floats) -> Floats:
        lon, lat = np.radians(_to_lon_lat(crs).transform(np.append(x, 0), np.append(y, 0)))[:, :-1]
        radius = WGS84.a / np.sqrt(1 - WGS84.es * np.sin(lat) ** 2)
        axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - WGS84.es) * np.sin(lat)
        return np.asarray(radius * axes).T

    with np.errstate(invalid="ignore"):
        east, north = in_space(x + step, y) - in_space(x - step, y), in_space(x, y + step) - in_space(x, y - step)
    return np.asarray(np.linalg.norm(np.cross(east, north), axis=1) / (2 * step) ** 2).reshape(x.shape)


@lru_cache(maxsize=16)
def _to_lon_lat(crs: str) -> pyproj.Transformer:
    """One shift of datum for the whole map. PROJ would choose by place, and leave a seam."""
    with warnings.catch_warnings(action="ignore"):  # that a finer shift exists, which changes no area
        shifts = TransformerGroup(crs_of(crs), crs_of(LON_LAT), always_xy=True).transformers
    return pyproj.Transformer.from_pipeline(shifts[0].definition)
