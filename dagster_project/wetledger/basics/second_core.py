"""A process beside the command's own, for work that Python cannot do on two threads at once.

Only the command uses it. A program that lives longer pays for its imports once, and may want its cores for itself.
"""

import gc
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_is_allowed = False
_process: Any = None


@contextmanager
def allowed() -> Iterator[None]:
    global _is_allowed
    _is_allowed = (os.cpu_count() or 1) > 1
    try:
        yield
    finally:
        _is_allowed = False
        _end()


def start(*modules: str) -> None:
    """It imports these while this process gets on."""
    global _process
    if _is_allowed and _process is None:
        with suppress(OSError):
            command = [sys.executable, "-P", __file__, *modules]
            _process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )


def submit(work: Callable[..., _Result], *arguments: Any) -> Callable[[], _Result]:
    """Returns what waits for the result. If the other process fails in any way, the work is done here."""
    here = partial(work, *arguments)
    if _process is None:
        return here

    def result() -> _Result:
        try:
            made: _Result = pickle.load(_process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            _end()
            return here()
        return made

    with suppress(OSError):
        _process.stdin.write(pickle.dumps(here))
        _process.stdin.flush()
    return result


def _end() -> None:
    global _process
    if _process:
        with suppress(OSError), _process:
            _process.kill()
    _process = None


def _serve(modules: list[str]) -> None:
    """Until its input ends, as it does however the command ends."""
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gc.disable()
    if hasattr(os, "nice"):
        os.nice(10)  # a large file needs both cores before this process is needed
    try:
        for module in modules:
            importlib.import_module(module)
        while True:
            results.write(pickle.dumps(pickle.load(sys.stdin.buffer)()))
            results.flush()
    finally:
        os._exit(1)


if __name__ == "__main__":
    _serve(sys.argv[1:])
