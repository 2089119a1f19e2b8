"""Three properties of any projection, on inventories that a seed draws."""

import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from helpers import Inventory

SEEDS = range(2)
LAST, END, PERIOD = 2020, 2028, 3
DRAINED, REWETTED, MINERAL = "drained_organic_soils", "rewetted_organic_soils", "mineral_soils"
WOOD = {"forest_zone": "temperate_oceanic_forest", "forest_type": "broadleaf"}
CELL = ["year", "category", "flux", "gas"]


def drawn(seed):
    """Return some strata by table, and measures as (table, land use, year, share, new table, new cells)."""
    chance = random.Random(seed)

    def stratum(use, **cells):
        climate = chance.choice(["cold_temperate_moist", "warm_temperate_moist"])
        place = {"stratum": f"{use} {chance.random()}", "area_ha": chance.uniform(10, 900)}
        return place | {"land_use": use, "climate": climate, **cells}

    uses = ["cropland", "grassland", "forest_land"] * 2
    ploughed = {"system": "cultivated", "system_before": "native", "change_year": chance.randint(2003, 2019)}
    strata = {
        DRAINED: [stratum(use, nutrient=chance.choice(["poor", "rich"]), **WOOD) for use in uses],
        MINERAL: [stratum("cropland", **ploughed)],
    }
    changes = [
        (DRAINED, "forest_land", REWETTED, {"land_use": "other_wetlands"}),
        (DRAINED, "cropland", chance.choice([DRAINED, REWETTED]), {"land_use": "grassland"}),
        (DRAINED, "grassland", DRAINED, {"drainage": "shallow"}),
        (MINERAL, "cropland", MINERAL, {"system": "rewetted"}),
    ]
    return strata, [(*each[:2], chance.randint(2022, 2030), chance.uniform(5, 100), *each[2:]) for each in changes]


def projected(folder, strata, measures):
    it = Inventory(folder)
    it.settings(projection_year=END, conversion_years=PERIOD, conversion_stocks=True, monte_carlo_draws=100)
    for table, rows in strata.items():
        it.table(table, *rows)
    rows = [
        {"scenario": "plan", "measure": f"m{at}", "table": table, "land_use": use, "year": year, "share_pct": share}
        | {f"new_{name}": cell for name, cell in ({"table": new_table} | cells).items()}
        for at, (table, use, year, share, new_table, cells) in enumerate(measures)
    ]
    result = it.rows("measures.csv", rows).estimate(projected=True)
    assert "projections" in result.tables, result.errors()
    return result


@pytest.fixture(scope="module", params=SEEDS)
def scenario(request, tmp_path_factory):
    strata, measures = drawn(request.param)
    return strata, measures, projected(tmp_path_factory.mktemp("drawn") / "inventory", strata, measures)


def test_a_measure_that_changes_nothing_has_no_effect_and_no_interval(scenario, tmp_path):
    strata, measures, _ = scenario
    idle = [(table, use, year, share, table, {"land_use": use}) for table, use, year, share, *_ in measures]
    changes = projected(tmp_path / "idle", strata, idle)["scenario_changes"]
    assert changes["area_ha"].min() > 0
    assert set(changes.select(r"^.*_t$").drop("cost_per_t").unpivot()["value"].drop_nulls()) == {0}


def test_cutting_strata_into_parcels_changes_no_scenario(scenario, tmp_path):
    strata, measures, whole = scenario
    parcels = {
        table: [
            row | {"stratum": f"{row['stratum']} {part}", "area_ha": row["area_ha"] * part}
            for part in (0.15, 0.25, 0.6)
            for row in rows
        ]
        for table, rows in strata.items()
    }
    cut = projected(tmp_path / "cut", parcels, measures)
    for table in ("projections", "scenario_changes", "warming"):
        assert_frame_equal(cut[table], whole[table], rel_tol=1e-9, abs_tol=1e-18)


def typed_rows(strata, measures):
    """Yield each table and row as a compiler would type the scenario, with a stratum for each year's land."""
    for table, use, by_year, share, new_table, cells in measures:
        for row in (each for each in strata[table] if each["land_use"] == use):
            yearly = row["area_ha"] * share / 100 / (by_year - LAST)
            for year in range(LAST, END + 1):
                yield table, row | {"year": year, "area_ha": row["area_ha"] * (1 - share / 100)}
                for cohort in range(LAST + 1, by_year + 1):
                    land = row | {"year": year, "stratum": f"{row['stratum']} of {cohort}", "area_ha": yearly}
                    if year < cohort:
                        yield table, land
                        continue
                    land |= cells | (
                        {"system_before": "cultivated", "change_year": cohort} if "system" in cells else {}
                    )
                    if "land_use" in cells and year < cohort + PERIOD:
                        land["previous_land_use"] = use
                    yield new_table, land
                    if "land_use" in cells and year == cohort:
                        yield "land_conversions", land


def test_typing_a_scenarios_rows_as_real_years_gives_the_same_figures(scenario, inventory):
    strata, measures, result = scenario
    rows = list(typed_rows(strata, measures))
    for table in {table for table, _ in rows}:
        inventory.table(table, *(row for own, row in rows if own == table))
    typed = inventory.settings(last_year=END, conversion_years=PERIOD).estimate()["emissions"]
    found = [
        table.filter(pl.col("year") > LAST, pl.col("mass_t") != 0).select(*CELL, "mass_t")
        for table in (typed, result["projections"].filter(scenario="plan"))
    ]
    assert {"conversion_biomass_loss", "mineral_soc", "rewetted_ch4"} <= set(found[0]["flux"])
    assert_frame_equal(*found, rel_tol=1e-8)
