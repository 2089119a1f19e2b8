"""Times the wetledger command beside pandas, in turns, and prints the medians.

python benchmarks/compare.py [--rounds 5] [--large]
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import median

import polars as pl
import psutil

import wetledger

PARCELS = [sys.executable, str(Path(__file__).with_name("parcels.py"))]
COMMAND = [sys.executable, "-m", "wetledger"]
FACTOR = "parameter,land_use,value,unit,reference\ndrained_onsite,cropland,7,t CO2-C/ha/yr,A survey\n"
FIGURE = ["--year", "2020", "--category", "3B3a", "--gas", "CO2"]
HARDER = {
    "5 million, messy": ("messy", 5_000_000),
    "2,000 strata": ("write", 70_000),
    "2,000 factors": ("factors", 70_000),
}
SECONDS: dict[str, list[float]] = defaultdict(list)
GIGABYTES: dict[str, float] = defaultdict(float)


def measure(name: str, command: list[object]) -> None:
    """Wall time, and the most memory that the process and its children hold together."""
    start = time.perf_counter()
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            held = sum(each.memory_info().rss for each in (process, *process.children()))
            GIGABYTES[name] = max(GIGABYTES[name], held / 1e9)
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{name} failed: {' '.join(map(str, command))}")
    SECONDS[name].append(time.perf_counter() - start)


def print_times() -> dict[str, float]:
    """Returns the medians."""
    took = {name: median(times) for name, times in SECONDS.items()}
    for name, times in SECONDS.items():
        print(f"{name:22} {took[name]:6.1f} s ({min(times):.1f} to {max(times):.1f}) {GIGABYTES[name]:6.2f} GB")
    return took


def run(name: str, folder: Path) -> None:
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "factors.csv").unlink(missing_ok=True)
    measure(name, [*COMMAND, "run", folder])


def rebuild(name: str, folder: Path) -> None:
    (folder / "factors.csv").write_text(FACTOR)
    measure(f"rebuild, {name}", [*COMMAND, "run", folder])


def side_by_side(name: str, folder: Path) -> None:
    measure(f"pandas, {name}", [*PARCELS, "pandas", folder, out := folder.with_name("pandas")])
    run(name, folder)
    theirs = pl.read_csv(out / "totals.csv").unpivot(index="year", variable_name="flux")
    ours = wetledger.open_run(folder).emissions.group_by("year", "flux").agg(pl.col("mass_t").sum())
    both = theirs.join(ours, on=["year", "flux"])
    if both.height != theirs.height or not both["value"].is_close(both["mass_t"], rel_tol=1e-9).all():
        raise SystemExit(f"pandas and wetledger disagree on {name}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--large", action="store_true", help="also 50 million rows: 12 GB of memory, for pandas")
    options = parser.parse_args()
    sizes = {"5 thousand": 5_000, "5 million": 5_000_000} | ({"50 million": 50_000_000} if options.large else {})
    with tempfile.TemporaryDirectory() as scratch:
        ireland = wetledger.init(Path(scratch, "ireland"), example="ireland")
        for name, rows in sizes.items():
            subprocess.run([*PARCELS, "write", Path(scratch, name), str(rows)], check=True)
        for name, (kind, rows) in HARDER.items():
            subprocess.run([*PARCELS, kind, Path(scratch, name), str(rows)], check=True)
        for _ in range(options.rounds):
            for name in HARDER:
                shutil.rmtree(Path(scratch, name, "out"), ignore_errors=True)
                measure(name, [*COMMAND, "run", Path(scratch, name)])
            run("Ireland", ireland)
            run("5 thousand", Path(scratch, "5 thousand"))
            for name in list(sizes)[1:]:
                side_by_side(name, Path(scratch, name))
            for name in sizes:
                rebuild(name, Path(scratch, name))
            measure("explain", [*COMMAND, "explain", Path(scratch, "5 million"), *FIGURE])
            measure("unchanged", [*COMMAND, "run", Path(scratch, list(sizes)[-1]), "--if-changed"])
    took = print_times()
    added, added_again = (took[f"{kind}5 million"] - took[f"{kind}5 thousand"] for kind in ("", "rebuild, "))
    print(f"5 million, added / pandas: {added / took['pandas, 5 million']:.2f}")
    print(f"5 million, added to a rebuild / added to a first run: {added_again / added:.2f}")
    if options.large:
        print(f"50 million / pandas: {took['50 million'] / took['pandas, 50 million']:.2f}")
        print(f"50 million / 5 million: {took['50 million'] / took['5 million']:.1f}")


if __name__ == "__main__":
    main()
