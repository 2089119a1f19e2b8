"""Opening a layer's files, and reading its maps in any window of the grid."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from wetledger.ingest.maps.drawing import Outlines, PolygonReader
from wetledger.ingest.maps.facts import Band, LayerMaps, Map, MapError, PixelGrid, Window
from wetledger.ingest.maps.files import LayerFiles
from wetledger.ingest.maps.geometry import grids_meet, is_same_crs, lies_square
from wetledger.ingest.maps.polygons import read_features
from wetledger.ingest.maps.rasters import RasterReader, describe
from wetledger.ingest.maps.warping import is_much_coarser


@dataclass(frozen=True)
class OpenLayer:
    """All that a worker needs to read it."""

    facts: LayerMaps
    rasters: Mapping[str, tuple[Path, PixelGrid]] = field(default_factory=dict)
    outlines: Sequence[Sequence[Outlines]] = ()
    has_small_codes: bool = False  # which fit in 16 bits
    with_alpha: Sequence[str] = ()  # its files that have such a band

    def reader(self, grid: PixelGrid, stack: ExitStack) -> RasterReader | PolygonReader:
        if self.rasters:
            return RasterReader(self.facts.maps, self.rasters, grid, stack)
        return PolygonReader(self.outlines, self.facts, grid)

    def within(self, grid: PixelGrid, window: Window) -> "OpenLayer":
        """With only the polygons that a worker needs to be sent."""
        return replace(self, outlines=[[each.reaching(grid, window) for each in files] for files in self.outlines])

    @property
    def crs_by_file(self) -> dict[str, str]:
        of_polygons = {each.file: each.crs for files in self.outlines for each in files}
        return of_polygons or {file: grid.crs for file, (_, grid) in self.rasters.items()}

    def is_quick(self, grid: PixelGrid) -> bool:
        """Tell whether it is as quick to read as a copy on the grid: it lies square, or its cells are large."""
        others = {other for _, other in self.rasters.values()}
        return bool(others) and all(
            (is_same_crs(grid.crs, each.crs) and lies_square(grid, each)) or is_much_coarser(each, grid)
            for each in others
        )


def open_layer(given: LayerFiles) -> OpenLayer:
    """Read a layer's polygons, or the headers of its rasters."""
    opened = _open_rasters(given) if given.files[0].is_raster else _open_polygons(given)
    if len({each.year is None for each in opened.facts.maps}) > 1:
        raise MapError(
            "only_some_maps_name_a_year",
            f"Some files of [maps.{given.name}] have a year, and other files do not. "
            "Give a year for every file, or for none.",
            given.files[0].file,
        )
    return opened


def as_stored(facts: LayerMaps, given: LayerFiles) -> OpenLayer:
    """From its copy on the grid, if it has one."""
    if not facts.aligned:
        return OpenLayer(facts, {each.file: (each.copy, facts.grids[each.file]) for each in given.files})
    maps = [
        replace(each, bands=[Band(path.name, number, None) for path, _ in facts.aligned])
        for number, each in enumerate(facts.maps, 1)
    ]
    return OpenLayer(replace(facts, maps=maps), {path.name: (path, grid) for path, grid in facts.aligned})


def _open_rasters(given: LayerFiles) -> OpenLayer:
    if given.fields.code or given.fields.start or given.fields.layer:
        message = (
            "This file is a raster, but the settings field, start_field and layer apply only to polygons. "
            f"Remove them from [maps.{given.name}]."
        )
        raise MapError("raster_has_polygon_settings", message, given.files[0].file)
    by_year, rasters, described = defaultdict(list), {}, {}
    for each in given.files:
        raster = described[each.file] = describe(each, is_dated=given.is_dated, is_of_fires=given.unburnt is not None)
        rasters[each.file] = each.copy, raster.grid
        for year, band in raster.bands:
            by_year[year].append(band)
    whole_numbers = [int(code) for code in given.unburnt or () if re.fullmatch(r"-?\d{1,18}", code, re.ASCII)]
    unburnt = None if given.unburnt is None else whole_numbers
    maps = [Map(given.name, year, by_year[year], unburnt) for year in sorted(by_year, key=lambda year: year or 0)]
    return OpenLayer(
        LayerMaps(given.name, maps, {file: grid for file, (_, grid) in rasters.items()}),
        rasters,
        has_small_codes=all(each.is_of_bytes for each in described.values()),
        with_alpha=[file for file, each in described.items() if each.has_alpha],
    )


def _open_polygons(given: LayerFiles) -> OpenLayer:
    """Dated fires make a map for each year, as the same land may burn again."""
    read = [
        (each, features := read_features(each, given.fields.layer), features.shapes(given.fields))
        for each in given.files
    ]
    shapes = sorted({shape for *_, own in read for shape in own}, key=lambda shape: (shape.code, shape.start))
    numbers, by_year = {shape: at for at, shape in enumerate(shapes, 1)}, defaultdict(list)
    starts = [shape.start for shape in shapes if shape.start and given.is_dated]
    for each, features, own in read:
        for year in range(min(starts), max(starts) + 1) if starts else [each.year]:
            chosen = [not starts or shape.start == year for shape in own]
            by_year[year].append(Outlines.of(features, [numbers[shape] for shape in own], chosen))
    years = sorted(by_year, key=lambda year: year or 0)
    no_fire = {code.casefold() for code in given.unburnt or ()}
    unburnt = None if given.unburnt is None else [numbers[each] for each in shapes if each.code.casefold() in no_fire]
    maps = [Map(given.name, year, [Band(each.file, 1, None) for each in by_year[year]], unburnt) for year in years]
    return OpenLayer(
        LayerMaps(given.name, maps, shapes=shapes),
        outlines=[by_year[year] for year in years],
        has_small_codes=len(shapes) < 2**15,
    )


def check_it_meets(opened: OpenLayer, grid: PixelGrid) -> None:
    """A map that misses the grid would say nothing of any land, and so lose all its soil or its projects."""
    for at, each in enumerate(opened.facts.maps):
        if opened.rasters:
            meets = any(grids_meet(grid, opened.rasters[band.file][1]) for band in each.bands)
        else:
            drawn = [files for files in opened.outlines[at] if len(files.numbers)]
            meets = not drawn or any(len(files.reaching(grid, grid.whole).numbers) for files in drawn)
        if not meets and not (opened.facts.shapes and opened.facts.shapes[0].start and each.year):
            message = (
                "This map is completely outside the land-cover map. Check its CRS, and check that its x and y axes "
                "are not swapped."
            )
            raise MapError("layer_outside_land_cover", message, each.bands[0].file)
