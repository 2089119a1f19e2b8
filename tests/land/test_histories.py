"""From codes to rows: the clock, the years between maps, missing data, and every land table."""

import numpy as np
import pytest
from pytest import approx

from helpers import CO2_PER_C, CROPLAND, ONSITE
from map_files import COVER, PEAT, box, covers, hectares, layer, polygons, raster

DRAINED, FIRES = "drained_organic_soils", "organic_soil_fires"
USES = ("land_use", "previous_land_use")


def yearly(first, *pixels):
    """Each pixel is a text, with a code for each year."""
    return {first + at: [int(pixel[at]) for pixel in pixels] for at in range(len(pixels[0]))}


def land(inventory, **where):
    return hectares(inventory.read(DRAINED), DRAINED, *USES, **where)


def history(inventory):
    return inventory.read(DRAINED)[DRAINED].sort("year").select(USES).rows()


def test_land_is_converted_for_the_set_years_and_a_second_change_restarts_the_clock(inventory):
    covers(inventory, yearly(2000, "12623333"), settings={"conversion_years": 3, "first_year": 2002})
    assert history(inventory) == [("cropland", "forest_land")] * 2 + [("grassland", "cropland")] * 3 + [
        ("grassland", None)
    ]


def test_a_change_among_wetlands_neither_converts_nor_stops_the_clock(inventory):
    covers(inventory, yearly(2000, "1455", "4455"), settings={"conversion_years": 2})
    assert land(inventory, year=2002) == {("peat_extraction", "forest_land"): 1, ("peat_extraction", None): 1}
    assert land(inventory, year=2003) == {("peat_extraction", None): 2}


def test_each_years_share_of_a_change_has_its_own_clock(inventory):
    covers(inventory, {2000: [1] * 8, 2004: [2] * 8, 2006: [3] * 8}, settings={"conversion_years": 3})
    assert land(inventory, year=2001) == {("forest_land", None): 6, ("cropland", "forest_land"): 2}
    # Half has moved on. Of the rest, what changed in 2001 and 2002 has had its three years.
    assert land(inventory, year=2005) == {
        ("grassland", "cropland"): 4,
        ("cropland", None): 2,
        ("cropland", "forest_land"): 2,
    }
    matrix = hectares(inventory.read("land_matrix"), "land_matrix", "year", "from", "to")
    assert {move[1:]: area for move, area in matrix.items() if move[0] == 2000} == {("forest_land", "forest_land"): 8}
    assert [matrix[2003, *move] for move in [("forest_land", "cropland"), ("cropland", "cropland")]] == [2, 4]


def test_layers_of_the_same_years_move_the_same_land_and_others_are_independent(inventory):
    covers(inventory, {2000: [1], 2002: [2]})
    for name, years in [("alike", (2000, 2002)), ("other", (1999, 2003))]:
        for code, year in enumerate(years, 1):
            raster(inventory, f"{name}_{year}.tif", [code])
        layer(inventory, name, path=f"{name}_{{year}}.tif")
    found = hectares(inventory.read("map_areas"), "map_areas", "land_cover", "alike", "other", year=2001)
    assert found == {(cover, cover, other): 0.25 for cover in (1, 2) for other in (1, 2)}


def test_missing_land_is_as_before_or_else_as_after_and_is_reported(inventory):
    result = covers(inventory, yearly(2000, "102", "033", "000")).read(DRAINED)
    assert hectares(result, DRAINED, "year", "land_use") == {
        **{(year, "grassland"): 1 for year in (2000, 2001, 2002)},
        **{(2000, "forest_land"): 1, (2001, "forest_land"): 1, (2002, "cropland"): 1},
    }
    assert result["map_assumptions"].select("^m.*$").rows() == [(1, 0, 1), (1, 1, 0), (2, 0, 0)]
    assert "In 2001, 1.00 ha (50.0%) has no data" in result.messages("plausibility")[1]


@pytest.mark.parametrize(
    ("pixel", "years", "uses", "flicker"),
    [
        ("1211", 1, "fcff", 1),
        ("1211", 2, "ffff", 1),
        ("1221", 2, "fccf", 0),
        ("1221", 3, "ffff", 0),
        ("1233", 2, "ffgg", 0),
        ("1112", 3, "fffc", 0),
        ("1262", 2, "fccc", 1),
        ("123232", 3, "fccccc", 3),
        ("12131", 3, "fffff", 2),
    ],
)
def test_flicker_is_reported_and_a_change_that_does_not_last_can_be_ignored(inventory, pixel, years, uses, flicker):
    result = covers(inventory, yearly(2000, pixel), own={"confirm_years": years}).read(DRAINED)
    assert "".join(use[0] for use in result[DRAINED].sort("year")["land_use"]) == uses
    assert result["map_assumptions"]["flicker_ha"].sum() == flicker


def test_a_later_layer_overrides_only_where_it_speaks(inventory):
    covers(inventory, {2020: [2, 2, 2, 2]}, own={"constants": {"climate": "boreal", "nutrient": "rich"}})
    raster(inventory, "peat.tif", [1, 2, 3, 0])
    inventory.write(
        "peat.csv",
        "Peat map\nCode;Soil;Nutrient;Ditch fraction (%);Region\n1,0;Organic;;2,5;north\n2;organic;poor;;\n3;;;;",
    )
    result = layer(inventory, "peat", path="peat.tif", legend="peat.csv", constants={"climate": "temperate"}).read(
        DRAINED
    )
    assert result[DRAINED]["stratum", "climate", "nutrient", "ditch_fraction", "region"].rows() == [
        ("Arable, peat 1", "temperate", "rich", 0.025, "north"),
        ("Arable, peat 2", "temperate", "poor", None, None),
    ]


def test_projects_start_in_their_years_and_fires_follow_the_water(inventory):
    covers(inventory, {2018: [3] * 5, 2021: [3] * 5}, own={"constants": {"climate": "temperate"}})
    polygons(inventory, "peat.gpkg", [box(0, 4)], code=[1])
    polygons(inventory, "wet.gpkg", [box(0, 1), box(0, 2)], since=["2019-06-01", "2021"])
    for year, cells in [(2019, [1, 0, 1, 1, 1]), (2020, [0] * 5), (2021, [0] * 5)]:
        raster(inventory, f"burnt_{year}.tif", cells)
    layer(inventory, "peat", path="peat.gpkg", constants={"soil": "organic", "area_uncertainty_pct": 5})
    layer(inventory, "projects", path="wet.gpkg", start_field="since", constants={"water": "rewetted"})
    layer(inventory, "burnt", path="burnt_{year}.tif", event=FIRES, constants={"fire_type": "wildfire"})
    result = inventory.estimate()
    assert hectares(result, "rewetted_organic_soils", "year") == {2019: 1, 2020: 1, 2021: 2}
    assert hectares(result, FIRES, "drained", year=2019) == {"yes": 2, "no": 1}
    fires = result["cells"].filter(category="3C1c", gas="CO2").group_by("year").agg("notation_key").sort("year").rows()
    assert fires == [(2018, ["NE"]), (2019, [None, None]), (2020, ["NO"]), (2021, ["NO"])]
    assert result["category_keys"].filter(year=2018, category="3C10")["notation_key"].to_list() == ["NO"]
    assert set(result["terms"].filter(year=2019).select("table_name", "uncertainty_basis").rows()) == {
        *((DRAINED, "stated"), ("rewetted_organic_soils", "stated"), (FIRES, "default"))
    }
    assert "burnt has no map for 2018" in " ".join(result.said("fire_year_not_mapped"))


def test_mineral_soil_has_its_change_years_and_remembers_changes_from_before_the_first_year(inventory):
    legend = "code,land_use,system\n1,forest_land,native\n2,cropland,cultivated\n3,grassland,native"
    wet = {"constants": {"climate": "cold_temperate_moist", "table": "mineral_soils"}}
    covers(
        inventory,
        {2000: [1, 1, 1], 2001: [2, 2, 3], 2005: [2, 2, 3], 2006: [2, 1, 3], 2011: [2, 1, 3]},
        legend,
        own=wet,
        settings={"first_year": 2010},
    )
    result, rate = inventory.estimate(), 128 * (1 - 0.71) / 20 * CO2_PER_C  # Tables 5.2 and 5.3
    rows = result["ledger"].filter(flux="mineral_soc").group_by("year", "category").agg("mass_t")
    # Five years' loss is made good in the five that end with 2010.
    assert {(year, category): sum(masses) for year, category, masses in rows.rows()} == approx(
        {(2010, "3B2bi"): rate, (2011, "3B2bi"): rate, (2010, "3B1bi"): -rate, (2011, "3B1bi"): 0}
        | {(2010, "3B3bi"): 0, (2011, "3B3bi"): 0}
    )
    assert result.of_rule("soil_histories_hold_together") == result.errors() == []


def test_coasts_reservoirs_and_natural_wetlands_take_their_dates_from_the_maps(inventory):
    legend = """
        code,land_use,table,vegetation,activity,start_year,waterbody,flood_year,wetland_type,latitude,season_days
        1,forest_land,mangrove_management,mangrove,,,,,,,
        2,settlements,coastal_wetlands,,aquaculture_pond,,,,,,
        3,cropland,coastal_wetlands,mangrove,drainage,1980,,,,,
        4,,flooded_land,,,,reservoir,1950,,,
        5,,natural_wetlands,,,,,,swamp,5,300
    """
    covers(
        inventory,
        yearly(2000, "122", "133", "333", "114", "444", "555", "222"),
        legend,
        own={"constants": {"climate": "tropical_wet"}},
    )
    result = inventory.estimate()
    assert hectares(result, "coastal_wetlands", "year", "activity", "vegetation", "start_year") == {
        (2001, "aquaculture_pond", "mangrove", 2001): 1,
        **{(year, "drainage", "mangrove", 1980): 1 for year in (2000, 2001, 2002)},
        **{(year, "drainage", "mangrove", 2001): 1 for year in (2001, 2002)},
    }
    assert hectares(result, "flooded_land", "flood_year", year=2002) == {1950: 1, 2002: 1}
    assert hectares(result, "mangrove_management", "year") == {2000: 3, 2001: 1}
    assert hectares(result, "land_matrix", "to", year=2002) == {
        "settlements": 2,
        "cropland": 2,
        "wetlands": 2,
        "unmanaged": 1,
    }
    assert (result["natural_wetlands"].height, result.errors()) == (3, [])


def test_mapped_rows_are_neither_slips_nor_gaps_and_typed_rows_beside_them_are_still_checked(inventory):
    maps = {2018: [2, 6, 7, 7, 1, 8], 2019: [2, 6, 7, 7, 8, 8], 2020: [2, 6, 7, 7, 1, 8]}
    legend = COVER + "7,Total,cropland,drained\n8,Town,settlements,drained"
    covers(inventory, maps, legend, settings={"gap_filling": "interpolate"})
    inventory.drained(*(CROPLAND | {"stratum": "own", "year": year, "area_ha": 0.01} for year in (2018, 2019)))
    result = inventory.estimate()
    slips = result.findings.filter(severity="error")["rule"].unique().to_list()
    assert (result["fills"].height, slips) == (0, ["strata_fit_their_land_use"])
    assert result.findings.filter(check="time_series").drop_nulls("file")["rule"].to_list() == [
        "tables_reach_the_last_year"
    ]


def test_a_query_reads_the_areas(inventory):
    covers(inventory, {2020: [1, 2, 2]}, own={"constants": {}})
    inventory.write(
        "q.sql",
        "select year, 'q' as stratum, 'cropland' as land_use, 'boreal' as climate, "
        "area_ha * 0.4 as area_ha from map_areas where land_cover = 2",
    )
    assert inventory.source(None, query="q.sql").read(DRAINED).areas() == [(2020, "q", 0.8)]


@pytest.mark.parametrize(
    ("legend", "constants", "place", "said"),
    [
        (
            "1,cropland,drained",
            PEAT,
            ("value", "cover.csv", None, "code"),
            '"2" is not in the legend. It covers 2.00 ha of cover_2020.tif, for example at 8.20',
        ),
        (
            "1,cropland,drained\n2,cropland,",
            PEAT,
            ("value", "cover.csv", 3, "water"),
            "(2.00 ha in 2020) is on organic soil",
        ),
        ("1,cropland,drained\n2,,drained", PEAT, ("value", "cover.csv", 3, "land_use"), "has no land use"),
        ("1,cropland,drained\n2,unmanaged,drained", PEAT, ("value", "cover.csv", 3, "land_use"), "is unmanaged"),
        ("1,cropland,drained\n2,cropland,drianed", PEAT, ("value", "cover.csv", 3, "water"), 'mean "drained"'),
        (
            "1,cropland,drained\n2,cropland,drained\n02,grassland,drained",
            PEAT,
            ("duplicate_row", "cover.csv", 4, "code"),
            "also in row 3",
        ),
        (
            "1,cropland,drained\n2,cropland,drained",
            PEAT | {"climate": "mild"},
            ("value", "inventory.toml", 4, "climate"),
            "one of the constants of land_cover",
        ),
        (
            "1,unmanaged,\n2,cropland,drained",
            {"soil": "organic"},
            ("value", "cover.csv", 3, "climate"),
            '"land_cover 2". Make the correction in a legend',
        ),
    ],
)
def test_a_fault_of_meaning_names_the_legends_row(inventory, legend, constants, place, said):
    result = covers(inventory, {2020: [1, 2, 2]}, f"code,land_use,water\n{legend}", own={"constants": constants}).read(
        DRAINED
    )
    assert (result.errors(), said in result.findings["message"][0]) == ([place], True), result.findings["message"][0]


def test_what_a_map_leaves_in_doubt_is_said(inventory):
    covers(inventory, {2020: [1, 2, 3]}, nodata=2)
    assert (
        "code 2 as a class, but cover_2020.tif declares it"
        in inventory.read(DRAINED).said("class_declared_as_nodata")[0]
    )
    inventory.table("land_matrix", {"from": "cropland", "to": "cropland"})
    assert inventory.read("land_matrix").errors() == [("schema", "activity/land_matrix.csv", None, None)]
    raster(inventory, "mask.tif", [1, 0, 0], nodata=None)
    assert (
        "write nodata = [0]"
        in layer(inventory, "mask", path="mask.tif", clip=True).read(DRAINED).said("zero_code_without_legend")[0]
    )


def with_layers(inventory, **legends):
    """Four hectares of pasture, and each layer on one of them."""
    covers(inventory, {2020: [3] * 4})
    for at, (name, legend) in enumerate(legends.items()):
        raster(inventory.write(f"{name}.csv", legend), f"{name}.tif", np.eye(4)[at])
        layer(inventory, name, path=f"{name}.tif", legend=f"{name}.csv")
    return inventory


def test_no_name_or_column_of_the_users_merges_or_moves_land(inventory):
    own = "code,name,stratum_id,table_name,weight"
    with_layers(
        inventory, ditches=f"{own},drainage\n1,Present,x,y,1,shallow", bog=f"{own},nutrient\n1,Present,0,z,2,poor"
    )
    assert inventory.read(DRAINED).areas("drainage", "nutrient", "table_name") == [
        (2020, "Pasture", 2, None, None, None),
        (2020, "Pasture, bog Present", 1, None, "poor", "z"),
        (2020, "Pasture, ditches Present", 1, "shallow", None, "y"),
    ]


def test_each_legends_own_numbers_keep_their_decimal_mark(inventory):
    with_layers(inventory, one="code;depth\n1;2,5", other="code,depth\n1,1.125")
    result = inventory.factors(ONSITE | {"formula": "depth"}).estimate()
    assert [result.figure("drained_onsite", f"Pasture, {name} 1") / CO2_PER_C for name in ("one", "other")] == approx(
        [2.5, 1.125]
    )


def test_a_table_of_organic_soil_gives_way_to_a_later_layers_water(inventory):
    covers(inventory, {2020: [3, 3]}, own={"constants": {"climate": "boreal", "table": DRAINED}})
    polygons(inventory, "wet.gpkg", [box(0, 1)], code=[1])
    result = layer(inventory, "wet", path="wet.gpkg", constants={"water": "rewetted"}).estimate()
    assert [result[name]["area_ha"].to_list() for name in (DRAINED, "rewetted_organic_soils")] == [[1], [1]]


def test_a_legends_origin_is_for_the_first_map_and_runs_out(inventory):
    legend = "code,land_use,previous_land_use,water\n1,cropland,,drained\n2,cropland,forest_land,drained"
    covers(inventory, yearly(2000, "222", "122"), legend, settings={"conversion_years": 2})
    assert hectares(inventory.read(DRAINED), DRAINED, "year", previous_land_use="forest_land") == {2000: 1, 2001: 1}


def test_a_soils_loss_outlasts_a_short_conversion_unchanged(inventory):
    legend = "code,land_use,system,management,input\n1,grassland,native,improved,high\n2,cropland,cultivated,,"
    wet = {"constants": {"climate": "cold_temperate_moist", "table": "mineral_soils"}}
    covers(inventory, yearly(2000, "1222"), legend, own=wet, settings={"conversion_years": 2, "first_year": 2002})
    losses = inventory.estimate()["emissions"].filter(flux="mineral_soc").sort("year")["category", "mass_t"].rows()
    rate = approx(128 * (1.14 * 1.11 - 0.71) / 20 * CO2_PER_C)
    assert losses == [("3B2bii", rate), ("3B2a", rate)]


def test_undrawn_and_clouded_land_is_never_given_a_meaning_in_silence(inventory):
    for year, right in [(2019, 40), (2020, 39)]:
        polygons(inventory.write("cover.csv", COVER), f"c{year}.gpkg", [box(0, right)], code=[1])
        raster(inventory, f"wet{year}.tif", [1, 99 * (year == 2020)])
    layer(inventory.settings(first_year=2019), "land_cover", path="c{year}.gpkg", pixel_m=100, legend="cover.csv")
    layer(inventory, "wet", path="wet{year}.tif", nodata=[99], constants={"water": "rewetted"})
    result = inventory.read(DRAINED)
    (cloud,), (gap,) = result.said("nodata_code_covers_land"), result.said("land_without_data")
    assert (
        "1.00 ha has a code that is listed under nodata" in cloud,
        gap.endswith("set background to give it a code."),
    ) == (True, True)
    layer(inventory, "peat", path="c2019.gpkg", background=0, constants={"soil": "organic"})
    assert (
        "also apply to land that the layer does not cover"
        in inventory.read(DRAINED).said("constants_reach_background")[0]
    )


def test_a_faulty_year_is_no_year_and_a_legends_faults_still_show(inventory):
    result = covers(inventory, {2020: [2, 2]}, "code,land_use\n2,croplnd", settings={"last_year": "soon"}).estimate()
    assert result.findings["code"].to_list() == ["word_unknown", "setting_invalid"]
    assert result["settings"]["first_year", "last_year"].row(0) == (2020, None)


def test_a_stratum_with_a_history_keeps_its_released_name(inventory):
    legend = "code,land_use,system,management\n1,grassland,native,\n2,cropland,cultivated,full_tillage\n"
    legend += "3,cropland,cultivated,no_tillage"
    own = {"constants": {"climate": "cold_temperate_dry", "table": "mineral_soils"}}
    covers(inventory, {2000: [1], 2001: [2], 2009: [2], 2010: [3]}, legend, settings={"first_year": 2010}, own=own)
    assert inventory.read("mineral_soils")["mineral_soils"]["stratum"].item().endswith("full tillage, history 0095f5aa")
