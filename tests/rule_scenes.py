"""For every rule of the catalogue, an inventory that breaks it and a near miss."""

from helpers import CROPLAND, DRAINED, ONSITE, REWETTED
from map_files import sample

MATRIX, KEYS, FACTORS = "activity/land_matrix.csv", "notation_keys.csv", "factors.csv"
OTHERS, FIRES = "activity/other_estimates.csv", "activity/organic_soil_fires.csv"
FIRE = CROPLAND | {"fire_type": "wildfire"}
MARSH = CROPLAND | {"vegetation": "tidal_marsh"}
WET_N2O = {"parameter": "rewetted_n2o", "value": 1, "unit": "kg N2O-N/ha/yr"}
SCENES = {}


def scene(rule, bad, good, file, row=2):
    """Registers a way to lay out an inventory, with the argument that breaks the rule and one that just does not."""

    def register(lay_out):
        SCENES[lay_out.__name__] = (rule, lay_out, bad, good, (file, row))
        return lay_out

    return register


def matrix(inventory, *moves):
    return inventory.rows(MATRIX, [dict(zip(["year", "from", "to", "area_ha"], move, strict=True)) for move in moves])


def series(inventory, areas, **settings):
    rows = [CROPLAND | {"stratum": "s0", "year": 2020 + at, "area_ha": area} for at, area in enumerate(areas) if area]
    return inventory.settings(last_year=2019 + len(areas), **settings).drained(*rows)


@scene("totals_are_not_rows", "Total", "Totland moor", DRAINED)
def complete_total(inventory, name):
    inventory.drained(CROPLAND | {"stratum": name}, CROPLAND)


@scene("totals_are_not_rows", "Insgesamt", "Insel", DRAINED)
def total_in_another_language(inventory, name):
    inventory.drained(CROPLAND | {"stratum": name}, CROPLAND)


@scene("totals_are_not_rows", 200, 150, DRAINED)
def subtotal_that_matches_its_rows(inventory, area):
    total = {"stratum": "Cropland total", "area_ha": area}
    inventory.drained(CROPLAND | total, CROPLAND, CROPLAND, CROPLAND | {"land_use": "grassland"})


@scene("parcel_stocks_carry_over", 100, 101, "activity/modelled_parcels.csv")
def typed_stocks(inventory, second_start):
    parcel = {"stratum": "a", "land_use": "grassland"}
    first = parcel | {"year": 2019, "soc_start_t_ha": 100, "soc_end_t_ha": 101}
    second = parcel | {"soc_start_t_ha": second_start, "soc_end_t_ha": second_start + 1}
    inventory.settings(first_year=2019).table("modelled_parcels", second, first)


@scene("parcels_have_a_history", "other", "s0", "activity/modelled_parcels.csv")
def parcel_history(inventory, name):
    inventory.table("modelled_parcels", {"land_use": "grassland"})
    inventory.table("parcel_history", {"stratum": name, "practice": "grazing"})


@scene("parcel_records_are_used", {"n2o_n_t_ha": 0.1}, {"ch4_c_t_ha": 0.1}, "activity/parcel_measurements.csv")
def parcel_measurement(inventory, measured):
    inventory.table("modelled_parcels", {"land_use": "grassland", "ch4_c_t_ha": 0.2}).table(
        "parcel_measurements", measured
    )


@scene("matrix_matches_land_area", 999.8, 999.95, MATRIX)
def matrix_total(inventory, area):
    matrix(inventory.settings(land_area_ha=1000), (2020, "cropland", "cropland", area))


@scene("matrix_matches_land_area", 0.5, 2, MATRIX)
def tolerance_is_a_setting(inventory, tolerance):
    matrix(inventory.settings(land_area_ha=1000, area_tolerance_pct=tolerance), (2020, "cropland", "cropland", 1010))


@scene("matrix_keeps_its_total", 1001, 1000.05, MATRIX, 3)
def matrix_total_in_time(inventory, area):
    years = {2020: 1000, 2025: area, 2030: 1000}
    matrix(inventory.settings(last_year=2030), *((year, "cropland", "cropland", ha) for year, ha in years.items()))


@scene("matrix_is_continuous", "wetlands", "grassland", MATRIX, 3)
def matrix_continuity(inventory, start):
    matrix(inventory.settings(last_year=2021), (2020, "cropland", "grassland", 10), (2021, start, "cropland", 10))


@scene("strata_fit_their_land_use", 299, 300, DRAINED)
def strata_over_all_soil_tables(inventory, area):
    wet = {"land_use": "other_wetlands", "climate": "temperate"}
    inventory.drained(wet | {"land_use": "peat_extraction", "area_ha": 150}).rewetted(wet | {"stratum": "wet"})
    inventory.table("flooded_land", {"stratum": "pond", "climate": "boreal", "waterbody": "canal", "area_ha": 50})
    matrix(inventory, (2020, "wetlands", "wetlands", area))


@scene("strata_fit_their_land_use", "yes", "no", "activity/coastal_wetlands.csv")
def coast_outside_the_land_area(inventory, inside):
    inventory.table("coastal_wetlands", MARSH | {"activity": "rewetting", "in_land_area": inside})
    matrix(inventory.drained(CROPLAND | {"stratum": "a", "area_ha": 5}), (2020, "cropland", "cropland", 5))


@scene("organic_soils_fit_their_total", 199.9, 199.99, "inventory.toml", None)
def organic_soils(inventory, area):
    inventory.settings(organic_soil_area_ha=area).drained(CROPLAND).rewetted(CROPLAND | {"stratum": "wet"})


@scene("burnt_area_fits_its_stratum", 41, 40, FIRES)
def both_kinds_of_fire_together(inventory, area):
    fires = FIRE | {"area_ha": 60}, FIRE | {"stratum": "s0", "fire_type": "prescribed", "area_ha": area}
    inventory.drained(CROPLAND).table("organic_soil_fires", *fires)


@scene("burnt_area_fits_its_stratum", "NO", "C", FIRES)
def fire_on_a_keyed_stratum(inventory, key):
    inventory.drained(CROPLAND | {"area_ha": key}).table("organic_soil_fires", FIRE)


@scene("soil_totals_keep_their_area", 999_910, 1_000_000, "activity/mineral_soil_totals.csv")
def soil_totals(inventory, area):
    system = {"land_use": "cropland", "climate": "boreal", "system": "native", "area_before_ha": 1_000_000}
    inventory.table("mineral_soil_totals", system | {"area_ha": area})


def row_included_in(inventory, target):
    inventory.drained(CROPLAND | {"land_use": "grassland", "area_ha": "IE", "included_in": target}, CROPLAND)


for name, bad, good in [
    ("ie_in_scope", "3B1a", "3.B.2.a"),
    ("ie_nonsense", "1hello", "1A1"),
    ("ie_unlisted", "3B9", "3C7"),
]:
    SCENES[name] = ("ie_leads_to_an_estimate", row_included_in, bad, good, (DRAINED, 2))


@scene("ie_leads_to_an_estimate", "3B1a", "3B2a", KEYS)
def a_cycle_and_a_chain(inventory, last):
    links = {"3B1a": "3B3a", "3B3a": last}
    inventory.drained(CROPLAND).rows(KEYS, [{"category": a, "key": "IE", "included_in": b} for a, b in links.items()])


@scene("ie_leads_to_an_estimate", "3C9", "3B2a", KEYS)
def ie_to_another_gas(inventory, target):
    inventory.drained(CROPLAND).rows(KEYS, [{"category": "3B1a", "gas": "CO2", "key": "IE", "included_in": target}])


@scene("ie_leads_to_an_estimate", "3C10", "3C8", FACTORS)
def a_factor_that_is_ie(inventory, target):
    ditch = {"parameter": "drained_ditch", "value": "IE", "unit": "kg CH4/ha/yr", "included_in": target}
    inventory.drained(CROPLAND).factors(ditch)


@scene("declared_keys_agree", 2020, 2019, KEYS)
def no_beside_a_number(inventory, year):
    inventory.settings(first_year=2019).drained(CROPLAND).rows(
        KEYS, [{"category": "3B2", "key": "NO", "to_year": year}]
    )


@scene("declared_keys_agree", "3B1", "3B1a", KEYS, 3)
def keys_that_conflict(inventory, category):
    inventory.rows(KEYS, [{"category": "3B1", "key": "NO"}, {"category": category, "key": "C"}])


@scene("stratum_is_in_one_land_table", 2020, 2021, REWETTED)
def drained_and_rewetted(inventory, year):
    inventory.settings(last_year=2021).drained(CROPLAND).rewetted(CROPLAND | {"year": year})


@scene("stratum_is_in_one_land_table", 5, "NO", "activity/natural_wetlands.csv")
def managed_and_natural(inventory, area):
    inventory.drained(CROPLAND, CROPLAND).table("organic_soil_fires", FIRE)
    inventory.table("natural_wetlands", {"wetland_type": "brackish_marsh", "area_ha": area})


@scene("included_flux_has_no_factor", "cropland", "grassland", FACTORS, 3)
def doc_inside_a_stock_change(inventory, use):
    doc = {"parameter": "drained_doc", "value": 0.3, "unit": "t C/ha/yr", "land_use": use}
    inventory.drained(CROPLAND).factors(ONSITE | {"value": 8, "includes": "drained_doc"}, doc)


@scene("included_flux_is_not_in_another_table", {"value": 362}, {"value": "IE", "included_in": "3B2a"}, FIRES)
def fire_carbon_in_3b_and_3c1(inventory, factor):
    inventory.drained(CROPLAND).table("organic_soil_fires", FIRE)
    inventory.factors(ONSITE | {"value": 9, "includes": "fire"}, {"parameter": "fire", "unit": "g C/kg"} | factor)


@scene("grazing_nitrogen_is_counted_once", "s0", "another", "activity/nitrogen_inputs.csv")
def grazing(inventory, stratum):
    herd = {"stratum": stratum, "land_use": "grassland", "input": "grazing_sheep", "nitrogen_kg": 5}
    inventory.rewetted(CROPLAND).factors(WET_N2O).table("nitrogen_inputs", herd)


@scene("wastewater_is_not_also_land", 5, "IE", "activity/flooded_land.csv")
def a_treatment_pond(inventory, area):
    bed = {"wastewater": "industrial", "wetland_type": "surface_flow", "flow_m3": 9, "cod_kg_m3": 1}
    pond = {"climate": "boreal", "waterbody": "freshwater_pond", "area_ha": area, "included_in": "4D2"}
    inventory.table("constructed_wetlands", bed).table("flooded_land", pond)


def other_estimate(inventory, cells):
    inventory.drained(CROPLAND).rows(OTHERS, [{"year": 2020, "category": "3B2a", "gas": "CO2", "co2e_t": 5} | cells])


for name, bad, good in [
    ("same_category", {}, {"remainder": "yes"}),
    ("a_parent", {"category": "3.B"}, {"category": "3B", "gas": "CH4"}),
    ("a_label", {"category": "3B2 Cropland", "gas": "CO₂"}, {"category": "3B3 Grassland", "gas": "all"}),
    ("a_finer_code", {"category": "3B2a1"}, {"category": "3B2b"}),
    ("natural_wetlands_in_a_total", {"category": "11C", "gas": "CH4"}, {"category": "11C", "co2e_t": "NE"}),
]:
    SCENES[name] = ("other_estimates_do_not_overlap", other_estimate, bad, good, (OTHERS, 2))


@scene("categories_have_a_number_or_key", 2020, 2021, None, None)
def a_year_left_open(inventory, last):
    keys = [{"category": top, "key": "NO", "to_year": last} for top in ("3", "4", "11C")]
    inventory.settings(last_year=2021).rows(KEYS, keys)


@scene("sums_are_complete", "C", "NO", None, None)
def a_partial_sum(inventory, key):
    inventory.drained(CROPLAND, CROPLAND | {"area_ha": key})


@scene("defaults_exist", "tropical", "boreal", DRAINED)
def a_missing_default(inventory, climate):
    inventory.drained({"land_use": "peat_extraction", "climate": climate})


@scene("series_have_no_gaps", None, "NO", DRAINED)
def a_gap(inventory, middle):
    series(inventory, [100, middle, 100])


@scene("series_have_no_gaps", "another", "s0", DRAINED)
def a_year_in_another_table(inventory, stratum):
    series(inventory, [100, None, 100]).rewetted(CROPLAND | {"stratum": stratum, "year": 2021})
    inventory.table("organic_soil_fires", FIRE, FIRE | {"stratum": "s0", "year": 2022})


@scene("tables_reach_the_last_year", 2020, 2021, "activity/nitrogen_inputs.csv", None)
def a_table_not_brought_up_to_date(inventory, year):
    urea = {"year": year, "land_use": "cropland", "input": "synthetic", "nitrogen_kg": 1}
    series(inventory, [100, 100]).table("nitrogen_inputs", urea)


@scene("fluxes_do_not_jump", 50_000, 5, None, None)
def a_table_that_starts_late(inventory, nitrogen):
    urea = {"year": 2021, "land_use": "cropland", "input": "synthetic", "nitrogen_kg": nitrogen}
    series(inventory, [100, 100]).table("nitrogen_inputs", urea)


@scene("amounts_do_not_jump", "NO", "C", DRAINED, 3)
def a_jump_to_nothing(inventory, key):
    series(inventory, [100, key])


@scene("tier_is_the_same_throughout", "old", "new", None, None)
def a_new_survey(inventory, first):
    rows = [CROPLAND | {"stratum": "s0", "year": year, "survey": name} for year, name in [(2020, first), (2021, "new")]]
    inventory.settings(last_year=2021).drained(*rows).factors(ONSITE | {"value": 7.9, "survey": "new"})


@scene("sums_are_complete", "3B2a", "3B1a", None, None)
def a_declared_part(inventory, category):
    inventory.drained(CROPLAND).rows(KEYS, [{"category": category, "key": "C"}])


@scene("declared_keys_agree", "3B2", "3B2a", KEYS, 3)
def a_parents_key_with_nowhere_to_go(inventory, category):
    inventory.drained(CROPLAND).rows(KEYS, [{"category": "3B2b", "key": "NO"}, {"category": category, "key": "C"}])


@scene("ie_leads_to_an_estimate", "11C", "3B1", DRAINED)
def a_memo_item_and_another_estimates_parent(inventory, target):
    row_included_in(inventory, target)
    inventory.table("natural_wetlands", {"stratum": "bog", "wetland_type": "bog", "latitude": 50, "season_days": 9})
    inventory.rows(OTHERS, [{"year": 2020, "category": "3B1a", "gas": "CO2", "co2e_t": 5}])


@scene("ie_leads_to_an_estimate", "3B2a", "3C4", KEYS)
def ie_with_no_gas_named(inventory, target):
    inventory.drained(CROPLAND).rows(KEYS, [{"category": "3C12", "key": "IE", "included_in": target}])


@scene("ie_leads_to_an_estimate", "3C7", "3C2", KEYS)
def ie_to_a_category_declared_absent(inventory, absent):
    rows = [{"category": "3C10", "key": "IE", "included_in": "3C7"}, {"category": absent, "gas": "CH4", "key": "NO"}]
    inventory.rows(KEYS, rows)


@scene("other_estimates_do_not_overlap", "3B2bi1", "3B2bii Grassland converted", OTHERS)
def roman_numerals(inventory, category):
    inventory.drained(CROPLAND | {"previous_land_use": "forest_land"})
    inventory.rows(OTHERS, [{"year": 2020, "category": category, "gas": "CO2", "co2e_t": 5}])


@scene("other_estimates_do_not_overlap", "1.A.1", "1A1 gaseous fuels", OTHERS, 3)
def one_estimate_spelt_twice(inventory, category):
    given = {"1A1": 5, category: 3}
    inventory.rows(OTHERS, [{"year": 2020, "category": each, "gas": "CO2", "co2e_t": t} for each, t in given.items()])


@scene("amounts_do_not_jump", 131, 129, DRAINED, 3)
def a_jump(inventory, area):
    series(inventory, [100, area])


@scene("amounts_do_not_jump", 30, 60, DRAINED, 3)
def the_jump_is_a_setting(inventory, limit):
    series(inventory, [150, 100], jump_pct=limit)


@scene("fluxes_do_not_jump", 11, 9, None, None)
def a_factor_that_jumps(inventory, value):
    series(inventory, [100, 100]).factors(ONSITE | {"value": 7}, ONSITE | {"value": value, "from_year": 2021})


@scene("tier_is_the_same_throughout", 2021, 2020, None, None)
def a_change_of_tier(inventory, year):
    series(inventory, [100, 100]).factors(ONSITE | {"value": 7.9, "from_year": year})


@scene("national_factors_last", 2020, 2021, "factors.csv")
def a_factor_that_ends(inventory, year):
    series(inventory, [100, 100]).factors(ONSITE | {"value": 7, "to_year": year})


@scene("amounts_are_collected", 100, 90, DRAINED, 3)
def an_amount_of_last_year(inventory, copied):
    later = {"stratum": "s0", "year": 2021, "carried_over_amount": copied}
    inventory.settings(last_year=2021).drained(CROPLAND, CROPLAND | later)


@scene("gaps_lie_between_like_rows", "grassland", "cropland", DRAINED)
def a_gap_across_a_change(inventory, use):
    inventory.settings(last_year=2022, gap_filling="interpolate")
    inventory.drained(CROPLAND, CROPLAND | {"stratum": "s0", "year": 2022, "land_use": use})


@scene("gap_filling_is_used", "extrapolate", "interpolate", "gap_filling.csv")
def a_request_that_fills_nothing(inventory, method):
    series(inventory, [100, None, 100]).rows("gap_filling.csv", [{"table": "drained_organic_soils", "method": method}])


@scene("gap_filling_is_used", "s1", "s0", "gap_filling.csv")
def protecting_a_misspelt_stratum(inventory, stratum):
    request = {"table": "drained_organic_soils", "stratum": stratum, "method": "none"}
    inventory.drained(CROPLAND).rows("gap_filling.csv", [request])


@scene("other_estimates_cover_the_trend", "1A2", "1.A.1", OTHERS, None)
def an_estimate_for_one_year(inventory, category):
    rows = [{"year": year, "category": code} for year, code in [(2020, "1A1"), (2021, "1A1"), (2022, category)]]
    inventory.settings(last_year=2022).rows(OTHERS, [row | {"gas": "CO2", "co2e_t": 5} for row in rows])


@scene("other_estimates_do_not_overlap", "2B1a", "2B10", OTHERS)
def a_sum_beside_its_part(inventory, part):
    inventory.rows(OTHERS, [{"year": 2020, "category": code, "gas": "CO2", "co2e_t": 5} for code in ("2B1", part)])


@scene("qualitative_criteria_are_used", "3C99", "3.B.4.a.i", "qualitative_criteria.csv")
def a_judgement_on_nothing(inventory, category):
    inventory.drained(CROPLAND).rows("qualitative_criteria.csv", [{"category": category, "reason": "Growing"}])


@scene("national_factors_are_used", "grassland", "cropland", FACTORS)
def an_unused_factor(inventory, use):
    inventory.drained(CROPLAND).factors(ONSITE | {"value": 7, "land_use": use})


@scene("national_factors_are_in_range", 9.5, 9.4, FACTORS)
def an_outlier(inventory, value):
    inventory.drained(CROPLAND).factors(ONSITE | {"value": value})


@scene("declared_keys_are_used", "CH4", "CO2", KEYS)
def an_unused_key(inventory, gas):
    inventory.rows(KEYS, [{"category": "3B1", "gas": gas, "key": "NO"}])


@scene("extraction_is_new_area", 100, 60, "activity/coastal_wetlands.csv")
def a_standing_pond(inventory, area):
    pond = MARSH | {"activity": "salt_pond", "stratum": "pans"}
    inventory.settings(last_year=2021).table("coastal_wetlands", pond, pond | {"year": 2021, "area_ha": area})


@scene("close_to_the_last_run", 111, 109, None, None)
def a_recalculation(inventory, area):
    inventory.write("out/latest", "last").write("out/runs/last/manifest.json", "{}")
    on_100_ha = [("3B2a", "CO2", 821 * 44 / 12), ("3C4", "N2O", 1.3 * 44 / 28), ("3C9", "CH4", 5.825)]
    rows = [{"year": 2020, "category": category, "gas": gas, "mass_t": mass} for category, gas, mass in on_100_ha]
    inventory.rows("out/runs/last/emissions.csv", rows)
    inventory.drained(CROPLAND | {"area_ha": area})


@scene("waivers_apply", "area_balance", "completeness", "waivers.csv")
def an_idle_waiver(inventory, check):
    inventory.rows("waivers.csv", [{"check": check, "reason": "Known"}])


@scene("no_row_is_a_sum", 601, 610, DRAINED)
def a_country_among_its_regions(inventory, area):
    inventory.drained(*(CROPLAND | {"area_ha": each} for each in (area, 100, 200, 300)))


@scene("no_row_is_a_subtotal", 4313.9, 4320.9, DRAINED)
def a_region_above_its_parts(inventory, area):
    inventory.drained(*(CROPLAND | {"area_ha": each} for each in (area, 1203.7, 3110.2, 77.1)))


@scene("totals_are_not_nested", 0, 90, DRAINED, 4)
def states_among_their_districts(inventory, error):
    areas = {"21": 310, "12": 77, "10": 1280 + error, "22": 54, "20": 364 + error, "11": 1203}
    inventory.drained(*(CROPLAND | {"stratum": code, "area_ha": area} for code, area in areas.items()))


@scene("matrix_has_land_that_stayed", "grassland", "cropland", MATRIX)
def a_matrix_of_changes(inventory, start):
    matrix(inventory, (2020, start, "cropland", 10))


@scene("registers_are_carried_forward", 5, 4, DRAINED, None)
def a_register(inventory, sites):
    inventory.settings(last_year=2024).drained(*(CROPLAND | {"year": 2024 - at} for at in range(sites)))


@scene("other_estimates_have_no_totals", "International aviation", "Domestic aviation", OTHERS)
def a_memo_item(inventory, category):
    inventory.rows(OTHERS, [{"year": 2020, "category": category, "gas": "CO2", "co2e_t": 5}])


@scene("classes_rest_on_enough_plots", 9, 10, "units.csv", None)
def few_plots(inventory, count):
    units = "\n".join(["unit,reference", *(f"{at},{1 + (at < count)}" for at in range(30))])
    sample(inventory.settings(), units, area_ha=300)


CONVERSIONS, STOCKS = "activity/land_conversions.csv", "activity/stock_changes.csv"
PLOUGHED = {"land_use": "cropland", "previous_land_use": "grassland", "climate": "cold_temperate_moist"}
MODELLED = {"stratum": "s0", "land_use": "cropland", "change_t_c": -5, "source": "A model", "area_ha": None}


@scene("conversions_fit_the_matrix", 99, 100, CONVERSIONS)
def converted_in_the_year(inventory, moved):
    matrix(
        inventory.table("land_conversions", PLOUGHED),
        (2020, "grassland", "cropland", moved),
        (2020, "forest_land", "cropland", 50),
    )


@scene("conversions_fit_the_matrix", 49, 50, CONVERSIONS)
def converted_from_an_unknown_use(inventory, moved):
    inventory.table("land_conversions", PLOUGHED | {"previous_land_use": "unknown"})
    matrix(inventory, (2020, "grassland", "cropland", moved), (2020, "forest_land", "cropland", 50))


@scene("conversions_are_not_cumulative", [10, 20, 20, 30], [10, 20, 19, 30], CONVERSIONS, 5)
def cumulative_conversions(inventory, areas):
    rows = [PLOUGHED | {"stratum": "s0", "year": 2020 + at, "area_ha": area} for at, area in enumerate(areas)]
    inventory.settings(last_year=2023).table("land_conversions", *rows)


@scene("pools_are_counted_once", "biomass", "dead_wood", STOCKS)
def a_pool_in_both_new_tables(inventory, pool):
    inventory.table("land_conversions", PLOUGHED).table("stock_changes", MODELLED | {"pool": pool})


@scene("pools_are_counted_once", "organic_soil", "litter", STOCKS)
def a_pool_in_a_soil_table(inventory, pool):
    inventory.drained(CROPLAND).table("stock_changes", MODELLED | {"pool": pool})


@scene("pools_are_counted_once", "dead_organic_matter", "dead_wood", STOCKS, 3)
def a_pool_beside_its_part(inventory, pool):
    inventory.table("stock_changes", MODELLED | {"pool": "litter"}, MODELLED | {"pool": pool})


@scene("pools_are_counted_once", "s0", "s1", CONVERSIONS)
def mangroves_cleared_and_dug(inventory, stratum):
    cleared = PLOUGHED | {"previous_land_use": "forest_land", "climate": "tropical_wet"}
    inventory.table("coastal_wetlands", cleared | {"activity": "excavation", "vegetation": "mangrove"})
    inventory.table("land_conversions", cleared | {"forest_zone": "mangrove", "stratum": stratum})


@scene("converted_forest_has_biomass", None, "temperate_oceanic_forest", None, None)
def forest_cleared_for_nothing(inventory, zone):
    cleared = PLOUGHED | {"previous_land_use": "forest_land"}
    inventory.drained(cleared).table("land_conversions", cleared | {"forest_zone": zone, "forest_type": "broadleaf"})


@scene("new_settlements_change_their_soil", "native", "paved", "activity/mineral_soils.csv")
def a_town_on_untouched_soil(inventory, system):
    inventory.table("mineral_soils", PLOUGHED | {"land_use": "settlements", "system": system, "change_year": 2020})


@scene("other_land_needs_change_year", None, 2015, "activity/mineral_soils.csv")
def soil_lost_in_no_year(inventory, year):
    inventory.table("mineral_soils", PLOUGHED | {"land_use": "other_land", "system": "native", "change_year": year})
