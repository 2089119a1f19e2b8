"""A large file is checked as it is read. Here every file counts as large, and has several batches."""

import duckdb
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import wetledger
from files import checksums
from helpers import CO2_PER_C, DRAINED, HEADER, ONSITE
from wetledger.ingest import raw
from wetledger.ingest.formats import delimited
from wetledger.ingest.raw_files import LargeFiles

ROWS = 200


def lines(area="2", count=ROWS, prefix="p"):
    return [f"2020,{prefix}{at},cropland,temperate,{area}" for at in range(count)]


def with_semicolons(rows):
    return [row.replace(",", ";", 4) for row in rows]


# The lines of a file; then its hectares, or else the row of its one error.
FILES = {
    "plain": ([HEADER, *lines("2.50")], 500),
    "respelt and keyed late": (
        [HEADER, *lines(), "2020.0,q, Cropland ,TEMPERATE,1e1", "2020,r,cropland,boreal,no"],
        410,
    ),
    "decimal commas": (with_semicolons([HEADER, *lines("2,5")]), 500),
    "a decimal comma comes late": (with_semicolons([HEADER, *lines(), "2020,q,cropland,boreal,0,25"]), 400.25),
    "thousands are told late": (with_semicolons([HEADER, *lines("1.250"), "2020,q,cropland,boreal,0,5"]), 250_000.5),
    "thousands come late": ([HEADER, *lines("2.5"), '2020,q,cropland,boreal,"1,250"'], 1750),
    "a total": ([HEADER, *lines(), "2020,Total,,,999"], 400),
    "the header again": ([HEADER, *lines(), HEADER, *lines(count=3, prefix="q")], 406),
    "a fault": ([HEADER, *lines(), "2020,q,cropland,boreal,1_0"], f"row {ROWS + 2}"),
    "a repeat": ([HEADER, *lines(), *lines(count=1)], f"row {ROWS + 2}"),
    "an open quotation": ([HEADER, *lines(), '2020,"q,cropland,boreal,1'], f"row {ROWS + 2}"),
}


@pytest.fixture
def as_large(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 600)
    return lambda: monkeypatch.setattr(raw, "ONE_PASS_BYTES", 0)


@pytest.mark.parametrize("name", FILES)
def test_one_pass_finds_what_two_do(inventory, as_large, name):
    text, expected = FILES[name]
    twice = inventory.write(DRAINED, "\n".join(text)).read()
    as_large()
    once = inventory.read()
    assert once.results["raw/drained_organic_soils"].facts(LargeFiles)
    for table in ("raw_drained_organic_soils", "drained_organic_soils"):
        assert_frame_equal(once[table], twice[table])
    assert_frame_equal(once.findings, twice.findings)
    errors = [f"row {row}" for _, _, row, _ in once.errors()]
    assert errors == [expected] if errors else once["drained_organic_soils"]["area_ha"].sum() == approx(expected)


def test_the_text_keeps_a_blank_that_a_code_fills(inventory, as_large):
    as_large()
    inventory.write(DRAINED, f"{HEADER}\n2020,a,cropland,boreal,1").write("agency.csv", f"{HEADER}\n2020,b,,boreal,01")
    result = inventory.source(more='codes.land_use = { "" = "grassland" }').read()
    written = sorted(result["raw_drained_organic_soils"].select("stratum", "land_use", "area_ha").rows())
    assert written == [("a", "cropland", "1"), ("b", None, "01")]
    assert result.areas("land_use") == [(2020, "a", 1, "cropland"), (2020, "b", 1, "grassland")]


def test_a_run_stores_the_rows_once_and_shows_them_as_written(inventory, as_large, monkeypatch):
    as_large()
    monkeypatch.setattr("wetledger.store.tables.MAX_ROWS_INSIDE", 2)
    for module in ("ingest.archive", "store.content"):
        monkeypatch.setattr(f"wetledger.{module}.LARGE_FILE", 1000)
    run = inventory.write(DRAINED, "\n".join([HEADER, *lines("2.50")])).build()
    assert [folder.name for folder in run.path.glob("rows/*")] == ["drained_organic_soils"]
    assert checksums(run.path).items() > {name: file["sha256"] for name, file in run.manifest["files"].items()}.items()
    with duckdb.connect(run.path / "inventory.duckdb", read_only=True) as database:
        database.execute("set variable run_dir = $run", {"run": str(run.path)})
        assert database.sql("select distinct area_ha from raw_drained_organic_soils").fetchall() == [("2.50",)]
    figure = wetledger.explain(run, year=2020, category="3B2a", gas="CO2", flux="drained_onsite", limit=1)
    assert figure.mass_t == approx(500 * 7.9 * CO2_PER_C)
    assert "2.50" in str(figure.terms["cells"].to_list())


def test_a_formula_reads_the_users_own_column_as_it_was_written(inventory, as_large):
    as_large()
    inventory.write(DRAINED, "year;stratum;land_use;climate;area_ha;depth\n2020;s0;cropland;boreal;10;0,5")
    result = inventory.factors(ONSITE | {"formula": "4 * depth"}).estimate()
    assert result.figure("drained_onsite") == approx(10 * 2 * CO2_PER_C)
