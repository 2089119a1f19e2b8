"""Every input column moves the result, and every rule between a row's cells can fail."""

import pytest

from wetledger.basics.declarations import tables
from wetledger.estimate.methods import METHODS

CARRIED_ONLY = {"year", "stratum", "source", "reason", "included_in"}
UNCERTAINTIES = {"area_uncertainty_pct", "activity_uncertainty_pct", "losses_uncertainty_pct", "uncertainty_pct"}
GRASS = {"land_use": "grassland", "climate": "cold_temperate_moist"}
PLACE = [{"land_use": "forest_land"}, {"climate": "tropical_wet"}, {"area_ha": 7}]
ORIGIN = {"previous_land_use": "settlements"}
SOIL = GRASS | {"system": "cultivated", "water_table_raised": "yes"}
PLOUGHED = SOIL | {"land_use": "cropland"}
SOIL_CHANGES = [{"system": "set_aside"}, {"management": "improved"}, {"input": "high"}, {"water_table_raised": "no"}]
MARSH = GRASS | {"vegetation": "tidal_marsh"}
CUTTING = {"wood_removal_m3": 5, "bef": 1.5, "disturbed_ha": 2, "disturbed_fraction": 0.5}
VILLAGE = {"wastewater": "domestic", "wetland_type": "surface_flow", "population": 9}
DAIRY = {"wastewater": "industrial", "wetland_type": "hybrid", "flow_m3": 9, "surface_share": 1}
DAM = {"climate": "boreal", "waterbody": "reservoir", "flood_year": 2010}
PARCEL = {"soc_start_t_ha": 9, "soc_end_t_ha": 8, "biomass_start_t_ha": 7, "biomass_end_t_ha": 6, "ch4_c_t_ha": 0.1}
PARCEL |= {"n2o_n_t_ha": 0.01, "shrub_grass_before_t_ha": 5, "shrub_grass_after_t_ha": 2}
SWAMP = {"land_use": "forest_land"}
FEN = {"wetland_type": "fen", "latitude": 50, "season_days": 90}
CLEARED = GRASS | {
    "previous_land_use": "forest_land",
    "forest_zone": "temperate_oceanic_forest",
    "forest_type": "broadleaf",
}
SOWN = GRASS | {"previous_land_use": "cropland"}
GIVEN = {"land_use": "forest_land", "pool": "litter", "change_t_c": 5, "source": "A model"}

# For each table: valid rows, each with changes that should move its result.
CHANGES = {
    "drained_organic_soils": [
        (GRASS, [*PLACE, ORIGIN, {"nutrient": "poor"}, {"drainage": "shallow"}, {"ditch_fraction": 0.2}]),
        (GRASS | {"climate": "tropical"}, [{"cover": "sago"}, {"factors_like": "cropland"}]),
    ],
    "rewetted_organic_soils": [(GRASS, [*PLACE, ORIGIN, {"nutrient": "poor"}, {"condition": "undrained"}])],
    "organic_soil_fires": [
        (
            GRASS | {"fire_type": "wildfire"},
            [*PLACE, {"fire_type": "prescribed"}, {"drained": "no"}, {"fuel_t_ha": 5}, {"combustion_factor": 0.5}],
        )
    ],
    "horticultural_peat": [
        ({"climate": "boreal", "mass_t": 5}, [{"climate": "tropical"}, {"nutrient": "rich"}, {"mass_t": 6}]),
        ({"climate": "boreal", "volume_m3": 5}, [{"volume_m3": 6}]),
    ],
    "nitrogen_inputs": [
        (
            {"land_use": "grassland", "input": "organic", "nitrogen_kg": 5},
            [{"land_use": "cropland"}, {"input": "grazing_cattle"}, {"nitrogen_kg": 6}, {"leaching": "no"}],
        )
    ],
    "mineral_soils": [
        (
            SOIL | {"system_before": "native", "change_year": 2015},
            [
                *(*PLACE, ORIGIN, *SOIL_CHANGES, {"inundation": "continuous"}, {"change_year": 1990}, {"cn_ratio": 9}),
                *({"system_before": "set_aside"}, {"management_before": "improved"}, {"input_before": "high"}),
            ],
        ),
        (PLOUGHED | {"system_before": "native", "change_year": 2015}, [{"leaching": "no"}]),
    ],
    "mineral_soil_totals": [
        (SOIL | {"area_before_ha": 0}, [*PLACE, *SOIL_CHANGES, {"inundation": "continuous"}, {"area_before_ha": 5}]),
        (SOIL | {"area_before_ha": 0, "system": "rewetted"}, [{"rewetting_period": "second"}, {"period_years": 25}]),
    ],
    "coastal_wetlands": [
        (
            GRASS | {"activity": "excavation", "vegetation": "mangrove"},
            [*PLACE, ORIGIN, {"activity": "rewetting"}, {"vegetation": "seagrass"}, {"soil": "mineral"}],
        ),
        (MARSH | {"activity": "drainage", "start_year": 2000}, [{"start_year": 1900}, {"in_land_area": "no"}]),
        (MARSH | {"activity": "rewetting", "salinity_ppt": 5}, [{"planted": "yes"}, {"salinity_ppt": 30}]),
    ],
    "mangrove_management": [
        (
            GRASS | CUTTING | {"climate": "tropical_dry"},
            [
                *(*PLACE, ORIGIN, {"in_land_area": "no"}, {"fuelwood_trees_m3": 1}, {"fuelwood_parts_m3": 1}),
                *({name: number * 2} for name, number in CUTTING.items()),
            ],
        )
    ],
    "aquaculture": [({"fish_kg": 5}, [{"fish_kg": 6}])],
    "constructed_wetlands": [
        (
            VILLAGE | {"bod_g_person_day": 60, "protein_kg_person_yr": 30},
            [
                *({"wetland_type": "vertical_flow"}, {"collected": "no"}, {"garbage_disposals": "yes"}),
                *({"population": 1}, {"bod_g_person_day": 1}, {"protein_kg_person_yr": 1}),
            ],
        ),
        (VILLAGE | {"population": "NO"}, [{"wastewater": "industrial"}]),
        (
            DAIRY | {"cod_kg_m3": 3, "nitrogen_kg_m3": 2},
            [
                *({"flow_m3": 1}, {"cod_kg_m3": 1}, {"nitrogen_kg_m3": 1}),
                *({"surface_share": 0, "horizontal_share": 1}, {"surface_share": 0, "vertical_share": 1}),
            ],
        ),
    ],
    "flooded_land": [(DAM, [*PLACE[1:], {"waterbody": "canal"}, {"flood_year": 1950}, {"trophic_state": "eutrophic"}])],
    "modelled_parcels": [
        (
            {"land_use": "grassland", "change_year": 2020} | PARCEL,
            [
                PLACE[0],
                PLACE[2],
                ORIGIN,
                {"change_year": 2019},
                *({name: 2 * number} for name, number in PARCEL.items()),
            ],
        )
    ],
    "land_conversions": [
        (CLEARED, [{"land_use": "cropland"}, *PLACE[1:], ORIGIN, {"forest_zone": "boreal_coniferous_forest"}]),
        (CLEARED, [{"forest_type": "needleleaf"}, {"plantation": "yes"}, {"burnt_share": 0.5}]),
        (CLEARED | {"land_use": "cropland"}, [{"crop_type": "perennial"}]),
        (CLEARED | {"land_use": "other_wetlands"}, [{"factors_like": "grassland"}]),
        (CLEARED | {"land_use": "flooded_land"}, [{"cleared_share": 0.5}]),
        (SOWN, [{"crop_type_before": "perennial"}, {"water": "rewetted"}]),
        (SOWN | {"water": "rewetted"}, [{"soil": "mineral"}]),
    ],
    "stock_changes": [(GIVEN, [{"land_use": "cropland"}, ORIGIN, {"pool": "biomass"}, {"change_t_c": 6}])],
    "natural_wetlands": [
        (FEN, [{"wetland_type": "shallow_lake"}, {"latitude": 10}, {"season_days": 9}, {"area_ha": 7}])
    ],
}


@pytest.mark.parametrize("table", METHODS)
def test_every_column_moves_the_result(inventory, table):
    # There it may only repeat land_use, or only chooses a line of Table 3.4.
    fixed = {"previous_land_use"} if table in ("mineral_soil_totals", "organic_soil_fires") else set()
    if table == "modelled_parcels":  # test_modelled_parcels has the models' columns, the scope and the comparison
        fixed = {name for name in tables()[table].columns if name.startswith(("dndc", "fvs", "wetland"))}
        fixed |= {"tidal", "salinity_ppt", "soil", "condition", "climate", "nutrient"}
    if table == "stock_changes":  # these only describe the figure
        fixed = {"area_ha", "tier"}
    pairs = [(row, change) for row, changes in CHANGES[table] for change in changes]
    assert {name for _, change in pairs for name in change} == set(
        tables()[table].columns
    ) - CARRIED_ONLY - UNCERTAINTIES - fixed
    inventory.settings(indirect_n2o=True)
    ledger = inventory.table(table, *(each for row, change in pairs for each in (row, row | change))).estimate()[
        "ledger"
    ]

    def outcome(at):
        return set(ledger.filter(stratum=f"s{at}").select("category", "subcategory", "flux", "gas", "mass_t").rows())

    assert [change for at, (_, change) in enumerate(pairs) if outcome(2 * at) == outcome(2 * at + 1)] == []


# A table, a row that passes, the change that breaks a rule, and the column that is blamed.
CONTRADICTIONS = [
    ("drained_organic_soils", GRASS | {"cover": "sago", "climate": "subtropical"}, {"climate": "boreal"}, "cover"),
    ("horticultural_peat", {"climate": "boreal", "mass_t": 5}, {"mass_t": None}, "mass_t"),
    ("horticultural_peat", {"climate": "boreal", "mass_t": 5}, {"volume_m3": 5}, "volume_m3"),
    ("horticultural_peat", {"climate": "boreal", "volume_m3": 5}, {"mass_t": "NA"}, "volume_m3"),
    ("mineral_soils", SOIL | {"system_before": "cultivated"}, {"system_before": "native"}, "change_year"),
    ("mineral_soils", SOIL | {"management_before": "nominal"}, {"management": "improved"}, "change_year"),
    ("mineral_soils", SOIL | {"change_year": 2020}, {"previous_land_use": "settlements"}, "system_before"),
    ("mineral_soils", SOIL | {"change_year": 2020, "system_before": "native"}, {"system": "rewetted"}, "system_before"),
    (
        "mineral_soils",
        PLOUGHED | {"change_year": 2020, "management_before": "no_tillage"},
        {"previous_land_use": "forest_land"},
        "management_before",
    ),
    *(
        (table, PLOUGHED | more, change, column)
        for table, more in [("mineral_soils", {}), ("mineral_soil_totals", {"area_before_ha": 100})]
        for change, column in [
            ({"land_use": "flooded_land"}, "land_use"),
            ({"land_use": "grassland", "management": "full_tillage"}, "management"),
        ]
    ),
    *(
        (table, SOIL | more | {"land_use": "settlements", "system": "paved"}, {"land_use": "grassland"}, "system")
        for table, more in [("mineral_soils", {}), ("mineral_soil_totals", {"area_before_ha": 100})]
    ),
    ("land_conversions", SOWN, {"land_use": "cropland"}, "previous_land_use"),
    ("land_conversions", SOWN | {"burnt_share": 0.5}, {"land_use": "flooded_land"}, "burnt_share"),
    ("stock_changes", GIVEN, {"pool": "biomass_losses"}, "change_t_c"),
    ("mineral_soils", SOIL | {"change_year": 2020}, {"change_year": 2021}, "change_year"),
    ("mineral_soil_totals", SOIL | {"area_before_ha": 100}, ORIGIN, "previous_land_use"),
    ("coastal_wetlands", MARSH | {"activity": "rewetting"}, {"activity": "drainage"}, "start_year"),
    ("coastal_wetlands", MARSH | {"activity": "drainage", "start_year": 2020}, {"start_year": 2021}, "start_year"),
    ("mangrove_management", GRASS | CUTTING, {"area_ha": "NO"}, "area_ha"),
    ("mangrove_management", GRASS | {"fuelwood_parts_m3": 5}, {"fuelwood_trees_m3": 5}, "bef"),
    ("mangrove_management", GRASS | {"disturbed_ha": 0}, {"disturbed_ha": 5}, "disturbed_fraction"),
    ("constructed_wetlands", VILLAGE, {"cod_kg_m3": 5}, "wastewater"),
    ("constructed_wetlands", DAIRY, {"population": 5}, "wastewater"),
    ("constructed_wetlands", VILLAGE, {"flow_m3": "NA"}, "wastewater"),
    ("constructed_wetlands", DAIRY, {"vertical_share": 0.01}, "surface_share"),
    ("constructed_wetlands", VILLAGE, {"vertical_share": 1}, "surface_share"),
    ("constructed_wetlands", VILLAGE, {"population": None}, "population"),
    ("constructed_wetlands", DAIRY, {"flow_m3": None}, "flow_m3"),
    ("flooded_land", DAM, {"flood_year": None}, "flood_year"),
    ("flooded_land", DAM | {"flood_year": 2021, "area_ha": "NO"}, {"area_ha": 5}, "flood_year"),
    ("modelled_parcels", SWAMP, {"soc_end_t_ha": 5}, "soc_start_t_ha"),
    ("modelled_parcels", SWAMP, {"biomass_end_t_ha": 5}, "biomass_start_t_ha"),
    ("modelled_parcels", SWAMP, {"dndc_output": "run"}, "dndc_first_year"),
    ("modelled_parcels", SWAMP | {"dndc_spin_up_years": 2}, {"dndc_spin_up_years": 2.5}, "dndc_spin_up_years"),
    ("modelled_parcels", SWAMP | PARCEL | {"change_year": 2020}, {"change_year": None}, "change_year"),
    ("modelled_parcels", SWAMP, {"shrub_grass_after_t_ha": 5}, "shrub_grass_before_t_ha"),
    ("modelled_parcels", SWAMP | {"wetland_system": "palustrine"}, {"wetland_system": "marine"}, "wetland_system"),
    ("modelled_parcels", SWAMP | {"wetland_origin": "restored"}, {"wetland_origin": "impoundment"}, "wetland_origin"),
    ("modelled_parcels", SWAMP | {"salinity_ppt": 0.4}, {"salinity_ppt": 0.5}, "salinity_ppt"),
    ("natural_wetlands", FEN, {"latitude": None}, "latitude"),
    ("natural_wetlands", FEN, {"season_days": None}, "season_days"),
]


@pytest.mark.parametrize("table", sorted({table for table, *_ in CONTRADICTIONS}))
def test_each_rule_between_cells_fails_and_its_near_miss_passes(inventory, table):
    cases = [case[1:] for case in CONTRADICTIONS if case[0] == table]
    result = inventory.table(table, *(each for row, change, _ in cases for each in (row, row | change))).estimate()
    file = f"activity/{table}.csv"
    assert result.errors() == [("value", file, 3 + 2 * at, column) for at, (_, _, column) in enumerate(cases)]
    rules = [rule for column in tables()[table].columns.values() for rule in column.rules]
    assert set(result.messages("value")) == {rule.message for rule in rules if rule.check == "value"}
