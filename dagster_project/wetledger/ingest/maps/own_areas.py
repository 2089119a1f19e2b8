"""A layer's own area, measured on its own polygons or cells, and the part of it that lies within the grid."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import shapely
from affine import Affine

from wetledger.ingest.maps.areas import pixel_areas, units_in_a_hectare
from wetledger.ingest.maps.cells import MISSING, Cells
from wetledger.ingest.maps.counting import Stack
from wetledger.ingest.maps.drawing import Outlines
from wetledger.ingest.maps.facts import AREA, Band, LayerMaps, Map, MapError, PixelGrid, Shape, Window
from wetledger.ingest.maps.geometry import affine_of, apply, grids_meet, is_same_crs, part_of, probes_on
from wetledger.ingest.maps.layers import OpenLayer
from wetledger.ingest.maps.polygons import hectares
from wetledger.ingest.maps.rasters import RasterReader, gdal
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
            works.append(partial(_count, opened, own, earlier, share, grid, is_finer=is_finer))
    try:
        counted = pl.concat(workers(works))
    except MapError:  # if the fault lies on the grid, reading the grid will report it
        return replace(facts, is_measured=False)
    drawn, within = ([_by_code(rows, each) for each in facts.maps] for rows in (counted, counted.filter("is_on_grid")))
    return replace(facts, drawn_ha=drawn, on_grid_ha=within, is_finer=is_finer)


def _drawn(files: Sequence[Outlines], shapes: Sequence[Shape]) -> ByCode:
    found: ByCode = defaultdict(float)
    for crs in dict.fromkeys(each.crs for each in files):  # together, as files may overlap
        alike = [each for each in files if each.crs == crs]
        geometries = np.concatenate([each.geometries for each in alike])
        codes = np.array([shape.code for shape in shapes])[np.concatenate([each.numbers for each in alike]) - 1]
        for code in np.unique(codes):
            found[str(code)] += hectares(geometries[codes == code], crs)
    if not np.isfinite(sum(found.values())):
        message = "The map's coordinates are not valid in its CRS. Assign the correct CRS in a GIS."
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
    opened: OpenLayer,
    own: PixelGrid,
    earlier: list[PixelGrid],
    windows: list[Window],
    grid: PixelGrid,
    *,
    is_finer: bool,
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
            stack = Stack(
                own,
                window,
                [*maps, _ON_THE_GRID],
                [*cells, Cells(_lie_on(grid, part_of(own, window), by_centres=is_finer), None)],
            )
            rows = stack.histories().select(
                *(each.column for each in maps), AREA, is_on_grid=pl.col(_ON_THE_GRID.column) == 1
            )
            found.append(rows.unpivot(index=[AREA, "is_on_grid"], variable_name="map", value_name="code").drop_nulls())
    sums = pl.concat(found).group_by("map", "code", "is_on_grid").agg(pl.col(AREA).cast(pl.Float64).sort().sum())
    return sums.with_columns(pl.col(AREA) / units_in_a_hectare(own))


def _lie_on(grid: PixelGrid, cells: PixelGrid, *, by_centres: bool) -> np.ndarray:
    """Return 1 for each cell whose centre lies on the grid, or else for each whose four corners do."""
    size, margin = (cells.height, cells.width), 1e-3
    whole = (
        affine_of(grid)
        @ Affine.translation(-margin, -margin)
        @ Affine.scale(grid.width + 2 * margin, grid.height + 2 * margin)
    )
    footprint = PixelGrid(grid.crs, whole[:6], 1, 1)
    corners = PixelGrid(
        cells.crs, (affine_of(cells) @ Affine.translation(-0.5, -0.5))[:6], cells.width + 1, cells.height + 1
    )
    if probes_on(corners, footprint).all():
        return np.ones(size, np.uint8)
    if not grids_meet(cells, grid):
        return np.zeros(size, np.uint8)
    points = cells if by_centres else corners
    under = cells_under(points.whole, points, footprint)
    is_on = np.broadcast_to((under.columns >= 0) & (under.rows >= 0), (points.height, points.width))
    if not by_centres:
        is_on = is_on[:-1, :-1] & is_on[1:, :-1] & is_on[:-1, 1:] & is_on[1:, 1:]
    return is_on.astype(np.uint8, order="C")


def _by_code(counted: pl.DataFrame, of: Map) -> ByCode:
    sums = counted.filter(map=of.column).group_by("code").agg(pl.col(AREA).sort().sum()).sort("code")
    return {str(code): area for code, area in sums.iter_rows()}
