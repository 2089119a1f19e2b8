"""Tables that are read from a real PostgreSQL server."""

import socket
import time

import dagster as dg
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import wetledger
from helpers import CO2_PER_C, DRAINED, Inventory
from map_files import block
from postgres_server import PASSWORD, Postgres
from wetledger.pipeline.freshness import what_changed
from wetledger.pipeline.publishing import build_plainly
from wetledger.store.request import Request

VARIABLE, FILE = "WETLEDGER_DATABASE_PEAT", "from_database/peat/lulucf.parcels.parquet"
TABLES = """
    create schema lulucf;
    create domain hectares as numeric(12, 3);
    create type use as enum ('cropland', 'grassland');
    create table lulucf.parcels (
        stratum numeric primary key, year date, land_use use, climate char(12), area_ha hectares, ditch_fraction real,
        surveyed timestamptz, outline polygon, owners text[]
    );
    insert into lulucf.parcels values
        (12345678901234567892, '2020-06-30', 'grassland', 'boreal', 2.5, null, null, null, null),
        (12345678901234567891, '2020-01-01', 'cropland', 'temperate', 1.250, 0.1, '2020-03-01 10:00Z',
            '((0,0),(1,1),(1,0))', '{a}');
    create table "Unkeyed" as select 2020 as year, stratum, 'cropland' as land_use, 'boreal' as climate, 1 as area_ha
        from unnest(array['b', 'a', 'B']) as stratum;
    create view slow as select 2020 as year, pg_sleep(60)::text as stratum;
    create view dying as select n, case when n = 99999 then pg_terminate_backend(pg_backend_pid()) end as cut
        from generate_series(1, 100000) as n;
    create sequence counter;
    create view writing as select nextval('counter');
    create view moment as select 2020 as year, transaction_timestamp()::text as stratum, 1 as fish_kg;
    create view same_moment as select year, stratum, 'cropland' as land_use, 'boreal' as climate, 1 as area_ha
        from moment;
"""
SAME_ROWS = """
    stratum,year,land_use,climate,area_ha,ditch_fraction
    12345678901234567891,2020,cropland,temperate,1.25,0.1
    12345678901234567892,2020,grassland,boreal,2.5,
"""


@pytest.fixture(scope="module")
def running():
    (server := Postgres()).start()
    try:
        server.execute(TABLES)
        yield server
    finally:
        server.remove()


@pytest.fixture
def server(running, monkeypatch):
    monkeypatch.setenv(VARIABLE, running.address)
    return running


def reading(inventory, database_table="lulucf.parcels", **more):
    return inventory.source(None, database="peat", database_table=database_table, **more)


def test_a_run_has_the_figures_of_a_file_follows_an_update_and_verifies_with_the_server_stopped(server, tmp_path):
    inventory = reading(Inventory(tmp_path / "live"))
    run = wetledger.open_run(build_plainly(request := Request(inventory.folder, inventory.folder / "out")))
    in_a_file = Inventory(tmp_path / "typed").write(DRAINED, SAME_ROWS).estimate()
    assert_frame_equal(run.emissions.drop_nulls("flux"), in_a_file["emissions"], check_exact=True)
    term = wetledger.explain(run, year=2020, category="3B2a", gas="CO2", flux="drained_onsite").terms.row(0, named=True)
    assert (term["file"], term["row"], term["stratum"]) == (FILE, 2, "12345678901234567891")
    assert term["mass_t"] == approx(1.25 * 7.9 * CO2_PER_C)
    assert pl.read_parquet(run.path / "inputs" / FILE)["surveyed"][0] == "2020-03-01 10:00:00+00"
    assert run.findings["message"].str.contains('"outline" was not read, because it does not contain text').any()
    for file in (each for each in inventory.folder.rglob("*") if each.is_file()):
        assert not any(secret in file.read_bytes() for secret in (b"s3cret", b"127.0.0.1")), file

    assert what_changed(request, run.path) is None
    server.execute("update lulucf.parcels set outline = null")  # which is not read
    assert what_changed(request, run.path) is None
    server.execute("update lulucf.parcels set area_ha = 2.501 where land_use = 'grassland'")
    assert what_changed(request, run.path) == "The database peat has changed."
    server.stop()
    try:
        assert what_changed(request, run.path) == "The database peat cannot be read."
        assert wetledger.verify(run).status == "verified"
    finally:
        server.start()


def test_the_sensor_asks_for_a_rebuild_after_an_update(server, inventory, monkeypatch):
    server.execute('create table sensed as select * from "Unkeyed"')
    reading(inventory.settings(settle_s=1), "sensed", more='constants = { nutrient = "none" }')
    build_plainly(Request(inventory.folder, inventory.folder / "out"))  # which is blocked, and so is quick
    sensor = wetledger.definitions(inventory.folder, name="a").resolve_sensor_def("a_on_change")
    clock, cursor = [time.time()], [None]
    monkeypatch.setattr("wetledger.defs.automation.time", type("Clock", (), {"time": lambda: clock[0]}))

    def asks():
        clock[0] += 2
        answer = sensor(context := dg.build_sensor_context(instance=instance, cursor=cursor[0]))
        cursor[0] = context.cursor
        return isinstance(answer, dg.RunRequest)

    with dg.DagsterInstance.ephemeral() as instance:
        assert [asks(), asks()] == [False, False]
        server.execute("update sensed set area_ha = 2 where stratum = 'a'")
        assert [asks(), asks(), asks()] == [False, True, False]


def test_a_raw_table_with_no_key_is_in_the_order_of_its_bytes(server, inventory):
    inventory.write("q.sql", "from parcels").source(None, query="q.sql")
    rows = block(inventory, "[raw]", parcels={"database": "peat", "database_table": "unkeyed"}).read()
    assert rows["drained_organic_soils"]["stratum", "_row"].rows() == [("B", 2), ("a", 3), ("b", 4)]


def test_a_boolean_filters_rows_and_infinity_is_an_open_end(server, inventory):
    rows = "select *, stratum = 'a' as ok, 'infinity'::date as until_year from \"Unkeyed\""
    server.execute(f"create view register as {rows}")
    reading(inventory.settings(last_year=2021), "register", carry_forward=True, more="leave_out = { ok = false }")
    assert inventory.read().areas() == [(2020, "a", 1), (2021, "a", 1)]


def test_all_tables_are_read_in_one_transaction(server, inventory):
    result = reading(reading(inventory, "same_moment"), "moment", table="aquaculture").estimate()
    assert result["drained_organic_soils"]["stratum"].item() == result["aquaculture"]["stratum"].item()


def refusal(inventory):
    (finding,) = inventory.read().findings.filter(severity="error").iter_rows(named=True)
    assert (finding["file"], "s3cret" in finding["message"]) == ("inventory.toml", False)
    return finding["code"], finding["message"]


@pytest.mark.parametrize(
    ("table", "code", "said"),
    [
        ("lulucf.parcel", "table_missing", 'Did you mean "lulucf.parcels"?'),
        ("x; drop table sensed", "table_missing", "has no table or view"),
        ("slow", "too_slow", "database_time_limit_s"),
        ("dying", "connection_lost", "while dying was being read"),
        ("writing", "table_unreadable", "read-only transaction"),
    ],
)
def test_a_table_that_cannot_be_read(server, inventory, table, code, said):
    found, message = refusal(reading(inventory.settings(database_time_limit_s=1 if table == "slow" else 60), table))
    assert (found, said in message) == (f"database_{code}", True), message


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("%40word", "wrong", "refused"),
        ("/postgres", "/another", "refused"),
        ("%40", "%zz", "address_invalid"),
        ("postgresql:", "mysql:", "address_invalid"),
    ],
)
def test_a_wrong_address_is_never_quoted(server, inventory, monkeypatch, old, new, code):
    monkeypatch.setenv(VARIABLE, server.address.replace(old, new))
    found, message = refusal(reading(inventory))
    assert (found, VARIABLE in message) == (f"database_{code}", True), message


def test_a_server_that_is_frozen_down_or_not_named(inventory, monkeypatch):
    reading(inventory.settings(database_time_limit_s=0.1))
    assert refusal(inventory)[0] == "database_not_set"
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv(VARIABLE, f"host=127.0.0.1 port={silent.getsockname()[1]} password={PASSWORD}")
        assert refusal(inventory)[0] == "database_too_slow"
    assert refusal(inventory)[0] == "database_unreachable"
    monkeypatch.setattr("wetledger.ingest.postgres.copying.find_spec", lambda _: None)
    assert "[postgres]" in refusal(inventory)[1]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"database": f"postgresql://a:{PASSWORD}@b/c", "database_table": "t"}, "Never write the address in this file"),
        ({"database": "peat"}, "database_table is missing"),
        ({"database": "peat", "database_table": "t", "sheet": "s"}, "sheet applies only to files"),
    ],
)
def test_a_source_that_names_its_database_wrongly(inventory, keys, said):
    assert said in refusal(inventory.source(None, **keys))[1]
