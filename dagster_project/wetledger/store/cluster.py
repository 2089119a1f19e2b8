"""Sharing a table's files among the workers of a Dask scheduler."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from wetledger.store.release import release
from wetledger.validate.one_file import Taken, Task, take_in

CONNECT_S, WITHOUT_WORKERS_S = 15, 60


class ClusterError(OSError):
    pass


class Cluster:
    def __init__(self, address: str) -> None:
        self._address = address

    def __call__(self, tasks: list[Task]) -> Iterator[Taken]:
        """In the files' order, whichever worker ends first. Dask gives a lost worker's files to another."""
        import distributed

        dask: Any = distributed
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it prints what it also raises
        try:
            client = dask.Client(self._address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ClusterError(f"No Dask scheduler answers at {self._address}: {error}") from error
        with client:
            futures = [client.submit(_work, task, release(), pure=False) for task in tasks]
            for task in tasks:
                try:
                    yield self._result(futures.pop(0), client)
                except dask.KilledWorker as error:
                    message = f"Every worker that took {task.feed.file} died. They may need more memory."
                    raise ClusterError(message) from error
                except (CancelledError, dask.comm.CommClosedError) as error:
                    raise ClusterError(f"The Dask scheduler at {self._address} was lost.") from error

    def _result(self, future: Any, client: Any) -> Taken:
        last_seen = time.monotonic()
        while True:
            try:
                taken: Taken = future.result(timeout=2)
            except TimeoutError:
                if client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > WITHOUT_WORKERS_S:
                    raise ClusterError(f"{self._address} has had no workers for {WITHOUT_WORKERS_S} s.") from None
            else:
                return taken


def _work(task: Task, wanted: str) -> Taken:
    if release() != wanted:
        raise ClusterError("A worker has another wetledger, or other versions of its libraries. Install the same.")
    if not task.feed.copy.is_file():
        raise ClusterError(f"A worker cannot see {task.feed.copy}. It needs the output folder, at the same path.")
    return take_in(task)
