"""manifest.json: what a run is, what made it, and the checksum of every file in it."""

import hashlib
import json
import platform
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wetledger.basics.errors import UsageError

MANIFEST_FILE = "manifest.json"
# Raise this whenever a stored run changes in a way that its readers must know of, and add to sql/upgrades.
FORMAT_VERSION = 2
_PACKAGES = (
    *("wetledger", "dagster", "duckdb", "polars", "pandera", "great-expectations", "openpyxl", "numpy", "scipy"),
    *("jinja2", "matplotlib", "xlsxwriter"),
)


class DamagedManifestError(UsageError):
    pass


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {package: version(package) for package in _PACKAGES}


def write_manifest(folder: Path, facts: dict[str, Any], checksum_of: Callable[[Path], str] = checksum) -> None:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    with ThreadPoolExecutor() as pool:
        files = {
            path.relative_to(folder).as_posix(): {"sha256": digest, "bytes": path.stat().st_size}
            for path, digest in zip(paths, pool.map(checksum_of, paths), strict=True)
        }
    manifest = {"format_version": FORMAT_VERSION, **facts, "versions": versions(), "files": files}
    (folder / MANIFEST_FILE).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8", newline="\n")


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST_FILE
    try:
        manifest: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        is_newer = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DamagedManifestError(f"{path} is missing or damaged, so this run cannot be opened.") from error
    if is_newer:
        raise UsageError(
            f"{folder} has run format {manifest['format_version']}, and this wetledger reads up to "
            f"{FORMAT_VERSION}. Upgrade wetledger."
        )
    return manifest
