"""Chapter 4."""

import pytest
from pytest import approx

from helpers import CO2_PER_C, N2O_PER_N

MANGROVE = {"land_use": "forest_land", "climate": "tropical_wet", "vegetation": "mangrove"}
MARSH = {"land_use": "grassland", "climate": "temperate", "vegetation": "tidal_marsh"}
SEAGRASS = MARSH | {"vegetation": "seagrass"}
POOLS = ["coastal_extraction_soil", "coastal_extraction_biomass", "coastal_extraction_dom"]


def carbon(result, flux, stratum="s0", year=2020):
    """t C/ha on a row of 100 ha."""
    figure = result.figure(flux, stratum, year)
    return figure if isinstance(figure, str) else figure / 100 / CO2_PER_C


@pytest.mark.parametrize(
    ("row", "stocks"),
    [
        (MANGROVE | {"soil": "organic"}, [471, 192 * 1.49 * 0.451, 11.4]),
        (MANGROVE | {"climate": "tropical_moist"}, [386, 192 * 1.49 * 0.451, 11.4]),
        (MANGROVE | {"climate": "tropical_dry", "soil": "mineral"}, [286, 92 * 1.29 * 0.451, 11.4]),
        (MANGROVE | {"climate": "subtropical"}, [386, 75 * 1.96 * 0.451, 11.4]),
        (MANGROVE | {"climate": "temperate"}, [386, "NE", 11.4]),
        (MARSH, [255, "NA", "NA"]),
        (SEAGRASS | {"climate": "tropical"}, [108, "NA", "NA"]),
        (SEAGRASS | {"soil": "organic"}, ["NE", "NA", "NA"]),
    ],
)
def test_extraction_empties_each_pool(inventory, row, stocks):
    result = inventory.table("coastal_wetlands", row | {"activity": "salt_pond"}).estimate()
    assert [carbon(result, pool) for pool in POOLS] == approx(stocks)


def test_extraction_with_national_stocks(inventory):
    inventory.table("coastal_wetlands", *(row | {"activity": "excavation"} for row in (MARSH, SEAGRASS, MANGROVE)))
    result = inventory.factors(
        {"parameter": "excavated_oxidised_fraction", "value": 0.96, "unit": "fraction"},
        {"parameter": "coastal_extraction_biomass", "value": 8, "unit": "t dm/ha", "vegetation": "tidal_marsh"},
        {"parameter": "carbon_fraction", "value": 0.45, "unit": "fraction", "vegetation": "tidal_marsh"},
        {"parameter": "coastal_extraction_biomass", "value": 2, "unit": "t C/ha", "vegetation": "seagrass"},
        {"parameter": "coastal_extraction_dom", "value": 5, "unit": "t C/ha"},
    ).estimate()
    assert [carbon(result, pool) for pool in POOLS] == approx([255 * 0.96, 8 * 3.11 * 0.45, "NA"])
    assert (carbon(result, POOLS[1], "s1"), carbon(result, POOLS[2], "s2")) == approx((2, 5))


def test_a_general_biomass_stock_is_for_mangroves_alone(inventory):
    inventory.table("coastal_wetlands", *(row | {"activity": "excavation"} for row in (MANGROVE, SEAGRASS)))
    result = inventory.factors({"parameter": "coastal_extraction_biomass", "value": 150, "unit": "t C/ha"}).estimate()
    assert [carbon(result, POOLS[1], stratum) for stratum in ("s0", "s1")] == approx([150, "NA"])


def test_drainage_emits_exactly_the_stock_and_then_stops(inventory):
    years = range(1990, 2030)
    drained = MARSH | {"activity": "drainage", "stratum": "s0", "start_year": 1990}
    inventory.settings(first_year=1990, last_year=2029)
    result = inventory.table("coastal_wetlands", *(drained | {"year": year} for year in years)).estimate()
    assert [carbon(result, "coastal_drainage", year=year) for year in years] == approx(
        [7.9] * 32 + [255 - 32 * 7.9] + [0] * 7
    )


def test_national_rates_and_stocks_move_the_end_of_drainage(inventory):
    drained = {"activity": "drainage", "start_year": 2010}
    inventory.table("coastal_wetlands", MARSH | drained, SEAGRASS | drained)
    result = inventory.factors(
        {"parameter": "coastal_drainage", "value": 10, "unit": "t C/ha/yr", "vegetation": "tidal_marsh"},
        {"parameter": "coastal_soil_carbon", "value": 104, "unit": "t C/ha", "vegetation": "tidal_marsh"},
    ).estimate()
    assert [carbon(result, "coastal_drainage", stratum) for stratum in ("s0", "s1")] == approx([4, "NE"])
    assert result.said("factor_unused") == []


def test_rewetting_by_planting_and_salinity(inventory):
    expected = [
        (MANGROVE | {"planted": "yes", "salinity_ppt": 17.9}, -1.62, 19.37),
        (MARSH | {"planted": "yes", "salinity_ppt": 18}, -0.91, 0),
        (MARSH | {"planted": "no", "salinity_ppt": 0}, 0, 19.37),
        (MARSH, 0, "NE"),
        (SEAGRASS | {"planted": "yes"}, -0.43, "NA"),
    ]
    result = inventory.table(
        "coastal_wetlands", *(row | {"activity": "rewetting"} for row, _, _ in expected)
    ).estimate()
    for at, (_, gain, methane) in enumerate(expected):
        found = carbon(result, "coastal_rewetting", f"s{at}"), result.figure("coastal_ch4", f"s{at}")
        assert found == approx((gain, methane))


def test_a_general_national_factor_does_not_undo_the_salinity_rule(inventory):
    inventory.table("coastal_wetlands", *(MARSH | {"activity": "rewetting", "salinity_ppt": ppt} for ppt in (5, 30)))
    general = {"parameter": "coastal_ch4", "value": 150, "unit": "kg CH4/ha/yr"}
    result = inventory.factors(general).estimate()
    assert [result.figure("coastal_ch4", stratum) for stratum in ("s0", "s1")] == approx([15, 0])
    result = inventory.factors(general, general | {"value": 10, "salinity_band": "high"}).estimate()
    assert [result.figure("coastal_ch4", stratum) for stratum in ("s0", "s1")] == approx([15, 1])


def test_coast_outside_the_land_area_stays_in_its_category_and_is_shown_apart(inventory):
    rows = [SEAGRASS | {"activity": "excavation", "in_land_area": inside} for inside in ("no", None, "yes")]
    result = inventory.table("coastal_wetlands", *rows).estimate()
    split = result["subcategories"].filter(flux=POOLS[0], category="3B3a").select("subcategory", "mass_t").rows()
    assert dict(split) == approx({"outside the land area": 10_800 * CO2_PER_C, "in the land area": 21_600 * CO2_PER_C})


def test_mangrove_gains_and_losses(inventory):
    forest = {"land_use": "forest_land", "climate": "subtropical"}
    cut = {"wood_removal_m3": 300, "fuelwood_trees_m3": 40, "fuelwood_parts_m3": 20, "bef": 1.5}
    result = inventory.table(
        "mangrove_management", forest | cut | {"disturbed_ha": 8, "disturbed_fraction": 0.3}, forest
    ).estimate()
    dry_matter = 340 * 1.5 * 0.71 * 1.96 + 20 * 0.71 + 8 * 0.3 * 75 * 1.96
    assert carbon(result, "mangrove_growth") == approx(-18.1 * 1.96 * 0.451)
    assert [result.figure("mangrove_losses", s) for s in ("s0", "s1")] == approx([dry_matter * 0.451 * CO2_PER_C, 0])


def test_aquaculture(inventory):
    emissions = inventory.table("aquaculture", {"fish_kg": 2e6}).estimate()["emissions"]
    assert emissions.select("category", "mass_t").row(0) == approx(("3C12", 2e6 * 0.00169 * N2O_PER_N / 1000))
