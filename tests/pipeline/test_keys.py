"""After any one edit, each result that a rebuild would reuse is what a build from nothing gives.

Otherwise some stage's key lacks something.
"""

import shutil
from datetime import date, timedelta

import polars as pl
import pytest

from helpers import CROPLAND, DRAINED, ONSITE, REWETTED, Inventory, own_store
from map_files import COVER, block, box, covers, layer, polygons, raster, sample, toml
from wetledger.basics.packaged import SEEDS
from wetledger.basics.settings import Settings
from wetledger.ingest.inputs import take_inputs
from wetledger.pipeline.execution import execute_graph
from wetledger.store.content import Store
from wetledger.store.request import Request
from wetledger.store.results import FOR_THE_RUN, findings_of, lineage_of

EXPIRY = date(2030, 6, 30)
FIELD = CROPLAND | {"stratum": "field"}
FISH = "year,stratum,fish_kg\n2018,pond,{}\n"
UNITS = "unit,stratum,year,reference\n1,a,2018,1\n2,a,2018,2\n1,a,2020,1\n2,a,2020,{}\n"
QUERY = "select year, site as stratum, 'boreal' as climate, 'rich' as nutrient, t::double * {} as mass_t from sales"
NO_ROWS = '{"expectations": [{"type": "expect_table_row_count_to_equal", "kwargs": {"value": %d}}]}'
SETTINGS = {
    "name": "Another",
    "first_year": 2019,
    "last_year": 2019,
    "base_year": 2019,
    "gwp": "AR4",
    "factor_set": "wetlands-2013-draft",
    "doc_factor": "components",
    "indirect_n2o": True,
    "conversion_years": {"cropland": 1},
    "conversion_stocks": True,
    "confirm_years": 2,
    "stays_drained": True,
    "after_last_map": "trend",
    "gap_filling": "interpolate",
    "land_area_ha": 5,
    "organic_soil_area_ha": 5,
    "area_tolerance_pct": 50,
    "jump_pct": 1,
    "recalculation_pct": 1,
    "decimal_mark": ",",
    "encoding": "cp1251",
    "monte_carlo_draws": 200,
    "monte_carlo_seed": 1,
    "shared_activity_errors": {"drained_organic_soils": "years"},
    "assess_removals_apart": True,
    "previous_submission": "submitted",
    "rows_are_complete": True,
    "fvs_time_limit_s": 5,
    "database_time_limit_s": 5,
    "category_codes": "crt",
    "report_categories": "crt",
    "emissions_map": True,
    "projection_year": 2022,
    "restoration_targets": "eu",
    "restoration_base_ha": 5,
    "report_by": ["land_use"],
    "keep_runs": 3,
}
# The edits of files change the blocks. The others are of timing, like keep_runs, and no stage is given them.
OTHER_SETTINGS = {"source", "raw", "maps", "sample", "schedule", "time_zone", "settle_s", "on_failure"}


def replaced(inventory, file, old, new):
    text = (inventory.folder / file).read_text(encoding="utf-8")
    assert old in text
    inventory.write(file, text.replace(old, new).encode())


EDITS = {
    "a cell": lambda it: replaced(it, DRAINED, "100", "101"),
    "a table added": lambda it: it.rewetted(CROPLAND | {"stratum": "wet"}),
    "a table removed": lambda it: (it.folder / DRAINED).unlink(),
    "a table renamed": lambda it: (it.folder / DRAINED).rename(it.folder / REWETTED),
    "a table of context": lambda it: replaced(it, "activity/other_estimates.csv", "50", "60"),
    "a factor's value": lambda it: replaced(it, "factors.csv", ",7,", ",8,"),
    "what a factor matches": lambda it: replaced(it, "factors.csv", "field", "meadow"),
    "a measure": lambda it: replaced(it, "measures.csv", ",10,", ",20,"),
    "a notation key": lambda it: it.write("notation_keys.csv", "category,gas,key\n3C13,CH4,NO\n"),
    "a request to fill": lambda it: it.write(
        "gap_filling.csv", "table,method,reason\ndrained_organic_soils,interpolate,x"
    ),
    "a waiver": lambda it: replaced(it, "waivers.csv", "Apart", "Elsewhere"),
    "a file that is not read": lambda it: it.write("factors_old.csv", ""),
    "a mapped file": lambda it: it.write("fish.csv", FISH.format(901)),
    "a mapping": lambda it: replaced(it, "inventory.toml", "carry_forward = true", "carry_forward = false"),
    "a raw table": lambda it: replaced(it, "sales.csv", ",40", ",41"),
    "a query": lambda it: it.write("sales.sql", QUERY.format(3)),
    "a model's output": lambda it: replaced(it, "stand.csv", "14.20", "15.20"),
    "a raster": lambda it: raster(it, "cover_2020.tif", [1, 1, 1]),
    "polygons": lambda it: polygons(it, "north.geojson", [box(0, 2)], code=[1]),
    "a legend": lambda it: it.write("cover.csv", COVER.replace("cropland", "grassland")),
    "a layer's setting": lambda it: replaced(it, "inventory.toml", '"poor"', '"rich"'),
    "a plot": lambda it: it.write("units.csv", UNITS.format(1)),
    "a sample's strata": lambda it: replaced(it, "strata.csv", "90", "99"),
    "a check in SQL": lambda it: it.write("checks/own.sql", "select 'Another' as message"),
    "a suite": lambda it: it.write("checks/totals.json", NO_ROWS % 0),
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """An inventory with every kind of file, and the store that its builds share."""
    it = Inventory(tmp_path_factory.mktemp("built") / "inventory")
    covers(it, {2018: [1, 1, 2], 2019: [2, 2, 2], 2020: [2, 1, 2]})
    polygons(it, "north.geojson", [box(0, 1)], code=[1])
    layer(it, "north", path="north.geojson", constants={"nutrient": "poor"})
    sample(it, UNITS.format(2), "stratum,area_ha\na,90")
    it.write("fish.csv", FISH.format(900)).source("fish.csv", "aquaculture", carry_forward=True)
    it.write("sales.csv", "year,site,t\n2020,works,40").write("sales.sql", QUERY.format(2))
    block(it.source(None, "horticultural_peat", query="sales.sql"), "[raw]", sales="sales.csv")
    it.drained(FIELD | {"year": 2018}, FIELD | {"area_ha": 120.5})
    it.write(
        "activity/nitrogen_inputs.csv",
        "year,stratum,land_use,input,nitrogen_kg\n2020,pré,cropland,organic,5".encode("cp1252"),
    )
    it.write("stand.csv", (SEEDS / "examples/landowner/models/old_field/FVS_Carbon.csv").read_bytes())
    it.table(
        "modelled_parcels",
        {
            "land_use": "forest_land",
            "fvs_output": "stand.csv",
            "fvs_unit": "metric_tons_ha",
            "fvs_pools": "aboveground_live",
        },
    )
    it.write("activity/other_estimates.csv", "year,category,gas,mass_t\n2018,1A1,CH4,50\n2020,1A1,CH4,40\n")
    it.factors(ONSITE | {"value": 7, "stratum": "field"})
    it.rows("waivers.csv", [{"check": "double_counting", "reason": "Apart", "expires": EXPIRY}])
    it.write("checks/own.sql", "select 'Never' as message where false")
    it.write("measures.csv", "scenario,measure,year,share_pct,new_drainage\na,b,2021,10,shallow")
    replaced(it, "inventory.toml", 'name = "Test"', '# A spare line.\nname = "Test"\nprojection_year = 2021')
    results = execute(it, own_store(it.folder), EXPIRY, "suites")
    assert [each.message for each in findings_of(results.values()).fatal_errors()] == []
    return it.folder, results


def execute(inventory, store, today, until):
    inputs = take_inputs(store, Request(inventory.folder, inventory.folder / "out", today=today))
    return execute_graph(store, inputs, until=until)


def contents(result):
    """Its own tables that have rows, the files that a run would take, its facts and its findings."""
    record = result.record
    tables = {
        name: [pl.read_parquet(file, glob=False).write_json() for file in table.files]
        for name, table in record.tables.items()
    }
    files = {name: digest for name, digest in record.checksums.items() if name.startswith(f"{FOR_THE_RUN}/")}
    for file in result.folder.glob("*.arrow"):
        tables[file.name] = sorted(pl.read_ipc(file).write_ndjson().splitlines())
    return record.stage, tables, files, record.facts, record.findings


def by_key(results):
    made = lineage_of(result for name, result in results.items() if name != "inputs")
    return {result.key: result for result in made if result.key != results["inputs"].key}


def rebuilt_as_from_nothing(built, tmp_path, edit, today=EXPIRY):
    """Returns whether the edit changed any key."""
    folder, before = built
    edit(inventory := Inventory.at(shutil.copytree(folder, tmp_path / "inventory")))
    store = own_store(inventory.folder)
    # All later keys hold this one, so once it is new, nothing after it can be reused.
    fresh = execute(inventory, store, today, "national_factors")
    if fresh["national_factors"].key == before["national_factors"].key:
        fresh = execute(inventory, store, today, "suites")
    old, new = by_key(before), by_key(fresh)
    reused = sorted(old.keys() & new.keys())
    assert reused
    for key in reused:
        assert contents(new[key]) == contents(old[key])
    return len(reused) < len(new)


def test_no_setting_is_left_out():
    assert SETTINGS.keys() | OTHER_SETTINGS == set(Settings.model_fields)


@pytest.mark.parametrize("name", SETTINGS)
def test_a_setting(built, tmp_path, first_format, name):
    def edit(inventory):
        lines = (inventory.folder / "inventory.toml").read_text(encoding="utf-8").splitlines()
        others = ["" if line.startswith(f"{name} =") else line for line in lines[1:]]  # each stays on its line
        lines = [f"{name} = {toml(SETTINGS[name])}", *others]
        inventory.write("inventory.toml", "\n".join(lines))
        shutil.copytree(first_format.path, inventory.folder / "submitted")

    assert rebuilt_as_from_nothing(built, tmp_path, edit) == (name != "keep_runs")


def test_a_changed_measure_builds_only_the_projections_and_what_follows_them(built, tmp_path):
    folder, before = built
    EDITS["a measure"](inventory := Inventory.at(shutil.copytree(folder, tmp_path / "inventory")))
    again = execute(
        inventory, Store(before["ledger"].folder.parent, "again", tmp_path / "building"), EXPIRY, "recalculations"
    )
    changed = {name for name in again if again[name].key != before[name].key}
    assert changed == {"inputs", "raw/measures", "measures", "projections", "regions"}


@pytest.mark.parametrize("name", EDITS)
def test_a_file(built, tmp_path, name):
    assert rebuilt_as_from_nothing(built, tmp_path, EDITS[name])


def test_the_date(built, tmp_path):
    assert rebuilt_as_from_nothing(built, tmp_path, lambda _: None, EXPIRY + timedelta(days=1))


def test_the_run_to_compare_with(built, tmp_path, first_format):
    def publish(inventory):
        shutil.copytree(first_format.path, inventory.folder / "out" / "runs" / "earlier")
        inventory.write("out/latest", "earlier")

    assert rebuilt_as_from_nothing(built, tmp_path, publish)
