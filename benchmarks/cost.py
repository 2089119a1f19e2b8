"""Times three runs whose cost should follow their work: flickering maps, many waivers, and a wrong raster.

python benchmarks/cost.py [--rounds 3] [--side 2000]
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from compare import COMMAND, SECONDS, measure, print_times
from rasterio.transform import from_origin

YEARS, STRATA = range(2000, 2025), 20_000
REGIMES = [
    *["forest_land,native,,"] * 6,
    *(f"cropland,cultivated,,{level}" for level in ("low", "medium", "high") * 2),
    "cropland,perennial,,",
    *(
        f"grassland,native,{state},"
        for state in ["nominal"] * 4 + ["moderately_degraded", "severely_degraded", "improved"]
    ),
]


def start(folder: Path, first_year: int, last_year: int, more: str = "") -> None:
    (folder / "activity").mkdir(parents=True)
    (folder / "inventory.toml").write_text(
        f'name = "Benchmark"\nfirst_year = {first_year}\nlast_year = {last_year}\n{more}'
    )


def write_map(file: Path, cells: np.ndarray) -> None:
    place = {"crs": "EPSG:4326", "transform": from_origin(9, 53, 0.00025, 0.00025), "tiled": True, "compress": "zstd"}
    with rasterio.open(file, "w", "GTiff", *cells.shape, 1, dtype=cells.dtype, nodata=0, **place) as raster:
        raster.write(cells, 1)


def start_mapped(folder: Path, last_year: int, soil: str) -> None:
    layer = '[maps.land_cover]\npath = "cover_{year}.tif"\nlegend = "cover.csv"\n'
    start(folder, YEARS[0], last_year, f'{layer}constants = {{ climate = "cold_temperate_moist", {soil} }}\n')
    rows = (f"{code},{regime}\n" for code, regime in enumerate(REGIMES, 1))
    (folder / "cover.csv").write_text("code,land_use,system,management,input\n" + "".join(rows))


def write_flicker(folder: Path, side: int, soil: str) -> None:
    """Yearly maps of 20 classes, in which 3% of the pixels take a class at random each year."""
    start_mapped(folder, YEARS[-1], soil)
    chance = np.random.default_rng(1)
    cells = chance.integers(1, len(REGIMES) + 1, (side, side), dtype="uint8")
    for year in YEARS:
        write_map(folder / f"cover_{year}.tif", cells)
        drawn = chance.integers(1, len(REGIMES) + 1, cells.shape, dtype="uint8")
        cells = np.where(chance.random(cells.shape) < 0.03, drawn, cells)


def write_waivers(folder: Path, *, is_waived: bool) -> None:
    """Strata that each lack a year, with or without a waiver for each."""
    start(folder, 2018, 2020)
    rows = (f"{year},site {at},cropland,temperate,{10 + at % 997}\n" for at in range(STRATA) for year in (2018, 2020))
    (folder / "activity/drained_organic_soils.csv").write_text(
        "year,stratum,land_use,climate,area_ha\n" + "".join(rows)
    )
    if is_waived:
        waivers = (f"time_series,site {at},It was not surveyed\n" for at in range(STRATA))
        (folder / "waivers.csv").write_text("check,stratum,reason\n" + "".join(waivers))


def time_refusal(command: str, folder: Path) -> None:
    started = time.perf_counter()
    done = subprocess.run([*map(str, COMMAND), command, str(folder)], capture_output=True, text=True, check=False)
    if "different values" not in done.stdout + done.stderr:
        raise SystemExit("The raster of a million values was not refused.")
    SECONDS[f"wrong raster, {command}"].append(time.perf_counter() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--side", type=int, default=2000, help="of the flickering maps, in pixels")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folders = {name: Path(scratch, name) for name in ("organic", "mineral", "no waivers", "waivers")}
        write_flicker(folders["organic"], options.side, 'soil = "organic", water = "drained"')
        write_flicker(folders["mineral"], options.side, 'table = "mineral_soils"')
        write_waivers(folders["no waivers"], is_waived=False)
        write_waivers(folders["waivers"], is_waived=True)
        wrong = Path(scratch, "wrong")
        start_mapped(wrong, YEARS[0], 'soil = "organic", water = "drained"')
        write_map(wrong / f"cover_{YEARS[0]}.tif", np.arange(1, 10**6 + 1, dtype="int32").reshape(1000, 1000))
        for _ in range(options.rounds):
            for name, folder in folders.items():
                shutil.rmtree(folder / "out", ignore_errors=True)
                measure(name, [*COMMAND, "run", folder])
            for command in ("check", "run"):
                shutil.rmtree(wrong / "out", ignore_errors=True)
                time_refusal(command, wrong)
    took = print_times()
    print(f"mineral / organic: {took['mineral'] / took['organic']:.2f}")
    print(f"waivers / none: {took['waivers'] / took['no waivers']:.2f}")


if __name__ == "__main__":
    main()
