"""A result depends on the inputs alone: not on the clock, on chance, or on how a file system spells names."""

import sqlite3
import zipfile
from contextlib import closing
from datetime import date

import duckdb
import pytest

from helpers import HEADER
from map_files import box, covers, hectares, layer, polygons
from wetledger.basics.findings import lowering
from wetledger.pipeline.freshness import what_changed
from wetledger.store.outside_influences import inconsistent_calls
from wetledger.store.request import Request

ROW = "select 2020 as year, 'a' as stratum, 'cropland' as land_use, 'boreal' as climate, {} as area_ha"


@pytest.mark.parametrize(
    ("sql", "calls"),
    [
        ("select NOW(), main.random(), (select uuid())", ["now()", "random()", "uuid()"]),
        ("select current_date, localtimestamp, ago(interval 1 day)", ["current_date", "localtimestamp", "ago()"]),
        ("select age(built) from t using sample 10%", ["age()", "a random sample"]),
        ("from query('select today()')", ["today()"]),
        ("select year(built) + 1, strftime(built, '%Y'), age(a, b), error('now()'), t.current_date, now from t", []),
        ("select run_date() from t using sample 10% (bernoulli, 7) -- not random()", []),
    ],
)
def test_what_reads_the_clock_or_chance(sql, calls):
    assert sorted(inconsistent_calls(sql)) == sorted(calls)


def test_a_query_of_the_clock_is_refused_and_offered_the_runs_date(inventory):
    result = inventory.write("q.sql", ROW.format("day(now())")).source(None, query="q.sql").read()
    assert (result.errors(), result.areas()) == ([("schema", "q.sql", None, None)], [])
    assert "use run_date()" in result.said("query_not_repeatable")[0]


def test_an_earlier_runs_query_of_the_clock_is_rebuilt_as_on_its_day(inventory, monkeypatch):  # with its own store
    inventory.write("q.sql", ROW.format("day(now()) + day(current_date)")).source(None, query="q.sql")
    with lowering(lambda error: error.code == "query_not_repeatable"):
        assert inventory.estimate(today=date(2021, 3, 7)).areas() == [(2020, "a", 14)]


def test_a_query_of_the_runs_date_is_not_reused_on_another_day(inventory):
    inventory.write("q.sql", ROW.format("day(run_date())")).source(None, query="q.sql")
    run, out = inventory.build(today=date(2021, 3, 7)), inventory.folder / "out"
    assert run.table("drained_organic_soils")["area_ha"].item() == 7
    assert what_changed(Request(inventory.folder, out, today=date(2021, 3, 7)), run.path) is None
    assert "the date has changed" in what_changed(Request(inventory.folder, out, today=date(2021, 3, 8)), run.path)
    assert [inventory.estimate(today=date(2021, 3, day)).areas()[0][2] for day in (8, 9)] == [8, 9]


@pytest.mark.parametrize(
    ("file", "connect", "call"),
    [("a.duckdb", duckdb.connect, "day(now())"), ("a.sqlite", sqlite3.connect, "strftime('%d', 'now')")],
)
def test_a_view_of_the_clock_is_refused_and_its_neighbour_is_not(inventory, file, connect, call):
    with closing(connect(inventory.folder / file)) as database:
        for name, sql in [("clock", ROW.format(call)), ("moving", "select * from clock"), ("still", ROW.format(5))]:
            database.execute(f"create view {name} as {sql}")
    assert (
        "different rows in another run"
        in inventory.source(file, database_table="moving").read().said("unreadable_file")[0]
    )
    assert inventory.settings().source(file, database_table="still").read().areas() == [(2020, "a", 5)]


def test_a_databases_times_are_read_in_utc(inventory):
    with duckdb.connect(inventory.folder / "a.duckdb") as database:
        database.execute(f"create table t as {ROW.format(5)}, timestamptz '2021-01-01 06:00:00+07' as seen")
    result = inventory.source("a.duckdb").read()
    assert (result.areas("seen"), len(result.said("times_in_utc"))) == ([(2020, "a", 5, "2020-12-31 23:00:00+00")], 1)


def test_a_file_is_named_as_the_disk_spells_it_and_two_spellings_are_an_error(inventory):
    rows = f"{HEADER}\n2020,{{}},cropland,boreal,5"
    inventory.write("Agency/Peat.CSV", rows.format("a")).source("agency/peat.csv")
    for name in ("b", "B"):
        inventory.write(f"activity/drained_organic_soils/{name}.csv", rows.format(name * 2 + str(ord(name))))
    result = inventory.read()
    assert "Agency/Peat.CSV" in result["drained_organic_soils"]["_file"]
    assert result.errors() == [("schema", "activity/drained_organic_soils/b.csv", None, None)]


def test_a_member_of_a_zip_file_matches_in_any_capitals(inventory):
    with zipfile.ZipFile(inventory.folder / "a.zip", "w") as packed:
        for name, stratum in [("north.csv", "n"), ("SOUTH.CSV", "s")]:
            packed.writestr(name, f"{HEADER}\n2020,{stratum},cropland,boreal,5")
    assert inventory.source("a.zip", member="*.csv").read().areas() == [(2020, "n", 5), (2020, "s", 5)]


def test_a_shapefiles_parts_match_in_any_capitals(inventory):
    covers(inventory, {2020: [2, 2, 2]}, own={"constants": {"climate": "temperate"}})
    polygons(inventory, "peat.shp", [box(0, 2)], code=["fen"])
    (inventory.folder / "peat.prj").rename(inventory.folder / "Peat.Prj")
    result = layer(inventory, "peat", path="peat.shp", constants={"soil": "organic"}).read()
    assert hectares(result, "drained_organic_soils", "year") == {2020: 2}
