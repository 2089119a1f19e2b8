"""Chapter 2. The expected factors are typed here from its tables, apart from the seeds."""

import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, N2O_PER_N, ONSITE, Inventory

FLUXES = ["drained_onsite", "drained_doc", "drained_land", "drained_ditch", "drained_n2o"]
DOC = {"boreal": 0.12, "temperate": 0.31, "tropical": 0.82}
FOREST, DEEP, SHALLOW, PEAT, CANAL = (217, 0.025), (1165, 0.05), (527, 0.05), (542, 0.05), (2259, 0.02)

# The land, then Table 2.1, Table 2.3, Table 2.4 with its ditch fraction, and Table 2.5. None is no default.
TABLE_ROWS = {
    "forest_land boreal nutrient=poor": (0.25, 7.0, FOREST, 0.22),
    "forest_land boreal": (0.25, 7.0, FOREST, 0.22),
    "forest_land boreal cover=shrubland": (0.37, 7.0, FOREST, 0.22),
    "grassland boreal cover=shrubland": (0.37, 7.0, FOREST, 0.22),
    "forest_land boreal nutrient=rich": (0.93, 2.0, FOREST, 3.2),
    "forest_land boreal nutrient=rich cover=shrubland": (0.93, 2.0, FOREST, 3.2),
    "forest_land temperate": (2.6, 2.5, FOREST, 2.8),
    "forest_land temperate cover=plantation": (2.6, 2.5, FOREST, 2.8),
    "forest_land tropical": (5.3, 4.9, CANAL, 2.4),
    "grassland tropical cover=shrubland": (5.3, 4.9, CANAL, 2.4),
    "forest_land tropical cover=plantation": (15, 2.7, CANAL, None),
    "forest_land tropical cover=acacia": (20, 2.7, CANAL, None),
    "cropland tropical cover=oil_palm": (11, 0, CANAL, 1.2),
    "forest_land tropical cover=oil_palm": (11, 0, CANAL, 1.2),
    "cropland tropical cover=sago": (1.5, 26.2, CANAL, 3.3),
    "cropland tropical cover=paddy_rice": (9.4, 143.5, CANAL, 0.4),
    "cropland boreal": (7.9, 0, DEEP, 13),
    "cropland temperate drainage=shallow": (7.9, 0, DEEP, 13),
    "cropland tropical": (14, 7.0, CANAL, 5.0),
    "grassland boreal": (5.7, 1.4, DEEP, 9.5),
    "grassland boreal drainage=shallow": (5.7, 1.4, SHALLOW, 9.5),
    "grassland temperate nutrient=poor": (5.3, 1.8, DEEP, 4.3),
    "grassland temperate nutrient=poor drainage=shallow": (5.3, 1.8, SHALLOW, 4.3),
    "grassland temperate": (6.1, 16, DEEP, 8.2),
    "grassland temperate drainage=shallow": (3.6, 39, SHALLOW, 1.6),
    "grassland tropical": (9.6, 7.0, CANAL, 5.0),
    "peat_extraction boreal": (2.8, 6.1, PEAT, 0.3),
    "peat_extraction temperate": (2.8, 6.1, PEAT, 0.3),
    "peat_extraction tropical": (2.0, None, CANAL, 3.6),
    "settlements temperate": (None, None, None, 13),
    "settlements tropical": (None, None, CANAL, 5.0),
    "settlements temperate factors_like=grassland": (6.1, 16, DEEP, 8.2),
    "other_wetlands boreal": (None, None, FOREST, None),
    "other_wetlands boreal factors_like=peat_extraction": (2.8, 6.1, PEAT, 0.3),
    "other_land temperate": (0, 0, None, 0),
    "other_land temperate previous_land_use=forest_land": (2.6, 2.5, FOREST, 2.8),
    "other_land temperate previous_land_use=settlements": (None, None, None, 13),
    "other_land temperate previous_land_use=unknown": (None, None, None, None),
}


def row_for(land):
    use, climate, *others = land.split()
    return {"stratum": land, "land_use": use, "climate": climate} | dict(cell.split("=") for cell in others)


@pytest.fixture(scope="module")
def every_row(tmp_path_factory):
    return Inventory(tmp_path_factory.mktemp("rows")).drained(*map(row_for, TABLE_ROWS)).estimate()


@pytest.mark.parametrize("land", TABLE_ROWS)
def test_each_row_of_the_default_tables(every_row, land):
    carbon, methane, ditches, nitrogen = TABLE_ROWS[land]
    ditch, fraction = ditches or (None, 0)
    expected = [
        "NE" if carbon is None else 100 * carbon * CO2_PER_C,
        100 * DOC[land.split()[1]] * CO2_PER_C,
        "NE" if methane is None else 100 * (1 - fraction) * methane / 1000,
        "NE" if ditch is None else 100 * fraction * ditch / 1000,
        "NE" if nitrogen is None else 100 * nitrogen * N2O_PER_N / 1000,
    ]
    assert [every_row.figure(flux, land) for flux in FLUXES] == approx(expected)


def test_a_missing_default_warns_at_its_row(inventory):
    result = inventory.drained(CROPLAND, {"land_use": "peat_extraction", "climate": "tropical"}).estimate()
    (warning,) = result.findings.filter(check="no_default").iter_rows(named=True)
    assert (warning["severity"], warning["row"]) == ("warning", 3)
    assert "CH4 from the surface of drained organic soil is not estimated (NE)" in warning["message"]


def test_a_region_takes_its_zones_factors(inventory):
    regions = {"boreal_dry": 5.7, "warm_temperate_moist": 6.1, "tropical_montane": 9.6, "subtropical": 9.6}
    result = inventory.drained(*({"stratum": r, "land_use": "grassland", "climate": r} for r in regions)).estimate()
    assert {r: result.figure("drained_onsite", r) / 100 / CO2_PER_C for r in regions} == approx(regions)


@pytest.mark.parametrize("fraction", [0, 0.2, 1])
def test_a_rows_own_ditch_fraction_replaces_the_default(inventory, fraction):
    grass = {"land_use": "grassland", "climate": "temperate"}
    result = inventory.drained(grass | {"ditch_fraction": fraction}, grass).estimate()
    assert result.figure("drained_land") == approx(100 * (1 - fraction) * 16 / 1000)
    assert result.figure("drained_ditch") == approx(100 * fraction * 1165 / 1000)
    assert result.figure("drained_ditch", "s1") == approx(100 * 0.05 * 1165 / 1000)


def test_land_with_no_ditches_needs_no_ditch_factor(inventory):
    result = inventory.drained({"land_use": "settlements", "climate": "temperate", "ditch_fraction": 0}).estimate()
    assert result.figure("drained_ditch") == 0


def test_particulate_carbon_needs_all_of_the_users_parameters(inventory):
    inventory.drained(CROPLAND, CROPLAND, CROPLAND, CROPLAND)
    result = inventory.factors(
        {"parameter": "poc_bare_flux", "value": 4, "unit": "t C/ha/yr", "stratum": "s0"},
        {"parameter": "poc_bare_fraction", "value": 10, "unit": "%", "stratum": "s0"},
        {"parameter": "poc_oxidised_fraction", "value": 0.5, "unit": "fraction", "stratum": "s0"},
        {"parameter": "poc_bare_flux", "value": 4, "unit": "t C/ha/yr", "stratum": "s1"},
        {"parameter": "drained_poc", "value": 0.3, "unit": "t C/ha/yr", "stratum": "s2"},
    ).estimate()
    expected = [100 * 4 * 0.1 * 0.5 * CO2_PER_C, "NE", 100 * 0.3 * CO2_PER_C, None]
    assert [result.figure("drained_poc", f"s{at}") for at in range(4)] == approx(expected)


def test_doc_from_the_components_of_equation_2_5(inventory):
    natural = {"boreal": 0.08, "temperate": 0.21, "tropical": 0.57}
    inventory.settings(doc_factor="components").drained(*(CROPLAND | {"stratum": z, "climate": z} for z in natural))
    result = inventory.estimate()
    for zone, flux in natural.items():
        assert result.figure("drained_doc", zone) == approx(100 * flux * 1.6 * 0.9 * CO2_PER_C)
        assert result.term("drained_doc", zone)["equation"] == "2.5"


def test_the_fen_option_and_a_whole_national_doc_factor(inventory):
    inventory.settings(doc_factor="components").drained(CROPLAND, CROPLAND | {"nutrient": "poor"})
    result = inventory.factors(
        {"parameter": "doc_drainage_increase", "value": 0, "unit": "fraction", "nutrient": "rich"},
        {"parameter": "drained_doc", "value": 0.5, "unit": "t C/ha/yr", "nutrient": "poor"},
    ).estimate()
    assert result.figure("drained_doc") == approx(100 * 0.21 * 0.9 * CO2_PER_C)
    assert result.figure("drained_doc", "s1") == approx(100 * 0.5 * CO2_PER_C)


def test_the_draft_set_overlays_the_published_one(inventory):
    draft = {
        "forest_land boreal": 0.39,
        "forest_land boreal cover=shrubland": 0.39,
        "forest_land boreal nutrient=rich": 1.0,
        "forest_land tropical cover=plantation": 20,
        "cropland tropical cover=sago": 1.5,
        "cropland tropical cover=paddy_rice": 9.4,
    }
    result = inventory.settings(factor_set="wetlands-2013-draft").drained(*map(row_for, draft)).estimate()
    assert {land: result.figure("drained_onsite", land) / 100 / CO2_PER_C for land in draft} == approx(draft)
    assert result.figure("drained_land", "cropland tropical cover=sago") == approx(98 * 26 / 1000)
    assert result.figure("drained_land", "cropland tropical cover=paddy_rice") == approx(98 * 143 / 1000)


def test_categories_follow_use_and_origin(inventory):
    expected = {
        ("forest_land", None): ("3B1a", "3C4"),
        ("forest_land", "forest_land"): ("3B1a", "3C4"),
        ("forest_land", "peat_extraction"): ("3B1biii", "3C4"),
        ("cropland", "grassland"): ("3B2bii", "3C4"),
        ("cropland", "unknown"): ("3B2b", "3C4"),
        ("grassland", "other_land"): ("3B3bv", "3C4"),
        ("peat_extraction", None): ("3B4ai", "3B4ai"),
        ("peat_extraction", "other_wetlands"): ("3B4ai", "3B4ai"),
        ("peat_extraction", "forest_land"): ("3B4bi", "3B4bi"),
        ("peat_extraction", "unknown"): ("3B4bi", "3B4bi"),
        ("other_wetlands", "cropland"): ("3B4biii", "3C4"),
        ("settlements", "flooded_land"): ("3B5biv", "3C4"),
        ("other_land", "settlements"): ("3B6bv", "3C4"),
    }
    rows = [{"land_use": use, "previous_land_use": origin, "climate": "boreal"} for use, origin in expected]
    result = inventory.drained(*rows).estimate()
    for at, (land, nitrous) in enumerate(expected.values()):
        assert [result.term(flux, f"s{at}")["category"] for flux in FLUXES] == [land, land, "3C8", "3C9", nitrous]


def test_borrowing_a_uses_defaults_is_noted_and_leaves_its_national_factors(inventory):
    inventory.drained({"land_use": "settlements", "climate": "temperate", "factors_like": "cropland"}, CROPLAND)
    result = inventory.factors(ONSITE | {"value": 5, "land_use": "cropland"}).estimate()
    assert result.figure("drained_onsite") == approx(100 * 7.9 * CO2_PER_C)
    assert any("use the default factors for cropland" in note for note in result.said("method_assumed"))


def test_land_methane_without_any_ditch_fraction_is_not_estimated(inventory):
    inventory.drained({"land_use": "settlements", "climate": "temperate"})
    result = inventory.factors({"parameter": "drained_land", "value": 4, "unit": "kg CH4/ha/yr"}).estimate()
    assert result.figure("drained_land") == "NE"
    assert "no default ditch_fraction" in result.term("drained_land")["reason"]


def test_a_blank_is_noted_only_where_it_chose_a_factor(inventory):
    rows = [{"land_use": "peat_extraction", "climate": "boreal"}, {"land_use": "forest_land", "climate": "boreal"}]
    notes = inventory.drained(*(row | {"ditch_fraction": 0.1} for row in rows)).estimate().findings
    assert notes.filter(check="assumption").select("row", "column", "message").rows() == [
        (3, "nutrient", "No value is given, so it is assumed to be poor.")
    ]


def test_factors_like_is_advised_only_where_it_would_help(inventory):
    acacia = {"land_use": "forest_land", "climate": "tropical", "cover": "acacia"}
    found = inventory.drained(acacia, {"land_use": "settlements", "climate": "boreal"}).estimate()
    advised = {(row, "factors_like" in text) for row, text in found.of_rule("defaults_exist", "row", "message")}
    assert advised == {(2, False), (3, True)}
    assert set(wetledger.factors("drained_n2o settlements")["evidence"]) == {"one_source"}
