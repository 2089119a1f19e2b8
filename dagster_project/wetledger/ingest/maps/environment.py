"""Hiding the environment's settings from GDAL and PROJ while maps are read, so that none can change a figure."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PREFIXES = ("GDAL_", "PROJ_", "OGR_", "OSR_", "CPL_", "GTIFF_", "SHAPE_", "OPENFILEGDB_", "VRT_")
_lock = threading.Lock()
_readers: list[object] = []
_hidden: dict[str, str] = {}


@contextmanager
def without_gis_variables() -> Iterator[None]:
    """Take those variables out of the environment, and put them back when the last thread has finished."""
    with _lock:
        _readers.append(None)
        for name, value in list(os.environ.items()):
            if name.startswith(_PREFIXES) and not _locates_our_libraries(name, value):
                _hidden[name] = os.environ.pop(name)
    try:
        yield
    finally:
        with _lock:
            _readers.pop()
            if not _readers:
                os.environ.update(_hidden)
                _hidden.clear()


def _locates_our_libraries(name: str, value: str) -> bool:
    """Tell whether a variable names this installation's own data files, as conda's do."""
    return name in ("GDAL_DATA", "PROJ_DATA", "PROJ_LIB") and Path(value).is_relative_to(sys.prefix)
