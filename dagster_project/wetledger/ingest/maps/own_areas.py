"""A layer's own area, measured on its own polygons or cells, and the part of it that lies within the grid."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import shapely

from wetledger.ingest.maps.areas import pixel_areas, units_in_a_hectare
from wetledger.ingest.maps.counting import Stack
from wetledger.ingest.maps.drawing import Outlines
from wetledger.ingest.maps.facts import AREA, Band, LayerMaps, Map, MapError, PixelGrid, Shape, Window
from wetledger.ingest.maps.geometry import affine_of, apply, grids_meet, is_same_crs, part_of, probes_on
from wetledger.ingest.maps.layers import OpenLayer
from wetledger.ingest.maps.polygons import hectares
from wetledger.ingest.maps.rasters import MISSING, Cells, RasterReader, gdal
from wetledger.ingest.maps.warping import cells_under

ByCode = dict[str, float]
Workers = Callable[[Sequence[Callable[[], pl.DataFrame]]], Iterable[pl.DataFrame]]
_WINDOW, _WINDOWS_OF_A_SHARE = (512, 4096), 16
_FINER = 0.9  # of the area of the grid's pixel
_ON_THE_GRID = Map("on the grid", None, [Band("", 1, None)])


def measured(opened: OpenLayer, grid: PixelGrid, workers: Workers) -> LayerMaps:
    """Return the layer's facts with its own areas. A raster that is part of the grid needs none."""
    facts = opened.facts
    if facts.shapes is not None:
        drawn = [_drawn(files, facts.shapes) for files in opened.outlines]
        on_grid = [_drawn_within(files, facts.shapes, grid) for files in opened.outlines]
        return replace(
            facts,
            drawn_ha=drawn,
            on_grid_ha=[part if part is not None else own for own, part in zip(drawn, on_grid, strict=True)],
        )
    grids = list(dict.fromkeys(facts.grids.values()))
    if all(_is_part_of(each, grid) for each in grids):
        return facts
    is_finer = min(map(_pixel_ha, grids)) < _FINER * _pixel_ha(grid)
    works = []
    for number, own in enumerate(grids):
        windows = list(own.whole.cut(_WINDOW[0], max(256, _WINDOW[1] // len(facts.maps))))
        earlier = [each for each in grids[:number] if grids_meet(each, own)]
        for start in range(0, len(windows), _WINDOWS_OF_A_SHARE):
            share = windows[start : start + _WINDOWS_OF_A_SHARE]
            works.append(partial(_count, opened, own, earlier, share, grid if is_finer else None))
    try:
        counted = pl.concat(workers(works))
    except MapError:  # if the fault lies on the grid, reading the grid will report it
        return replace(facts, is_measured=False)
    drawn, within = ([_by_code(rows, each) for each in facts.maps] for rows in (counted, counted.filter("is_on_grid")))
    # Larger cells may lie partly on the grid, and then what the grid caught is the better measure.
    is_known = is_finer or all(probes_on(each, grid).all() for each in grids)
    return replace(facts, drawn_ha=drawn, on_grid_ha=within if is_known else [], is_finer=is_finer)


def _drawn(files: Sequence[Outlines], shapes: Sequence[Shape]) -> ByCode:
    found: ByCode = defaultdict(float)
    for each in files:
        codes = np.array([shape.code for shape in shapes])[each.numbers - 1]
        for code in np.unique(codes):
            found[str(code)] += hectares(each.geometries[codes == code], each.crs)
    if not np.isfinite(sum(found.values())):
        message = "Its coordinates have no place in its CRS. Assign the right one in a GIS."
        raise MapError("coordinates_outside_crs", message, files[0].file)
    return dict(found)


def _drawn_within(files: Sequence[Outlines], shapes: Sequence[Shape], grid: PixelGrid) -> ByCode | None:
    """Return the polygons' area within the grid's edges, or None if none of them reaches beyond."""
    placed, edges = [each.in_pixels(grid, grid.whole) for each in files], shapely.box(0, 0, grid.width, grid.height)
    near_edges = edges.buffer(1e-3)
    if all(
        len(part.numbers) == len(whole.numbers)
        and shapely.contains(near_edges, shapely.envelope(part.geometries)).all()
        for whole, part in zip(files, placed, strict=True)
    ):
        return None

    def from_pixels(points: np.ndarray) -> np.ndarray:
        return np.column_stack(apply(affine_of(grid), points[:, 0], points[:, 1]))

    cut = []
    for each in placed:
        within = shapely.intersection(shapely.make_valid(each.geometries), edges)
        parts, of = shapely.get_parts(within, return_index=True)
        is_area = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
        is_area &= ~shapely.is_empty(parts)
        geometries = shapely.transform(parts[is_area], from_pixels)
        cut.append(Outlines(each.file, grid.crs, geometries, each.features[of[is_area]], each.numbers[of[is_area]]))
    return _drawn(cut, shapes)


def _is_part_of(own: PixelGrid, grid: PixelGrid) -> bool:
    """Tell whether each of a raster's cells is a pixel of the grid, whichever way up it is stored."""
    if not is_same_crs(own.crs, grid.crs):
        return False
    columns, rows = apply(
        ~affine_of(grid) @ affine_of(own), np.array([0.0, own.width, 0]), np.array([0.0, 0, own.height])
    )
    corners = np.rint([columns, rows])
    is_aligned = np.abs(corners - [columns, rows]).max() < 1e-3 and np.ptp(corners, axis=1).tolist() == [
        own.width,
        own.height,
    ]
    return bool(is_aligned and corners.min() >= 0 and (corners.max(axis=1) <= [grid.width, grid.height]).all())


def _pixel_ha(grid: PixelGrid) -> float:
    return float(pixel_areas(grid, Window(grid.height // 2, grid.width // 2, 1, 1)).item()) / units_in_a_hectare(grid)


def _count(
    opened: OpenLayer, own: PixelGrid, earlier: list[PixelGrid], windows: list[Window], grid: PixelGrid | None
) -> pl.DataFrame:
    """Count the codes of the files that lie on `own`, without the cells that files on `earlier` grids have too."""
    maps, found = opened.facts.maps, []

    def reader(grids: list[PixelGrid], files: ExitStack) -> RasterReader:
        chosen = [
            replace(each, bands=[band for band in each.bands if opened.facts.grids[band.file] in grids])
            for each in maps
        ]
        return RasterReader(chosen, opened.rasters, own, files)

    with gdal(), ExitStack() as files:
        of_own, of_earlier = reader([own], files), reader(earlier, files)
        for window in windows:
            cells = of_own.read(window)
            if earlier:
                cells = [
                    Cells(np.where(other.as_codes("") == MISSING, each.as_codes(""), MISSING), MISSING)
                    for each, other in zip(cells, of_earlier.read(window), strict=True)
                ]
            stack = Stack(own, window, [*maps, _ON_THE_GRID], [*cells, Cells(_lie_on(grid, own, window), None)])
            rows = stack.histories().select(
                *(each.column for each in maps), AREA, is_on_grid=pl.col(_ON_THE_GRID.column) == 1
            )
            found.append(rows.unpivot(index=[AREA, "is_on_grid"], variable_name="map", value_name="code").drop_nulls())
    sums = pl.concat(found).group_by("map", "code", "is_on_grid").agg(pl.col(AREA).cast(pl.Float64).sort().sum())
    return sums.with_columns(pl.col(AREA) / units_in_a_hectare(own))


def _lie_on(grid: PixelGrid | None, own: PixelGrid, window: Window) -> np.ndarray:
    """Return 1 for each cell of a window whose centre lies on the grid. With no grid, all do."""
    size, part = (window.height, window.width), part_of(own, window)
    if grid is None or probes_on(part, grid).all():
        return np.ones(size, np.uint8)
    if not grids_meet(part, grid):
        return np.zeros(size, np.uint8)
    under = cells_under(window, own, grid)
    return np.broadcast_to((under.columns >= 0) & (under.rows >= 0), size).astype(np.uint8, order="C")


def _by_code(counted: pl.DataFrame, of: Map) -> ByCode:
    sums = counted.filter(map=of.column).group_by("code").agg(pl.col(AREA).sort().sum()).sort("code")
    return {str(code): area for code, area in sums.iter_rows()}
