"""Our suites, each of which must see a table that strays from the ledger."""

import pytest

from helpers import CROPLAND, Inventory
from wetledger.basics.findings import Findings
from wetledger.checks.suites import our_suites, run_suites
from wetledger.reports import stages as reports
from wetledger.store import warehouse
from wetledger.store.results import load_into


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("finished") / "inventory")
    inventory.table("nitrogen_inputs", {"land_use": "forest_land", "input": "organic", "nitrogen_kg": 5})
    unmapped = CROPLAND | {"land_use": "grassland", "area_ha": "NE", "reason": "No map"}
    return inventory.drained(CROPLAND, unmapped).estimate(tabled=True).results["reporting_tables"]


def found_after(tampering, finished, suites):
    if not tampering.startswith(("update", "delete")):
        view, _, change = tampering.partition(" ")
        wrong = f"select * {change} from {view}" if change else f"from {view} union all from {view}"
        tampering = f"create table wrong as {wrong}; create or replace view {view} as from wrong"
    with warehouse.Warehouse(None) as database:
        load_into(database, [finished])
        database.execute(tampering)
        run_suites(suites, {}, None, database, findings := Findings())
    return findings.frame().filter(severity="error")


@pytest.mark.parametrize(
    ("tampering", "expected"),
    [
        ("update terms set mass_t = mass_t * 1.000001 where flux = 'drained_doc'", "each mass in the table"),
        ("update terms set mass_t = 0 where notation_key = 'NE'", "each mass in the table"),
        ("delete from terms where notation_key = 'NE'", "every activity row that was read"),
        ("emissions replace (co2e_t * 2 as co2e_t)", "each CO2 equivalent"),
        ("emissions replace (null::varchar as partial_keys)", "exactly where the ledger has that key"),
        ("emissions replace ('NO' as notation_key)", "either a number or a notation key"),
        ("emissions", "one row for each"),
        ("table3 replace (ch4_gg * 1000 as ch4_gg)", "each figure in Table 3"),
        ("table3 replace (null::varchar as partial_keys)", "Table 3 that excludes"),
        ("subcategories replace (-mass_t as mass_t)", "each subcategory is"),
        ("update uncertainty set co2e_t = co2e_t * 2 where gas = 'CH4'", "each figure with an uncertainty interval"),
        ("totals replace (-co2e_t as co2e_t)", "each total is"),
        ("totals replace (null::varchar as partial_keys)", "each total that excludes"),
    ],
)
def test_a_table_that_strays_is_an_error(finished, tampering, expected):
    saying = {name: suite for name, suite in our_suites().items() if expected in str(suite)}
    assert (
        found_after(tampering, finished, saying).filter(check="reconciliation")["message"].str.contains(expected).any()
    )


@pytest.mark.parametrize(
    "tampering",
    [
        "update table_cells set value = -value where table_id = 'table3_2' and \"column\" = 'organic_soils'",
        "update table_cells set value = value * 1.001 where table_id = 'crt4_ii' and \"column\" = 'ch4'",
        "update table_cells set value = value * 2 where table_id = 'table3_9' and \"column\" = 'area'",
        "update table_cells set value = null where table_id = 'crt4_i'",
        "update table_cells set partial_keys = null where table_id = 'time_series'",
    ],
)
def test_so_is_a_background_table(finished, tampering):
    assert set(found_after(tampering, finished, our_suites())["rule"]) == {"reconcile_tables"}


def test_it_blocks_the_run(inventory, monkeypatch):
    def create_and_tamper(database, create=reports.create_tables):
        names = create(database)
        database.execute("update table_cells set value = 2 * value where table_id = 'crt4_ii'")
        return names

    monkeypatch.setattr(reports, "create_tables", create_and_tamper)
    run = inventory.drained(CROPLAND).build()
    assert (run.status, set(run.findings.filter(severity="error")["rule"])) == ("blocked", {"reconcile_tables"})


def test_a_suite_that_crashes_says_so(inventory, monkeypatch):
    query = warehouse.Warehouse.query
    monkeypatch.setattr(warehouse.Warehouse, "query", lambda *given: query(*given).drop("mass_gap", strict=False))
    run = inventory.drained(CROPLAND).build()
    (error,) = run.findings.filter(severity="error").iter_rows(named=True)
    assert run.table("qc_record").filter(outcome="crashed")["rule"].to_list() == ["reconcile_emissions"]
    assert (run.status, error["check"]) == ("blocked", "crash")
    assert "mass_gap" in error["message"]


def test_histories_formulas_and_the_2006_set_reconcile(inventory):
    soil = {"stratum": "a", "land_use": "cropland", "climate": "boreal_dry"}
    inventory.settings(first_year=2019, factor_set="ipcc-2006", indirect_n2o=True).table(
        "mineral_soils",
        soil | {"year": 2019, "system_before": "native", "system": "cultivated", "change_year": 2017},
        soil | {"system_before": "cultivated", "system": "set_aside", "change_year": 2020},
    ).drained(soil | {"stratum": "b", "spacing": 20}).factors(
        {"parameter": "reference_stock", "formula": "2 * area_ha", "unit": "t C/ha"},
        {"parameter": "ditch_fraction", "formula": "1 / spacing", "unit": "fraction"},
        {"parameter": "drained_land", "formula": "spacing / 4", "unit": "kg CH4/ha/yr"},
    )
    run = inventory.build()
    masses = dict(run.emissions.filter(year=2020, category="3C8").select("flux", "mass_t").rows())
    assert (run.status, masses) == ("published", {"drained_land": pytest.approx(95 * 0.005)})


def test_an_agencys_suite_is_not_run_on_a_table_too_large_to_hold(finished, tmp_path, monkeypatch):
    monkeypatch.setattr("wetledger.checks.suites.LARGEST_SUITE_TABLE", 3)
    (suite := tmp_path / "ledger.json").write_text('{"expectations": []}')
    with warehouse.Warehouse(None) as database:
        load_into(database, [finished])
        assert run_suites({}, {suite.name: suite}, None, database, findings := Findings()) == []
    assert [(each.check, "Write the check in SQL" in each.message) for each in findings.blockers()] == [
        ("agency", True)
    ]
