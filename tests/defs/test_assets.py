"""The assets as a user of Dagster meets them: whole, in part, again after a failure, and in processes of their own."""

import importlib
import os
import shutil
import sys

import dagster as dg
import pytest

import wetledger
from helpers import CROPLAND, DRAINED, ONSITE, Inventory
from wetledger.basics.declarations import activity_tables, tables
from wetledger.checks.rules import rules

TOO_LARGE = "select _row as row, 'Too large.' as message from drained_organic_soils where area_ha > 999"
RELEASED_ASSETS = {
    *("inputs", "settings", "waivers", "gap_filling", "factors", "national_factors", "filled_values", "ledger"),
    *("uncertainty", "key_categories", "recalculations", "reporting_tables", "qc_record", "documents", "publish"),
    *tables(),
}


def project():
    """As Dagster's own tools load it."""
    sys.modules.pop("wetledger.defs.project", None)
    return importlib.import_module("wetledger.defs.project").defs


def job():
    return project().resolve_job_def("inventory")


def materialise(*names, **more):
    selection = [dg.AssetKey(name.split("/")) for name in names] or None
    return job().execute_in_process(asset_selection=selection, raise_on_error=False, **more)


def made(result):
    events = result.get_asset_materialization_events()
    return {event.asset_key.to_user_string(): event.materialization for event in events}


def checks(result):
    return {check.asset_check_key.to_user_string(): check for check in result.get_asset_check_evaluations()}


def errors(result):
    return {name for name, check in checks(result).items() if not check.passed and check.severity.value == "ERROR"}


def why_it_failed(result):
    (failure,) = result.get_step_failure_events()
    return failure.step_key, failure.event_specific_data.error.message


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("first") / "inventory").drained(CROPLAND)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WETLEDGER_INVENTORY", str(inventory.write("checks/size.sql", TOO_LARGE).folder))
        return inventory, materialise()


@pytest.fixture
def built(first, tmp_path, monkeypatch):
    monkeypatch.setenv("WETLEDGER_INVENTORY", str(folder := shutil.copytree(first[0].folder, tmp_path / "copy")))
    return Inventory.at(folder)


def test_the_graph_has_its_released_names_and_leads_from_raw_files_to_publish(built):
    built.settings(schedule="@daily")
    dg.Definitions.validate_loadable(defs := project())
    specs = {spec.key.to_user_string(): spec for spec in defs.resolve_all_asset_specs()}
    assert set(specs) == {
        *RELEASED_ASSETS,
        "database",
        "worked_rows",
        "overlay",
        "map_areas",
        "land_histories",
        "projections",
        "regions",
        *(f"raw/{table}" for table in tables()),
    }
    assert [each.name for each in (*defs.jobs, *defs.schedules, *defs.sensors)] == [
        *("inventory", "on_schedule", "on_change", "on_failure")
    ]
    above, waiting = set(), ["publish"]
    while waiting:
        above.add(name := waiting.pop())
        waiting += {dep.asset_key.to_user_string() for dep in specs[name].deps} - above
    assert above == set(specs)
    assert all(spec.description and spec.code_version for spec in specs.values())
    declared = [spec for asset in (*defs.assets, *defs.asset_checks) for spec in asset.check_specs]
    assert {spec.key.to_user_string() for spec in declared if spec.blocking} == {
        "settings:schema",
        "land_histories:contract",
        *(f"{table}:contract" for table in activity_tables()),
        *(f"national_factors:{name}" for name in ("contract", "waivers_contract", "gap_filling_contract")),
        *(f"{name}:contract" for name in ("documentation", "notation_keys", "qualitative_criteria", "filled_values")),
        "measures:contract",
        *(f"reporting_tables:{name}" for name in ("reconciliation", "nothing_blocks")),
    }
    assert {name for name, rule in rules().items() if rule.count} <= {spec.name for spec in declared}


def test_each_asset_shows_its_rows_and_has_its_key_as_its_data_version(first):
    shown, run = made(first[1]), wetledger.open_run(first[0].folder)
    versions = {name: each.tags["dagster/data_version"] for name, each in shown.items()}
    assert versions == run.manifest["results"] | {"publish": run.path.name}
    assert shown["raw/drained_organic_soils"].metadata["preview"].records[0].data["area_ha"] == "100"
    assert shown["drained_organic_soils"].metadata["dagster/row_count"].value == 1
    columns = shown["reporting_tables"].metadata["dagster/column_schema"].schema.columns
    assert "mass_t" in [column.name for column in columns]


def test_a_check_that_had_nothing_to_examine_has_no_result(first):
    judged = checks(first[1])
    assert judged["drained_organic_soils:contract"].passed
    assert judged["ledger:agency_sql"].passed
    assert not {"ledger:matrix_matches_land_area", "aquaculture:contract", "reporting_tables:agency_suites"} & {*judged}


@pytest.mark.parametrize(
    ("row", "factor", "failed"),
    [({"area_ha": -1}, {}, "drained_organic_soils:contract"), ({}, {"unit": "t"}, "national_factors:contract")],
)
def test_a_failed_contract_stops_what_follows_and_leaves_a_blocked_run(built, row, factor, failed):
    built.drained(CROPLAND | row).factors(ONSITE | {"value": 1} | factor)
    result = materialise()
    assert (errors(result), "ledger" in made(result)) == ({failed}, False)
    assert wetledger.runs(built.folder)["status"].to_list() == ["published", "blocked"]


def test_one_asset_can_be_materialised_and_is_reused(built):
    result = materialise("ledger")
    assert (result.success, list(made(result))) == (True, ["ledger"])
    assert made(result)["ledger"].metadata["reused"].value
    shutil.rmtree(built.folder / "out" / "store")
    assert "no valid result for " in why_it_failed(materialise("ledger"))[1]


def test_the_command_leaves_out_the_steps_of_absent_tables_and_a_deleted_table_does_not_come_back(built):
    assert wetledger.open_run(built.folder).table("drained_organic_soils").height == 1
    (built.folder / DRAINED).unlink()
    run = wetledger.run(built.rewetted(CROPLAND).write("activity/aquaculture.csv", "year,stratum,fish_kg\n").folder)
    assert (run.table("drained_organic_soils").height, run.table("terms")["table_name"].unique().item()) == (
        0,
        "rewetted_organic_soils",
    )
    with dg.DagsterInstance.local_temp(str(built.folder / "out" / "dagster")) as instance:
        steps = {step.step_key for step in instance.get_run_step_stats(run.manifest["built_by"])}
    assert {"raw_rewetted_organic_soils", "rewetted_organic_soils", "ledger", "publish"} <= steps
    assert not {"drained_organic_soils", "raw_drained_organic_soils", "aquaculture", "overlay", "waivers"} & steps
    # Nor from the table's last materialisation, when a selection leaves it out.
    again = materialise("national_factors", "filled_values", "worked_rows", "ledger")
    assert made(again)["ledger"].tags["dagster/data_version"] == run.manifest["results"]["ledger"]


def test_a_scheduled_run_leaves_them_out_too_yet_counts_a_table_that_arrives_after_it_was_requested(built):
    built.settings(schedule="@daily")
    with dg.instance_for_test({"telemetry": {"enabled": False}}) as instance:
        request = project().resolve_schedule_def("on_schedule")(dg.build_schedule_context(instance=instance))
    selected = [key.to_user_string() for key in request.asset_selection]
    assert ("drained_organic_soils" in selected, "aquaculture" in selected) == (True, False)
    built.table("aquaculture", {"fish_kg": 1000})
    assert materialise(*selected).success
    fish = wetledger.open_run(built.folder).emissions.filter(flux="aquaculture_n2o")["mass_t"].item()
    assert fish == pytest.approx(1000 * 0.00169 * 44 / 28 / 1000)


def test_no_selection_publishes_past_a_failed_check(built):
    good = wetledger.open_run(built.folder).path
    built.drained(CROPLAND | {"area_ha": 1000})
    result = materialise()
    assert errors(result) == {"ledger:agency_sql", "reporting_tables:nothing_blocks"}
    assert checks(result)["ledger:agency_sql"].metadata["first_findings"].records[0].data["row"] == "2"
    assert "Too large." in why_it_failed(materialise("qc_record", "database", "documents", "publish"))[1]
    assert "same inputs" in why_it_failed(materialise("documents", "publish"))[1]
    assert wetledger.open_run(built.folder).path == good


def test_no_selection_publishes_results_of_mixed_or_old_inputs(built):
    built.drained(CROPLAND | {"area_ha": 101})
    assert "out of date" in why_it_failed(materialise("publish"))[1]
    mixed = materialise("inputs", "raw/drained_organic_soils", "drained_organic_soils", "documents", "publish")
    assert "same inputs" in why_it_failed(mixed)[1]
    assert wetledger.runs(built.folder).height == 1


def test_a_failed_run_is_taken_up_from_its_failure(built, monkeypatch):
    built.drained(CROPLAND | {"area_ha": 105})
    with dg.instance_for_test({"telemetry": {"enabled": False}}) as instance:
        with monkeypatch.context() as patch:
            patch.setattr("wetledger.reports.stages.create_tables", lambda _: 1 / 0)
            failed = materialise(instance=instance)
        assert why_it_failed(failed)[0] == "reporting_tables"
        again = dg.ReexecutionOptions.from_failure(failed.run_id, instance)
        with dg.execute_job(dg.reconstructable(job), instance, reexecution_options=again) as result:
            assert list(made(result)) == ["reporting_tables", "qc_record", "database", "documents", "publish"]
    assert wetledger.runs(built.folder)["status"].sort().to_list() == ["blocked", "published", "published"]
    assert wetledger.open_run(built.folder).table("drained_organic_soils")["area_ha"].to_list() == [105]


def test_steps_run_in_processes_of_their_own(built, monkeypatch):
    monkeypatch.syspath_prepend(built.folder)  # Dagster drops the first entry, which may be this file's folder
    built.drained(CROPLAND, CROPLAND)
    wanted = [dg.AssetKey("inputs"), dg.AssetKey(["raw", "drained_organic_soils"])]
    apart = {"execution": {"config": {"multiprocess": {}}}}
    with (
        dg.instance_for_test({"telemetry": {"enabled": False}}) as instance,
        dg.execute_job(dg.reconstructable(job), instance, run_config=apart, asset_selection=wanted) as result,
    ):
        assert made(result)["raw/drained_organic_soils"].metadata["dagster/row_count"].value == 2
        assert len({event.pid for event in result.get_step_success_events()} - {os.getpid()}) == 2
