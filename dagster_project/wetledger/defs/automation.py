"""One inventory's definitions: its graph as a job, and the schedule and sensors that start it."""

import json
import threading
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import dagster as dg

from wetledger.basics.errors import UsageError
from wetledger.basics.settings import Settings
from wetledger.defs.assets import asset_checks, assets, keys_in_use
from wetledger.defs.history import INTERRUPTS, ONE_AT_A_TIME, STARTED_BY, cause_of
from wetledger.defs.resources import Names, resources
from wetledger.defs.schedules import schedule_fault
from wetledger.pipeline.alarms import sound_alarm
from wetledger.pipeline.freshness import stamps_now, what_changed
from wetledger.pipeline.graph import graph_for
from wetledger.pipeline.settings_in_force import settings_in_force
from wetledger.store.leases import builders
from wetledger.store.release import release
from wetledger.store.request import Request
from wetledger.store.runs import newest_run, run_built_by

Definitions = dg.Definitions
Upstream = str | dg.AssetKey | Sequence[str | Sequence[str] | dg.AssetKey]
_WAITING = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING]
_DIED = "The rebuild's process ended with no result. It may have been killed, or have run out of memory."
_WAIT_FOR_ALARM_S = 5
# A step takes a second or less, and a process of its own would take several to start.
_EXECUTOR = dg.multi_or_in_process_executor.configured(
    lambda chosen: chosen or {"in_process": {}},
    name="in_process_or_multiprocess",
    config_schema=dg.Field(dict, default_value={}, description="in_process, the default, or multiprocess."),
)


def inventory_definitions(request: Request, names: Names, started: str = "", upstream: Upstream = ()) -> dg.Definitions:
    """With a new `started`, the sensor looks afresh: the server may have been stopped during its last rebuild."""
    settings = settings_in_force(request.inventory, request.out)
    graph = assets(names, graph_for(settings).values(), _asset_keys(upstream))
    job = dg.define_asset_job(
        names.job,
        dg.AssetSelection.assets(*graph),
        description="Builds, checks and publishes the whole inventory.",
        executor_def=_EXECUTOR,
        run_tags={ONE_AT_A_TIME: names.job},
    )
    if fault := schedule_fault(settings):  # it would stop the sensors as well
        warnings.warn(f"{request.inventory} has no schedule. {fault}", stacklevel=3)
    return dg.Definitions(
        assets=graph,
        asset_checks=asset_checks(names),
        jobs=[job],
        resources=resources(request, names),
        schedules=[_schedule(request, settings, names)] if settings.schedule and not fault else [],
        sensors=[_change_sensor(request, settings, names, started), _failure_sensor(request, names, job)],
        executor=None if names.prefix else _EXECUTOR,  # a deployment has its own
    )


def _asset_keys(upstream: Upstream) -> list[dg.AssetKey]:
    """A text may have a / between the parts of its key, as Dagster's UI writes it."""
    keys = []
    for key in [upstream] if isinstance(upstream, str | dg.AssetKey) else upstream:
        if not isinstance(key, str | dg.AssetKey | list | tuple):
            raise UsageError(f"upstream takes asset keys, but was given a {type(key).__name__}. Give the asset's key.")
        keys.append(
            key if isinstance(key, dg.AssetKey) else dg.AssetKey(key.split("/") if isinstance(key, str) else key)
        )
    return list(dict.fromkeys(keys))


def _is_waiting(instance: dg.DagsterInstance, names: Names) -> bool:
    return bool(instance.get_run_records(dg.RunsFilter(job_name=names.job, statuses=_WAITING), limit=1))


def _schedule(request: Request, settings: Settings, names: Names) -> dg.ScheduleDefinition:
    @dg.schedule(
        settings.schedule or "",
        name=names.of("on_schedule"),
        job_name=names.job,
        execution_timezone=settings.time_zone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Rebuilds at the times that inventory.toml sets, whether or not anything has changed.",
    )
    def on_schedule(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        if _is_waiting(context.instance, names):
            return dg.SkipReason("A rebuild is already waiting.")
        return dg.RunRequest(asset_selection=keys_in_use(request, names))

    return on_schedule


def _change_sensor(request: Request, settings: Settings, names: Names, started: str) -> dg.SensorDefinition:
    @dg.sensor(
        name=names.of("on_change"),
        job_name=names.job,
        minimum_interval_seconds=int(min(30, max(1, settings.settle_s / 4))),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description=(
            f"Rebuilds when the inputs have changed and have then stayed unchanged for {settings.settle_s:g} s."
        ),
    )
    def on_change(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        now = replace(request, today=datetime.now(UTC).date())
        seen, stamps = json.loads(context.cursor or "{}"), stamps_now(now)
        if seen.get("stamps") != stamps:
            context.update_cursor(json.dumps(seen := {"stamps": stamps, "since": time.time()}))
        if time.time() - seen["since"] < settings.settle_s:
            return dg.SkipReason("Waiting until the inputs have stopped changing.")
        # Once for these files on this day, so that a rebuild that fails is not tried over and over.
        if seen.get("judged") == (occasion := f"{now.today} {release()} {started}"):
            return dg.SkipReason("No input has been modified.")
        if _is_waiting(context.instance, names) or builders(now.out):
            return dg.SkipReason("Waiting for the rebuild in progress to finish.")
        context.update_cursor(json.dumps(seen | {"judged": occasion}))
        if change := what_changed(now, newest_run(now.out)):
            return dg.RunRequest(asset_selection=keys_in_use(request, names), tags={"wetledger/because": change})
        return dg.SkipReason("The newest run has the same inputs.")

    return on_change


def _failure_sensor(request: Request, names: Names, job: Any) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        name=names.of("on_failure"),
        monitored_jobs=[job] if names.prefix else None,
        minimum_interval_seconds=5,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Calls the on_failure command of inventory.toml when a rebuild is blocked or its process dies.",
    )
    def on_failure(context: dg.RunFailureSensorContext) -> None:
        run = context.dagster_run
        if STARTED_BY in run.tags or not names.would_publish(run):  # a command calls it itself
            return
        events: list[Any] = [*context.get_step_failure_events(), context.failure_event]
        errors = [error for event in events if (error := getattr(event.event_specific_data, "error", None))]
        if not any((error.cause or error).cls_name in INTERRUPTS for error in errors):
            told = (request, run_built_by(request.out, run.run_id), cause_of(errors[0]) if errors else _DIED)
            # Dagster gives a sensor a minute, and then asks it again about the same run.
            (alarm := threading.Thread(target=sound_alarm, args=told)).start()
            alarm.join(_WAIT_FOR_ALARM_S)

    return on_failure
