"""GeoTIFF files: what they hold, and their cells at the centres of another grid's pixels."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from wetledger.basics.layers import YEAR_MARK
from wetledger.ingest.layout.headings import years_in
from wetledger.ingest.maps.cells import MISSING, Cells, alpha_bands, masked, read_cells, union_of_fires
from wetledger.ingest.maps.environment import without_gis_variables
from wetledger.ingest.maps.facts import Band, Map, MapError, PixelGrid, Window
from wetledger.ingest.maps.files import MapFile
from wetledger.ingest.maps.geometry import (
    Whole,
    affine_of,
    apply,
    check_transformable,
    crs_of,
    full_turn,
    place_of,
)
from wetledger.ingest.maps.warping import Under, cells_under

MOST_CODES = 2**16
_MOST_CELLS_READ, _PROBED_WINDOW = 2**25, (512, 512)
_GDAL = {"GDAL_CACHEMAX": 32 * 2**20, "GDAL_GEOREF_SOURCES": "PAM,INTERNAL,WORLDFILE", "GTIFF_IGNORE_READ_ERRORS": "NO"}


@contextmanager
def gdal() -> Iterator[None]:
    with without_gis_variables(), rasterio.Env(**_GDAL):
        yield


@contextmanager
def open_raster(path: Path, file: str) -> Iterator[Any]:
    with ExitStack() as opened:
        try:
            try:
                raster = opened.enter_context(rasterio.open(path, driver="GTiff"))
                _ = raster.descriptions
            except UnicodeDecodeError:
                view = opened.enter_context(rasterio.MemoryFile(_view_in_utf8(path), ext=".vrt"))
                raster = opened.enter_context(view.open(driver="VRT"))
        except RasterioError as error:
            raise _damaged(file) from error
        yield raster


def _view_in_utf8(path: Path) -> bytes:
    """Return a VRT of a TIFF with Latin-1 in its bands' names or its CRS, which rasterio cannot decode."""

    def decoded(line: bytes) -> str:
        try:
            return line.decode()
        except UnicodeDecodeError:
            return line.decode("latin-1")

    with rasterio.MemoryFile(ext=".vrt") as view:
        rasterio.shutil.copy(path.resolve(), view.name, driver="VRT")
        return "\n".join(map(decoded, view.read().splitlines())).encode()


def _damaged(file: str) -> MapError:
    return MapError(
        "map_damaged", "The file is incomplete or damaged, so it cannot be read to the end. Copy it again.", file
    )


@dataclass(frozen=True)
class Raster:
    grid: PixelGrid
    block: tuple[int, int]
    bands: list[tuple[int | None, Band]]  # each with its year
    is_of_bytes: bool
    has_alpha: bool  # by GDAL's reading of its bands' colours


def describe(given: MapFile, *, is_dated: bool, is_of_fires: bool = False) -> Raster:
    """A lone band's name may have any year in it, so that counts only where the layer must have one."""
    given.check_kind()
    quietly = warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
    with gdal(), quietly, open_raster(given.copy, given.file) as raster:
        if not raster.crs or raster.transform.is_identity or not raster.transform.determinant:
            lacks = "no georeferencing" if raster.crs else "no CRS"
            message = (
                f"The map has {lacks}, so its areas cannot be calculated. Add this information in a GIS or with "
                "gdal_edit. A .prj file beside a raster is not read."
            )
            raise MapError("map_has_no_crs", message, given.file)
        if any("complex" in dtype for dtype in raster.dtypes) or {*raster.scales} != {1} or any(raster.offsets):
            raise MapError(
                "map_holds_measures",
                "The cells of this map have measured values, not class codes: the file has a scale, an offset or "
                "complex numbers. Reclassify the values into classes.",
                given.file,
                "value",
            )
        grid = PixelGrid(raster.crs.to_wkt(version="WKT2_2019"), raster.transform[:6], raster.width, raster.height)
        check_place(grid, given.file)
        numbers = [at for at in raster.indexes if at not in alpha_bands(raster)]
        named = {at: found[0] for at in numbers if len(found := years_in(raster.descriptions[at - 1] or "")) == 1}
        years: dict[int, int | None] = {numbers[0]: given.year or (named.get(numbers[0]) if is_dated else None)}
        if numbers[1:]:
            years = {at: year for at, year in named.items() if given.year in (None, year)}
            if not years or len(named if is_of_fires else set(named.values())) != len(numbers):  # a month's may repeat
                message = f"The file has {len(numbers)} bands, so each band needs a different year in its description. "
                if given.year:
                    message += f"One of the years must be {given.year}. "
                message += (
                    "Add the years, or save a separate file for each year. "
                    "If the file is a colour image, use the map of class codes instead."
                )
                raise MapError("bands_name_no_year", message, given.file)
        bands = [(year, Band(given.file, at, _finite(raster.nodatavals[at - 1]))) for at, year in years.items()]
        is_of_bytes = np.dtype(raster.dtypes[0]).itemsize == 1
        return Raster(grid, raster.block_shapes[0], bands, is_of_bytes, ColorInterp.alpha in raster.colorinterp)


def _finite(nodata: float | None) -> float | None:
    """NaN is no data whether or not it is declared."""
    return None if nodata is None or math.isnan(nodata) else max(-1e308, min(1e308, nodata))


def check_place(grid: PixelGrid, file: str) -> None:
    known = crs_of(grid.crs)
    if not (known.is_geographic or known.is_projected):
        raise MapError(
            "map_crs_not_on_earth",
            f"The map's CRS, {known.name}, is not linked to a position on the Earth. Assign the correct CRS in a GIS.",
            file,
        )
    check_transformable(grid.crs, file)
    columns, rows = np.array([0.5, grid.width - 0.5]), np.array([[0.5], [grid.height - 0.5]])
    if (turn := full_turn(grid.crs)) and (most := np.abs(apply(affine_of(grid), columns, rows)[1]).max()) > turn / 3.99:
        message = (
            f"The map reaches a latitude of {most:,.1f}, which is beyond the pole. "
            "Its axes are swapped, or its CRS is wrong. Correct the map in a GIS."
        )
        raise MapError("map_axes_swapped", message, file)


class RasterReader:
    """A layer's maps, for one thread. Files that share a grid are warped once between them."""

    def __init__(
        self, maps: Sequence[Map], files: Mapping[str, tuple[Path, PixelGrid]], grid: PixelGrid, stack: ExitStack
    ) -> None:
        self._maps, self._files, self._grid, self._stack = maps, files, grid, stack
        self._open: dict[str, Any] = {}
        self._bands: dict[str, list[tuple[int, Band]]] = defaultdict(list)
        for at, each in enumerate(maps):
            for band in each.bands:
                self._bands[band.file].append((at, band))

    def read(self, window: Window) -> list[Cells]:
        parts: list[list[tuple[str, Cells]]] = [[] for _ in self._maps]
        under: dict[PixelGrid, Under] = {}
        for file, bands in self._bands.items():
            if (other := self._files[file][1]) == self._grid:
                found = self._block(file, window)
            else:
                if other not in under:
                    under[other] = cells_under(window, self._grid, other, in_runs=True)
                found = self._gathered(file, under[other].columns, under[other].rows)
                lengths = under[other].lengths
                if lengths is not None:
                    size = window.height, window.width
                    found = [Cells(each.values.repeat(lengths).reshape(size), each.nodata) for each in found]
            for (at, _), cells in zip(bands, found, strict=False):
                parts[at].append((file, cells))
        return [self._mosaic(own, window, each.unburnt) for own, each in zip(parts, self._maps, strict=True)]

    def _mosaic(self, parts: list[tuple[str, Cells]], window: Window, unburnt: list[int] | None) -> Cells:
        if len(parts) == 1:
            return parts[0][1]
        if parts and unburnt is not None:
            return Cells(union_of_fires([cells.as_codes(file) for file, cells in parts], [MISSING, *unburnt]), MISSING)
        whole = np.full((window.height, window.width), MISSING)
        for file, cells in parts:
            codes = cells.as_codes(file)
            for row, column in np.argwhere((codes != whole) & (codes != MISSING) & (whole != MISSING))[:1]:
                place = place_of(self._grid, (window.top + row) * self._grid.width + window.left + column)
                message = (
                    f"This file has the code {codes[row, column]} at {place}, but another file of the same map has "
                    f"{whole[row, column]} there. If the files are for different years, put {YEAR_MARK} in the "
                    "layer's path, or list the files under years."
                )
                raise MapError("map_tiles_disagree", message, file, "value")
            whole = np.maximum(whole, codes)
        return Cells(whole, MISSING)

    def _block(self, file: str, window: Window) -> list[Cells]:
        if file not in self._open:
            self._open[file] = self._stack.enter_context(open_raster(self._files[file][0], file))
        try:
            return read_cells(self._open[file], [band.number for _, band in self._bands[file]], window, file)
        except RasterioError as error:
            raise _damaged(file) from error

    def _gathered(self, file: str, columns: Whole, rows: Whole) -> list[Cells]:
        """Nothing, if the file has none of these cells."""
        is_inside = None if columns.min() >= 0 and rows.min() >= 0 else (columns >= 0) & (rows >= 0)
        if is_inside is not None:
            if not is_inside.any():
                return []
            columns, rows = (np.where(at < 0, at.max(), at) for at in (columns, rows))
        left, top = int(columns.min()), int(rows.min())
        under = Window(top, left, int(rows.max()) + 1 - top, int(columns.max()) + 1 - left)
        if under.height * under.width * len(self._bands[file]) > _MOST_CELLS_READ:
            found = self._in_halves(file, columns, rows)
        elif columns.shape[0] == rows.shape[1] == 1:
            across, down = columns[0] - left, rows[:, 0] - top
            found = [
                Cells(_picked(_picked(each.values, across, 1), down, 0), each.nodata)
                for each in self._block(file, under)
            ]
        else:
            at = rows * under.width
            at += columns
            at -= top * under.width + left
            found = [Cells(each.values.take(at), each.nodata) for each in self._block(file, under)]
        return found if is_inside is None else [masked(each, is_inside, file) for each in found]

    def _in_halves(self, file: str, columns: Whole, rows: Whole) -> list[Cells]:
        """A much finer map has too many cells under a window to hold."""
        whole = np.full((len(self._bands[file]), *np.broadcast(columns, rows).shape), MISSING)
        for half in Window(0, 0, *whole.shape[1:]).halves():
            span = slice(half.top, half.top + half.height), slice(half.left, half.left + half.width)
            own = (
                at[*(part if size > 1 else slice(1) for part, size in zip(span, at.shape, strict=True))]
                for at in (columns, rows)
            )
            for band, cells in enumerate(self._gathered(file, *own)):
                whole[band, *span] = cells.as_codes(file)
        return [Cells(each, MISSING) for each in whole]


def _picked(values: NDArray[Any], at: Whole, axis: int) -> NDArray[Any]:
    return values if np.array_equal(at, np.arange(values.shape[axis])) else values.take(at, axis)


def check_few_codes(path: Path, file: str, bands: list[int], grid: PixelGrid) -> None:
    """Refuse a raster of measures or ids at once, by a few windows, before all its values are counted."""
    windows = list(grid.whole.cut(*_PROBED_WINDOW))
    with gdal(), open_raster(path, file) as raster:
        if np.dtype(raster.dtypes[0]).itemsize <= 2:  # which cannot hold too many
            return
        try:
            read = [read_cells(raster, bands[:1], each, file)[0].values for each in windows[:: len(windows) // 16 + 1]]
        except RasterioError as error:
            raise _damaged(file) from error
    values = np.unique(np.concatenate([each.ravel() for each in read]))
    if len(values) > MOST_CODES and not (values != np.floor(values)).any(where=np.isfinite(values)):
        message = (
            f"The map has more than {MOST_CODES:,} different values, so it seems to contain measurements or IDs, not "
            "class codes. Check that it is the right file, or reclassify its values into classes."
        )
        raise MapError("map_has_too_many_codes", message, file, "value")


def create_raster(path: Path, grid: PixelGrid, count: int, dtype: str, nodata: float, compress: str) -> Any:
    layout = {"tiled": True, "compress": compress, "zstd_level": 1, "interleave": "band", "bigtiff": "if_safer"}
    size = {"width": grid.width, "height": grid.height, "count": count, "dtype": dtype, "nodata": nodata}
    return rasterio.open(path, "w", "GTiff", crs=grid.crs, transform=affine_of(grid), **size, **layout)
