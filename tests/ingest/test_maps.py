"""From files to areas by code, on any grid; and the files that are refused."""

import math
import random
import shutil

import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine
from pytest import approx

from helpers import Inventory
from map_files import EQUAL_AREA, NORTH, WEST, box, covers, hectares, layer, polygons, raster
from wetledger.ingest.maps import counting, ground, rasters

WGS84 = pyproj.Geod(ellps="WGS84")
ROW = {2020: [1, 1, 1, 1]}


def areas(inventory, *by, **where):
    return hectares(inventory.read("map_areas"), "map_areas", *by, **where)


def geodesic_ha(shape, crs):
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    outline = shapely.segmentize(shape, shape.length / 4000).exterior
    return abs(WGS84.polygon_area_perimeter(*to_degrees.transform(*outline.xy))[0]) / 10_000


@pytest.mark.parametrize(
    ("crs", "placed"),
    [
        ("EPSG:3857", Affine(300, 0, 1_000_000, 0, -300, 7_400_000)),  # Web Mercator at 55 degrees
        ("EPSG:3857", Affine(90_000, 0, 1_000_000, 0, -90_000, 9_400_000)),
        ("EPSG:32748", Affine.translation(100_000, 9_850_000) @ Affine.rotation(33) @ Affine.scale(30, -30)),
        ("EPSG:2263", Affine(2, 0, 1_000_000, 0, -2, 200_000)),  # in feet
        ("EPSG:27700", Affine(25, 0, 400_000, 0, -25, 300_000)),  # on another datum
        ("EPSG:3413", Affine(500, 0, -5000, 0, -500, 5000)),  # around the pole
        ("EPSG:4326", Affine(0.1, 0, 179, 0, 0.1, -18)),  # south-up, and across the antimeridian
        ("+proj=sinu +R=6371007.181", Affine(463, 0, 11_000_000, 0, -463, -100_000)),  # on a sphere, as MODIS is
    ],
)
def test_an_area_is_the_geodesic_one_in_any_crs(inventory, crs, placed):
    found = covers(inventory, {2020: np.ones((20, 30))}, crs=crs, transform=placed).read("map_areas")["map_areas"]
    outline = shapely.Polygon([placed @ corner for corner in [(0, 0), (30, 0), (30, 20), (0, 20)]])
    assert found["area_ha"].item() == approx(geodesic_ha(outline, crs), rel=2e-6)


@pytest.mark.parametrize("is_fine", [False, True])
def test_a_layer_in_another_crs_gives_its_code_at_each_centre(inventory, monkeypatch, is_fine):
    monkeypatch.setattr(rasters, "_MOST_CELLS_READ", 3000)
    step, codes = 0.0007 if is_fine else 0.003, np.random.default_rng(0).integers(1, 300, (100, 150))
    covers(inventory, {2020: np.ones((90, 70))})
    raster(
        inventory, "zone.tif", codes, dtype="int16", crs="EPSG:4326", transform=Affine(step, 0, 8.21, 0, -step, 52.79)
    )
    x, y = np.meshgrid(WEST + 50 + 100 * np.arange(70), NORTH - 50 - 100 * np.arange(90))
    lon, lat = pyproj.Transformer.from_crs(EQUAL_AREA, 4326, always_xy=True).transform(x, y)
    column, row = np.floor((lon - 8.21) / step).astype(int), np.floor((52.79 - lat) / step).astype(int)
    inside = (column >= 0) & (column < 150) & (row >= 0) & (row < 100)
    expected = dict(zip(*np.unique(codes[row[inside], column[inside]], return_counts=True), strict=True))
    assert areas(layer(inventory, "zone", path="zone.tif"), "zone") == expected | {None: (~inside).sum()}


def test_layers_meet_across_the_antimeridian(inventory):
    covers(inventory, {2020: [1, 2, 3, 4]}, crs="EPSG:4326", transform=Affine(0.5, 0, 179, 0, -0.5, -16))
    raster(inventory, "zone.tif", [7, 0, 0, 8], crs="EPSG:4326", transform=Affine(90, 0, -180, 0, -180, 90))
    polygons(inventory, "site.geojson", [shapely.box(179.5, -17, 180, -16), shapely.box(-180, -17, -179.5, -16)], None)
    layer(layer(inventory, "zone", path="zone.tif"), "site", path="site.geojson")
    assert set(areas(inventory, "land_cover", "zone", "site")) == {(1, 8, None), (2, 8, 1), (3, 7, 1), (4, 7, None)}


@pytest.mark.parametrize("file", ["peat.gpkg", "peat.shp", "peat.geojson"])
def test_polygons_keep_their_holes_and_those_that_the_grid_misses_are_reported(inventory, file):
    ring, speck = box(0, 3, 0, 3).difference(box(1, 2, 1, 2)), box(3.1, 3.3)
    polygons(covers(inventory, {2020: np.ones((3, 4))}), file, [ring, box(0, 1), speck], kind=["fen", "fen", "bog"])
    result = layer(inventory, "peat", path=file, field="Kind").read("map_areas")
    assert hectares(result, "map_areas", "peat") == {"fen": 8, None: 4}
    assert result["map_polygons"]["code", "drawn_ha", "caught_ha"].rows() == [
        ("bog", approx(0.2), 0),
        ("fen", approx(8, rel=1e-5), 8),
    ]
    assert (
        '"bog" cover 0.20 ha, but they cover 0.00 ha on the land-cover grid. '
        "The two areas differ by more than 5% for 1 of 2" in result.said("grid_misses_polygons")[0]
    )


def test_polygons_as_the_land_cover_with_a_background_and_a_border(inventory):
    for year, right in [(2019, 4), (2020, 2)]:
        polygons(inventory, f"trees_{year}.gpkg", [box(0, right), box(8, 9)], code=[1, 1])
    polygons(inventory, "border.gpkg", [box(1, 6, 0, 2)], code=[1])
    layer(inventory.settings(first_year=2019), "land_cover", path="trees_{year}.gpkg", pixel_m=50, background=0)
    assert areas(inventory, "land_cover", year=2020) == {1: 3, 0: 2}
    assert areas(layer(inventory, "border", path="border.gpkg", clip=True), "land_cover", year=2020) == {1: 1, 0: 9}


def test_no_data_is_each_files_own_value_its_mask_or_a_listed_code(inventory):
    covers(inventory, {2018: [1, 255, 0, 9, 0]}, settings={"last_year": 2020}, own={"nodata": [9]}, nodata=255)
    raster(inventory, "cover_2019.tif", [1, 255, 1, 1, 1], nodata=None, mask=[0, 1, 1, 1, 1])
    raster(inventory, "cover_2020.tif", [1, math.nan, -3.4028235e38, 300, 1], nodata=-3.40282e38, dtype="float32")
    found = areas(inventory, "year", "land_cover")
    assert [{code: area for (own, code), area in found.items() if own == year} for year in (2018, 2019, 2020)] == [
        *({1: 1, 0: 2, None: 2}, {None: 1, 255: 1, 1: 3}, {1: 2, None: 2, 300: 1})
    ]


def test_bands_name_their_years_and_wide_codes_do_not_overflow(inventory):
    big = 2**32 - 2
    cells = [[[big, 255, 255]], [[big, big, 255]], [[255, 255, 255]]]
    raster(inventory, "all.tif", cells, dtype="uint32", names=["cover_2016", "cover_2020", "cover_2012"])
    result = layer(inventory.settings(first_year=2018), "land_cover", path="all.tif").read("map_areas")
    assert hectares(result, "map_areas", "land_cover", year=2019) == {big: 1.75, 255: 1.25}
    assert result["map_changes"].filter(from_year=2016)["from", "to", "pixels"].rows() == [
        (255, 255, 1),
        (255, big, 1),
        (big, big, 1),
    ]


@pytest.mark.parametrize("seed", range(4))
def test_cutting_tiling_flipping_or_reordering_a_map_changes_no_figure(tmp_path, monkeypatch, seed):
    chance, draw = random.Random(seed), np.random.default_rng(seed)
    crs, side, west, north = [("EPSG:32632", 30, 300_000, 5_800_000), ("EPSG:4326", 0.001, 8, 53)][seed % 2]
    maps = {year: draw.integers(0, 5, (20, 20)).repeat(2, 0).repeat(2, 1) for year in (2010, 2013, 2014)}
    zones = draw.integers(1, 3, (80, 80))  # twice as fine, so that every centre is on a corner
    sites = [shapely.box(west + side * at, north - side * 20.5, west + side * (at + 7), north) for at in (2.5, 9.5, 30)]

    def figures(name, is_dressed):
        inventory = covers(
            Inventory(tmp_path / name), {2010: [1]}, settings={"last_year": 2014}, own={"path": "c_{year}*.tif"}
        )

        def save(file, cells, step):
            cut = chance.randrange(1, len(cells)) if is_dressed else len(cells)
            for at, (top, part) in enumerate(each for each in [(0, cells[:cut]), (cut, cells[cut:])] if len(each[1])):
                placed, form = Affine(step, 0, west, 0, -step, north - top * step), {}
                for axis in (axis for axis in (0, 1) if is_dressed and chance.random() < 0.5):
                    mirror = Affine(1, 0, 0, 0, -1, len(part)) if axis == 0 else Affine(-1, 0, part.shape[1], 0, 1, 0)
                    part, placed = np.flip(part, axis), placed @ mirror
                    form = chance.choice([{"tiled": True, "blockxsize": 16, "blockysize": 16}, {"blockysize": 3}])
                raster(inventory, f"{file}_{at}.tif", part, crs=crs, transform=placed, **form)

        for year, cells in maps.items():
            save(f"c_{year}", cells, side)
        save("zone", zones, side / 2)
        order = chance.sample(range(3), 3) if is_dressed else range(3)
        polygons(inventory, "s.gpkg", [sites[at] for at in order], crs, code=["abc"[at] for at in order])
        layer(layer(inventory, "zone", path="zone_*.tif"), "site", path="s.gpkg", field="code")
        result = inventory.read("drained_organic_soils")
        names = ("map_areas", "map_changes_by_layer", "map_assumptions")
        return [result[name].rows() for name in names], result.areas()

    plain = figures("plain", False)
    monkeypatch.setattr(ground, "WINDOW_CELLS", chance.choice([200, 700]))
    monkeypatch.setattr(ground, "WINDOWS_OF_A_SHARE", 2)
    monkeypatch.setattr(counting, "CELLS_OF_A_PILE", 2000)
    assert (len(plain[1]) > 100, figures("dressed", True)) == (True, plain)


def with_layer(file, *shapes, crs=EQUAL_AREA, fields=None, **settings):
    def lay_out(inventory):
        polygons(covers(inventory, ROW), file, shapes, crs, **fields or {"kind": ["a"] * len(shapes)})
        layer(inventory, "peat", path=file, **settings)

    return lay_out


def then(lay_out, change):
    return lambda inventory: (lay_out(inventory), change(inventory))


def cut_short(file):
    return lambda inventory: inventory.write(
        file, (whole := (inventory.folder / file).read_bytes())[: len(whole) * 3 // 4]
    )


def named(path, **more):
    return lambda inventory: layer(covers(inventory, ROW), "peat", path=path, **more)


def second_map(cells, **profile):
    return lambda inventory: raster(covers(inventory, ROW), "cover_2019.tif", cells, **profile)


BOW_TIE = shapely.Polygon([(WEST, NORTH), (WEST + 99, NORTH - 99), (WEST + 99, NORTH), (WEST, NORTH - 99)])
VRT = '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
LINKED = '{"type": "FeatureCollection", "features": [], "crs": {"type": "link", "properties": {"href": "a.wkt"}}}'
SWAPPED = {"crs": "EPSG:4326", "transform": Affine(1, 0, -1, 0, -1, 102)}
REFUSALS = {
    "no CRS": ("schema", "cover_2020.tif", lambda each: covers(each, ROW, crs=None)),
    "latitude of": ("schema", "cover_2020.tif", lambda each: covers(each, ROW, **SWAPPED)),
    "their pixels": ("schema", "cover_2020.tif", second_map([1] * 4, side=99)),
    "their extent": ("schema", "cover_2020.tif", second_map([1] * 5)),
    "their CRS": ("schema", "cover_2020.tif", second_map([1] * 4, crs="EPSG:3857")),
    "unknown in 2021": ("schema", "cover_2020.tif", lambda each: covers(each, ROW, settings={"last_year": 2021})),
    "has no year": (
        "schema",
        "cover_2020.tif",
        lambda each: covers(each, ROW, settings={"last_year": 2021}, own={"path": "cover_2020.tif"}),
    ),
    "has 3 bands": ("schema", "cover_2020.tif", lambda each: covers(each, {2020: np.ones((3, 1, 1))})),
    "incomplete or damaged, so": (
        "schema",
        "cover_2020.tif",
        then(lambda each: covers(each, {2020: np.ones((99, 99))}), cut_short("cover_2020.tif")),
    ),
    "incomplete or damaged (": ("schema", "p.gpkg", then(with_layer("p.gpkg", box(0, 1)), cut_short("p.gpkg"))),
    "not GeoJSON": ("schema", "p.geojson", then(with_layer("p.geojson", box(0, 1)), cut_short("p.geojson"))),
    "no geometry": ("schema", "p.shp", then(with_layer("p.shp", box(0, 1), box(1, 2)), cut_short("p.shp"))),
    "Put the .prj": (
        "schema",
        "p.shp",
        then(with_layer("p.shp", box(0, 1)), lambda each: (each.folder / "p.prj").unlink()),
    ),
    "Self-intersection": ("schema", "p.gpkg", with_layer("p.gpkg", box(2, 3), BOW_TIE)),
    "is a Point": ("schema", "p.geojson", with_layer("p.geojson", shapely.Point(WEST, NORTH))),
    "latitude beyond 90": ("schema", "p.geojson", with_layer("p.geojson", box(0, 1), crs=None)),
    "completely outside": ("schema", "p.geojson", with_layer("p.geojson", shapely.box(52, 8, 53, 9), crs=None)),
    "antimeridian": ("schema", "p.geojson", with_layer("p.geojson", shapely.box(-179, 8, 179, 9), crs=None)),
    'mean "kind"': ("schema", "p.gpkg", with_layer("p.gpkg", box(0, 1), field="kinds")),
    "no known CRS": ("schema", "p.json", then(named("p.json"), lambda each: each.write("p.json", LINKED))),
    "p.tif does not match its file extension": (
        "schema",
        "p.tif",
        then(named("p.tif"), lambda each: each.write("p.tif", VRT)),
    ),
    ".msk does not match": (
        "schema",
        "cover_2020.tif",
        lambda each: covers(each, ROW).write("cover_2020.tif.msk", VRT),
    ),
    '"https://': ("schema", "inventory.toml", named("https://127.0.0.1/p.tif")),
    '"/vsizip': ("schema", "inventory.toml", named("/vsizip/p.zip/p.tif")),
    '"p.vrt': ("schema", "inventory.toml", named("p.vrt")),
    "No file matches": ("schema", "inventory.toml", named("p_{year}.tif")),
    'mean "legend"': ("schema", "inventory.toml", named("p.tif", legnd="p.csv")),
    "as climate": ("schema", "inventory.toml", named("p.tif", constants={"climat": "boreal"})),
    "has the value 1.5": ("value", "cover_2020.tif", lambda each: covers(each, {2020: [1, 1.5]}, dtype="float32")),
    "overlaps feature": (
        "value",
        "p.gpkg",
        with_layer("p.gpkg", box(0, 2), box(1, 3), fields={"kind": ["a", "b"]}, field="kind"),
    ),
    "A legend cannot distinguish": (
        "value",
        "p.gpkg",
        with_layer("p.gpkg", box(0, 1), box(1, 2), fields={"kind": ["1", "01"]}, field="kind"),
    ),
    "missing its .dbf": (
        "schema",
        "p.shp",
        then(with_layer("p.shp", box(0, 1)), lambda each: (each.folder / "p.dbf").unlink()),
    ),
    "Enter a year": ("value", "p.gpkg", with_layer("p.gpkg", box(0, 2), start_field="kind")),
    "another file of the same map": (
        "value",
        "cover_2020b.tif",
        lambda each: raster(covers(each, ROW, own={"path": "cover_*.tif"}), "cover_2020b.tif", [2] * 4),
    ),
}


@pytest.mark.parametrize("said", REFUSALS)
def test_a_map_that_cannot_be_trusted_is_refused_by_name(inventory, said):
    check, file, lay_out = REFUSALS[said]
    lay_out(inventory)
    errors = inventory.read("land_histories").findings.filter(severity="error")
    assert (errors["check", "file"].rows(), said in errors["message"][0]) == ([(check, file)], True), errors["message"][
        0
    ]


def test_without_the_extra_it_says_how_to_install_it(inventory, monkeypatch):
    monkeypatch.setattr("wetledger.ingest.folder.has_libraries", lambda: False)
    assert 'pip install ".[maps]"' in covers(inventory, ROW).read("land_histories").said("maps_not_installed")[0]


def test_a_new_legend_or_year_reads_no_more_than_it_must(inventory):
    def keys():
        result = inventory.read("land_histories").results
        return result["overlay"].uses[1].key, result["overlay"].key, result["land_histories"].key

    with_layer("p.gpkg", box(0, 1))(inventory)
    first, second = keys(), (inventory.write("cover.csv", "code,land_use\n1,cropland"), keys())[1]
    shutil.copy(inventory.folder / "cover_2020.tif", inventory.folder / "cover_2021.tif")
    assert [a == b for a, b in zip(first * 2, second + keys(), strict=True)] == [True, True, False, True, False, False]


def test_a_crs_as_esri_writes_it_and_codes_as_other_programs_store_them(inventory):
    covers(inventory, ROW)
    raster(inventory, "cover_2019.tif", [1] * 4, crs=pyproj.CRS(EQUAL_AREA).to_wkt("WKT1_ESRI"))
    polygons(inventory, "a.shp", [box(0, 1)], code=["Mo\u0308r"])
    (inventory.folder / "a.cpg").unlink()
    polygons(inventory, "b.gpkg", [box(0, 1)], code=[np.float32(1.1)])
    for name, file, code in [("a", "a.shp", "M\u00d6R"), ("b", "b.gpkg", "1,1")]:
        layer(inventory.write(f"{name}.csv", f"code;name\n{code};Known {name}"), name, path=file, legend=f"{name}.csv")
    assert inventory.read().areas() == [(2020, "Forest", 3), (2020, "Forest, Known a, Known b", 1)]
