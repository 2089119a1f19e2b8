"""Land that stays drained, the years after the last map, and mineral soil with many histories."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from helpers import CO2_PER_C, stored
from map_files import covers, degrees, hectares, layer, raster, sample
from wetledger.audit.pixels import explain_pixel
from wetledger.store.warehouse import Warehouse

DRAINED, REWETTED = "drained_organic_soils", "rewetted_organic_soils"
WATERS = "code,land_use,water\n1,grassland,drained\n2,forest_land,undrained\n3,other_wetlands,rewetted"
SOILS = """code,land_use,system,management,input
1,grassland,native,,
2,cropland,cultivated,full_tillage,
3,cropland,cultivated,no_tillage,high
4,forest_land,native,,
5,grassland,native,severely_degraded,
6,other_land,native,,
7,settlements,paved,,
"""
MINERAL = {"constants": {"climate": "cold_temperate_dry", "table": "mineral_soils", "cn_ratio": 12}}
REGROWTH = {2018: [1, 1, 2], 2019: [2, 2, 2], 2020: [2, 3, 2]}


def test_drained_land_stays_drained_until_it_is_rewetted(inventory):
    result = covers(inventory, REGROWTH, WATERS, settings={"stays_drained": True}).read(DRAINED)
    assert hectares(result, DRAINED, "year", "land_use") == {
        (2018, "grassland"): 2,
        (2019, "forest_land"): 2,
        (2020, "forest_land"): 1,
    }
    assert not result.said("drained_land_becomes_undrained")


def test_without_that_setting_the_change_is_a_warning_with_its_area(inventory):
    result = covers(inventory, REGROWTH, WATERS).read(REWETTED)
    assert hectares(result, REWETTED, "year", condition="undrained") == {2018: 1, 2019: 3, 2020: 2}
    assert "By 2019, 2.00 ha" in result.said("drained_land_becomes_undrained")[0]


@pytest.mark.parametrize(("way", "arable"), [("hold", [4, 4, 4, 4]), ("trend", [4, 6, 7, 7])])
def test_after_the_last_map(inventory, way, arable):
    """Four hectares of pasture were ploughed in two years, and three are left."""
    settings = {"first_year": 2017, "last_year": 2020, "after_last_map": way}
    result = covers(inventory, {2015: [3] * 7, 2017: [2] * 4 + [3] * 3}, settings=settings).read(DRAINED)
    expected = dict(zip(range(2017, 2021), arable, strict=True))
    assert hectares(result, DRAINED, "year", land_use="cropland", previous_land_use="grassland") == expected
    assert hectares(result, "map_areas", "year", land_cover=2) == expected
    assert set(result[DRAINED]["year", "_filled"].rows()) == {(2017, None), (2018, way), (2019, way), (2020, way)}


def test_a_trend_goes_on_while_another_change_refills_its_source(inventory):
    """Forest loses 1 ha a year to pasture, and pasture 2 ha to arable."""
    maps = {2016: [1] * 9 + [3] * 3, 2017: [1] * 8 + [3, 3, 2, 2]}
    result = covers(inventory, maps, settings={"last_year": 2020, "after_last_map": "trend"}).read(DRAINED)
    assert hectares(result, DRAINED, "land_use", year=2020) == {"forest_land": 5, "grassland": 1, "cropland": 6}


def test_layers_with_the_same_years_follow_their_trend_together(inventory):
    settings = {"last_year": 2020, "after_last_map": "trend"}
    covers(inventory, {2018: [3] * 5, 2019: [1, 3, 3, 3, 3]}, settings=settings)
    for year, first in [(2018, 0), (2019, 1)]:
        raster(inventory, f"wet_{year}.tif", [first, 0, 0, 0, 0])
    result = layer(inventory, "wet", path="wet_{year}.tif", constants={"water": "rewetted"}).read(REWETTED)
    assert hectares(result, REWETTED, "year", "land_use") == {(2019, "forest_land"): 1, (2020, "forest_land"): 2}


def test_plots_follow_the_trend_of_their_last_interval(inventory):
    inventory.settings(first_year=2018, after_last_map="trend")
    result = sample(inventory, "unit,2017,2018\n1,3,2\n2,3,3\n3,3,3\n4,3,3", area_ha=400).read(DRAINED)
    assert hectares(result, DRAINED, "year", land_use="cropland") == {2018: 100, 2019: 200, 2020: 300}


def test_tillage_that_changes_on_land_that_was_converted(inventory):
    """Table 5.2 gives 87 t C/ha, and Table 5.5 gives no tillage 1.10 and high input 1.04 in a dry climate."""
    maps = {1979: [1], 1980: [2], 2009: [2], 2010: [3]}
    settings = {"first_year": 2010, "conversion_years": 50}
    result = covers(inventory, maps, SOILS, settings=settings, own=MINERAL).estimate()
    gained = 87 * 0.71 * (1.10 * 1.04 - 1) / 20
    assert result["emissions"].filter(flux="mineral_soc")["mass_t"].sum() == approx(-gained * CO2_PER_C, rel=1e-5)


def test_pooled_histories_give_the_emissions_of_their_own_strata(inventory):
    """A factor that names a stratum keeps the histories apart, which gives the figures to compare with."""
    cells = np.random.default_rng(1).integers(1, 8, (5, 1, 600))
    years = dict(zip([1995, 1996, 1997, 2019, 2020], cells, strict=True))
    covers(inventory, years, SOILS, settings={"first_year": 2020}, own=MINERAL)
    found, counts = [], []
    for is_pooled in (True, False):
        if not is_pooled:
            inventory.factors({"parameter": "mineral_ch4", "stratum": "none", "value": 1, "unit": "kg CH4/ha/yr"})
        with Warehouse(run := stored(inventory), read_only=True) as warehouse:
            strata = warehouse.read("mineral_soils")["stratum"]
            assert strata.str.ends_with("pooled histories").any() == is_pooled
            counts.append(len(strata))
            emissions = warehouse.query("select category, flux, mass_t from emissions where mass_t <> 0 order by all")
            pixels = [explain_pixel(warehouse, run, *map(float, degrees(at).split(",")), 2020) for at in range(2)]
        found.append((emissions, [pixel.emissions.select(pl.col("co2e_t").sum()).item() for pixel in pixels]))
    (pooled, of_pooled_pixels), (apart, of_pixels) = found
    assert counts[0] < counts[1] / 2
    assert {"mineral_soc", "mineral_n2o"} == set(pooled["flux"])
    assert pooled["mass_t"].to_list() == approx(apart["mass_t"].to_list(), rel=1e-9)
    assert of_pooled_pixels == approx(of_pixels, abs=1e-6)
    assert len({round(each, 3) for each in of_pixels}) > 1
