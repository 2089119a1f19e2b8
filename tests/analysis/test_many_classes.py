"""A factor for each stratum makes many classes, which are worked a few years at a time and placed as one."""

from math import hypot

import pytest
from pytest import approx

from helpers import CO2_PER_C, CROPLAND, ONSITE

YEARS, CARBON = range(2016, 2021), {"a": 6, "b": 8}


@pytest.fixture
def result(inventory, monkeypatch):
    monkeypatch.setattr("wetledger.estimate.ledger.build.TERMS_AT_A_TIME", 15)
    monkeypatch.setattr("wetledger.analysis.model.MOST_ESTIMATES", 1)
    rows = [
        CROPLAND | {"stratum": name, "year": year, "area_ha": year - 2000, "area_uncertainty_pct": 0}
        for name in CARBON
        for year in YEARS
    ]
    own = [ONSITE | {"stratum": name, "value": t, "lower": t - 1, "upper": t + 1} for name, t in CARBON.items()]
    return inventory.settings(first_year=2016).drained(*rows).factors(*own).estimate(tabled=True)


def test_every_year_has_its_terms_its_cells_and_its_interval(result):
    assert result["terms"].sort("term_id")["year"].to_list() == [year for year in YEARS for _ in range(10)]
    assert result["terms"]["term_id"].sort().to_list() == list(range(1, 51))
    for year in YEARS:
        area = year - 2000
        assert result.cell("crt4_soils/B.1/organic_soils", year) == approx(-area * (6 + 8) / 1000)
        assert result.cell("crt3_d/f/area", year) == approx(2 * area)
        # Each stratum's own factor errs apart, and the DOC factor of 0.31 (0.19 to 0.46) errs for both.
        (co2,) = result["uncertainty"].filter(year=year, category="3B2a", gas="CO2", approach=1).to_dicts()
        assert co2["upper_t"] - co2["co2e_t"] == approx(hypot(area, area, 2 * area * 0.15) * CO2_PER_C)
    own = result["uncertainty_inputs"].filter(file="factors.csv").sort("row")
    assert own["year", "affected_t"].rows() == [(2020, approx(20 * t * CO2_PER_C)) for t in CARBON.values()]
    in_a_cell = result["cell_facts"].filter(table_id="crt4_soils", line="B.1", column="organic_soils", year=2018)
    assert in_a_cell.height == len(CARBON)
