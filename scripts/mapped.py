"""Draws the maps and the sample of the invented example `mapped`."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize
from rasterio.transform import from_origin

EXAMPLE = Path(__file__).parent.parent / "seeds" / "examples" / "mapped"
# On the Dogger Bank, where no real land can be taken for it. Shapes are in km from the north-west corner.
CRS, WEST, NORTH, PIXEL_M, SIZE = "EPSG:3035", 3_840_000, 3_550_000, 50, (260, 360)
YEARS = (2000, 2005, 2010, 2015, 2020, 2024)
FOREST, ARABLE, PASTURE, PEAT_WORKS, RESERVOIR, CLOUD = 1, 2, 3, 4, 5, 99
FIELDS = 900
Codes = NDArray[np.uint8]


def blob(east: float, south: float, radius: float, turn: float, stretch: float = 1) -> Any:
    angles = np.linspace(0, math.tau, 48, endpoint=False)
    reach = radius * (1 + 0.13 * np.sin(3 * angles + turn) + 0.07 * np.sin(5 * angles + 2 * turn))
    x, y = east + stretch * reach * np.cos(angles), south + reach * np.sin(angles)
    return shapely.Polygon(np.column_stack([WEST + 1000 * x, NORTH - 1000 * y]))


DISTRICT = blob(9, 6.5, 5.3, 1, 1.4)
BOG, FEN, GLEY = blob(6, 4.6, 1.9, 2, 1.3), blob(11.6, 8, 2.1, 4, 1.3), blob(5.6, 9.3, 1.1, 0, 1.6)
WORKS, LAKE = blob(5.3, 4.4, 0.7, 3, 1.3), blob(12.3, 3.6, 0.7, 5, 1.6)
REGIONS = {
    name: shapely.box(WEST + 1000 * west, NORTH - 1000 * 13, WEST + 1000 * east, NORTH)
    for name, west, east in [("W", 0, 8.8), ("E", 8.8, 18)]
}
PROJECTS = [(blob(7.3, 4.9, 0.7, 1), "north", 2012), (blob(10.6, 8.3, 0.9, 2), "mere", 2019)]
FIRES = [
    (blob(6.2, 3.5, 0.2, 0), "2005-05-14"),
    (blob(12.8, 7.4, 0.25, 1), "2018-07-23"),
    (blob(4.6, 5.3, 0.18, 2), "2024-08-02"),
]


def covered(shape: Any) -> NDArray[np.bool_]:
    return np.asarray(rasterize([shape], SIZE, transform=from_origin(WEST, NORTH, PIXEL_M, PIXEL_M)) > 0)


def covers() -> tuple[dict[int, Codes], dict[int, Codes]]:
    """The land as it was, and as it is mapped: with some pasture taken for arable, and a cloud."""
    chance = np.random.RandomState(7)  # whose numbers no later NumPy changes
    rows, columns = np.indices(SIZE)
    seeds = chance.uniform(0, 1, (FIELDS, 2)) * SIZE
    field = np.array([np.maximum(abs(rows - row), abs(columns - column)) for row, column in seeds], np.float32).argmin(
        axis=0
    )
    uses = chance.choice([FOREST, ARABLE, PASTURE], FIELDS, p=[0.3, 0.25, 0.45])
    is_misread, truth, mapped = chance.uniform(size=FIELDS) < 0.12, dict[int, Codes](), dict[int, Codes]()
    for year in YEARS:
        slips = is_misread | (chance.uniform(size=FIELDS) < 0.015)
        for codes, maps in [(uses, truth), (np.where(slips & (uses == PASTURE), ARABLE, uses), mapped)]:
            maps[year] = np.where(
                covered(LAKE) & (year >= 2015), RESERVOIR, np.where(covered(WORKS), PEAT_WORKS, codes[field])
            ).astype(np.uint8)
        uses = np.where(chance.uniform(size=FIELDS) < 0.05, uses % 3 + 1, uses)
    mapped[2010][covered(blob(13.5, 6.5, 0.9, 1, 1.5))] = CLOUD
    return truth, mapped


def geojson(features: list[tuple[Any, dict[str, object]]]) -> str:
    to_degrees = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
    lines = []
    for shape, properties in features:
        ring = [[round(each, 5) for each in to_degrees.transform(x, y)] for x, y in shape.exterior.coords]
        lines.append(
            json.dumps(
                {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}
            )
        )
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(lines) + "\n]}\n"


def plots() -> str:
    """A random sample within each soil, laid out as Collect Earth exports one. It finds the land as it truly was."""
    chance, truth, lines = np.random.RandomState(11), covers()[0], list[str]()
    to_degrees = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
    dry = shapely.difference(DISTRICT, shapely.union_all([BOG, FEN, GLEY]))
    for soil, count in [(BOG, 220), (FEN, 260), (GLEY, 40), (dry, 120)]:
        for row, column in chance.permutation(np.argwhere(covered(soil.buffer(-1))))[:count]:
            lon, lat = to_degrees.transform(WEST + PIXEL_M * (column + 0.5), NORTH - PIXEL_M * (row + 0.5))
            classes = ",".join(str(truth[year][row, column]) for year in YEARS)
            lines.append(f"plot_{len(lines) + 1},{lon:.5f},{lat:.5f},{classes}")
    return "\n".join(["id,location_x,location_y," + ",".join(f"land_use_{year}" for year in YEARS), *lines, ""])


def files() -> dict[Path, str]:
    layers: dict[str, list[tuple[Any, dict[str, object]]]] = {
        "district": [(DISTRICT, {})],
        "regions": [(shape, {"name": name}) for name, shape in REGIONS.items()],
        "soil": [(BOG, {"type": "bog"}), (FEN, {"type": "fen"}), (GLEY, {"type": "gley"})],
        "projects": [(shape, {"site": site, "since": year}) for shape, site, year in PROJECTS],
        "fires": [(shape, {"cause": "wild", "date": date}) for shape, date in FIRES],
    }
    drawn = {EXAMPLE / "maps" / f"{name}.geojson": geojson(features) for name, features in layers.items()}
    return drawn | {EXAMPLE / "sample" / "plots.csv": plots()}


if __name__ == "__main__":
    for path, content in files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(content, encoding="utf-8", newline="\n")
    grid = {"crs": CRS, "transform": from_origin(WEST, NORTH, PIXEL_M, PIXEL_M), "height": SIZE[0], "width": SIZE[1]}
    for year, codes in covers()[1].items():
        with rasterio.open(
            EXAMPLE / "maps" / f"cover_{year}.tif",
            "w",
            "GTiff",
            count=1,
            dtype="uint8",
            nodata=0,
            compress="deflate",
            **grid,
        ) as raster:
            raster.write(codes, 1)
