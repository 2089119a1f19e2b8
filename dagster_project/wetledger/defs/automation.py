"""One inventory's definitions: its graph as a job, the schedule and sensors that start it, and the run's lifetime."""

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import dagster as dg

from wetledger.basics.request import Request
from wetledger.basics.settings import Settings
from wetledger.defs.assets import Names, assets
from wetledger.defs.graph import STEPS
from wetledger.defs.history import BY_COMMAND, INTERRUPTS, NO_ALARM, RUN_TAG
from wetledger.pipeline.freshness import stamps_now, what_changed
from wetledger.pipeline.publishing import Attempt, attempting
from wetledger.pipeline.upkeep import prune, settings_in_force, sound_alarm, why_blocked
from wetledger.store.release import release
from wetledger.store.runs import RUNS, is_being_built

Definitions = dg.Definitions
_WAITING = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING]
_DIED = "The rebuild's process ended with no result, as when it is killed or runs out of memory."


def inventory_definitions(request: Request, names: Names, started: str = "") -> dg.Definitions:
    """With a new `started`, the sensor looks afresh: the server may have been stopped during its last rebuild."""
    settings, graph = settings_in_force(request.inventory, request.out), assets(names)
    job = dg.define_asset_job(
        names.job,
        dg.AssetSelection.assets(*graph),
        description="Builds, checks and publishes the whole inventory.",
        executor_def=dg.in_process_executor,  # the steps share one database
        # `serve` prints a line for each run, and the UI has the rest.
        config=None if names.prefix else {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
    )
    return dg.Definitions(
        assets=graph,
        jobs=[job],
        resources={names.resource: _attempt_resource(request, names)},
        schedules=[_schedule(settings, names)] if settings.schedule else [],
        sensors=[_change_sensor(request, settings, names, started), _failure_sensor(request, names, job)],
    )


def _as_of_today(request: Request) -> Request:
    return replace(request, today=datetime.now(UTC).date())


def _attempt_resource(request: Request, names: Names) -> dg.ResourceDefinition:
    @dg.resource(description=f"The run that is being built in {request.out}.")
    def attempt(context: Any) -> Iterator[Attempt]:
        run, instance, log = context.run, context.instance, context.log
        wanted = {names.key(step.name) for step in STEPS}
        lacks_assets = (run.asset_selection and not wanted <= run.asset_selection) or run.op_selection
        lacks_steps = run.step_keys_to_execute and len(run.step_keys_to_execute) < len(STEPS)
        if lacks_assets or lacks_steps or (names.prefix and run.job_name != names.job):
            instance.add_run_tags(run.run_id, NO_ALARM)
            raise dg.Failure(f"An inventory is built whole, in one process. Launch all of the job {names.job}.")
        with attempting(_as_of_today(request), log.info) as made:
            try:
                yield made
            finally:
                made.seal_if_blocked()
        if made.is_sealed:
            instance.add_run_tags(run.run_id, {RUN_TAG: made.draft.run_id})
            if made.build.findings.blockers(strict=request.strict):
                log.error(f"Blocked. {why_blocked(made.draft.final_folder)} See {made.draft.final_folder}.")
            prune(request.inventory, request.out)

    return attempt


def _is_waiting(instance: dg.DagsterInstance, names: Names) -> bool:
    return bool(instance.get_run_ids(dg.RunsFilter(job_name=names.job, statuses=_WAITING), limit=1))


def _schedule(settings: Settings, names: Names) -> dg.ScheduleDefinition:
    @dg.schedule(
        settings.schedule or "",
        name=names.of("on_schedule"),
        job_name=names.job,
        execution_timezone=settings.time_zone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Rebuilds at the times that inventory.toml sets, whether or not anything has changed.",
    )
    def on_schedule(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        return (
            dg.SkipReason("A rebuild is already waiting.") if _is_waiting(context.instance, names) else dg.RunRequest()
        )

    return on_schedule


def _change_sensor(request: Request, settings: Settings, names: Names, started: str) -> dg.SensorDefinition:
    @dg.sensor(
        name=names.of("on_change"),
        job_name=names.job,
        minimum_interval_seconds=int(min(30, max(1, settings.settle_s / 4))),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description=f"Rebuilds once the inputs' contents have changed, and then rested for {settings.settle_s:g} s.",
    )
    def on_change(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        now = _as_of_today(request)
        seen, stamps = json.loads(context.cursor or "{}"), stamps_now(now)
        if seen.get("stamps") != stamps:
            context.update_cursor(json.dumps(seen := {"stamps": stamps, "since": time.time()}))
        if time.time() - seen["since"] < settings.settle_s:
            return dg.SkipReason("Waiting to see that the inputs have stopped changing.")
        # Once for these files on this day, so that a rebuild that fails is not tried over and over.
        if seen.get("judged") == (occasion := f"{now.today} {release()} {started}"):
            return dg.SkipReason("No input has been written to.")
        if _is_waiting(context.instance, names) or is_being_built(now.out):
            return dg.SkipReason("Waiting for the rebuild that is under way.")
        context.update_cursor(json.dumps(seen | {"judged": occasion}))
        if change := what_changed(now):
            return dg.RunRequest(tags={"wetledger/because": change})
        return dg.SkipReason("The newest run has these very inputs.")

    return on_change


def _failure_sensor(request: Request, names: Names, job: Any) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        name=names.of("on_failure"),
        monitored_jobs=[job] if names.prefix else None,
        minimum_interval_seconds=5,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Calls the command that inventory.toml sets, when a rebuild is blocked or its process dies.",
    )
    def on_failure(context: dg.RunFailureSensorContext) -> None:
        tags = context.dagster_run.tags
        if (NO_ALARM | BY_COMMAND).keys() & tags.keys():  # a command has called it already
            return
        events: list[Any] = [*context.get_step_failure_events(), context.failure_event]
        stated = [getattr(event.event_specific_data, "error", None) for event in events]  # none if it was killed
        errors = [error.cause or error for error in stated if error]
        run = request.out / RUNS / tags[RUN_TAG] if RUN_TAG in tags else None
        if not any(error.cls_name in INTERRUPTS for error in errors):
            sound_alarm(request, run if run and run.is_dir() else None, errors[0].message if errors else _DIED)

    return on_failure
