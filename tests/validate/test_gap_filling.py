import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, DRAINED, ONSITE
from wetledger.cli import dispatch

REQUESTS, REFERENCE = "gap_filling.csv", "activity/reference_series.csv"
NO_ROW = object()


def series(inventory, areas, *requests, **settings):
    """One stratum from 2020 on. With no requests, the setting asks for interpolation."""
    settings = {"gap_filling": "none" if requests else "interpolate"} | settings
    inventory.settings(last_year=2019 + len(areas), **settings)
    given = [(2020 + at, area) for at, area in enumerate(areas) if area is not NO_ROW]
    notes = {"reason": "Not surveyed", "included_in": "3B1a"}
    inventory.drained(*(CROPLAND | notes | {"stratum": "s0", "year": year, "area_ha": area} for year, area in given))
    if requests:
        inventory.rows(REQUESTS, [{"table": "drained_organic_soils"} | request for request in requests])
    return inventory


def reference(inventory, *values):
    rows = [{"year": 2020 + at, "series": "old", "value": value} for at, value in enumerate(values)]
    return inventory.rows(REFERENCE, [row for row in rows if row["value"] is not None])


def filled(inventory):
    values = inventory.estimate()["filled_values"]
    return {year: key or value for year, value, key in values.select("year", "value", "notation_key").rows()}


@pytest.mark.parametrize(
    ("areas", "expected"),
    [
        ([100, None, NO_ROW, 130], {2021: 110, 2022: 120}),
        ([NO_ROW, 100, 110, NO_ROW], {}),
        (["NO", NO_ROW, 50], {2021: 25}),
        (["NO", NO_ROW, "NO"], {2021: "NO"}),
        ([100, "NE", NO_ROW, 130], {2022: 120}),
        ([100, "C", 130], {}),
        ([100, "IE", NO_ROW, 130], {}),
    ],
)
def test_interpolation(inventory, areas, expected):
    assert filled(series(inventory, areas)) == expected


def test_nothing_is_filled_unless_asked(inventory):
    assert filled(series(inventory, [100, NO_ROW, 120], gap_filling="none")) == {}
    assert series(inventory, [100, None, 120], gap_filling="none").estimate().errors() == [
        ("value", DRAINED, 3, "area_ha")
    ]


def test_a_blank_that_no_method_reaches_is_an_error(inventory):
    assert series(inventory, [100, 110, None]).estimate().errors() == [("value", DRAINED, 4, "area_ha")]


def test_extrapolation_follows_the_nearest_years_from_the_end_value(inventory):
    series(inventory, [NO_ROW, 500, 100, 130, 120, NO_ROW, NO_ROW], {"method": "extrapolate", "trend_years": 3})
    # The least-squares slope of three years is half the change from the first to the last.
    assert filled(inventory) == approx({2020: 500 + (500 - 130) / 2, 2025: 130, 2026: 140})


def test_extrapolation_stops_at_zero_and_leaves_inner_gaps(inventory):
    assert filled(series(inventory, [50, NO_ROW, 10, NO_ROW], {"method": "extrapolate"})) == {2023: 0}


def test_a_surrogate_scales_the_nearest_given_year(inventory):
    series(inventory, [NO_ROW, 100, NO_ROW, NO_ROW, 300, NO_ROW], {"method": "surrogate", "series": "old"})
    reference(inventory, 5, 10, 12, 18, 20, None)
    assert filled(inventory) == approx({2020: 100 * 5 / 10, 2022: 100 * 12 / 10, 2023: 300 * 18 / 20})


def test_overlap_takes_the_mean_ratio(inventory):
    reference(series(inventory, [NO_ROW, 110, 260], {"method": "overlap", "series": "old"}), 80, 100, 200)
    assert filled(inventory) == approx({2020: 80 * (1.1 + 1.3) / 2})


def test_a_stratums_request_comes_before_the_tables_and_the_setting(inventory):
    protected = {"stratum": "s0", "method": "none", "from_year": 2022, "to_year": 2022}
    series(
        inventory, [100, NO_ROW, NO_ROW, 130, NO_ROW], {"method": "extrapolate"}, protected, gap_filling="interpolate"
    )
    assert inventory.estimate()["filled_values"].select("year", "method").rows() == [
        (2021, "interpolate"),
        (2024, "extrapolate"),
    ]


def test_events_are_never_filled(inventory):
    ends = [{"stratum": "s0", "year": year} for year in (2020, 2022)]
    forest = {"land_use": "forest_land", "climate": "tropical_wet"}
    inventory.settings(last_year=2022, gap_filling="interpolate")
    inventory.table("organic_soil_fires", *(end | CROPLAND | {"fire_type": "wildfire"} for end in ends))
    pond = {"activity": "salt_pond", "vegetation": "mangrove"}
    inventory.table("coastal_wetlands", *(end | forest | pond for end in ends))
    inventory.table("mangrove_management", *(end | forest | {"fuelwood_parts_m3": 40} for end in ends))
    result = inventory.estimate()
    assert result["filled_values"]["table_name"].to_list() == ["mangrove_management"]
    assert result.figure("mangrove_growth", year=2021) == result.figure("mangrove_growth")
    assert result.figure("mangrove_losses") > 0
    assert not result.figure("mangrove_losses", year=2021)


def test_land_is_not_filled_while_it_is_in_another_table(inventory):
    series(inventory, [100, NO_ROW, NO_ROW, NO_ROW, 100])
    inventory.rewetted(*(CROPLAND | {"stratum": "s0", "year": year} for year in (2021, 2023)))
    result = inventory.estimate()
    assert result["filled_values"].select("table_name", "year").rows() == [("rewetted_organic_soils", 2022)]
    assert result.errors() == []


@pytest.mark.parametrize("none_left", [0, "NO"])
def test_no_line_is_drawn_to_the_year_in_which_land_has_moved_to_another_table(inventory, none_left):
    series(inventory, [100, NO_ROW, none_left])
    inventory.rewetted(*(CROPLAND | {"stratum": "s0", "year": y, "area_ha": a} for y, a in [(2020, "NO"), (2022, 100)]))
    result = inventory.estimate()
    assert (result["filled_values"].height, result.errors()) == (0, [])


def test_a_filled_blank_is_as_uncertain_as_its_neighbours_and_a_change_of_factor_across_a_gap_is_told(inventory):
    given = CROPLAND | {"stratum": "s0", "area_uncertainty_pct": 60, "region": "north"}
    blank = given | {"year": 2021, "area_ha": None, "area_uncertainty_pct": None}
    inventory.settings(last_year=2023, gap_filling="interpolate").factors(ONSITE | {"value": 7, "region": "south"})
    result = inventory.drained(given, blank, given | {"year": 2023, "region": "south"}).estimate()
    assert result["drained_organic_soils"]["area_uncertainty_pct"].to_list() == [60] * 4
    assert result.of_rule("gaps_lie_between_like_rows", "column") == [("region",)]


def test_each_kind_is_its_own_series_and_other_numbers_move_too(inventory):
    inventory.settings(last_year=2022, gap_filling="interpolate").table(
        "constructed_wetlands",
        *(
            {"stratum": "s0", "year": year, "wetland_type": "surface_flow"} | cells
            for year, size in [(2020, 1), (2022, 3)]
            for cells in (
                {"wastewater": "domestic", "population": 100 * size, "bod_g_person_day": 20 * size},
                {"wastewater": "industrial", "flow_m3": 1000 * size, "cod_kg_m3": 2},
            )
        ),
    )
    added = inventory.estimate()["constructed_wetlands"].filter(year=2021)
    assert added.select("population", "bod_g_person_day", "flow_m3").rows() == [(200, 40, None), (None, None, 2000)]


def test_a_filled_row_must_meet_the_contract(inventory):
    dam = {"stratum": "dam", "climate": "boreal", "waterbody": "reservoir", "flood_year": 2021}
    inventory.settings(last_year=2022).table("flooded_land", dam | {"year": 2021}, dam | {"year": 2022})
    inventory.rows(REQUESTS, [{"table": "flooded_land", "method": "extrapolate"}])
    result = inventory.estimate()
    assert result.errors() == [("value", "activity/flooded_land.csv", 2, "flood_year")]
    assert "used this row to create a row for 2020" in result.said("flooded_later")[0]


def test_a_filled_value_is_marked_everywhere_and_traced(inventory, capsys):
    run = series(inventory, [100, None, NO_ROW, 130]).build()
    for name in ("emissions", "totals", "table3"):
        assert set(run.table(name).filter("filled")["year"]) == {2021, 2022}
    assert "2021-2022 with the method interpolate" in "".join(run.findings.filter(check="assumption")["message"])
    figure = wetledger.explain(run, year=2022, category="3B2a", gas="CO2", flux="drained_onsite")
    assert figure.filled
    assert figure.mass_t == approx(120 * 7.9 * CO2_PER_C)
    assert [(source["row"], source["value"]) for source in figure.terms["filling"][0]["sources"]] == [
        (2, 100),
        (4, 130),
    ]
    assert dispatch(["explain", str(run.path), "--year", "2022", "--category", "3B2a", "--gas", "CO2"]) == 0
    assert "interpolate: area_ha = 100 + (130 - 100) x 2/3 = 120" in capsys.readouterr().out


def test_strata_are_filled_whole_however_few_rows_are_held(inventory, monkeypatch):
    monkeypatch.setattr("wetledger.store.warehouse.BATCH_ROWS", 2)
    areas = {"b": [10, None, 30, 40, 50], "a": [100, 200, NO_ROW, NO_ROW, 500]}
    rows = [(2020 + at, name, own[at]) for at in range(5) for name, own in areas.items() if own[at] is not NO_ROW]
    inventory.settings(last_year=2024, gap_filling="interpolate")
    result = inventory.drained(*(CROPLAND | {"year": y, "stratum": s, "area_ha": ha} for y, s, ha in rows)).estimate()
    assert result.areas() == [
        (2020 + at, name, (at + 1) * step) for at in range(5) for name, step in [("a", 100), ("b", 10)]
    ]


def test_fills_factors_and_waivers_may_be_too_many_to_load(inventory, monkeypatch):
    monkeypatch.setattr("wetledger.store.tables._MOST_ROWS_LOADED", 0)
    series(inventory, [100, None, NO_ROW, 130]).factors(
        {"parameter": "drained_onsite", "value": 7, "unit": "t CO2-C/ha/yr"}
    )
    result = inventory.rows("waivers.csv", [{"check": "completeness", "reason": "A test"}]).estimate()
    assert result["emissions"].filter(year=2022, flux="drained_onsite")["mass_t"].item() == approx(120 * 7 * CO2_PER_C)
