"""A process beside the command's own, for work that Python cannot do on two threads at once.

Only the command uses it. A program that lives longer pays for its imports once, and may want its cores for itself.
"""

import atexit
import gc
import importlib
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_pool: ProcessPoolExecutor | None = None
_asked: list[Future[Any]] = []


@contextmanager
def allowed() -> Iterator[None]:
    """Allow a second process within this block. It starts with its first work."""
    global _pool
    with suppress(OSError, NotImplementedError):
        if (os.cpu_count() or 1) > 1:
            _pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _set_up)
    others = multiprocessing.active_children()
    try:
        yield
    finally:
        if not all(future.done() for future in _asked):
            for process in set(multiprocessing.active_children()) - set(others):
                process.kill()
        _asked.clear()
        if _pool:
            _pool.shutdown(cancel_futures=True)
        _pool = None


def start(*modules: str) -> None:
    """Have the second process import these modules, while this one goes on."""
    submit(_import, modules)


def submit(work: Callable[..., _Result], *arguments: Any) -> Callable[[], _Result]:
    """Start some work, and return what waits for it. If the other process fails, the work is done here."""
    here = partial(work, *arguments)
    try:
        future = _pool.submit(here) if _pool else None
    except (BrokenExecutor, OSError):
        future = None
    _asked.extend([future] if future else [])
    return lambda: here() if future is None or future.exception() else future.result()


def _import(modules: tuple[str, ...]) -> None:
    for module in modules:
        importlib.import_module(module)


def _set_up() -> None:
    def end_with_the_command() -> None:
        if command := multiprocessing.parent_process():
            command.join()
        os._exit(1)

    threading.Thread(target=end_with_the_command, daemon=True).start()
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    gc.disable()
    atexit.register(gc.freeze)
    if hasattr(os, "nice"):
        os.nice(10)  # a large file needs both cores before this process is needed
