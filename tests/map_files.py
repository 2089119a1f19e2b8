"""Small maps. Unless a test says otherwise a pixel is one hectare, on an equal-area grid."""

import json

import numpy as np
import pyogrio
import pyproj
import rasterio
import shapely
from affine import Affine

WEST, NORTH, EQUAL_AREA = 4_200_000, 3_300_000, "EPSG:3035"
COVER = """code,name,land_use,water
1,Forest,forest_land,drained
2,Arable,cropland,drained
3,Pasture,grassland,drained
4,Bog,other_wetlands,rewetted
5,Peat works,peat_extraction,drained
6,Beans,cropland,drained
"""
PEAT = {"climate": "temperate", "soil": "organic"}


def raster(inventory, file, cells, *, side=100, names=(), mask=None, **more):
    cells = np.array(cells, more.pop("dtype", "uint8"), ndmin=3)
    profile = {"crs": EQUAL_AREA, "transform": Affine(side, 0, WEST, 0, -side, NORTH), "nodata": 0} | more
    count, height, width = cells.shape
    with rasterio.open(
        inventory.folder / file, "w", "GTiff", width, height, count, dtype=cells.dtype, **profile
    ) as out:
        out.write(cells)
        if names:
            out.descriptions = names
        if mask is not None:
            out.write_mask(np.array(mask, bool, ndmin=2))


def box(left, right, top=0, bottom=1):
    """In pixels."""
    return shapely.box(WEST + 100 * left, NORTH - 100 * bottom, WEST + 100 * right, NORTH - 100 * top)


def polygons(inventory, file, shapes, crs=EQUAL_AREA, **fields):
    if file.endswith("json"):
        features = [
            {"geometry": shapely.geometry.mapping(shape), "properties": {name: own[at] for name, own in fields.items()}}
            for at, shape in enumerate(shapes)
        ]
        named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
        inventory.write(file, json.dumps({"type": "FeatureCollection", "features": features} | named))
    else:
        columns = [np.array(own, object if isinstance(own[0], str) else None) for own in fields.values()]
        path = str(inventory.folder / file)
        driver = "OpenFileGDB" if file.endswith(".gdb") else None
        pyogrio.raw.write(
            path, shapely.to_wkb(shapes), columns, list(fields), driver=driver, geometry_type="Polygon", crs=crs
        )


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {toml(each)}" for name, each in value.items()) + "}"
    return json.dumps(value)


def block(inventory, head, **settings):
    before = (inventory.folder / "inventory.toml").read_text(encoding="utf-8")
    lines = [f"{name} = {toml(value)}" for name, value in settings.items() if value is not None]
    return inventory.write("inventory.toml", "\n".join([before, head, *lines]).encode())


def layer(inventory, name, **settings):
    return block(inventory, f"[maps.{name}]", **settings)


def covers(inventory, maps, legend=COVER, *, settings=None, own=None, **profile):
    """`maps` has each year's cells, and `own` more settings of the layer."""
    inventory.settings(**{"first_year": min(maps), "last_year": max(maps)} | (settings or {})).write(
        "cover.csv", legend
    )
    for year, cells in maps.items():
        raster(inventory, f"cover_{year}.tif", cells, **profile)
    given = {"path": "cover_{year}.tif", "legend": "cover.csv", "constants": PEAT} | (own or {})
    return layer(inventory, "land_cover", **given)


def hectares(result, table, *by, **where):
    """To the square metre."""
    rows = result[table].filter(**where) if where else result[table]
    sums = rows.group_by(by).agg("area_ha").rows()
    return {key if len(by) > 1 else key[0]: round(sum(areas), 4) for *own, areas in sums for key in [tuple(own)]}


def degrees(column):
    """The centre of a pixel in the first row, as LON,LAT."""
    to_degrees = pyproj.Transformer.from_crs(EQUAL_AREA, 4326, always_xy=True)
    return "{:.6f},{:.6f}".format(*to_degrees.transform(WEST + 100 * column + 50, NORTH - 50))


def sample(inventory, units, strata=None, columns=None, **more):
    inventory.write("units.csv", units).write("classes.csv", COVER).write("strata.csv", strata or "")
    files = {
        "units": {"path": "units.csv", "columns": columns or {}},
        "strata": strata and "strata.csv",
        "legend": "classes.csv",
    }
    return block(inventory, "[[sample]]", constants=PEAT, **files, **more)
