"""Sharing a table's files among the workers of a Dask scheduler."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from wetledger.store.release import release

CONNECT_S, WITHOUT_WORKERS_S = 15, 60
_MOST_THREADS = 4  # each holds a window of every map
_Made = TypeVar("_Made")


class ClusterError(OSError):
    pass


@dataclass(frozen=True)
class Job(Generic[_Made]):
    file: str  # the user's, that it is about
    needs: Path
    work: Callable[[], _Made]


class Workers(Protocol):
    def __call__(self, jobs: Sequence[Job[_Made]]) -> Iterator[_Made]: ...


def here(jobs: Sequence[Job[_Made]]) -> Iterator[_Made]:
    return (job.work() for job in jobs)


def on_every_core(jobs: Sequence[Job[_Made]]) -> Iterator[_Made]:
    """For work that has no threads of its own, and lets go of Python's lock."""
    pool = ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1))
    try:
        yield from pool.map(lambda job: job.work(), jobs)
    finally:
        pool.shutdown(cancel_futures=True)


class Cluster:
    def __init__(self, address: str) -> None:
        self._address = address
        self._failure: ClusterError | None = None

    def __call__(self, jobs: Sequence[Job[_Made]]) -> Iterator[_Made]:
        """In the files' order, whichever worker ends first. Dask gives a lost worker's files to another."""
        if self._failure:  # rather than wait as long again for each table
            raise self._failure
        try:
            yield from self._share(jobs) if jobs else ()
        except ClusterError as error:
            self._failure = error
            raise

    def _share(self, jobs: Sequence[Job[_Made]]) -> Iterator[_Made]:
        import distributed

        dask: Any = distributed
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it prints what it also raises
        try:
            client = dask.Client(self._address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ClusterError(f"No Dask scheduler answers at {self._address}: {error}") from error
        with client:
            futures = [client.submit(_work, job, release(), pure=False) for job in jobs]
            for job in jobs:
                try:
                    yield self._result(futures.pop(0), client)
                except dask.KilledWorker as error:
                    raise ClusterError(
                        f"Every Dask worker that tried to read {job.file} died. The workers may need more memory."
                    ) from error
                except (CancelledError, dask.comm.CommClosedError) as error:
                    raise ClusterError(f"The connection to the Dask scheduler at {self._address} was lost.") from error

    def _result(self, future: Any, client: Any) -> Any:
        last_seen = time.monotonic()
        while True:
            try:
                return future.result(timeout=2)
            except TimeoutError:
                if client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > WITHOUT_WORKERS_S:
                    raise ClusterError(
                        f"The Dask scheduler at {self._address} has had no workers for {WITHOUT_WORKERS_S} seconds."
                    ) from None


def _work(job: Job[_Made], wanted: str) -> _Made:
    if release() != wanted:
        raise ClusterError(
            "A Dask worker has a different version of wetledger or of its libraries. "
            "Install the same versions on every machine."
        )
    if not job.needs.exists():
        raise ClusterError(
            f"A Dask worker cannot see {job.needs}. Every worker needs access to the output folder, at the same path."
        )
    return job.work()
