"""Times what three scenarios to 2050 add to the showcase's run, and to a run of 5 million rows.

python benchmarks/projections.py [--rounds 3]
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

from compare import COMMAND, GIGABYTES, PARCELS, measure, print_times

import wetledger

MEASURES = """scenario,measure,land_use,year,share_pct,new_table,new_land_use,new_drainage,order
low;middle;high,rewet pasture,grassland,2050,20,rewetted_organic_soils,other_wetlands,,
middle;high,rewet cropland,cropland,2040,50,rewetted_organic_soils,other_wetlands,,best_first
high,raise the water,grassland,2035,40,,,shallow,
"""


def run(name: str, folder: Path, *, is_projected: bool) -> None:
    lines = (folder / "inventory.toml").read_text().splitlines(keepends=True)
    settings = "".join(line for line in lines if not line.startswith(("projection_year", "restoration_targets")))
    (folder / "inventory.toml").write_text(f"projection_year = 2050\n{settings}" if is_projected else settings)
    (folder / "measures.csv").write_text(MEASURES)
    shutil.rmtree(folder / "out", ignore_errors=True)
    measure(f"{name}, projected" if is_projected else name, [*COMMAND, "run", folder])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        wetledger.init(Path(scratch, "showcase"), example="showcase")
        for name, rows in {"5 thousand": 5_000, "5 million": 5_000_000}.items():
            subprocess.run([*PARCELS, "write", Path(scratch, name), str(rows)], check=True)
        for _ in range(options.rounds):
            for name in ("showcase", "5 thousand", "5 million"):
                for is_projected in (False, True):
                    run(name, Path(scratch, name), is_projected=is_projected)
    took = print_times()
    added = {name: took[f"{name}, projected"] - took[name] for name in ("showcase", "5 thousand", "5 million")}
    reading = took["5 million"] - took["5 thousand"]
    print(f"showcase, added / its run: {added['showcase'] / took['showcase']:.2f}")
    print(f"5 million, added / what reading adds: {added['5 million'] / reading:.2f}")
    print(f"5 million, added memory: {GIGABYTES['5 million, projected'] - GIGABYTES['5 million']:.2f} GB")


if __name__ == "__main__":
    main()
