"""The scenes of the rules about land that changes."""

from helpers import CROPLAND, DRAINED
from rule_scenes import matrix, scene


@scene("converted_land_ages", 2040, 2039, DRAINED, 3)
def converted_for_ever(inventory, last):
    rows = [CROPLAND | {"stratum": "a", "year": year, "previous_land_use": "forest_land"} for year in (2020, last)]
    inventory.settings(last_year=2040).drained(*rows)


@scene("converted_land_ages", None, "grassland", DRAINED, 3)
def a_new_use_with_no_origin(inventory, origin):
    grass, crops = CROPLAND | {"land_use": "grassland"}, CROPLAND | {"year": 2021, "previous_land_use": origin}
    inventory.settings(last_year=2021).drained(*(row | {"stratum": "a"} for row in (grass, crops)))


@scene("converted_land_ages", 99, 100, DRAINED)
def more_converted_land_than_the_matrix_has(inventory, converted):
    matrix(inventory, (2020, "grassland", "cropland", converted), (2020, "cropland", "cropland", 50))
    inventory.settings(conversion_years=1).drained(CROPLAND | {"previous_land_use": "grassland"})


MINERAL = "activity/mineral_soils.csv"
PLOUGHED = {"stratum": "a", "land_use": "cropland", "climate": "boreal", "system": "cultivated"}
PLOUGHED |= {"system_before": "native", "change_year": 2020}
RESTED = {"year": 2021, "system_before": "cultivated", "system": "native", "change_year": 2021}


@scene("converted_land_ages", 2000, 2001, MINERAL)
def converted_before_the_first_year(inventory, year):
    inventory.table("mineral_soils", PLOUGHED | {"previous_land_use": "grassland", "change_year": year})


def changed_twice(inventory, second):
    inventory.settings(last_year=2040).table("mineral_soils", PLOUGHED, PLOUGHED | RESTED | second)


@scene("soil_histories_hold_together", None, "cultivated", MINERAL, 3)
def a_change_from_something_else(inventory, before):
    changed_twice(inventory, {"system_before": before})


@scene("soil_histories_hold_together", 101, 99, MINERAL, 3)
def land_that_joins_a_history(inventory, area):
    changed_twice(inventory, {"area_ha": area})


@scene("soil_histories_hold_together", 2039, 2040, MINERAL, 3)
def a_change_that_is_dropped(inventory, year):
    changed_twice(inventory, {"year": year, "system": "cultivated", "system_before": None, "change_year": None})


@scene("mangroves_do_not_outgrow_a_stand", 5, 4, "activity/mangrove_management.csv", 6)
def growth_without_end(inventory, years):
    """18.1 t/ha a year, and a stand of 75."""
    stand = {"stratum": "a", "land_use": "forest_land", "climate": "subtropical"}
    inventory.settings(last_year=2024).table(
        "mangrove_management", *(stand | {"year": 2020 + at} for at in range(years))
    )
