"""What is known of the layers once they have been opened. None of it needs the libraries that open them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.util import find_spec

from wetledger.basics.findings import Finding
from wetledger.basics.layers import MAPS
from wetledger.store.tables import Kept

HOW_TO_INSTALL = (
    'Reading maps needs extra libraries. To install them, run this in wetledger\'s folder: pip install ".[maps]"'
)
# The columns of a frame of histories, beside one of codes for each map. A position is a row x the width + a column.
AREA, PIXELS, POSITION = "_area", "_pixels", "_position"
Transform = tuple[float, float, float, float, float, float]


def has_libraries() -> bool:
    return all(find_spec(name) for name in ("rasterio", "pyproj", "shapely", "pyogrio"))


class MapError(Exception):
    """A map that cannot be used."""

    def __init__(
        self, code: str, message: str, file: str | None, check: str = "schema", feature: int | None = None
    ) -> None:
        super().__init__(code, message, file, check, feature)  # all of them, as it may cross to another process
        self.finding = Finding(check, message, code=code, file=file, row=feature, table=MAPS)


@dataclass(frozen=True)
class Window:
    top: int
    left: int
    height: int
    width: int

    @property
    def spans(self) -> tuple[tuple[int, int], tuple[int, int]]:
        return (self.top, self.top + self.height), (self.left, self.left + self.width)

    def halves(self) -> tuple["Window", "Window"]:
        """Across its longer side."""
        top, left, height, width = self.top, self.left, self.height, self.width
        if height >= width:
            return Window(top, left, height // 2, width), Window(top + height // 2, left, height - height // 2, width)
        return Window(top, left, height, width // 2), Window(top, left + width // 2, height, width - width // 2)

    def cut(self, height: int, width: int) -> Iterator["Window"]:
        for top in range(self.top, bottom := self.top + self.height, height):
            for left in range(self.left, right := self.left + self.width, width):
                yield Window(top, left, min(height, bottom - top), min(width, right - left))


@dataclass(frozen=True)
class PixelGrid:
    crs: str  # as WKT
    transform: Transform
    width: int
    height: int

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.height, self.width)


@dataclass(frozen=True)
class Band:
    file: str
    number: int
    nodata: float | None


@dataclass(frozen=True)
class Map:
    """A layer in one year, or for all time. It may come in several tiles."""

    layer: str
    year: int | None
    bands: list[Band]
    # Of fires, whose files may overlap: the cells' numbers that mean no fire, and give way to any other.
    unburnt: list[int] | None = None

    @property
    def column(self) -> str:
        return f"{self.layer} {self.year or 'always'}"


@dataclass(frozen=True)
class Shape:
    """What the polygons that are drawn with one number share."""

    code: str
    start: int | None = None


@dataclass(frozen=True)
class LayerMaps:
    name: str
    maps: list[Map]
    grids: dict[str, PixelGrid] = field(default_factory=dict)  # of its rasters, by file
    shapes: list[Shape] | None = None  # of polygons, numbered from 1
    drawn_ha: list[dict[str, float]] = field(
        default_factory=list
    )  # its own area by map and code, unless it lies on the grid
    aligned: list[tuple[Kept, PixelGrid]] = field(default_factory=list)  # a copy on the grid, with a band for each map
    on_grid_ha: list[dict[str, float]] = field(default_factory=list)  # the part of that within the grid
    is_measured: bool = True  # unless its cells beyond the grid could not be read
    is_finer: bool = False  # a raster whose cells are smaller than the grid's

    def file_of(self, column: str) -> str:
        return next(each.bands[0].file for each in self.maps if each.column == column)


@dataclass(frozen=True)
class Ground:
    """The inventory's grid, and the windows in which its files are quickest to read."""

    grid: PixelGrid
    block: tuple[int, int]
    described: str
    aspect: float  # a pixel's height over its width, on the ground


@dataclass(frozen=True)
class Overlay:
    ground: Ground
    layers: list[LayerMaps]
    units_in_a_hectare: int
    histories: list[Kept]  # each distinct one once, with its area
    preview: Kept  # the histories of every so many pixels
    preview_step: int
