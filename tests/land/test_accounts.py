"""Every hectare of every layer is counted, or is said to have gone elsewhere."""

import random

import numpy as np
import pytest
from affine import Affine
from pytest import approx

from map_files import NORTH, PEAT, WEST, box, covers, hectares, layer, polygons, raster

DRAINED, TEMPERATE = "drained_organic_soils", {"climate": "temperate"}
PARTS = ["counted_ha", "listed_as_nodata_ha", "clipped_ha", "no_land_cover_ha", "beyond_grid_ha", "missed_by_pixels_ha"]
SOILS = "code,soil\n1,organic\n2,mineral"


def land(inventory):
    return inventory.read("land_histories")


def at(left, top=0, side=100):
    """A grid whose corner is so many pixels from the land cover's."""
    return Affine(side, 0, WEST + 100 * left, 0, -side, NORTH - 100 * top)


def severities(result, code):
    return result.findings.filter(code=code)["severity"].to_list()


@pytest.mark.parametrize("seed", range(6))
def test_each_layers_parts_add_up_to_its_own_area(inventory, seed):
    """The parts are worked out here on a canvas of quarter hectares, 8 pixels wider than the grid on every side."""
    chance, numbers, size = random.Random(seed), np.random.default_rng(seed), 6
    cover = numbers.choice([0, 1, 2, 9], (size, size), p=[0.15, 0.4, 0.35, 0.1])
    covers(inventory, {2020: cover}, own={"nodata": [9]})

    def canvas(cells, left, top, times):
        whole, own = np.zeros((2 * (size + 16),) * 2, int), np.kron(cells, np.ones((times, times), int))
        whole[2 * (top + 8) :, 2 * (left + 8) :][: own.shape[0], : own.shape[1]] = own
        return whole

    left, top, times = chance.randint(-3, 3), chance.randint(-3, 3), (1, 2, 4)[seed % 3]
    peat = numbers.choice([0, 1, 2, 7], (10 // times + 2,) * 2)
    raster(inventory, "peat.tif", peat, transform=at(left, top, 50 * times))
    layer(inventory.write("soils.csv", SOILS), "peat", path="peat.tif", legend="soils.csv", nodata=[7])
    x, y = chance.randint(-3, 1), chance.randint(-3, 1)
    polygons(inventory, "border.gpkg", [box(x, x + 7, y, y + 6)])
    accounts = land(layer(inventory, "border", path="border.gpkg", clip=True))["map_accounts"]

    drawn = {
        "land_cover": (canvas(cover, 0, 0, 2), 9),
        "peat": (canvas(peat, left, top, times), 7),
        "border": (canvas(np.ones((6, 7), int), x, y, 2), None),
    }
    on_grid, is_within = canvas(np.ones((size, size), int), 0, 0, 2) > 0, drawn["border"][0] > 0
    has_cover = np.isin(drawn["land_cover"][0], [1, 2])
    for row in accounts.iter_rows(named=True):
        cells, listed = drawn[row["layer"]]
        has_code = (cells > 0) & (cells != listed)
        caught = np.kron(has_code[1::2, 1::2], np.ones((2, 2), bool)) & on_grid  # a centre goes to the south-east
        expected = [
            (caught & is_within & has_cover).sum(),
            (cells == listed).sum(),
            (caught & ~is_within).sum(),
            (caught & is_within & ~has_cover).sum(),
            (has_code & ~on_grid).sum(),
            (has_code & on_grid).sum() - caught.sum(),
        ]
        assert row["own_ha"] == approx((cells > 0).sum() / 4, abs=1e-3)
        assert [row[name] for name in PARTS] == approx([each / 4 for each in expected], abs=1e-3)
        assert sum(row[name] for name in PARTS) == approx(row["own_ha"], abs=1e-3)
    assert accounts["layer"].to_list() == list(drawn)


def test_tiles_that_overlap_are_measured_once(inventory):
    raster(covers(inventory, {2020: [1, 1]}), "peat_a.tif", [1, 1, 1], transform=at(-1))
    raster(inventory, "peat_b.tif", [1, 1, 1], transform=at(1))
    row = land(layer(inventory, "peat", path="peat_*.tif"))["map_accounts"].row(1, named=True)
    assert (row["own_ha"], row["counted_ha"], row["beyond_grid_ha"]) == approx((5, 2, 3), abs=1e-3)


@pytest.mark.parametrize(
    ("cover", "right", "said"), [([1, 1, 0, 1], 4, "1.00 ha (25.0%)"), ([1, 1], 5, "3.00 ha (60.0%)")]
)
def test_land_cover_that_does_not_fill_the_border(inventory, cover, right, said):
    polygons(covers(inventory, {2020: cover}), "border.gpkg", [box(0, right)])
    found = land(layer(inventory, "border", path="border.gpkg", clip=True)).findings
    ((severity, message),) = found.filter(code="land_cover_does_not_fill_border")["severity", "message"].rows()
    assert (severity, said in message) == ("warning", True)


def test_a_coarse_border_that_reaches_beyond_the_land_cover(inventory):
    raster(covers(inventory, {2020: [[1] * 7] * 4}), "border.tif", [1, 1], side=400)
    row = land(layer(inventory, "border", path="border.tif", clip=True))["map_accounts"].row(1, named=True)
    assert (row["own_ha"], row["counted_ha"], row["beyond_grid_ha"]) == approx((32, 28, 4), abs=1e-3)


def test_polygons_that_two_files_share_are_measured_once(inventory):
    polygons(covers(inventory, {2020: [1] * 4}), "peat_a.gpkg", [box(0, 2)])
    polygons(inventory, "peat_b.gpkg", [box(1, 3)])
    result = land(layer(inventory, "peat", path="peat_*.gpkg"))
    assert (result["map_accounts"]["own_ha"][1], result.doubts()) == (approx(3), [])


@pytest.mark.parametrize(
    ("cells", "settings", "expected"),
    [
        ([1, 2], {"legend": "soils.csv"}, ["warning"]),
        ([1, 255, 2, 2], {"legend": "soils.csv"}, ["warning"]),
        ([1, 9, 2, 2], {"legend": "soils.csv", "nodata": [9]}, ["warning"]),
        ([1, 0], {"nodata": [0], "constants": {"soil": "organic"}}, ["warning"]),
        ([1, 2], {"legend": "soils.csv", "background": 2}, []),
        ([1, 1], {"constants": {"soil": "organic"}}, []),  # only the peat is drawn
    ],
)
def test_a_soil_map_with_a_code_for_none_that_stops_short(inventory, cells, settings, expected):
    raster(covers(inventory, {2020: [1] * 4}, own={"constants": TEMPERATE}), "soil.tif", cells, nodata=255)
    layer(inventory.write("soils.csv", SOILS), "soil", path="soil.tif", **settings)
    assert severities(land(inventory), "layer_stops_short") == expected


@pytest.mark.parametrize(("other", "is_refused"), [(0, True), (-1, True), (255, True), (9999, True), (2, False)])
def test_a_code_that_usually_means_none_needs_a_legend(inventory, other, is_refused):
    raster(covers(inventory, {2020: [1] * 3}), "burnt_2020.tif", [1, other, other], dtype="int16", nodata=None)
    fire = {"event": "organic_soil_fires", "constants": {"fire_type": "wildfire"}}
    result = land(layer(inventory, "burnt", path="burnt_{year}.tif", **fire))
    assert bool(result.errors()) == is_refused
    assert f"{other} (2.00 ha) and 1 (1.00 ha)" in result.said("codes_mean_the_same")[0]


def test_a_mask_as_the_land_cover(inventory):
    constants = PEAT | {"land_use": "grassland", "water": "drained"}
    covers(inventory, {2020: [0, 1, 0]}, own={"legend": None, "constants": constants}, nodata=None)
    assert "nodata = [0]" in land(inventory).said("zero_code_without_legend")[0]


def test_a_blank_soil_in_a_row_that_describes_peat(inventory):
    legend = "code,land_use,soil,water\n1,grassland,organic,drained\n2,cropland,,drained\n3,settlements,,"
    found = land(covers(inventory, {2020: [1, 2, 3]}, legend, own={"constants": TEMPERATE})).findings
    assert found.filter(code="soil_left_blank")["severity", "file", "row"].rows() == [("warning", "cover.csv", 3)]
    raster(inventory, "peat.tif", [1, 1, 0])
    assert not land(layer(inventory, "peat", path="peat.tif", constants={"soil": "organic"})).said("soil_left_blank")


def test_a_finer_raster_that_the_grid_misjudges(inventory):
    raster(covers(inventory, {2020: [1, 1]}), "peat.tif", [[0, 0, 0, 0], [0, 1, 0, 0]], side=50)
    (message,) = land(layer(inventory, "peat", path="peat.tif")).said("grid_misses_cells")
    assert "cover 0.25 ha, but they cover 1.00 ha on the" in message


def test_a_legend_takes_the_keys_of_a_source(inventory):
    legend = "set,code,use\nold,1,F\nnew,1,G"
    keys = {"keep": {"set": "new"}, "columns": {"land_use": "use"}, "constants": {"water": "drained"}}
    own = {"legend": {"path": "cover.csv", "codes": {"land_use": {"G": "grassland"}}} | keys}
    result = covers(inventory, {2020: [1, 1]}, legend, own=own).read(DRAINED)
    assert hectares(result, DRAINED, "land_use") == {"grassland": 2}
