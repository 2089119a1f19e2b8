"""Write the activity tables of the showcase example. Every figure in them is invented."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from wetledger.basics.declarations import tables

ACTIVITY = Path(__file__).parent.parent / "seeds" / "examples" / "showcase" / "activity"
YEARS = range(1995, 2025)
MAINLAND, UPLAND, ISLAND = "cold_temperate_moist", "boreal_moist", "tropical_wet"
PONDS_DUG = {1996: 120, 1999: 180, 2004: 60, 2011: 25}
POND_SURVEYS = (1995, 2000, 2005, 2010, 2015, 2020, 2022)
FISH_CENSUS_BEGAN = 2000
FOREST_CLEARED = {1995: 150}  # the last of the oil palm

Row = dict[str, object]
Rows = Iterator[tuple[str, str, Row]]  # table, stratum and the other cells


def trend(year: int, first: float, last: float) -> int:
    return round(first + (last - first) * (year - YEARS[0]) / (len(YEARS) - 1))


def land(use: str, climate: str, area: object, **others: object) -> Row:
    return {"land_use": use, "climate": climate, "area_ha": area, **others}


def origin(year: int, converted: int, use: str) -> str | None:
    """Land counts as converted for 20 years."""
    return use if converted <= year < converted + 20 else None


def organic_soils(year: int) -> Rows:
    drained, wet = "drained_organic_soils", "rewetted_organic_soils"
    restored_fen = max(0, year - 2007) * 500
    restored_cutaway = max(0, year - 2011) * 200
    yield drained, "upland pine", land("forest_land", UPLAND, trend(year, 60_000, 58_000), nutrient="poor")
    yield drained, "fen arable", land("cropland", MAINLAND, trend(year, 24_000, 21_000), nutrient="rich")
    pasture = land("grassland", MAINLAND, 45_000 - restored_fen, nutrient="rich", drainage="deep")
    yield drained, "fen pasture", pasture | {"ditch_fraction": 0.08, "water_table_cm": trend(year, 60, 45)}
    yield drained, "peat fields", land("peat_extraction", MAINLAND, 8_000 - restored_cutaway, nutrient="poor")
    parks = land("settlements", MAINLAND, trend(year, 600, 900), nutrient="rich", drainage="deep")
    yield drained, "parks", parks | {"factors_like": "grassland"}
    palms = land("cropland", ISLAND, 3_000, cover="oil_palm", previous_land_use=origin(year, 1992, "forest_land"))
    yield drained, "island oil palm", palms

    fen = land("other_wetlands", MAINLAND, restored_fen or "NO", nutrient="rich", previous_land_use="grassland")
    yield wet, "restored fen", fen | {"condition": "rewetted"}
    cutaway = land("other_wetlands", MAINLAND, restored_cutaway or "NO", nutrient="poor", condition="rewetted")
    yield wet, "restored cutaway", cutaway
    yield wet, "grazed bog", land("grassland", UPLAND, 15_000, nutrient="poor", condition="undrained")

    for stratum, use, climate, burnt in [
        ("upland pine", "forest_land", UPLAND, {2003: 220, 2018: 540}),
        ("island oil palm", "cropland", ISLAND, {1997: 160, 2015: 90}),
    ]:
        yield (
            "organic_soil_fires",
            stratum,
            land(use, climate, burnt.get(year, "NO"), fire_type="wildfire", drained="yes"),
        )
    peat = {"climate": MAINLAND, "nutrient": "poor", "volume_m3": trend(year, 900_000, 500_000)}
    yield "horticultural_peat", "growing media", peat
    for stratum, use, source, first, last in [
        ("fen arable", "cropland", "synthetic", 2_900_000, 2_100_000),
        ("fen pasture", "grassland", "grazing_cattle", 3_600_000, 2_700_000),
    ]:
        yield "nitrogen_inputs", stratum, {"land_use": use, "input": source, "nitrogen_kg": trend(year, first, last)}


def mineral_soils(year: int) -> Rows:
    ploughed = land("cropland", MAINLAND, 5_000, previous_land_use=origin(year, 1990, "grassland"))
    change = {"system_before": "native", "system": "cultivated", "change_year": 1990, "cn_ratio": 12}
    yield "mineral_soils", "ploughed flood meadow", ploughed | change
    hollows = land("cropland", MAINLAND, 1_200, system="cultivated")
    if year >= 2001:
        hollows |= {"system": "rewetted", "change_year": 2001, "inundation": "intermittent"}
    yield "mineral_soils", "wet hollows", hollows
    stocks = {"soc": (140, 0.2), "biomass": (60, 1.5)}
    swamp: Row = {
        f"{pool}_{end}_t_ha": round(first + gain * (year - YEARS[0] + later), 1)
        for pool, (first, gain) in stocks.items()
        for end, later in [("start", 0), ("end", 1)]
    }
    swamp |= {"ch4_c_t_ha": 0.08, "n2o_n_t_ha": 0.0005, "wetland_system": "palustrine", "soil": "mineral"}
    yield "modelled_parcels", "alder swamp", land("forest_land", MAINLAND, 300, condition="undrained") | swamp

    def untilled(when: int) -> int:
        return max(0, when - 2000) * 250

    for stratum, management, start, end in [
        ("valley arable, ploughed", "full_tillage", 20_000 - untilled(year - 20), 20_000 - untilled(year)),
        ("valley arable, no-till", "no_tillage", untilled(year - 20), untilled(year)),
    ]:
        system = {"system": "cultivated", "management": management, "area_before_ha": start}
        yield "mineral_soil_totals", stratum, land("cropland", MAINLAND, end) | system


def vegetation(year: int) -> Rows:
    if year in FOREST_CLEARED:
        forest = {"previous_land_use": "forest_land", "forest_zone": "tropical_rain_forest", "forest_type": "broadleaf"}
        cleared = land("cropland", ISLAND, FOREST_CLEARED[year], crop_type="perennial", burnt_share=0.5)
        yield "land_conversions", "island oil palm", cleared | forest
    if year > 2007:
        yield "land_conversions", "restored fen", land("other_wetlands", MAINLAND, 500, previous_land_use="grassland")
    model = {"land_use": "forest_land", "uncertainty_pct": 25, "tier": 3, "source": "An invented forest model"}
    for pool, first, last in [("biomass_gains", 54_000, 49_000), ("biomass_losses", -38_000, -41_000)]:
        yield "stock_changes", "upland pine", model | {"pool": pool, "change_t_c": trend(year, first, last)}


def coast(year: int) -> Rows:
    table, mangrove, marsh = "coastal_wetlands", {"vegetation": "mangrove"}, {"vegetation": "tidal_marsh"}
    ponds = land("settlements", ISLAND, PONDS_DUG.get(year, "NO"), previous_land_use="forest_land", soil="organic")
    yield table, "shrimp ponds", ponds | mangrove | {"activity": "aquaculture_pond"}
    channel = land("other_wetlands", MAINLAND, 40 if year == 2008 else "NO", soil="mineral", in_land_area="no")
    yield table, "harbour channel", channel | {"activity": "excavation", "vegetation": "seagrass"}
    polder = land("grassland", MAINLAND, 2_500, soil="organic", start_year=1975)
    yield table, "sea polder", polder | marsh | {"activity": "drainage"}
    breached = land("other_wetlands", MAINLAND, max(0, year - 2009) * 60 or "NO", planted="yes", salinity_ppt=11)
    yield table, "breached dike", breached | marsh | {"activity": "rewetting"}

    forest = land("forest_land", ISLAND, trend(year, 2_000, 2_400), wood_removal_m3=trend(year, 9_000, 6_000), bef=1.5)
    storm = {"disturbed_ha": 300, "disturbed_fraction": 0.4} if year == 2013 else {}
    yield "mangrove_management", "community mangroves", forest | {"fuelwood_parts_m3": 1_500} | storm
    if year >= FISH_CENSUS_BEGAN:
        yield "aquaculture", "shrimp", {"fish_kg": trend(year, 200_000, 1_400_000), "activity_uncertainty_pct": 15}


def waters(year: int) -> Rows:
    villages = {"population": trend(year, 4_000, 38_000), "bod_g_person_day": 60, "protein_kg_person_yr": 36}
    yield (
        "constructed_wetlands",
        "village reed beds",
        villages | {"wastewater": "domestic", "wetland_type": "horizontal_flow"},
    )
    dairy = {"flow_m3": trend(year, 50_000, 120_000), "cod_kg_m3": 2.7, "nitrogen_kg_m3": 0.2}
    hybrid = {"wetland_type": "hybrid", "surface_share": 0.25, "vertical_share": 0.75}
    yield "constructed_wetlands", "dairy", dairy | hybrid | {"wastewater": "industrial"}

    dam = {"waterbody": "reservoir", "flood_year": 1988, "trophic_state": "mesotrophic", "area_ha": 3_500}
    yield "flooded_land", "north dam", dam | {"climate": UPLAND}
    ponds = {"waterbody": "freshwater_pond", "area_ha": trend(year, 700, 900)}
    if year in POND_SURVEYS:
        yield "flooded_land", "farm ponds", ponds | {"climate": MAINLAND, "area_uncertainty_pct": 30}

    fen = {"wetland_type": "fen", "latitude": 58.5, "season_days": 170, "area_ha": 42_000}
    yield "natural_wetlands", "wild fens", fen
    yield "natural_wetlands", "estuary", {"wetland_type": "brackish_marsh", "area_ha": 6_000}


def land_matrix() -> Iterator[Row]:
    areas = {"forest_land": 380_000, "cropland": 210_000, "grassland": 250_000, "wetlands": 30_000}
    areas |= {"settlements": 60_000, "other_land": 10_000, "unmanaged": 60_000}
    for year in YEARS:
        changes = {
            ("forest_land", "settlements"): PONDS_DUG.get(year, 0),
            ("forest_land", "cropland"): FOREST_CLEARED.get(year, 0),
            ("grassland", "wetlands"): 500 * (year > 2007),
        }
        for use, area in areas.items():
            left = sum(moved for (start, _), moved in changes.items() if start == use)
            yield {"year": year, "from": use, "to": use, "area_ha": area - left}
        for (start, end), moved in changes.items():
            if moved:
                areas[start] -= moved
                areas[end] += moved
                yield {"year": year, "from": start, "to": end, "area_ha": moved}


def other_estimates() -> Iterator[Row]:
    for category, gas, first, last, activity, factor, remainder in [
        ("1A1", "CO2", 9_000_000, 5_200_000, 2, 3, None),
        ("1A3", "CO2", 4_100_000, 4_900_000, 3, 4, None),
        ("3A1", "CH4", 2_600_000, 2_200_000, 5, 20, None),
        ("3B1a", "CO2", -2_900_000, -2_400_000, 10, 30, "yes"),
    ]:
        for year in YEARS:
            row = {"year": year, "category": category, "gas": gas, "co2e_t": trend(year, first, last)}
            yield row | {"activity_uncertainty_pct": activity, "factor_uncertainty_pct": factor, "remainder": remainder}


def files() -> dict[Path, str]:
    rows = {"land_matrix": list(land_matrix()), "other_estimates": list(other_estimates())}
    rows["parcel_history"] = [{"stratum": "alder swamp", "year": 1975, "practice": "planting", "species": "alder"}]
    rows["reference_series"] = [
        {"year": year, "series": "shrimp exports", "value": 150 + 28 * (year - YEARS[0])} for year in range(1995, 2004)
    ]
    for year in YEARS:
        for part in (organic_soils, mineral_soils, vegetation, coast, waters):
            for table, stratum, cells in part(year):
                rows.setdefault(table, []).append({"year": year, "stratum": stratum, **cells})
    written = {}
    for table, of_table in rows.items():
        text = io.StringIO()
        given = [name for row in of_table for name in row]
        used = [name for name in dict.fromkeys([*tables()[table].columns, *given]) if name in given]
        writer = csv.DictWriter(text, used, lineterminator="\n")
        writer.writeheader()
        writer.writerows(sorted(of_table, key=lambda row: str(row.get("stratum"))))
        written[ACTIVITY / f"{table}.csv"] = text.getvalue()
    return written


if __name__ == "__main__":
    for path, content in files().items():
        path.write_text(content, encoding="utf-8", newline="\n")
