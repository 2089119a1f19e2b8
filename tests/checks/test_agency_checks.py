"""An agency's own checks, and the QC record."""

import json

import pytest

from helpers import CROPLAND, DRAINED
from wetledger.checks.rules import rules

TOO_LARGE = (
    "select _file as file, _row as row, stratum, 'Too large.' as Message from drained_organic_soils where area_ha > 99;"
)


def suite(**expectation):
    between = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "mass_t", "max_value": 1000}}
    return json.dumps({"meta": {"table": "emissions"}, "expectations": [between | expectation]})


@pytest.mark.parametrize(("heading", "severity"), [("", "error"), ("  -- severity: Warning\n", "warning")])
def test_each_row_of_an_sql_check_is_a_finding(inventory, heading, severity):
    inventory.drained(CROPLAND | {"area_ha": 99}, CROPLAND).write(
        "checks/size.sql", (heading + TOO_LARGE).encode("utf-16")
    )
    found = inventory.estimate().of_rule("agency_size.sql", "check", "severity", "file", "row", "stratum", "message")
    assert found == [("agency", severity, DRAINED, 3, "s1", "Too large.")]


def test_an_sql_check_with_no_message_shows_its_row(inventory):
    inventory.drained(CROPLAND).write(
        "checks/ditches.sql", "select year, mass_t as years from emissions where category = '3C8'"
    )
    assert inventory.estimate().of_rule("agency_ditches.sql", "file", "message") == [
        ("checks/ditches.sql", "year = 2020, years = 0.0")
    ]


@pytest.mark.parametrize(
    "sql",
    [
        "select * from nowhere",
        "delete from terms",
        "select 1; delete from terms",
        "",
        "select 'x' as year",
        "-- severity: low\nselect 1",
    ],
)
def test_an_sql_check_that_cannot_run_blocks_and_changes_nothing(inventory, sql):
    inventory.drained(CROPLAND).write("checks/bad.sql", sql).rows("waivers.csv", [{"check": "agency", "reason": "Any"}])
    result = inventory.estimate()
    assert (result.errors(), result["emissions"].height) == ([("crash", "checks/bad.sql", None, None)], 5)
    assert "crashed" in result.said("check_crashed")[0]


def test_suites_pass_fail_warn_and_crash(inventory):
    files = {
        "passes": suite(kwargs={"column": "mass_t", "max_value": 3000}),
        "fails": suite(description="no flux is above 1 kt"),
        "warns": suite(severity="warning"),
        "totals": json.dumps({"expectations": [{"type": "expect_table_row_count_to_equal", "kwargs": {"value": 0}}]}),
        "no_column": suite(kwargs={"column": "tonnes", "max_value": 1}),
        "no_such_type": suite(type="expect_a_miracle"),
        "no_table": "{}",
        "not_json": "{",
    }
    for name, text in files.items():
        inventory.write(f"checks/{name}.json", text)
    run = inventory.drained(CROPLAND).build()
    outcomes = dict(run.table("qc_record").filter(check="agency").select("rule", "outcome").rows())
    assert [outcomes[f"agency_{name}.json"] for name in files] == ["passed", *["failed"] * 3, *["crashed"] * 4]
    found = run.findings.filter(check="agency").select("file", "severity", "category", "year").rows()
    assert (run.status, found) == (
        "blocked",
        [
            ("checks/fails.json", "error", "3B2a", 2020),
            ("checks/totals.json", "error", None, None),
            ("checks/warns.json", "warning", "3B2a", 2020),
        ],
    )


def test_the_record_says_what_each_check_examined_or_why_it_could_not_run(inventory):
    def record(run, rule):
        return run.table("qc_record").filter(rule=rule).select("examined", "outcome", "reason").row(0)

    first = inventory.drained(CROPLAND).build()
    assert record(first, "contract_drained_organic_soils") == ("1 row", "passed", None)
    assert record(first, "matrix_matches_land_area") == (None, "not_run", rules()["matrix_matches_land_area"].needs)
    assert record(first, "close_to_the_last_run")[1] == record(first, "vegetation_is_counted_once")[1] == "not_run"
    assert not (first.path / "data_docs").exists()

    second = inventory.drained(CROPLAND, CROPLAND).build(data_docs=True)
    assert record(second, "close_to_the_last_run") == ("5 figures", "failed", None)
    assert second.manifest["compared_with"] == first.manifest["run_id"]
    assert (second.path / "compared_with/emissions.csv").read_bytes() == (first.path / "emissions.csv").read_bytes()
    assert "data_docs/index.html" in second.manifest["files"]

    stopped = inventory.drained(CROPLAND | {"area_ha": "x"}).build()
    assert record(stopped, "contract_drained_organic_soils")[1] == "failed"
    assert record(stopped, "sums_are_complete") == record(stopped, "reconcile_table3")
    assert record(stopped, "sums_are_complete") == (None, "not_run", "Earlier errors stopped the run.")
    for run in (first, second, stopped):
        assert set(run.findings["rule"]) - {"assumption"} <= set(run.table("qc_record")["rule"])
