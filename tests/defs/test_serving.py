"""The server, and our definitions in a team's own deployment."""

import json
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request

import dagster as dg
import psutil
import pytest

import wetledger
from helpers import CROPLAND, Inventory, wait_for
from wetledger.cli import dispatch


def fetch(address, query=None, **headers):
    body = query and json.dumps({"query": query}).encode()
    request = urllib.request.Request(address, body, {"Content-Type": "application/json"} | headers)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return response.read().decode()


def test_the_server_rebuilds_on_change_and_on_schedule_and_stops_cleanly(inventory, tmp_path, loopback):
    settings = {"schedule": "* * * * *", "on_failure": [sys.executable, "-c", "open('told', 'w')"]}
    wetledger.run(inventory.settings(**settings, settle_s=1).drained(CROPLAND).folder)
    log = tmp_path / "log"
    with log.open("w") as written:
        command = [sys.executable, "-m", "wetledger", "serve", inventory.folder, "--port", "0"]
        server = psutil.Popen(command, stdout=written, stderr=subprocess.STDOUT)

    def said(text):
        assert server.poll() is None, log.read_text()
        return [line for line in log.read_text().splitlines() if text in line]

    try:
        address = wait_for(lambda: said("Dagster is at"))[0].split()[5].rstrip(",")
        assert {each.laddr.ip for each in server.net_connections() if each.status == "LISTEN"} == {"127.0.0.1"}
        # The schedule may come to a change first, and then the sensor rightly rests.
        for area in range(101, 105):
            published = len(said("Published"))
            inventory.drained(CROPLAND | {"area_ha": area})
            wait_for(lambda before=published: len(said("Published")) > before)
            if said("(on_change)"):
                break
        wait_for(lambda: said("(on_change)") and said("(on_schedule)"))
        assert (said("Blocked"), said("Failed")) == ([], [])
        inventory.drained(CROPLAND | {"area_ha": -1}).settings(**settings, settle_s=2)
        wait_for(lambda: said("row 2: -1 is below 0") and said("Took up") and (inventory.folder / "told").exists())

        history = fetch(f"{address}/graphql", "{runsOrError {... on Runs {results {status tags {value}}}}}")
        oldest = json.loads(history)["data"]["runsOrError"]["results"][-1]
        assert (oldest["status"], {"value": "command"} in oldest["tags"]) == ("SUCCESS", True)
        assert "<html" in fetch(f"{address}/reports/latest/report.html")
        for path, headers, status in [("/reports/../latest", {}, 404), ("/", {"Host": "example.org"}, 403)]:
            with pytest.raises(urllib.error.HTTPError, match=str(status)):
                fetch(address + path, **headers)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("signal.signal", lambda *_: None)
            patch.setattr("os.environ", {})
            assert dispatch(["serve", str(inventory.folder), "--port", "0"]) == 2
    finally:
        children = server.children(recursive=True) if server.poll() is None else []
        server.send_signal(signal.SIGTERM)
        status = server.wait(90)
    assert (status, "Traceback" in log.read_text()) == (0, False)
    wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children), 20)
    assert not list(inventory.folder.glob("out/runs/.*"))


@pytest.fixture
def two(tmp_path):
    north = Inventory(tmp_path / "north").settings(schedule="0 2 * * *", settle_s=60).drained(CROPLAND)
    south = Inventory(tmp_path / "south").drained(CROPLAND | {"area_ha": "x"})
    merged = dg.Definitions.merge(
        *(wetledger.definitions(each.folder, name=each.folder.name) for each in (north, south))
    )
    dg.Definitions.validate_loadable(merged)
    return north, south, merged


def test_a_team_loads_several_inventories(two):
    north, south, merged = two
    assert [each.name for each in merged.schedules] == ["north_on_schedule"]
    result = merged.resolve_job_def("north_inventory").execute_in_process()
    shown = {
        event.asset_key.path[1]: event.materialization.metadata for event in result.get_asset_materialization_events()
    }
    assert shown["publish"]["report"].url == (wetledger.open_run(north.folder).path / "report.html").as_uri()
    assert shown["drained_organic_soils"]["dagster/row_count"].value == 1
    assert shown["drained_organic_soils"]["preview"].records[0].data["land_use"] == "cropland"
    assert "mass_t" in [column.name for column in shown["reporting_tables"]["dagster/column_schema"].schema.columns]

    assert not merged.resolve_job_def("south_inventory").execute_in_process(raise_on_error=False).success
    assert wetledger.runs(south.folder)["status"].to_list() == ["blocked"]
    with pytest.raises(dg.DagsterError) as refused:
        merged.resolve_job_def("north_inventory").execute_in_process(asset_selection=[dg.AssetKey(["north", "ledger"])])
    assert "built whole" in str(refused.value.__cause__ or refused.value)


def test_the_sensor_waits_for_the_inputs_to_rest_and_asks_once(two, monkeypatch):
    _, south, merged = two
    sensor, clock, cursor = merged.resolve_sensor_def("south_on_change"), [time.time()], [None]
    monkeypatch.setattr("wetledger.defs.automation.time", type("Clock", (), {"time": lambda: clock[0]}))

    def asks_after(seconds):
        clock[0] += seconds
        context = dg.build_sensor_context(instance=instance, cursor=cursor[0])
        answer = sensor(context)
        cursor[0] = context.cursor
        return isinstance(answer, dg.RunRequest)

    with dg.DagsterInstance.ephemeral() as instance:
        assert [asks_after(0), asks_after(50)] == [False, False]
        south.drained(CROPLAND | {"area_ha": "still being typed"})
        assert [asks_after(20), asks_after(50), asks_after(20), asks_after(100)] == [False, False, True, False]
        wetledger.run(south.folder)
        south.drained(CROPLAND | {"area_ha": "still being typed"})  # saved again as it was
        assert [asks_after(0), asks_after(100)] == [False, False]


def test_a_rebuild_whose_process_dies_calls_the_command(two):
    _, south, merged = two
    south.settings(
        on_failure=[sys.executable, "-c", "import os; open('told', 'w').write(os.environ['WETLEDGER_MESSAGE'])"]
    )
    with dg.DagsterInstance.ephemeral() as instance:
        run = instance.add_run(dg.DagsterRun("south_inventory"))
        context = dg.build_run_status_sensor_context("south_on_failure", instance.report_run_failed(run), instance, run)
        merged.resolve_sensor_def("south_on_failure")(context.for_run_failure())
    assert "when it is killed" in (south.folder / "told").read_text()
