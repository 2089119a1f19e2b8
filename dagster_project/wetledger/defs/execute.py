"""A command's run: the inventory's job, executed in this process and recorded in the output folder's history."""

import logging
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg

from wetledger.defs.assets import asset_checks, assets, nodes_in_use
from wetledger.defs.history import INTERRUPTS, STARTED_BY, cause_of, recording
from wetledger.defs.resources import Names, resources
from wetledger.pipeline.publishing import minding_room
from wetledger.store.request import Progress, Request
from wetledger.store.runs import run_built_by

_NOWHERE = logging.NullHandler()
_QUIETLY: dict[str, object] = {"loggers": {"silent": {}}}


@dg.logger
def _silent(_: dg.InitLoggerContext) -> logging.Logger:
    """Findings are the run's record. Dagster's own log would show a blocking check as a traceback."""
    logger = logging.Logger("wetledger")
    logger.addHandler(_NOWHERE)
    return logger


def build_run(request: Request, progress: Progress | None) -> Path:
    """Build a run and return its folder. It is published only if the graph reaches its last asset."""
    names, run_id = Names(), str(uuid.uuid4())
    logging.getLogger("dagster").addHandler(_NOWHERE)  # or it prints a line for each check with nothing to examine
    with _heeding_interrupts(progress) as on_stage, minding_room(request.out):
        job = dg.Definitions(
            assets=assets(names, nodes_in_use(request)),
            asset_checks=asset_checks(names),
            jobs=[dg.define_asset_job(names.job)],
            resources=resources(request, names, on_stage) | {"io_manager": dg.mem_io_manager},
            loggers={"silent": _silent},
        ).resolve_job_def(names.job)
        try:
            with recording(request.out, run_id) as instance:
                tags = {STARTED_BY: "command"}
                result = job.execute_in_process(_QUIETLY, instance, raise_on_error=False, tags=tags, run_id=run_id)
        except Exception:
            if run := run_built_by(request.out, run_id):  # only its record in the history is incomplete
                return run
            raise
        if run := run_built_by(request.out, run_id):
            return run
        errors = [error for event in result.all_events if (error := getattr(event.event_specific_data, "error", None))]
        if not errors or any(error.cls_name in INTERRUPTS for error in errors):
            raise KeyboardInterrupt
        raise OSError(cause_of(errors[0]))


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
