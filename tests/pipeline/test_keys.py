"""After any one edit, each result that a rebuild would reuse is what a build from nothing gives.

Otherwise some stage's key lacks something.
"""

import shutil
from collections import defaultdict
from datetime import date, timedelta
from functools import partial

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
SPARE = "# A spare line."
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
    replaced(
        it, "inventory.toml", 'name = "Test"', f"{SPARE}\n" * len(SETTINGS) + 'name = "Test"\nprojection_year = 2021'
    )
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


def store_of(built, tmp_path):
    return Store(built[1]["ledger"].folder.parent, tmp_path.name, tmp_path / "building")


def edited(built, folder, *edits):
    inventory = Inventory.at(shutil.copytree(built[0], folder))
    for edit in edits:
        edit(inventory)
    return inventory


def as_far_as_may_be_reused(inventory, store, before, today=EXPIRY):
    """The later keys hold these ones, so there is no need to go on once one of them is new."""
    for until in ("national_factors", "regions", "suites"):
        results = execute(inventory, store, today, until)
        if results[until].key != before[until].key:
            break
    return results


def assert_reused_as_from_nothing(inventory, before, reused=None, today=EXPIRY):
    """`reused` are the keys to compare, by default all that the edit leaves. Returns whether any key changed."""
    old, new = by_key(before), by_key(as_far_as_may_be_reused(inventory, own_store(inventory.folder), before, today))
    reused = reused or old.keys() & new.keys()
    assert reused
    for key in sorted(reused):
        assert contents(new[key]) == contents(old[key])
    return bool(new.keys() - old.keys())


def test_no_setting_is_left_out():
    assert SETTINGS.keys() | OTHER_SETTINGS == set(Settings.model_fields)


def test_each_setting(built, tmp_path, first_format):
    """Settings that leave the same results to be reused are changed together, for one build from nothing."""

    def set_it(name, inventory):
        lines = (inventory.folder / "inventory.toml").read_text(encoding="utf-8").splitlines()
        own = [at for at, line in enumerate(lines) if line.startswith(f"{name} =")]
        lines[own[0] if own else lines.index(SPARE)] = f"{name} = {toml(SETTINGS[name])}"  # no other line moves
        inventory.write("inventory.toml", "\n".join(lines))
        if name == "previous_submission":
            shutil.copytree(first_format.path, inventory.folder / "submitted")

    before, alike = built[1], defaultdict(list)
    for name in SETTINGS:
        inventory = edited(built, tmp_path / name, partial(set_it, name))
        again = by_key(as_far_as_may_be_reused(inventory, store_of(built, tmp_path), before))
        assert (again.keys() <= by_key(before).keys()) == (name == "keep_runs"), name
        alike[frozenset(again.keys() & by_key(before).keys())].append(name)
    for reused, names in alike.items():
        inventory = edited(built, tmp_path / f"with {names[0]}", *(partial(set_it, name) for name in names))
        assert_reused_as_from_nothing(inventory, before, reused)


def test_a_changed_measure_builds_only_the_projections_and_what_follows_them(built, tmp_path):
    inventory, before = edited(built, tmp_path / "inventory", EDITS["a measure"]), built[1]
    again = execute(inventory, store_of(built, tmp_path), EXPIRY, "recalculations")
    changed = {name for name in again if again[name].key != before[name].key}
    assert changed == {"inputs", "raw/measures", "measures", "projections", "regions"}


@pytest.mark.parametrize("name", EDITS)
def test_a_file(built, tmp_path, name):
    assert assert_reused_as_from_nothing(edited(built, tmp_path / "inventory", EDITS[name]), built[1])


def test_the_date(built, tmp_path):
    assert assert_reused_as_from_nothing(
        edited(built, tmp_path / "inventory"), built[1], today=EXPIRY + timedelta(days=1)
    )


def test_the_run_to_compare_with(built, tmp_path, first_format):
    def publish(inventory):
        shutil.copytree(first_format.path, inventory.folder / "out" / "runs" / "earlier")
        inventory.write("out/latest", "earlier")

    assert assert_reused_as_from_nothing(edited(built, tmp_path / "inventory", publish), built[1])
