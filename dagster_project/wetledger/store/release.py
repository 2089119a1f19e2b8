"""Telling one installation of wetledger from another."""

import hashlib
import json
import sys
from functools import cache
from importlib.resources import files
from pathlib import Path

from wetledger.store.files import with_plain_line_ends
from wetledger.store.manifest import versions

_PACKAGES = ("wetledger", "wetledger.contracts", "wetledger.seeds", "wetledger.sql")


@cache
def release() -> str:
    """A digest of the versions, the code and the default factors: a checkout changes without a new version."""
    found = {}
    for package in _PACKAGES:
        for path in (folder := Path(str(files(package)))).rglob("*.*"):
            if path.is_file() and not {"__pycache__", "examples"} & set(path.relative_to(folder).parts):
                name = "/".join([*package.split("."), *path.relative_to(folder).parts])
                found[name] = hashlib.sha256(with_plain_line_ends(path.read_bytes())).hexdigest()
    # A Dask worker needs no FVS, whose output is kept as an input. Nor need it have the same patch of Python.
    libraries = versions() | {"python": sys.version_info[:2], "pyfvs": None}
    return hashlib.sha256(json.dumps([libraries, found], sort_keys=True).encode()).hexdigest()
