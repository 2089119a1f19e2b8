"""`calculate` as a plain function, and what its terms say of themselves."""

from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from helpers import CO2_PER_C, CROPLAND, Inventory
from wetledger.analysis.key_categories import find_key_categories
from wetledger.analysis.options import AnalysisOptions
from wetledger.analysis.recalculation import compare
from wetledger.analysis.uncertainty import assess_uncertainty
from wetledger.basics.settings import Settings
from wetledger.estimate.activity_data import ActivityData
from wetledger.estimate.calculation import calculate
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.options import CalculationOptions
from wetledger.estimate.stages import Factors, load_activity
from wetledger.ingest.inputs import Inputs
from wetledger.store.workspace import Workspace

SETTINGS = Settings(name="Test", first_year=2020, last_year=2022, monte_carlo_draws=100)
FIELD = CROPLAND | {"year": 2020, "stratum": "field", "nutrient": "rich", "area_ha": 100.0}


def test_two_ledgers_need_no_store(tmp_path):
    workspace, options, factors = Workspace(tmp_path), CalculationOptions.of(SETTINGS), FactorBook.of("wetlands-2013")
    field = pl.DataFrame([FIELD])
    drained = ActivityData.of_frames({"drained_organic_soils": field}, workspace)
    rewetted = ActivityData.of_frames({"rewetted_organic_soils": field}, workspace)

    before = calculate(drained, factors, options, workspace).ledger.connection
    after = calculate(rewetted, factors, options, workspace).ledger.connection

    with before, after:
        co2 = "select mass_t from totals where year = 2020 and gas = 'CO2'"
        assert before.query(co2).item() == approx(100 * (7.9 + 0.31) * CO2_PER_C)
        assert after.query(co2).item() == approx(100 * (0.5 + 0.24) * CO2_PER_C)
        changes = compare((before, after), pl.col("gas") == "CO2").changes
        assert changes["change_t"].sum() == approx(100 * (0.74 - 8.21) * CO2_PER_C)


def calculated(tmp_path, **rows):
    frames = {name: pl.DataFrame(own) for name, own in rows.items()}
    activity = ActivityData.of_frames(frames, workspace := Workspace(tmp_path))
    return calculate(activity, FactorBook.of("wetlands-2013"), CalculationOptions.of(SETTINGS), workspace)


def test_a_fatal_finding_leaves_no_ledger(tmp_path):
    soil = FIELD | {"system": "cultivated", "system_before": "native", "change_year": 2019}
    found = calculated(tmp_path, mineral_soils=[{name: soil[name] for name in soil if name != "nutrient"}])
    assert (found.ledger, [each.code for each in found.findings.fatal_errors()]) == (None, ["climate_region_needed"])


@pytest.mark.parametrize("example", ["showcase", "mapped"])
def test_it_gives_the_ledger_of_a_run_and_changes_no_argument(example, request, tmp_path):
    run = request.getfixturevalue(example)
    results = Inventory.at(run.path / "inputs").estimate().results
    given = results["inputs"].fact(Inputs)
    checked = [
        results[name] for name in results if name not in ("national_factors", "filled_values", "worked_rows", "ledger")
    ]
    activity = replace(load_activity(checked), model_files=given.models)
    book = results["factors"].fact(Factors).book([results["ledger"]])
    for _ in range(2 if example == "mapped" else 1):  # the second time, with what the first may have changed
        found = calculate(activity, book, CalculationOptions.of(given.settings), Workspace(tmp_path))
        with found.ledger.connection as ledger:
            for table in ("terms", "emissions", "estimates", "filled_values", "parcel_emissions"):
                assert_frame_equal(ledger.read(table), run.table(table), check_exact=True)


def test_land_that_changes_class_can_keep_its_activity_error(tmp_path):
    """Half of a field is now grass. The halves' errors of 20% then add up, where otherwise they add in quadrature."""
    halves = [FIELD | {"area_ha": 50.0}, FIELD | {"area_ha": 50.0, "stratum": "half", "land_use": "grassland"}]
    original = "drained_organic_soils: land_use=cropland, climate=temperate, nutrient=rich, drainage=deep"
    for kept, errors in [(None, 2), (original, 1)]:
        rows = pl.DataFrame(halves).with_columns(_activity_error_id=pl.Series([None, kept], dtype=pl.String))
        ledger = calculated(tmp_path, drained_organic_soils=rows).ledger
        with ledger.connection:
            inputs = assess_uncertainty(ledger, AnalysisOptions.of(SETTINGS)).uncertainty_inputs.filter(kind="activity")
        assert (inputs.height, original in inputs["name"]) == (errors, True)


def test_the_reported_year_and_the_end_of_the_trend_need_not_be_the_last_year_with_data(tmp_path):
    rows = [FIELD | {"year": year, "area_ha": area} for year, area in [(2020, 100.0), (2021, 150.0), (2022, 400.0)]]
    ledger = calculated(tmp_path, drained_organic_soils=rows).ledger
    with ledger.connection:
        for trend_end, reported, trend_pct, area in [(2021, 2022, 50, 400), (2022, 2021, 300, 150)]:
            options = replace(AnalysisOptions.of(SETTINGS), trend_end_year=trend_end, reported_year=reported)
            assert assess_uncertainty(ledger, options).trend["trend_pct"].to_list() == approx([trend_pct] * 2)
            ranked = find_key_categories(ledger, options).key_categories.filter(gas="CO2", approach=1)
            assert ranked.filter(assessment="level")["last_t"].item() == approx(area * 8.21 * CO2_PER_C)
            assert ranked.filter(assessment="trend")["share"].item() == 0  # all its fluxes move together


@pytest.mark.parametrize(
    ("flux", "category", "said"),
    [
        ("drained_onsite", "3B2a", {("CO2-C", "organic_soil", "4.B.1")}),
        ("drained_doc", "3B2a", {("CO2-C", "waterborne", "4(II)")}),
        ("drained_ditch", "3C9", {("CH4", None, "4(II)")}),
        ("drained_n2o", "3C4", {("N2O-N", None, "3.D.1"), ("N2O-N", None, "4(II)")}),
        ("rewetted_ch4", "3C10", {("CH4-C", None, "4(II)")}),
        ("peat_offsite", "3B4ai", {("CO2-C", "organic_soil", "4.D.1.1")}),
        ("flooded_ch4", "3B4aii", {("CH4", None, "4(II)")}),
        ("aquaculture_n2o", "3C12", {("N2O-N", None, "4.H")}),
        ("wastewater_ch4", "4D1", {("CH4", None, "5.D")}),
        ("natural_ch4", "11C", {("CH4", None, None)}),
    ],
)
def test_a_term_says_what_it_is(showcase, flux, category, said):
    terms = showcase.table("terms").filter(flux=flux, category=category).drop_nulls("mass_t")
    assert set(terms["mass_basis", "carbon_pool", "crt_category"].rows()) == said


def test_litter_and_dead_wood_are_apart(inventory):
    dug = {"land_use": "settlements", "climate": "tropical_wet", "activity": "excavation", "vegetation": "mangrove"}
    terms = inventory.table("coastal_wetlands", dug).estimate()["terms"].filter(flux="coastal_extraction_dom")
    assert dict(terms["carbon_pool", "mass_t"].rows()) == approx(
        {"litter": 70 * CO2_PER_C, "dead_wood": 1070 * CO2_PER_C}
    )


def test_every_number_is_in_the_crt_table_that_its_term_names(showcase):
    terms = showcase.table("terms").drop_nulls("mass_t").with_columns(fact_id=pl.col("term_id").cast(pl.Int64))
    placed = showcase.table("placements").filter(
        pl.col("table_id").str.contains("^crt[34]"), pl.col("as_key").is_null()
    )
    found = set(
        terms.join(placed, on="fact_id")
        .select("table_id", pl.col("crt_category").str.replace(r"^4\.[A-F].*", "land"))
        .rows()
    )
    assert found == {
        ("crt3_d", "3.D.1"),
        ("crt4_soils", "land"),
        ("crt4_ii", "4(II)"),
        ("crt4_iii", "4(III)"),
        ("crt4_iv", "4(IV)"),
    }
    assert set(terms.filter(pl.col("crt_category").is_null())["category"]) == {"11C"}


@pytest.mark.parametrize(("start_year", "tier"), [(2019, 1), (2018, 2)])
def test_a_national_stock_raises_the_tier_only_where_it_cuts_the_flux_short(inventory, start_year, tier):
    """At 7.9 t C/ha a year, a stock of 20 lasts two years and a half."""
    marsh = {"land_use": "grassland", "climate": "temperate", "activity": "drainage", "vegetation": "tidal_marsh"}
    inventory.table("coastal_wetlands", marsh | {"start_year": start_year})
    inventory.factors({"parameter": "coastal_soil_carbon", "value": 20, "unit": "t C/ha"})
    assert inventory.estimate().term("coastal_drainage")["tier"] == tier
