"""Runs that released versions stored."""

import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C

CO2_PER_HA = (7.9 + 0.31) * CO2_PER_C


@pytest.mark.parametrize(("name", "number", "area_ha"), [("first_format", 1, 100), ("second_format", 2, 150)])
def test_each_opens_explains_and_verifies_and_its_version_is_told(request, name, number, area_ha):
    run = request.getfixturevalue(name)
    assert (run.manifest["format_version"], run.reused) == (number, [])
    figure = wetledger.explain(run, year=2020, category="3B2a", gas="CO2", stratum="s0")
    assert (figure.mass_t, figure.terms["row"].to_list()) == (approx(area_ha * CO2_PER_HA), [2, 2])
    outcome = wetledger.verify(run)
    assert (outcome.status, outcome.figures_compared > 0) == ("verified", True)
    told = outcome.findings.filter(check="version")["message"][0]
    assert ("wetledger 0.1.0, now" in told, "run format 1, now 2" in told) == (True, number == 1)


def test_one_is_compared_with_another(first_format, second_format):
    change = wetledger.diff(first_format, second_format).changes.filter(category="3B2a", gas="CO2")["causes"].item()
    assert change == approx({"activity": 50 * CO2_PER_HA, "factor": 0, "method": 0, "gwp": 0})
