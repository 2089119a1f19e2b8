"""After any one edit, a rebuild gives what a build from nothing gives. Otherwise some stage's key lacks something."""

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
from wetledger.store.results import FOR_THE_RUN, findings_of, lineage_of, tables_of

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
    "category_codes": "crt",
    "report_categories": "crt",
    "emissions_map": True,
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
    replaced(it, "inventory.toml", 'name = "Test"', '# A spare line.\nname = "Test"')
    store = own_store(it.folder)
    results = execute(it, store, EXPIRY, "suites")
    assert [each.message for each in findings_of(results.values()).fatal_errors()] == []
    return it.folder, store.folder, results


def execute(inventory, store, today, until):
    inputs = take_inputs(store, Request(inventory.folder, inventory.folder / "out", today=today))
    return execute_graph(store, inputs, until=until)


def contents(results):
    """Every table that has rows, every file that a run would take, and the findings."""
    made = [result for name, result in results.items() if name != "inputs"]
    found = {
        name: [pl.read_parquet(file, glob=False).write_json() for file in table.files]
        for name, table in tables_of(made).items()
    }
    for each in lineage_of(made):
        found |= {name: digest for name, digest in each.record.checksums.items() if name.startswith(f"{FOR_THE_RUN}/")}
    return found | {"findings": list(findings_of(made))}


def rebuilt_as_from_nothing(built, tmp_path, edit, today=EXPIRY):
    """Returns whether the edit changed anything."""
    folder, stored, before = built
    edit(inventory := Inventory.at(shutil.copytree(folder, tmp_path / "inventory")))
    store = Store(stored, tmp_path.name, tmp_path / "building")
    # All later keys hold this one, so once it is new, nothing after it can be reused.
    until = "national_factors"
    again = execute(inventory, store, today, until)
    if again[until].key == before[until].key:
        until, again = "suites", execute(inventory, store, today, "suites")
    assert any(result.record.made_by != store.builder for result in again.values())
    assert contents(again) == contents(execute(inventory, own_store(inventory.folder), today, until))
    return contents(again) != contents({name: before[name] for name in again})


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
