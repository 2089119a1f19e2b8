"""Write constraints.txt: one pin for each dependency, lowered where a platform that we name has no wheel of it."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parent.parent
PINS = ROOT / "constraints.txt"
PYTHONS = ("3.11", "3.12", "3.13")
# Each as uv names it, with the marker that selects it and the oldest macOS that we name there.
PLATFORMS = {
    "x86_64-manylinux_2_28": ("sys_platform == 'linux'", ""),
    "x86_64-pc-windows-msvc": ("sys_platform == 'win32'", ""),
    "aarch64-apple-darwin": ("sys_platform == 'darwin' and platform_machine == 'arm64'", "14.0"),
    "x86_64-apple-darwin": ("sys_platform == 'darwin' and platform_machine == 'x86_64'", "15.0"),
}
EXTRAS = ("--extra=maps", "--extra=postgres", "--extra=cluster")  # FVS has no wheel for macOS


def resolve(*options: str | Path, macos: str = "") -> dict[str, str]:
    """Return the version that uv chooses for each package. Stop with uv's own words if it finds none."""
    uv = [sys.executable, "-m", "uv", "pip", "compile", "--no-header", "--no-annotate", "--no-python-downloads"]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    done = subprocess.run([*uv, "pyproject.toml", *options], cwd=ROOT, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, options))}\n{done.stderr}")
    return {pin.name: str(pin.specifier) for pin in map(Requirement, done.stdout.splitlines())}


def pin_all(*options: str | Path) -> None:
    resolve("--universal", f"--python-version={PYTHONS[0]}", "--extra=dev", "--output-file", PINS, *options)


def on(platform: str, python: str, *options: str | Path) -> dict[str, str]:
    place = [f"--python-platform={platform}", f"--python-version={python}"]
    return resolve(*place, *EXTRAS, *options, macos=PLATFORMS[platform][1])


def caps(scratch: Path) -> Iterator[str]:
    """Yield a limit for each pin that has no wheel on some platform and Python."""
    for platform, python in product(PLATFORMS, PYTHONS):
        pinned = on(platform, python, "--constraint", PINS)
        # uv keeps the versions that its output file has already, wherever it can.
        preferred = shutil.copyfile(PINS, scratch / "preferred.txt")
        for name, version in on(platform, python, "--only-binary=:all:", "--output-file", preferred).items():
            if pinned.get(name, version) != version:
                yield f"{name}{version.replace('==', '<=')} ; {PLATFORMS[platform][0]} and python_version == '{python}'"


def main() -> None:
    pin_all()
    with tempfile.TemporaryDirectory() as scratch:
        (limits := Path(scratch, "caps.txt")).write_text("\n".join(caps(Path(scratch))), encoding="utf-8")
        pin_all("--constraint", limits)
    for platform, python in product(PLATFORMS, PYTHONS):
        on(platform, python, "--only-binary=:all:", "--constraint", PINS)
        print(f"Every pin has a wheel for {platform} and Python {python}.")


if __name__ == "__main__":
    main()
