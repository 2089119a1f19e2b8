"""manifest.json: what a run is, what made it, and the checksum of every file in it."""

import json
import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from wetledger.basics.errors import UsageError

MANIFEST_FILE = "manifest.json"
# Raise this whenever a stored run changes in a way that its readers must know of, and add to sql/upgrades.
FORMAT_VERSION = 2
# All that could move a figure. The last few are used only where they are installed.
_PACKAGES = (
    *("wetledger", "dagster", "duckdb", "polars", "pandera", "great-expectations", "openpyxl", "numpy", "scipy"),
    *("jinja2", "matplotlib", "xlsxwriter", "pyarrow", "pandas", "pydantic", "pydantic-core", "charset-normalizer"),
    *("fsspec", "polars-runtime-32", "polars-runtime-64", "polars-runtime-compat", "pyfvs", "lxml", "defusedxml"),
    *("odfdo", "pyshp", "xlrd", "pyogrio", "pyproj", "rasterio", "shapely"),
)


class DamagedManifestError(UsageError):
    pass


class NewerFormatError(UsageError):
    pass


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found


def write_manifest(folder: Path, facts: dict[str, Any], checksums: Mapping[str, str]) -> None:
    files = {
        name: {"sha256": checksums[name], "bytes": (folder / name).stat().st_size}
        for name in sorted(checksums, key=Path)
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
        raise NewerFormatError(
            f"{folder} has run format {manifest['format_version']}, but this version of wetledger reads only formats "
            f"up to {FORMAT_VERSION}. Upgrade wetledger."
        )
    return manifest
