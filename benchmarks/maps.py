"""Times a run from ten yearly maps beside only decoding them, and beside a NumPy script that holds whole maps.

python benchmarks/maps.py [--rounds 3] [--side 30000] [--projected]
"""

import argparse
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin

YEARS, BLOCK, PATCH, SMALL = range(2011, 2021), 512, 8, 512
SETTINGS = """name = "Benchmark"
first_year = 2011
last_year = 2020
[maps.land_cover]
path = "cover_{year}.tif"
legend = "cover.csv"
constants = { climate = "temperate", water = "drained" }
[maps.peat]
path = "peat.tif"
legend = "peat.csv"
"""


def write(folder: Path, side: int, *, projected: bool) -> None:
    """Patches of 8 by 8 pixels, of which one in a hundred changes each year. The peat map is always in degrees."""
    folder.mkdir()
    (folder / "inventory.toml").write_text(SETTINGS)
    (folder / "cover.csv").write_text("code,land_use\n1,forest_land\n2,cropland\n3,grassland\n4,peat_extraction\n")
    (folder / "peat.csv").write_text("code,soil\n1,organic\n2,mineral\n")
    chance, degrees = np.random.default_rng(1), {"crs": "EPSG:4326", "transform": from_origin(5, 56, 0.00025, 0.00025)}
    form = {"count": 1, "dtype": "uint8", "nodata": 0, "compress": "deflate", "tiled": True}
    form |= {"blockxsize": BLOCK, "blockysize": BLOCK}
    with rasterio.open(
        folder / "peat.tif",
        "w",
        width=2000,
        height=1000,
        crs="EPSG:4326",
        transform=from_origin(0, 58, 0.01, 0.01),
        **form,
    ) as peat:
        peat.write(1 + (chance.random((1000, 2000)) > 0.3).astype("uint8"), 1)
    grid = {"crs": "EPSG:32632", "transform": from_origin(200_000, 6_200_000, 20, 20)} if projected else degrees
    patches = chance.integers(1, 5, (-(-side // PATCH),) * 2, dtype="uint8")
    for year in YEARS:
        with rasterio.open(folder / f"cover_{year}.tif", "w", width=side, height=side, **grid, **form) as cover:
            for top in range(0, side, BLOCK):
                cells = np.kron(patches[top // PATCH : (top + BLOCK) // PATCH], np.ones((PATCH, PATCH), "uint8"))
                cover.write(cells[: side - top, :side], 1, window=((top, min(side, top + BLOCK)), (0, side)))
        patches = np.where(chance.random(patches.shape) < 0.01, patches % 4 + 1, patches)


def decode(folder: Path) -> None:
    def read(path: Path) -> None:
        with rasterio.open(path) as cover:
            for _, window in cover.block_windows(1):
                cover.read(1, window=window)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(read, folder.glob("cover_*.tif")))


def by_numpy(folder: Path) -> None:
    """Each year's hectares of each class on peat, for maps in degrees."""
    with rasterio.open(folder / "cover_2011.tif") as cover, rasterio.open(folder / "peat.tif") as peat:
        edges = cover.transform.f + cover.transform.e * np.arange(cover.height + 1)
        x, y = Transformer.from_crs(4326, 6933, always_xy=True).transform(np.full_like(edges, cover.transform.a), edges)
        is_peat = peat.read(1, window=peat.window(*cover.bounds), out_shape=cover.shape) == 1
    weights, rows = (is_peat * (-np.diff(y) * x[0] / 1e4)[:, None]).ravel(), []
    for year in YEARS:
        with rasterio.open(folder / f"cover_{year}.tif") as cover:
            rows += [(year, *each) for each in enumerate(np.bincount(cover.read(1).ravel(), weights))][1:]
    np.savetxt(folder / "numpy.out", rows)


def main() -> None:
    from compare import COMMAND, GIGABYTES, measure, print_times

    import wetledger

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--side", type=int, default=30_000, help="in pixels; at 30,000 NumPy needs 16 GB")
    parser.add_argument("--projected", action="store_true", help="in UTM, so that the peat map must be warped")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folders = {"small maps": Path(scratch, "small"), "large maps": (large := Path(scratch, "large"))}
        for folder, side in zip(folders.values(), (SMALL, options.side), strict=True):
            write(folder, side, projected=options.projected)
        for _ in range(options.rounds):
            measure("decode", [sys.executable, __file__, "decode", large])
            for name, folder in folders.items():
                shutil.rmtree(folder / "out", ignore_errors=True)
                measure(name, [*COMMAND, "run", folder])
            (large / "peat.csv").write_text("code,soil,nutrient\n1,organic,poor\n2,mineral,\n")
            measure("a changed legend", [*COMMAND, "run", large])
            shutil.copy(folders["small maps"] / "peat.csv", large)
        if not options.projected:
            measure("numpy", [sys.executable, __file__, "numpy", large])
            ours = wetledger.open_run(large).table("map_areas").filter(peat=1)
            if not np.allclose(np.loadtxt(large / "numpy.out"), ours["year", "land_cover", "area_ha"], rtol=1e-6):
                raise SystemExit("NumPy and wetledger disagree.")
    took = print_times()
    print(f"added / decode: {(took['large maps'] - took['small maps']) / took['decode']:.2f}")
    print(f"added memory: {1000 * (GIGABYTES['large maps'] - GIGABYTES['small maps']):.0f} MB")


if __name__ == "__main__":
    if work := {"decode": decode, "numpy": by_numpy}.get("".join(sys.argv[1:2])):
        work(Path(sys.argv[2]))
    else:
        main()
