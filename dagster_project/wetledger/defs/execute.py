"""Executing the graph in this process."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg

from wetledger.defs.assets import ASSETS
from wetledger.findings import Finding
from wetledger.stages import Build, Progress, Request
from wetledger.store.runs import Draft

_INTERRUPTS = ("DagsterExecutionInterruptedError", "KeyboardInterrupt")


@dg.logger
def _silent(_: dg.InitLoggerContext) -> logging.Logger:
    """Findings are the run's record. Dagster's own log would show a blocking check as a traceback."""
    logger = logging.Logger("wetledger")
    logger.addHandler(logging.NullHandler())
    return logger


def execute_graph(build: Build, draft: Draft) -> dg.ExecuteInProcessResult:
    held = dg.ResourceDefinition.hardcoded_resource
    job = dg.Definitions(
        assets=ASSETS,
        jobs=[dg.define_asset_job("inventory")],
        resources={"build": held(build), "draft": held(draft), "io_manager": dg.mem_io_manager},
        loggers={"silent": _silent},
    ).resolve_job_def("inventory")
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        return job.execute_in_process({"loggers": {"silent": {}}}, instance=instance, raise_on_error=False)


def build_run(request: Request, draft: Draft, progress: Progress | None) -> Path:
    """Build a run and return its folder. It is published only if the graph reaches its last asset."""
    try:
        with _heeding_interrupts(progress) as on_stage, (build := Build(request, draft.folder, on_stage)).warehouse:
            result = execute_graph(build, draft)
            if not result.success:
                _record_crashes(result, build)
                draft.seal("blocked", build.finish())
    finally:
        draft.discard()  # only an interrupted run still has its draft
    return draft.final_folder


@contextmanager
def _heeding_interrupts(progress: Progress | None) -> Iterator[Progress]:
    """Python drops an interrupt that lands in a finaliser. Raise it again at the next stage."""
    dropped, usual_hook = [], sys.unraisablehook

    def hook(unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type.__name__ in _INTERRUPTS:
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


def _record_crashes(result: dg.ExecuteInProcessResult, build: Build) -> None:
    for event in result.get_step_failure_events():
        error = event.step_failure_data.error
        while error and error.cls_name and error.cls_name.startswith("Dagster") and error.cause:
            error = error.cause
        kind = error.cls_name if error else None
        if kind in _INTERRUPTS:
            raise KeyboardInterrupt
        cause = error.message.strip() if error else "no cause was given"
        if event.step_key == "publish":
            raise OSError(f"The run could not be published: {cause}")
        if kind != "DagsterAssetCheckFailedError":
            build.findings.add(Finding("crash", f"The step {event.step_key} crashed: {cause}"))
