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
from wetledger.defs.health import code_server_answers
from wetledger.defs.web import last_heartbeat, webserver_answers

TELL = [sys.executable, "-c", "import os; open('told', 'w').write(os.environ['WETLEDGER_MESSAGE'])"]


def fetch(address, query=None, **headers):
    body = query and json.dumps({"query": query}).encode()
    request = urllib.request.Request(address, body, {"Content-Type": "application/json"} | headers)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return response.read().decode()


class Server:
    def __init__(self, inventory):
        self.log, self._children = inventory.folder.with_name("log"), set()
        with self.log.open("w") as written:
            command = [sys.executable, "-m", "wetledger", "serve", inventory.folder, "--port", "0"]
            self.process = psutil.Popen(command, stdout=written, stderr=subprocess.STDOUT)

    def said(self, text):
        assert self.process.poll() is None, self.log.read_text()
        return [line for line in self.log.read_text().splitlines() if text in line]

    def children(self):
        self._children |= set(found := self.process.children(recursive=True))
        return found

    def end(self, with_signal):
        """Returns its status, once all that it started has ended too."""
        self.children()
        self.process.send_signal(with_signal)
        status = self.process.wait(90)
        wait_for(lambda: not any(each.is_running() and each.status() != "zombie" for each in self._children), 20)
        return status


@pytest.fixture
def serve(loopback):
    started = []
    yield lambda inventory: started.append(Server(inventory)) or started[-1]
    for server in started:
        if server.process.poll() is None:
            server.end(signal.SIGKILL)


def test_the_server_outlives_its_code_server_rebuilds_and_stops_cleanly(published, serve):
    settings = {"settle_s": 1, "on_failure": [sys.executable, "-c", "open('told', 'w')"]}
    inventory = published.settings(**settings).drained(CROPLAND | {"area_ha": "x"})  # a blocked run is quick
    wetledger.run(inventory.folder)
    (inventory.folder / "told").unlink()
    server = serve(inventory)
    address = wait_for(lambda: server.said("Dagster is at"))[0].split()[5].rstrip(",")
    listeners = [each for child in server.children() for each in child.net_connections() if each.status == "LISTEN"]
    assert {each.laddr.ip for each in listeners} == {"127.0.0.1"}

    code_server = next(child for child in server.process.children() if "grpc" in child.cmdline())
    target = next(each for each in code_server.cmdline() if each.startswith("--socket=")).replace("--socket=", "unix:")
    wait_for(lambda: code_server_answers(target) and webserver_answers(address) and last_heartbeat(address))
    code_server.kill()
    wait_for(lambda: server.said("code server died"))
    inventory.drained(CROPLAND | {"area_ha": -1})
    assert "(on_change)" in wait_for(lambda: server.said("row 2: -1 is below 0"))[0]
    wait_for((inventory.folder / "told").exists)

    history = fetch(f"{address}/graphql", "{runsOrError {... on Runs {results {status tags {value}}}}}")
    oldest = json.loads(history)["data"]["runsOrError"]["results"][-1]
    assert (oldest["status"], {"value": "command"} in oldest["tags"]) == ("SUCCESS", True)
    assert "drained_onsite" in fetch(f"{address}/reports/latest/emissions.csv")
    for path, headers, status in [("/reports/../latest", {}, 404), ("/", {"Host": "example.org"}, 403)]:
        with pytest.raises(urllib.error.HTTPError, match=str(status)):
            fetch(address + path, **headers)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("signal.signal", lambda *_: None)
        assert dispatch(["serve", str(inventory.folder), "--port", "0"]) == 2

    inventory.settings(**settings | {"settle_s": 600}, schedule="0 2 1 1 *")
    assert wait_for(lambda: server.said("Loaded the new settings"))[0].count("-01-01 02:00") == 3
    schedules = "{repositoriesOrError {... on RepositoryConnection {nodes {schedules {scheduleState {status}}}}}}"
    wait_for(lambda: time.sleep(1) or "RUNNING" in fetch(f"{address}/graphql", schedules))
    assert (server.said("Failed"), server.said("Traceback"), server.end(signal.SIGTERM)) == ([], [], 0)
    assert not list(inventory.folder.glob("out/runs/.*"))


def test_a_server_that_is_killed_leaves_no_process(inventory, serve):
    server = serve(inventory)
    wait_for(lambda: len(server.children()) >= 3)
    assert server.end(signal.SIGKILL) == -signal.SIGKILL


def test_a_server_whose_processes_keep_dying_calls_the_command_and_exits(inventory, monkeypatch, capsys):
    inventory.settings(on_failure=TELL)
    monkeypatch.setattr("wetledger.defs.processes.child.__name__", "no_such_module")
    monkeypatch.setattr("wetledger.defs.serve.is_up", lambda _: False)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert dispatch(["serve", str(inventory.folder), "--port", "0"]) == 1
    assert "keeps dying" in capsys.readouterr().err
    assert "The server has stopped" in (inventory.folder / "told").read_text()


def test_a_child_that_hangs_is_started_again_and_calls_the_command(inventory, monkeypatch, capsys, loopback):
    inventory.settings(
        on_failure=[sys.executable, "-c", "import os; print(os.environ['WETLEDGER_MESSAGE'], file=open('told', 'a'))"]
    )
    inventory.write(
        "hanging.py", f"import time; open({str(inventory.folder / 'starts')!r}, 'a').write('x'); time.sleep(60)"
    )
    monkeypatch.setenv("PYTHONPATH", str(inventory.folder))
    monkeypatch.setattr("wetledger.defs.processes.child.__name__", "hanging")
    monkeypatch.setattr("wetledger.defs.health.PAUSE_S", 0.5)
    monkeypatch.setattr("wetledger.defs.health.SILENCE_AT_FIRST_S", 1)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert dispatch(["serve", str(inventory.folder), "--port", "0"]) == 1
    assert ("keeps hanging" in capsys.readouterr().err, len((inventory.folder / "starts").read_text()) > 3) == (
        True,
        True,
    )
    wait_for(lambda: "code server stopped answering" in (inventory.folder / "told").read_text())


def test_the_users_own_assets_come_before_the_inputs(inventory):
    @dg.asset(key=["gis", "parcels"])
    def parcels():
        inventory.drained(CROPLAND)

    ours = wetledger.definitions(inventory.folder, name="a", upstream=["gis/parcels", dg.AssetKey("survey")])
    merged = dg.Definitions.merge(
        ours,
        dg.Definitions(
            [parcels], jobs=[dg.define_asset_job("both", dg.AssetSelection.assets(["a", "inputs"]).upstream())]
        ),
    )
    assert merged.resolve_job_def("both").execute_in_process().success
    assert list(inventory.folder.glob("out/store/*/*/inputs/activity/drained_organic_soils.csv"))


@pytest.fixture
def two(tmp_path):
    north = (
        Inventory(tmp_path / "north").settings(schedule="0 2 * * *", settle_s=60).drained(CROPLAND).sharing_the_store()
    )
    south = Inventory(tmp_path / "south").drained(CROPLAND | {"area_ha": "x"})
    merged = dg.Definitions.merge(
        *(wetledger.definitions(each.folder, name=each.folder.name) for each in (north, south))
    )
    dg.Definitions.validate_loadable(merged)
    return north, south, merged


def test_a_team_loads_several_inventories(two):
    north, south, merged = two
    (schedule,) = merged.schedules
    with dg.instance_for_test({"telemetry": {"enabled": False}}) as instance:
        assert isinstance(schedule(dg.build_schedule_context(instance)), dg.RunRequest)
    assert (schedule.name, schedule.job_name) == ("north_on_schedule", "north_inventory")
    events = merged.resolve_job_def("north_inventory").execute_in_process().get_asset_materialization_events()
    assert events[-1].asset_key.path == ["north", "publish"]
    report = wetledger.open_run(north.folder).path / "report.html"
    assert events[-1].materialization.metadata["report"].url == report.as_uri()
    assert not merged.resolve_job_def("south_inventory").execute_in_process(raise_on_error=False).success
    assert wetledger.runs(south.folder)["status"].to_list() == ["blocked"]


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


def sense_a_death(merged):
    with dg.DagsterInstance.ephemeral() as instance:
        run = instance.add_run(dg.DagsterRun("south_inventory"))
        context = dg.build_run_status_sensor_context("south_on_failure", instance.report_run_failed(run), instance, run)
        merged.resolve_sensor_def("south_on_failure")(context.for_run_failure())


def test_a_rebuild_whose_process_dies_calls_the_command(two):
    _, south, merged = two
    south.settings(on_failure=TELL)
    sense_a_death(merged)
    wait_for(lambda: (told := south.folder / "told").exists() and "may have been killed" in told.read_text())


def test_the_sensor_does_not_wait_for_a_slow_command(two, monkeypatch):
    """Dagster would give up on it after a minute, and ask again."""
    _, south, merged = two
    until_released = "import os, time\nwhile not os.path.exists('released'): time.sleep(0.05)\nopen('ended', 'w')"
    south.settings(on_failure=[sys.executable, "-c", until_released])
    monkeypatch.setattr("wetledger.defs.automation._WAIT_FOR_ALARM_S", 0)
    sense_a_death(merged)
    assert not (south.folder / "ended").exists()
    wait_for((south.write("released", "").folder / "ended").exists)
