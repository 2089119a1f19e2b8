"""Every rule of the catalogue, failing and then passing a near miss."""

import pytest

import history_scenes  # noqa: F401  which registers its scenes
from helpers import CROPLAND
from rule_scenes import SCENES, an_outlier, series
from wetledger.basics.packaged import SQL, entries
from wetledger.checks.rules import rules


@pytest.mark.parametrize("name", SCENES)
def test_the_rule_fails_and_its_near_miss_passes(inventory, name):
    rule, lay_out, bad, good, place = SCENES[name]
    lay_out(inventory, bad)
    failed = inventory.estimate().under(rule)
    assert failed.of_rule(rule, "check", "file", "row")[0] == (rules()[rule].check, *place)
    lay_out(inventory, good)
    passed = inventory.estimate().under(rule)
    assert (passed.of_rule(rule), passed.messages("crash"), "ledger" in passed.results) == ([], [], True)


def test_no_rule_is_left_out():
    assert {rule for rule, *_ in SCENES.values()} == {name for name, rule in rules().items() if rule.count}
    assert all(rules()[name].count for name in entries(SQL / "checks", ".sql"))


@pytest.mark.parametrize(
    ("value", "slip"),
    [(29, "CO2-C and CO2"), (7900, "tonnes and kilograms"), (0.079, "hectares"), (15, "Check its value")],
)
def test_a_factor_out_of_range_names_the_likely_slip(inventory, value, slip):
    an_outlier(inventory, value)
    assert slip in inventory.estimate().of_rule("national_factors_are_in_range")[0][0]


def test_a_thousandfold_jump_is_called_a_slip_of_unit(inventory):
    assert "about 1,000 times" in series(inventory, [1200, 1.25]).estimate().of_rule("amounts_do_not_jump")[0][0]


def test_one_jump_is_one_finding(inventory):
    assert len(series(inventory, [100, 200]).estimate().said("amounts_do_not_jump")) == 1


def test_small_parcels_and_land_that_stops_being_converted_are_no_jump(inventory):
    inventory.settings(last_year=2021).drained(
        CROPLAND | {"stratum": "big", "area_ha": 1000, "previous_land_use": "grassland"},
        CROPLAND | {"stratum": "big", "area_ha": 1000, "year": 2021},
        CROPLAND | {"stratum": "small", "area_ha": 1},
        CROPLAND | {"stratum": "small", "area_ha": 9, "year": 2021},
    )
    assert inventory.estimate().messages("time_series") == []
