"""Rows of land_conversions from maps and samples, and conversion periods by use."""

from pytest import approx

from helpers import CO2_PER_C
from map_files import block, covers, hectares, sample

LEGEND = """code,name,land_use,water,soil,forest_zone,forest_type,crop_type,biomass_t_ha
1,Forest,forest_land,drained,organic,temperate_oceanic_forest,broadleaf,,200
2,Orchard,cropland,drained,organic,,,perennial,
3,Pasture,grassland,drained,organic,,,,
4,Bog,other_wetlands,rewetted,organic,,,,
5,Peat works,peat_extraction,drained,organic,,,,
6,Hill wood,forest_land,,mineral,temperate_oceanic_forest,broadleaf,,
7,Hill field,cropland,,mineral,,,,
"""
MOIST = {"constants": {"climate": "cold_temperate_moist"}}
MAPS = {2018: [1, 2, 3, 6, 1], 2020: [2, 3, 4, 7, 1]}


def carbon(result, flux, category):
    (row,) = result["emissions"].filter(year=2020, flux=f"conversion_{flux}", category=category).to_dicts()
    return row["notation_key"] or row["mass_t"] / CO2_PER_C


def test_each_years_changes_on_the_inventorys_soils_become_rows(inventory):
    covers(inventory, MAPS, LEGEND, settings={"conversion_stocks": True}, own=MOIST)
    inventory.factors({"parameter": "forest_biomass", "formula": "biomass_t_ha", "unit": "t dry matter/ha"})
    result = inventory.estimate()
    names = ["Forest to Orchard", "Orchard to Pasture", "Pasture to Bog"]
    assert hectares(result, "land_conversions", "stratum", "year") == {(n, y): 0.5 for n in names for y in (2019, 2020)}
    found = [carbon(result, *place) for place in [("biomass_loss", "3B2bi"), ("biomass_gain", "3B2bi")]]
    assert found == approx([0.5 * 200 * 1.24 * 0.47, -0.5 * 2.1])
    assert (carbon(result, "biomass_loss", "3B3bii"), carbon(result, "biomass_loss", "3B4biii")) == (approx(31.5), "IE")
    assert (result.errors(), result["forest_without_biomass"].height) == ([], 0)


def test_without_the_setting_a_legends_columns_are_its_own_and_the_missing_trees_are_told(inventory):
    result = covers(inventory, MAPS, LEGEND.replace("broadleaf", "swamp"), own=MOIST).estimate()
    assert (result["land_conversions"].height, result.errors()) == (0, [])
    assert result["forest_without_biomass"].rows() == [(2019, approx(0.5)), (2020, approx(1))]


def test_a_samples_conversions_share_its_plots_errors(inventory):
    inventory.settings(first_year=2019, conversion_stocks=True)
    plots = "".join(f"{at},a,2019,2\n{at},a,2020,{5 if at == 0 else 2}\n" for at in range(4))
    result = sample(inventory, f"unit,stratum,year,reference\n{plots}", "stratum,area_ha\na,100").estimate(
        analysed=True
    )
    assert carbon(result, "biomass_loss", "3B4bi") == approx(25 * 4.7)
    assert "land_conversions" in result["sample_shares"]["table_name"]


def test_each_use_may_have_its_own_period(inventory):
    maps = {2010: [3, 3], 2011: [5, 2], 2016: [5, 2]}
    covers(inventory, maps, settings={"first_year": 2015})
    result = block(inventory, "[conversion_years]", default=20, peat_extraction=5).estimate()
    converted = hectares(result, "drained_organic_soils", "year", "land_use", previous_land_use="grassland")
    assert set(converted) == {(2015, "peat_extraction"), (2015, "cropland"), (2016, "cropland")}


def test_typed_rows_are_held_to_their_own_uses_period(inventory):
    inventory.settings(first_year=2015)
    rows = [
        {"stratum": use, "land_use": use, "year": year}
        for use in ("peat_extraction", "cropland")
        for year in range(2015, 2021)
    ]
    inventory.drained(*(row | {"climate": "boreal", "previous_land_use": "grassland"} for row in rows))
    assert block(inventory, "[conversion_years]", wetlands=5).estimate().of_rule("converted_land_ages", "stratum") == [
        ("peat_extraction",)
    ]
    assert block(inventory, "", bog=5).estimate().errors() == [("schema", "inventory.toml", 4, "conversion_years")]


def test_mapped_soil_that_becomes_other_land_loses_its_stock_and_regains_it(inventory):
    legend = "code,land_use,system,table\n1,grassland,native,mineral_soils\n2,other_land,native,mineral_soils\n"
    maps = {1969: [1], 1970: [2], 1999: [2], 2000: [1], 2020: [1]}
    result = covers(inventory, maps, legend, settings={"conversion_years": 5}, own=MOIST).estimate()
    by_year = dict(result["emissions"].filter(flux="mineral_soc")["year", "mass_t"].rows())
    expected = [6.4, 6.4, 0, -6.4, -6.4, 0]
    assert [by_year[year] / CO2_PER_C for year in (1970, 1989, 1990, 2000, 2019, 2020)] == approx(expected)


def test_natural_forest_loses_its_trees_when_cleared_and_not_when_it_becomes_managed(inventory):
    legend = (
        "code,name,land_use,water,soil,forest_zone,forest_type,factors_like,biomass_t_ha\n"
        "1,Wild,unmanaged,,organic,temperate_oceanic_forest,broadleaf,forest_land,200\n"
        "2,Wood,forest_land,drained,organic,,,,\n3,Field,cropland,drained,organic,,,,\n"
    )
    maps = {2019: [1, 1], 2020: [2, 3]}
    result = covers(inventory, maps, legend, settings={"conversion_stocks": True}, own=MOIST).estimate()
    assert hectares(result, "land_conversions", "stratum", "year") == {("Wild to Field", 2020): 1}
    assert "column_misspelt" not in result.findings["code"]
