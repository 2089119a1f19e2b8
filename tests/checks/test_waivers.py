from datetime import date

import pytest
from pytest import approx

from helpers import CROPLAND, DRAINED, ONSITE
from wetledger.basics.findings import LISTED_PER_RULE
from wetledger.cli import dispatch

WAIVER = {"check": "double_counting", "reason": "Rewetted in June"}


@pytest.fixture
def twice(inventory):
    """Stratum s0 is both drained and wet in 2020."""
    return inventory.drained(CROPLAND).rewetted(CROPLAND)


@pytest.mark.parametrize(
    ("narrowing", "is_waived"),
    [
        ({}, True),
        (
            {"stratum": "s0", "year": 2020, "table": "drained_organic_soils", "rule": "stratum_is_in_one_land_table"},
            True,
        ),
        ({"table": "rewetted_organic_soils", "expires": "2027-04-15"}, True),
        ({"stratum": "s1"}, False),
        ({"year": 2021}, False),
        ({"table": "mineral_soils"}, False),
        ({"rule": "wastewater_is_not_also_land"}, False),
        ({"category": "3C8"}, False),
        ({"check": "area_balance"}, False),
        ({"expires": "2027-04-14"}, False),
    ],
)
def test_a_waiver_lowers_only_what_it_names(twice, narrowing, is_waived):
    result = twice.rows("waivers.csv", [WAIVER | narrowing]).estimate(today=date(2027, 4, 15))
    expected = ("note", "Rewetted in June") if is_waived else ("error", None)
    assert result.of_rule("stratum_is_in_one_land_table", "severity", "waiver") == [expected]
    assert result.of_rule("waivers_apply", "severity", "row") == [("warning", 2)] * (not is_waived)


def test_a_column_that_seems_to_narrow_a_waiver_but_cannot_is_refused(twice):
    twice.rows("waivers.csv", [WAIVER | {"gas": "CH4", "approved_by": "QA team"}])
    assert twice.estimate().errors() == [("schema", "waivers.csv", 1, "gas")]


def test_the_waiver_of_a_published_recalculation_does_not_block_a_strict_run(inventory):
    inventory.rows("waivers.csv", [{"check": "plausibility", "rule": "close_to_the_last_run", "reason": "New map"}])
    assert inventory.estimate().of_rule("waivers_apply", "severity") == [("note",)]


def test_a_category_covers_those_beneath_it(inventory):
    inventory.drained(CROPLAND).rows("waivers.csv", [{"check": "completeness", "reason": "Later", "category": "3B"}])
    found = dict(inventory.estimate().of_rule("categories_have_a_number_or_key", "category", "severity"))
    assert (found["3B1"], found["3B2b"], found["3C10"]) == ("note", "note", "warning")


def test_the_cap_hides_no_finding_from_a_waiver_nor_behind_one(inventory):
    rows = [CROPLAND | {"area_ha": "NE"}] * (LISTED_PER_RULE + 20)
    waivers = [{"check": "notation_key", "reason": "Known", "stratum": f"s{at}"} for at in range(len(rows) - 1)]
    result = inventory.drained(*rows).rows("waivers.csv", waivers).estimate()
    assert result.errors() == [("notation_key", DRAINED, len(rows) + 1, "reason")]
    assert result.findings.filter(check="notation_key")["count"].sum() == len(rows)
    assert result.messages("waiver") == []


@pytest.mark.parametrize(
    ("cells", "column"),
    [({"check": check}, "check") for check in ("schema", "value", "duplicate_row", "reconciliation", "crash")]
    + [({"reason": None}, "reason"), ({"expires": "01/02/2027"}, "expires"), ({"expires": "2027-02-30"}, "expires")],
)
def test_a_bad_waiver_is_an_error_and_waives_nothing(inventory, cells, column):
    result = inventory.drained(CROPLAND | {"area_ha": -1}).rows("waivers.csv", [WAIVER | cells]).estimate()
    assert result.errors() == [("value", DRAINED, 2, "area_ha"), ("value", "waivers.csv", 2, column)]


@pytest.mark.parametrize(
    ("factors", "carbon"),
    [([{"reference": None}], 7), ([{"unit": "t"}], 7.9), ([{}] + [{"value": 8}] * 10, 7)],
)
def test_a_waived_factor_is_used_if_it_can_be(inventory, factors, carbon):
    inventory.drained(CROPLAND).factors(*(ONSITE | {"value": 7} | factor for factor in factors))
    result = inventory.rows("waivers.csv", [{"check": "factor", "reason": "Known"}]).estimate()
    assert (result.errors(), result.figure("drained_onsite")) == ([], approx(100 * carbon * 44 / 12))


def test_a_waived_run_publishes_and_strict_blocks_on_warnings_left(twice, capsys):
    twice.rows("waivers.csv", [WAIVER])
    run = twice.build()
    line = run.table("qc_record").filter(rule="stratum_is_in_one_land_table").select("outcome", "waived", "reason")
    assert (run.status, line.row(0)) == ("published", ("waived", 1, "Rewetted in June"))
    assert [dispatch([verb, str(twice.folder), "--strict"]) for verb in ("check", "run")] == [1, 1]
    assert "Blocked by warnings" in capsys.readouterr().out
    twice.rows("waivers.csv", [WAIVER, {"check": "completeness", "reason": "A pilot"}])
    assert twice.build(strict=True).status == "published"
