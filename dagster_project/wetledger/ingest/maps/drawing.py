"""Polygons on the grid: each pixel takes the polygon that holds its centre."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray
from rasterio.features import rasterize

from wetledger.basics.words import quoted
from wetledger.ingest.maps.cells import Cells, union_of_fires
from wetledger.ingest.maps.facts import LayerMaps, MapError, PixelGrid, Window
from wetledger.ingest.maps.geometry import Whole, apply, full_turn, is_same_crs, moved, near, nudged, place_of
from wetledger.ingest.maps.polygons import Features, in_crs
from wetledger.ingest.maps.vector_files import Geometries

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Outlines:
    """Some polygons of one file."""

    file: str
    crs: str
    geometries: Geometries
    features: Whole  # each one's place in the file, from 1
    numbers: Whole  # each one's among the layer's shapes, from 1

    @classmethod
    def of(cls, features: Features, numbers: Sequence[int], chosen: Sequence[bool]) -> "Outlines":
        parts, within = shapely.get_parts(features.geometries[(at := np.flatnonzero(chosen))], return_index=True)
        return cls(features.file, features.crs, parts, at[within] + 1, np.array(numbers, np.int64)[at[within]])

    def reaching(self, grid: PixelGrid, window: Window) -> "Outlines":
        bounds, found = shapely.bounds(self.geometries), np.zeros(len(self.geometries), bool)
        for box in _boxes(grid, window, self.crs):
            found |= (bounds[:, :2] <= box[2:]).all(axis=1) & (bounds[:, 2:] >= box[:2]).all(axis=1)
        return self._only(found)

    def _only(self, at: NDArray[np.bool_] | Whole) -> "Outlines":
        return replace(self, geometries=self.geometries[at], features=self.features[at], numbers=self.numbers[at])

    def in_pixels(self, grid: PixelGrid, window: Window) -> "Outlines":
        """Cut to the window first, as a far corner may have no place in the grid's CRS."""
        own = self.reaching(grid, window)
        boxes = shapely.multipolygons([shapely.box(*box) for box in _boxes(grid, window, self.crs)])
        cut = own.geometries.copy()
        if (is_cut := ~shapely.contains(boxes, shapely.envelope(cut))).any():
            cut[is_cut] = shapely.intersection(cut[is_cut], boxes)
        parts, within = shapely.get_parts(cut, return_index=True)
        own = own._only(within[is_area := shapely.area(parts) > 0])
        parts = parts[is_area] if is_same_crs(self.crs, grid.crs) else in_crs(parts[is_area], self.crs, grid.crs)
        placed, turn = nudged(grid) @ Affine.translation(window.left, window.top), full_turn(grid.crs)
        centre = (placed @ (window.width / 2, window.height / 2))[0]
        if turn and is_same_crs(self.crs, grid.crs):  # whole, as one may reach right round
            middles = shapely.bounds(parts)[:, ::2].mean(axis=1)
            shifts, turn = np.repeat(near(middles, centre, turn) - middles, shapely.get_num_coordinates(parts)), None
        else:
            shifts = np.zeros(1)
        x, y = shapely.get_coordinates(parts).T
        return replace(
            own,
            geometries=shapely.set_coordinates(
                parts.copy(), np.column_stack(apply(~placed, near(x + shifts, centre, turn), y))
            ),
        )


def _boxes(grid: PixelGrid, window: Window, crs: str) -> list[Box]:
    """What holds the window with room to spare, in another CRS. Longitudes may be written in several ways."""
    columns = np.linspace(window.left - 1, window.left + window.width + 1, 21)[None, :]
    rows = np.linspace(window.top - 1, window.top + window.height + 1, 21)[:, None]
    x, y = moved(*apply(nudged(grid), columns, rows), grid.crs, crs)
    if not (is_placed := np.isfinite(x + y)).any():
        return []
    x, y, turn = x[is_placed], y[is_placed], full_turn(crs)
    if not is_same_crs(grid.crs, crs):
        x = near(x, x[len(x) // 2], turn)
    (left, right), (bottom, top) = ((each.min() - np.ptp(each) / 20, each.max() + np.ptp(each) / 20) for each in (x, y))
    if turn and right - left >= turn / 2:
        return [(-turn, -turn, turn, turn)]
    return [(left + shift, bottom, right + shift, top) for shift in ((-turn, 0, turn) if turn else (0,))]


class PolygonReader:
    def __init__(self, maps: Sequence[Sequence[Outlines]], facts: LayerMaps, grid: PixelGrid) -> None:
        """Each map may come in several files."""
        shapes = facts.shapes or []
        self._maps, self._shapes, self._grid = maps, shapes, grid
        self._unburnt = facts.maps[0].unburnt
        self._codes = np.unique(["", *(shape.code for shape in shapes)], return_inverse=True)[1]
        self._starts = np.array([0, *(shape.start or 0 for shape in shapes)])

    def read(self, window: Window) -> list[Cells]:
        found = []
        for files in self._maps:
            placed = [each.in_pixels(self._grid, window) for each in files]
            if self._unburnt is None:
                found.append(Cells(self._draw(placed, window), 0))
            else:
                found.append(
                    Cells(union_of_fires([self._draw([each], window) for each in placed], [0, *self._unburnt]), 0)
                )
        return found

    def _draw(self, files: list[Outlines], window: Window) -> NDArray[np.int32]:
        """Twice, with the codes in opposite orders, so that any overlap of two shows. The earliest start is on top."""
        numbers = np.concatenate([[0], *(each.numbers for each in files)]).astype(np.int32)
        outlines = [geometry.__geo_interface__ for each in files for geometry in each.geometries]
        codes, size = self._codes[numbers[1:]], (window.height, window.width)
        if not outlines:
            return np.zeros(size, np.int32)
        drawn = [
            rasterize(
                [(outlines[at], at + 1) for at in np.lexsort((-self._starts[numbers[1:]], order))], size, dtype="int32"
            )
            for order in ([codes, -codes] if codes.min() != codes.max() else [codes])
        ]
        for row, column in np.argwhere(drawn[0] != drawn[-1])[:1]:
            places = [(each.file, int(feature)) for each in files for feature in each.features]
            (file, first), (other, second) = (places[each[row, column] - 1] for each in drawn)
            one, two = (quoted(self._shapes[numbers[each[row, column]] - 1].code) for each in drawn)
            place = place_of(self._grid, (window.top + row) * self._grid.width + window.left + column)
            overlapped = f"feature {second}" if other == file else f"feature {second} of {other}"
            message = (
                f"Feature {first} (code {one}) overlaps {overlapped} (code {two}) at {place}. "
                "Cut one polygon out of the other. You can also put them in two layers, and the later layer then "
                "takes priority. If all the codes mean the same, remove the setting field."
            )
            raise MapError("polygons_overlap", message, file, "value", first)
        return np.asarray(numbers[drawn[0]])
