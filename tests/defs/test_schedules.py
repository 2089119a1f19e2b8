"""Schedules, which Dagster must read as cron does."""

from datetime import timedelta

import pytest

import wetledger
from wetledger.basics.settings import Settings
from wetledger.cli import dispatch
from wetledger.defs.schedules import next_times, schedule_fault


def settings(schedule, **more):
    return Settings(name="Test", first_year=2020, last_year=2020, schedule=schedule, **more)


@pytest.mark.parametrize(
    "schedule", ["@daily", "*/15 * * * *", "0 2 * * 1-5", "30 2 1,15 * *", "0 0 1 1 *", "0 2 * * 7"]
)
def test_a_usual_schedule_is_taken(schedule):
    assert schedule_fault(settings(schedule)) is None


@pytest.mark.parametrize("schedule", ["0 2 LW * *", "0 2 * * 5-5"])
def test_one_that_dagster_would_misread_starts_no_server_and_stops_no_sensor(inventory, schedule, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert dispatch(["serve", str(inventory.settings(schedule=schedule).folder)]) == 1
    assert f'would not run "{schedule}"' in capsys.readouterr().err
    with pytest.warns(UserWarning, match="has no schedule"):
        defs = wetledger.definitions(inventory.folder, name="north")
    assert (defs.schedules, len(defs.sensors)) == ([], 2)


def test_check_warns_of_it(inventory):
    found = wetledger.check(inventory.settings(schedule="0 2 LW * *", gwp="none").folder)
    assert found.filter(column="schedule")["severity"].to_list() == ["warning"]


def test_the_next_three_times_are_in_the_inventorys_zone():
    times = next_times(settings("30 2 * * 5", time_zone="Asia/Jakarta"))
    assert [f"{each:%a %H:%M %z}" for each in times] == ["Fri 02:30 +0700"] * 3
    assert times[2] - times[0] == timedelta(weeks=2)
