"""The maps that GIS offices hold: their bands, masks, datums, formats and names."""

import json
import os
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine
from rasterio.enums import ColorInterp

from helpers import stored
from map_files import EQUAL_AREA, NORTH, WEST, box, covers, degrees, hectares, layer, polygons, raster
from wetledger.audit.pixels import explain_pixel
from wetledger.ingest.maps.facts import PixelGrid
from wetledger.ingest.maps.geometry import nudged
from wetledger.ingest.maps.warping import cells_under
from wetledger.store.warehouse import Warehouse

ALPHA = [ColorInterp.gray, ColorInterp.alpha]


def land(inventory):
    return inventory.read("land_histories")


def areas(inventory, name="land_cover"):
    return hectares(land(inventory), "map_areas", name)


@pytest.mark.parametrize(("dtype", "nodata"), [("uint8", 9), ("int16", None), ("float32", None)])
def test_an_alpha_band_masks_in_any_type(inventory, dtype, nodata):
    covers(inventory, {2020: [[[1, 1, 2, 2]], [[255, 0, 255, 255]]]}, dtype=dtype, nodata=nodata, alpha="yes")
    with rasterio.open(inventory.folder / "cover_2020.tif") as written:
        assert list(written.colorinterp) == ALPHA
    assert areas(inventory) == {1: 1, 2: 2}


def test_a_fourth_band_that_names_a_year_is_no_mask(inventory):
    covers(inventory, {2017: [1], 2020: [1]}, own={"path": "all.tif"})
    cells, names = [[[1, 1]], [[1, 1]], [[1, 3]], [[2, 0]]], ["2017", "2018", "2019", "2020"]
    raster(inventory, "all.tif", cells, names=names, nodata=None)
    inventory.write("cover.csv", "code,land_use,water\n" + "".join(f"{code},cropland,drained\n" for code in range(4)))
    found = hectares(land(inventory), "map_areas", "year", "land_cover")
    assert found == {(2017, 1): 2, (2018, 1): 2, (2019, 1): 1, (2019, 3): 1, (2020, 0): 1, (2020, 2): 1}


@pytest.mark.parametrize(
    ("dtype", "cell", "declared"),
    [
        ("float64", -1.7976931348623157e308, -1.79769e308),
        ("float32", -3.4028235e38, -3.4e38),
        ("float32", -np.inf, -np.inf),
        ("float64", -9999.9000001, -9999.9),
    ],
)
def test_a_floats_no_data_as_programs_round_it(inventory, dtype, cell, declared):
    assert areas(covers(inventory, {2020: [1, cell, 2]}, dtype=dtype, nodata=declared)) == {1: 1, 2: 1}


def test_latin_1_in_a_bands_name_and_in_the_crs(inventory):
    crs = pyproj.CRS("+proj=laea +lat_0=52 +lon_0=10 +x_0=4321000 +y_0=3210000 +ellps=GRS80").to_wkt("WKT1_GDAL")
    covers(inventory, {2020: [1, 0, 2]}, names=["tourbiXre"], crs=crs.replace('PROJCS["unknown"', 'PROJCS["tourbiXre"'))
    content = (inventory.folder / "cover_2020.tif").read_bytes()
    assert content.count(b"tourbiXre") > 1
    assert areas(inventory.write("cover_2020.tif", content.replace(b"tourbiXre", b"tourbi\xe8re"))) == {1: 1, 2: 1}


def test_an_old_datum_is_shifted_through_wgs_84(inventory):
    """AGD66 and GDA2020 differ by about 110 m to the east and 185 m to the north in Victoria."""
    covers(inventory, {2020: [[1] * 4] * 4}, crs="EPSG:7855", transform=Affine(100, 0, 320_000, 0, -100, 5_812_400))
    polygons(inventory, "peat.gpkg", [shapely.box(319_888, 5_811_815, 320_288, 5_812_215)], "EPSG:20255")
    assert list(areas(layer(inventory, "peat", path="peat.gpkg"), "peat")) == [1]


@pytest.mark.parametrize("is_accepted", [False, True])
def test_a_datum_with_no_known_shift(inventory, is_accepted):
    crs = "+proj=laea +lat_0=52 +lon_0=10 +x_0=4321000 +y_0=3210000 +ellps=bessel"
    raster(covers(inventory, {2020: [1, 1]}), "peat.tif", [1, 1], crs=crs)
    found = land(layer(inventory, "peat", path="peat.tif", ignore_datum_shift=is_accepted)).findings
    expected = ("note", "datum_taken_as_wgs84") if is_accepted else ("error", "datum_shift_unknown")
    assert expected in found.filter(file="peat.tif")["severity", "code"].rows()


def test_a_crs_of_another_planet_is_refused(inventory):
    covers(inventory, {2020: [1]}, crs="+proj=eqc +a=3396190 +b=3376200")
    assert land(inventory).findings.filter(code="map_crs_not_on_earth")["file"].to_list() == ["cover_2020.tif"]


def test_no_gdal_variable_changes_a_figure(inventory, monkeypatch):
    covers(inventory, {2020: [1, 2, 2]}, nodata=None)
    inventory.write(
        "cover_2020.tif.aux.xml",
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>2</NoDataValue></PAMRasterBand></PAMDataset>',
    )
    monkeypatch.setenv("GDAL_PAM_ENABLED", "NO")
    monkeypatch.setenv("GDAL_DISABLE_READDIR_ON_OPEN", "EMPTY_DIR")
    assert areas(inventory) == {1: 1}
    assert os.environ["GDAL_PAM_ENABLED"] == "NO"


def write_geoparquet(inventory, file, shapes, kind):
    crs = pyproj.CRS(EQUAL_AREA).to_json_dict()
    geo = {"version": "1.1.0", "primary_column": "shape", "columns": {"shape": {"encoding": "WKB", "crs": crs}}}
    table = pa.table({"kind": kind, "shape": shapely.to_wkb(shapes).tolist()})
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), inventory.folder / file)


@pytest.mark.parametrize("file", ["peat.gdb", "peat.zip", "peat.parquet", "a!b;c.gpkg", "a!b;c.shp"])
def test_other_formats_and_names_of_polygons(inventory, file):
    shapes, kinds = [box(0, 1), box(1, 3)], ["bog", "fen"]
    covers(inventory, {2020: [1] * 4})
    if file.endswith("parquet"):
        write_geoparquet(inventory, file, shapes, kinds)
    else:
        polygons(inventory, f"plain{file[file.index('.') :].replace('.zip', '.shp')}", shapes, kind=kinds)
        for part in list(inventory.folder.glob("plain.*")):
            if file.endswith("zip"):
                with zipfile.ZipFile(inventory.folder / file, "a") as packed:
                    packed.write(part, f"soils/{part.name}")
            else:
                part.rename(part.with_stem(file.partition(".")[0]))
    result = land(layer(inventory, "peat", path=file, field="kind"))
    assert hectares(result, "map_areas", "peat") == {"bog": 1, "fen": 2, None: 1}


@pytest.mark.parametrize("file", ["peat.zip", "peat.parquet", "peat.gdb/a00000001.gdbtable"])
def test_a_damaged_file_of_polygons_is_named(inventory, file):
    name = file.partition("/")[0]
    layer(covers(inventory, {2020: [1]}).write(file, "PK nonsense"), "peat", path=name)
    assert [error[:2] for error in land(inventory).errors()] == [("schema", name)]


def test_a_geometry_collection_with_mixed_coordinates(inventory):
    ring = [[x, y, *[5, 6][: at % 3]] for at, (x, y) in enumerate(box(0, 2).exterior.coords)]
    parts = [{"type": "Polygon", "coordinates": [ring]}, {"type": "Point", "coordinates": [WEST + 250, NORTH - 50]}]
    whole = {"type": "GeometryCollection", "geometries": parts, "crs": {"properties": {"name": EQUAL_AREA}}}
    covers(inventory, {2020: [1] * 3}).write("peat.geojson", json.dumps(whole))
    assert areas(layer(inventory, "peat", path="peat.geojson"), "peat") == {1: 2, None: 1}


@pytest.mark.parametrize("suffix", ["tif", "gpkg"])
def test_a_years_fires_are_the_union_of_its_months(inventory, suffix):
    covers(inventory, {2020: [1] * 4}).write("fires.csv", "code,fire_type\n1,wildfire\n2,")
    for month, cells in [("03", [1, 1, 2, 2]), ("08", [2, 1, 1, 2])]:
        if suffix == "tif":
            raster(inventory, f"burnt_2020_{month}.tif", cells)
        else:
            polygons(inventory, f"burnt_2020_{month}.gpkg", [box(at, at + 1) for at in range(4)], code=cells)
    layer(inventory, "burnt", path=f"burnt_{{year}}_*.{suffix}", legend="fires.csv", event="organic_soil_fires")
    assert areas(inventory, "burnt") == {1: 3, 2: 1}


def test_a_pattern_matches_any_letter_case(inventory):
    raster(covers(inventory, {2020: [1, 1]}), "peat_w.tif", [1, 0])
    raster(inventory, "PEAT_E.TIF", [0, 1])
    assert areas(layer(inventory, "peat", path="peat_*.tif"), "peat") == {1: 2}
    raster(inventory, "peat_n.tiff", [0, 1])
    raster(inventory, "peat_e.tif", [0, 1])
    found = land(inventory).findings["code", "file"].rows()
    assert {("file_names_alike", "peat_e.tif"), ("tile_not_read", "peat_n.tiff")} <= set(found)


def test_a_raster_of_ids_is_refused_before_it_is_counted(inventory):
    covers(inventory, {2020: np.arange(1, 300 * 300 + 1).reshape(300, 300)}, dtype="int32")
    assert land(inventory).findings.filter(severity="error")["code"].to_list() == ["map_has_too_many_codes"]


@pytest.mark.parametrize(("crs", "size"), [("EPSG:4326", 0.002), ("EPSG:4326", 0.05), ("EPSG:3857", 300)])
def test_runs_of_a_warped_map_are_the_cells_under_each_centre(crs, size):
    grid = PixelGrid("EPSG:32632", (20, 0, 495_000, 0, -20, 6_000_000), 700, 90)
    to_other = pyproj.Transformer.from_crs(grid.crs, crs, always_xy=True)
    west, north = to_other.transform(494_000, 6_001_000)
    other = PixelGrid(crs, (size, 0, west, 0, -size, north), 60, 60)
    x, y = to_other.transform(*(nudged(grid) @ np.meshgrid(np.arange(700) + 0.5, np.arange(90) + 0.5)))
    under = cells_under(grid.whole, grid, other, in_runs=True)
    for found, exact in [(under.columns, (x - west) / size), (under.rows, (north - y) / size)]:
        assert (found.repeat(under.lengths) == np.where(exact < 60, exact.astype(int), -1).ravel()).all()


def test_explain_reads_a_pixel_from_a_geodatabase(inventory):
    polygons(covers(inventory, {2020: [1, 1]}), "sites.gdb", [box(1, 2)], kind=["fen"])
    run = stored(layer(inventory, "sites", path="sites.gdb", field="kind"))
    with Warehouse(run, read_only=True) as warehouse:
        pixel = explain_pixel(warehouse, run, *map(float, degrees(1).split(",")), None)
    assert pixel.codes["code"].to_list() == ["1", "fen"]


def test_a_years_fires_may_be_the_bands_of_one_file(inventory):
    raster(covers(inventory, {2020: [1] * 3}), "burnt.tif", [[[1, 0, 0]], [[1, 1, 0]]], names=["2020-03", "2020-08"])
    layer(inventory, "burnt", path="burnt.tif", event="organic_soil_fires", constants={"fire_type": "wildfire"})
    assert areas(inventory, "burnt") == {1: 2, None: 1}
