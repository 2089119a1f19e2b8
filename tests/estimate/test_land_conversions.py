"""Biomass and dead organic matter in the year of a conversion. Each default is as the 2006 Guidelines print it."""

import pytest
from pytest import approx

from helpers import CO2_PER_C, CROPLAND
from wetledger.estimate.factors.defaults import default_factors

TABLE, FILE = "land_conversions", "activity/land_conversions.csv"
LOSS, GAIN, LITTER, WOOD = (f"conversion_{name}" for name in ("biomass_loss", "biomass_gain", "litter", "dead_wood"))
MOIST = {"land_use": "cropland", "climate": "cold_temperate_moist"}
OAKS = MOIST | {
    "previous_land_use": "forest_land",
    "forest_zone": "temperate_oceanic_forest",
    "forest_type": "broadleaf",
}
MEADOW = MOIST | {"previous_land_use": "grassland"}
OAKS_T, MEADOW_T = 180 * 1.24 * 0.47, 13.6 * 0.47
# Table 4.12's natural forest and plantation, each with the ratio of Table 4.4 for its band and for broadleaf.
FORESTS = {
    "tropical_rain_forest": [(300, 0.37), (150, 0.37)],
    "tropical_moist_deciduous_forest": [(180, 0.24), (120, 0.20)],
    "tropical_dry_forest": [(130, 0.28), (60, 0.28)],
    "tropical_shrubland": [(70, 0.40), (30, 0.40)],
    "tropical_mountain_systems": [(140, 0.27), (90, 0.27)],
    "subtropical_humid_forest": [(220, 0.24), (140, 0.24)],
    "subtropical_dry_forest": [(130, 0.28), (60, 0.28)],
    "subtropical_steppe": [(70, 0.32), (30, 0.32)],
    "subtropical_mountain_systems": [(140, None), (90, None)],
    "temperate_oceanic_forest": [(180, 0.24), (160, 0.24)],
    "temperate_continental_forest": [(120, 0.23), (100, 0.23)],
    "temperate_mountain_systems": [(100, 0.23), (100, 0.23)],
    "boreal_coniferous_forest": [(50, 0.39), (40, 0.39)],
    "boreal_tundra_woodland": [(15, 0.39), (15, 0.39)],
    "boreal_mountain_systems": [(30, 0.39), (30, 0.39)],
}
# Table 2.2's litter of broadleaf and needleleaf, Table 6.4's grass in all and above ground, and Tables 5.1 and 5.9.
CLIMATES = {
    "boreal_dry": (25, 31, 8.5, 1.7, None, None),
    "boreal_moist": (39, 55, 8.5, 1.7, None, None),
    "cold_temperate_dry": (28, 27, 6.5, 1.7, 63, 2.1),
    "cold_temperate_moist": (16, 26, 13.6, 2.4, 63, 2.1),
    "warm_temperate_dry": (28.2, 20.3, 6.1, 1.6, 63, 2.1),
    "warm_temperate_moist": (13, 22, 13.5, 2.7, 63, 2.1),
    "subtropical": (2.8, 4.1, None, None, None, None),
    "tropical_dry": (2.1, 5.2, 8.7, 2.3, 9, 1.8),
    "tropical_moist": (2.1, 5.2, 16.1, 6.2, 21, 2.6),
    "tropical_wet": (2.1, 5.2, 16.1, 6.2, 50, 10),
    "tropical_montane": (2.1, 5.2, None, None, None, None),
}


def carbon(result, flux, at=0):
    """t C/ha lost on a row of 100 ha, or its key."""
    figure = result.figure(flux, f"s{at}")
    return figure if isinstance(figure, str) else figure / 100 / CO2_PER_C


def each(result, flux, count):
    return [carbon(result, flux, at) for at in range(count)]


def or_ne(number, times=1):
    return "NE" if number is None else approx(number * times)


def test_forest_biomass_is_tables_4_12_and_4_4(inventory):
    rows = [OAKS | {"forest_zone": zone, "plantation": word} for zone in FORESTS for word in (None, "yes")]
    expected = [or_ne(ratio and 1 + ratio, above * 0.47) for both in FORESTS.values() for above, ratio in both]
    assert each(inventory.table(TABLE, *rows).estimate(), LOSS, len(rows)) == expected
    mountains = {f.value for f in default_factors("wetlands-2013") if "4.12/subtropical-mountain" in f.factor_id}
    assert mountains == {140, 90}  # which has no ratio, and so gives no figure


def test_litter_grass_and_crops_follow_the_climate(inventory):
    orchards = {"previous_land_use": "cropland", "land_use": "grassland", "crop_type_before": "perennial"}
    kinds = [
        OAKS,
        OAKS | {"forest_type": "needleleaf"},
        MEADOW | {"crop_type": "perennial", "burnt_share": 1},
        orchards,
    ]
    result = inventory.table(TABLE, *(row | {"climate": name} for name in CLIMATES for row in kinds)).estimate()
    for at, (broadleaf, needleleaf, grass, standing, at_harvest, first_year) in enumerate(CLIMATES.values()):
        found = [carbon(result, flux, 4 * at + kind) for flux, kind in [(LITTER, 0), (LITTER, 1), (LOSS, 2), (LOSS, 3)]]
        assert found == [approx(broadleaf), approx(needleleaf), or_ne(grass, 0.47), or_ne(at_harvest)]
        assert [carbon(result, GAIN, 4 * at + kind) for kind in (2, 3)] == [or_ne(first_year, -1), or_ne(grass, -0.47)]
        burnt = result.figure("conversion_burning", f"s{4 * at + 2}", gas="CH4")
        assert burnt == or_ne(standing, 100 * 0.77 * 2.3 / 1000)


def test_each_origin_and_use_has_a_figure_or_the_right_key(inventory):
    mangrove = {"forest_zone": "mangrove", "climate": "tropical_wet", "previous_land_use": "other_wetlands"}
    marsh = MOIST | {"previous_land_use": "other_wetlands"}
    cases = [
        (OAKS, [OAKS_T, -5, 16, "NE"]),
        (OAKS | {"land_use": "other_land"}, [OAKS_T, "NA", 16, "NE"]),
        (OAKS | {"forest_zone": None}, ["NE", -5, 16, "NE"]),
        (OAKS | {"forest_type": None}, ["NE", -5, "NE", "NE"]),
        (OAKS | {"forest_zone": "tropical_rain_forest", "climate": "tropical"}, [300 * 1.37 * 0.47, -5, 2.1, "NE"]),
        (MEADOW | {"land_use": "forest_land"}, [MEADOW_T, "NE", "NE", "NE"]),
        (MEADOW | {"land_use": "other_wetlands"}, [MEADOW_T, "NE", "NA", "NA"]),
        (MEADOW | {"land_use": "peat_extraction"}, [MEADOW_T, "NA", "NA", "NA"]),
        (MOIST | {"previous_land_use": "cropland", "land_use": "settlements"}, [4.7, "NA", "NA", "NA"]),
        (MOIST | {"previous_land_use": "other_land"}, ["NA", -5, "NA", "NA"]),
        (MOIST | {"previous_land_use": "settlements"}, ["NE", -5, "NA", "NA"]),
        (MOIST | {"previous_land_use": "unknown"}, ["NE", -5, "NE", "NE"]),
        (marsh, ["NE", -5, "NA", "NA"]),
        (marsh | {"factors_like": "grassland"}, [MEADOW_T, -5, "NA", "NA"]),
        (OAKS | {"land_use": "other_wetlands", "factors_like": "grassland"}, [OAKS_T, -MEADOW_T, 16, "NE"]),
        (MOIST | mangrove, [192 * 1.49 * 0.451, -5, 0.7, 10.7]),
        (OAKS | {"area_ha": "NO"}, ["NO"] * 4),
    ]
    result = inventory.table(TABLE, *(row for row, _ in cases)).estimate()
    for at, (row, expected) in enumerate(cases):
        assert [carbon(result, flux, at) for flux in (LOSS, GAIN, LITTER, WOOD)] == approx(expected), row
    assert "stock_changes" in result.term(GAIN, "s5")["reason"]
    assert result["emissions"].filter(flux="conversion_burning").is_empty()  # or unknown fires would become 0


def test_national_factors_replace_a_part_or_the_whole_and_roots_follow_the_biomass_in_use(inventory):
    mapped = [(19, "tropical_dry_forest", "broadleaf", 0.56), (75, "boreal_coniferous_forest", "needleleaf", 0.24)]
    for forest_type, ratios in [("needleleaf", {49: 0.40, 50: 0.29, 150: 0.29, 151: 0.20}), ("broadleaf", {74: 0.46})]:
        mapped += [(above, OAKS["forest_zone"], forest_type, ratio) for above, ratio in ratios.items()]
    rows = [OAKS | {"biomass_t_ha": above, "forest_zone": zone, "forest_type": kind} for above, zone, kind, _ in mapped]
    inventory.table(TABLE, *rows, *(OAKS | {"stratum": name} for name in ("thin", "whole")))
    result = inventory.factors(
        {"parameter": "forest_biomass", "formula": "biomass_t_ha", "unit": "t dry matter/ha"},
        {"parameter": "forest_biomass", "stratum": "thin", "value": 60, "unit": "t dry matter/ha"},
        {"parameter": "conversion_carbon_fraction", "value": 0.5, "unit": "fraction"},
        {"parameter": LOSS, "stratum": "whole", "value": 80, "unit": "t C/ha"},
        {"parameter": WOOD, "ForestType": "Broadleaf", "value": 7, "unit": "t C/ha"},
    ).estimate()
    assert each(result, LOSS, len(rows)) == approx([above * (1 + ratio) * 0.5 for above, *_, ratio in mapped])
    figures = [result.figure(*place) / 100 / CO2_PER_C for place in [(LOSS, "thin"), (LOSS, "whole"), (WOOD, "whole")]]
    assert figures == approx([60 * 1.46 * 0.5, 80, 7])


def test_the_new_columns_capture_no_users_own_in_an_older_table(inventory):
    onsite = {"parameter": "drained_onsite", "value": 2, "unit": "t CO2-C/ha/yr"}
    own = {"ForestType": "swamp", "plantation": "acacia"}
    result = inventory.drained(CROPLAND | own).factors(onsite | own).estimate()
    assert (carbon(result, "drained_onsite"), TABLE in result["fluxes"]["table_name"]) == (approx(2), False)


@pytest.mark.parametrize(
    ("waterbody", "factor_set", "lost", "rest", "litter"),
    [
        ("reservoir", "wetlands-2013", 0.25, "IE", "IE"),
        ("freshwater_pond", "wetlands-2013", 0.25, "NE", "NE"),
        ("reservoir", "ipcc-2006", 1, None, "NA"),
    ],
)
def test_flooded_land_loses_only_what_was_cleared(inventory, waterbody, factor_set, lost, rest, litter):
    inventory.settings(factor_set=factor_set).table(TABLE, OAKS | {"land_use": "flooded_land", "cleared_share": 0.25})
    water = {"climate": MOIST["climate"], "waterbody": waterbody, "flood_year": 2020}
    result = inventory.table("flooded_land", water).estimate()
    terms = result["ledger"].filter(flux=LOSS)
    assert terms["mass_t"].sum() == approx(100 * lost * OAKS_T * CO2_PER_C)
    assert (terms["notation_key"].max(), carbon(result, LITTER), carbon(result, WOOD)) == (rest, litter, litter)
    assert result["emissions"].filter(flux=LOSS)["partial_keys"].item() == ("NE" if rest == "NE" else None)
    assert result.errors() == []


def test_rewetted_organic_soil_loses_only_trees(inventory):
    wet = {"land_use": "other_wetlands", "climate": "temperate"}  # no region, as no factor of grass is needed
    rows = [MEADOW | wet, OAKS | {"land_use": "other_wetlands"}, MEADOW | wet | {"water": "rewetted"}]
    inventory.table(TABLE, *rows, MEADOW | {"land_use": "other_wetlands"})
    result = inventory.rewetted(*[wet | {"previous_land_use": "grassland"}] * 2).estimate()
    assert each(result, LOSS, 4) == ["IE", approx(OAKS_T), "IE", approx(MEADOW_T)]
    assert (each(result, GAIN, 4), result.term(LOSS)["included_in"]) == (["IE", "IE", "IE", "NE"], "3B4biii")
    errors = result["terms"].filter(flux=LITTER, mass_t=100 * 16 * CO2_PER_C)["quantity_error_above"]
    assert (result.errors(), errors.item()) == ([], approx(20))  # the default of its organic soil


def test_burning_gives_ch4_and_n2o_by_equation_2_27_and_its_co2_once(inventory):
    rain = {"climate": "tropical_wet", "forest_zone": "tropical_rain_forest"}
    boreal = {"climate": "boreal_dry", "forest_zone": "boreal_coniferous_forest"}
    stubble = MOIST | {"previous_land_use": "cropland", "land_use": "grassland"}
    fires = [
        (OAKS | rain, (300 + 2.1 / 0.37) * 0.36, 6.8, 0.20),
        (OAKS, (180 + 16 / 0.37) * 0.51, 4.7, 0.26),
        (OAKS | boreal, (50 + 25 / 0.37) * 0.59, 4.7, 0.26),
        (MEADOW, 2.4 * 0.77, 2.3, 0.21),
        (stubble, 10 * 0.8, 2.7, 0.07),
    ]
    result = inventory.table(TABLE, *(row | {"burnt_share": 0.5} for row, *_ in fires)).estimate(tabled=True)
    for at, (_, burnt, *per_kg) in enumerate(fires):
        found = [result.figure("conversion_burning", f"s{at}", gas=gas) for gas in ("CH4", "N2O")]
        assert found == approx([50 * burnt * grams / 1000 for grams in per_kg])
    assert (carbon(result, LOSS, 1), result.cell("crt4_iv/B.2.a/area")) == (approx(OAKS_T), 200)
    ch4 = sum(50 * burnt * grams / 1e6 for _, burnt, grams, _ in fires)
    assert [result.cell("table3_4/3C1/ch4_biomass"), result.cell("crt4_iv/total/ch4")] == approx([ch4, ch4])
    assert result.cell("crt4_soils/B.2.a/biomass_losses") == approx(-(300 * 1.37 + 180 * 1.24 + 50 * 1.39) * 0.047)


def test_a_national_stock_is_never_a_new_forests_emission_but_a_national_key_holds_everywhere(inventory):
    rows = [MEADOW | {"land_use": "forest_land"}, OAKS | {"land_use": "flooded_land"}]
    bare = MOIST | {"previous_land_use": "other_land", "burnt_share": 1}
    inventory.table(TABLE, *rows, bare).factors(
        {"parameter": LITTER, "land_use": "forest_land", "value": 20, "unit": "t C/ha"},
        {"parameter": WOOD, "value": "NO", "unit": "t C/ha"},
    )
    result = inventory.estimate()
    assert (each(result, LITTER, 2), each(result, WOOD, 2)) == (["NE", "NE"], ["NO", "NO"])
    assert result.figure("conversion_burning", "s2", gas="CH4") == "NA"


@pytest.mark.parametrize(
    ("conversions", "missing_ha"),
    [([{"area_ha": 0}], 100), ([{"area_ha": 70}, {"area_ha": 30, "forest_zone": None}], 30), ([{}], None)],
)
def test_trees_are_told_as_missing_until_every_conversion_has_them(inventory, conversions, missing_ha):
    inventory.drained(MOIST | {"previous_land_use": "forest_land"})
    result = inventory.table(TABLE, *(OAKS | row for row in conversions)).estimate()
    assert result["forest_without_biomass"]["area_ha"].max() == missing_ha
