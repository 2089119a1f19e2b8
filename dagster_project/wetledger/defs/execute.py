"""Executing the graph in this process."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg

from wetledger.basics.request import Progress, Request
from wetledger.defs.assets import Names, assets
from wetledger.defs.history import BY_COMMAND, INTERRUPTS, leave_record, recording_instance
from wetledger.pipeline.publishing import Attempt, attempting


@dg.logger
def _silent(_: dg.InitLoggerContext) -> logging.Logger:
    """Findings are the run's record. Dagster's own log would show a blocking check as a traceback."""
    logger = logging.Logger("wetledger")
    logger.addHandler(logging.NullHandler())
    return logger


@cache
def _job() -> dg.JobDefinition:
    return dg.Definitions(
        assets=assets(names := Names()),
        jobs=[dg.define_asset_job(names.job)],
        resources={names.resource: dg.ResourceDefinition.none_resource(), "io_manager": dg.mem_io_manager},
        loggers={"silent": _silent},
    ).resolve_job_def(names.job)


def execute_graph(attempt: Attempt) -> dg.ExecuteInProcessResult:
    """And seal the run, if it is blocked."""
    resources: dict[str, Any] = {Names().resource: attempt}
    with recording_instance() as (instance, events):
        result = _job().execute_in_process(
            {"loggers": {"silent": {}}}, instance=instance, raise_on_error=False, tags=BY_COMMAND, resources=resources
        )
        if not result.success:
            _raise_unless_blocked(result, attempt)
        if not attempt.build.request.is_rebuild:
            leave_record(attempt.draft, instance, result.run_id, events)
    return result


def build_run(request: Request, progress: Progress | None) -> Path:
    """Build a run and return its folder. It is published only if the graph reaches its last asset."""
    with _heeding_interrupts(progress) as on_stage, attempting(request, on_stage) as attempt:
        execute_graph(attempt)
    return attempt.draft.final_folder


def _raise_unless_blocked(result: dg.ExecuteInProcessResult, attempt: Attempt) -> None:
    if attempt.fatal:
        raise attempt.fatal
    errors = [error for event in result.get_step_failure_events() if (error := event.step_failure_data.error)]
    if not errors or any(error.cls_name in INTERRUPTS for error in errors):
        raise KeyboardInterrupt
    attempt.seal_if_blocked()
    if not attempt.is_sealed:
        raise RuntimeError(errors[0].to_string())


@contextmanager
def _heeding_interrupts(progress: Progress | None) -> Iterator[Progress]:
    """Python drops an interrupt that lands in a finaliser. Raise it again at the next stage."""
    dropped, usual_hook = [], sys.unraisablehook

    def hook(unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type.__name__ in INTERRUPTS:
            dropped.append(unraisable.exc_type)
        else:
            usual_hook(unraisable)

    def on_stage(stage: str) -> None:
        if progress:
            progress(stage)
        if dropped:
            raise KeyboardInterrupt

    sys.unraisablehook = hook
    try:
        yield on_stage
    finally:
        sys.unraisablehook = usual_hook
