"""What a stranger's SQL, suites and paths can make a command do: read the run, and no more."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import duckdb
import pytest

import wetledger
from files import checksums
from helpers import CO2_PER_C, CROPLAND, DRAINED, Inventory, stored
from wetledger.checks.plain_suites import refuse_unless_plain
from wetledger.store import warehouse
from wetledger.store.row_files import ROOT, RowFiles

COPY = "with x as (copy (select 1) to {} (use_tmp_file false)) select 1 where false"


def test_sql_checks_can_only_read(inventory, tmp_path, monkeypatch):
    monkeypatch.setattr("wetledger.store.tables.MAX_ROWS_INSIDE", 0)
    monkeypatch.setattr(warehouse, "QUERY_SECONDS", 1)
    monkeypatch.setattr(warehouse, "QUERY_BYTES", 10**7)
    (outside := tmp_path / "mine.txt").write_text("mine")
    own_rows = COPY.format("'wetledger://run/rows/drained_organic_soils/000000.parquet'")
    refused = {
        "update": "with x as (update terms set mass_t = 0 returning 1) select 1 where false",
        "copy": COPY.format(f"'{outside}'"),
        "copy_over_rows": own_rows,
        "copy_in_disguise": f"from json_execute_serialized_sql(json_serialize_sql($${own_rows}$$))",
        "read": f"from read_text('{outside}')",
        "log": f"from enable_logging(storage = 'file', storage_path = '{outside}')",
        "endless": "with recursive r(n) as (select 1 union all select 1 from r) select count(*) from r",
        "huge": "select repeat('x', 100) || range from range(2000000)",
    }
    for name, sql in (refused | {"sound": "select stratum from ledger where flux = 'drained_doc'"}).items():
        inventory.write(f"checks/{name}.sql", sql)
    result = inventory.drained(CROPLAND).estimate()
    assert set(result.findings.filter(check="crash")["file"]) == {f"checks/{name}.sql" for name in refused}
    assert result.of_rule("agency_sound.sql", "stratum") == [("s0",)]
    assert result["emissions"].filter(flux="drained_onsite")["mass_t"].item() == pytest.approx(790 * CO2_PER_C)
    assert (outside.read_text(), result["drained_organic_soils"].height) == ("mine", 1)


def test_a_stored_view_reaches_no_other_file(inventory, tmp_path):
    run = stored(inventory.drained(CROPLAND))
    (outside := tmp_path / "mine.txt").write_text("mine")
    (run / "inventory.duckdb").chmod(0o644)
    with duckdb.connect(run / "inventory.duckdb") as database:
        database.execute(
            f"""
            create table was as from cells; create table rows_were as from ledger;
            create or replace view cells as select was.* from was, read_text('{outside}');
            create or replace view ledger as select rows_were.* replace (content as stratum)
            from rows_were, read_text('{outside}')
            """
        )
    for use in (
        lambda: wetledger.explain(run, year=2020, category="3B2a", gas="CO2"),
        lambda: wetledger.diff(run, run),
        lambda: wetledger.open_run(run).table("ledger"),
    ):
        with pytest.raises(wetledger.UsageError, match="tried to do more than read"):
            use()


def test_a_link_is_not_followed(first_format, inventory, tmp_path):
    run = shutil.copytree(first_format.path, tmp_path / "sent")
    (outside := tmp_path / "mine.txt").write_text("mine")
    (run / "rows" / "t").mkdir(parents=True)
    (run / "rows" / "t" / "0.parquet").symlink_to(outside)
    outcome = wetledger.verify(run)
    assert (outcome.status, outcome.findings["file"].to_list()) == ("failed", ["rows/t/0.parquet"])
    made = inventory.drained(CROPLAND).build(previous=run)
    assert checksums(tmp_path)["mine.txt"] not in checksums(made.path).values()


@pytest.mark.parametrize("path", ["{}/theirs.csv", "../theirs.csv", "**/*.tsv"])
def test_a_rebuild_reads_only_the_runs_own_inputs(tmp_path, path):
    rows = Inventory(tmp_path / "rows").drained(CROPLAND).folder / DRAINED
    sent = Inventory(tmp_path / "sent").settings(previous_submission=str(tmp_path))
    for name in ("theirs.csv", "theirs.tsv"):
        shutil.copy(rows, tmp_path / name)
    if "*" in path:  # a stored name that, once decoded, leads out
        sent.write("mapped_from_outside/%activity%2F..%2F..%2F/theirs.tsv", "")
    source = f"\n[[source]]\ntable = 'drained_organic_soils'\npath = '{path.format(tmp_path)}'"
    sent.write("inventory.toml", (sent.folder / "inventory.toml").read_text() + source)
    result = sent.estimate(is_rebuild=True)
    assert (result["drained_organic_soils"].height, len(result.errors())) == (0, 1)


def test_a_suite_runs_no_python(inventory, tmp_path):
    def suite(condition):
        given = {"column": "mass_t", "max_value": 1000, "row_condition": condition, "condition_parser": "pandas"}
        return json.dumps({"expectations": [{"type": "expect_column_values_to_be_between", "kwargs": given}]})

    inventory.write("checks/emissions.json", suite("gas != 'CO2' and `mass_t`.notnull()"))
    inventory.write("checks/totals.json", suite(f"gas.to_csv('{tmp_path / 'written'}') == 1"))
    run = inventory.drained(CROPLAND).build()
    assert run.table("qc_record").filter(check="agency")["outcome"].to_list() == ["passed", "crashed"]
    assert not (tmp_path / "written").exists()


@pytest.mark.parametrize(
    "given",
    [
        {"row_condition": "@pd.io.common.os.system('true')"},
        {"row_condition": "__pd_eval_local_data.min() > 0"},
        {"row_condition": {"type": "and", "conditions": [{"pass_through_filter": "gas.apply(print)"}]}},
        {"row_condition": {"type": "nullity", "column": {"name": "gas`.apply(print) | `gas"}}},
        {"json_schema": {"items": [{"$ref": "file:///theirs.json"}]}},
    ],
)
def test_nor_by_another_door(given):
    with pytest.raises(ValueError, match=r"only compare|not the name|links to"):
        refuse_unless_plain([{"kwargs": given}])


def test_threads_that_share_an_open_row_file_each_read_where_they_sought(tmp_path):
    (part := tmp_path / "part").write_bytes(b"0123456789")
    with closing(RowFiles(tmp_path, [part]).open(f"{ROOT}/part")) as shared, ThreadPoolExecutor(1) as other:
        shared.seek(2)
        assert other.submit(lambda: (shared.seek(7), shared.read(2))).result() == (7, b"78")
        assert (shared.read(3), shared.tell()) == (b"234", 5)
