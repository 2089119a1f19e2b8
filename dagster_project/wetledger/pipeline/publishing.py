"""One attempt at a run, which ends published, blocked, or as if it had never begun."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from wetledger.basics.findings import Finding
from wetledger.basics.request import INPUTS_FOLDER, Progress, Request
from wetledger.pipeline.graph import Build
from wetledger.store.cluster import ClusterError
from wetledger.store.parts import ROWS_FOLDER
from wetledger.store.runs import NO_ROOM, Draft


@dataclass
class Attempt:
    build: Build
    draft: Draft
    fatal: BaseException | None = None  # what is no fault of the inputs, and leaves no run

    @property
    def is_sealed(self) -> bool:
        return self.draft.final_folder.is_dir()

    def estimate(self) -> None:
        self.draft.start_sealing(INPUTS_FOLDER, ROWS_FOLDER)
        self.build.estimate()
        self.build.check_across_tables()

    def publish(self) -> None:
        self.build.progress("Publishing")
        self.draft.seal("published", self.build.finish())
        self.draft.make_latest()

    def seal_if_blocked(self) -> None:
        blockers = self.build.findings.blockers(strict=self.build.request.strict)
        if blockers and not self.fatal and not self.is_sealed:
            self.draft.seal("blocked", self.build.finish())

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """A crash becomes a finding, so that the blocked run says what stopped it."""
        if self.fatal:  # Dagster goes on with the steps that do not depend on the one that failed
            raise OSError(f"The run has already stopped: {self.fatal}")
        try:
            with pl.Config(engine_affinity="in-memory"):  # rows come in batches already
                yield
        except GeneratorExit:
            raise
        except BaseException as error:
            if _is_out_of_room(error) or isinstance(error, ClusterError):
                self.fatal = error
            elif name == "publish" and isinstance(error, Exception):
                self.fatal = OSError(f"The run could not be published: {error}")
            elif isinstance(error, Exception | pl.exceptions.PanicException):
                self.build.findings.add(Finding("crash", f"The step {name} crashed: {type(error).__name__}: {error}"))
            else:
                self.fatal = KeyboardInterrupt()
            raise


@contextmanager
def attempting(request: Request, progress: Progress | None = None) -> Iterator[Attempt]:
    try:
        draft = Draft.start(request.out)
        try:
            build = Build(request, draft.folder, progress)
            with build.warehouse:
                yield Attempt(build, draft)
        finally:
            draft.discard()
    except Exception as error:
        if _is_out_of_room(error):
            message = f"There is no room left for {request.out}, so nothing was published. Earlier runs are unharmed."
            raise OSError(f"{message} Make room, as with `wetledger prune`, and run again.") from error
        raise


def _is_out_of_room(error: BaseException) -> bool:
    """Each library has its own exception for it, and all quote the system."""
    return getattr(error, "errno", None) in NO_ROOM or any(os.strerror(code) in str(error) for code in NO_ROOM)
