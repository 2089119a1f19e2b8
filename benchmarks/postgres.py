"""Times a run of 5 million rows from PostgreSQL beside the same rows as CSV.

WETLEDGER_DATABASE_BENCHMARK must name a database in which psql may replace the table wetledger_benchmark.

python benchmarks/postgres.py [--rounds 3]
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

from compare import COMMAND, PARCELS, measure, print_times, run

import wetledger

TABLE = "wetledger_benchmark"
SOURCE = f'[[source]]\ntable = "drained_organic_soils"\ndatabase = "benchmark"\ndatabase_table = "{TABLE}"\n'
TYPES = {"year": "integer", "area_ha": "numeric"}


def load(file: Path) -> None:
    """The table has no key, so the server must sort it by all its columns."""
    with file.open() as rows:
        columns = ", ".join(f"{name} {TYPES.get(name, 'text')}" for name in rows.readline().strip().split(","))
    commands = [f"drop table if exists {TABLE}", f"create table {TABLE} ({columns})"]
    commands += [f"\\copy {TABLE} from '{file}' csv header", f"vacuum analyze {TABLE}"]
    options = [part for command in commands for part in ("-c", command)]
    subprocess.run(["psql", "-Xq", os.environ["WETLEDGER_DATABASE_BENCHMARK"], *options], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        files, database = Path(scratch, "files"), Path(scratch, "database")
        subprocess.run([*PARCELS, "write", files, "5000000"], check=True)
        load(files / "activity/drained_organic_soils.csv")
        database.mkdir()
        (database / "inventory.toml").write_text((files / "inventory.toml").read_text() + SOURCE)
        for _ in range(options.rounds):
            run("CSV", files)
            run("PostgreSQL", database)
            measure("unchanged", [*COMMAND, "run", database, "--if-changed"])
        if not wetledger.open_run(files).emissions.equals(wetledger.open_run(database).emissions):
            raise SystemExit("The two runs differ.")
    took = print_times()
    print(f"PostgreSQL / CSV: {took['PostgreSQL'] / took['CSV']:.2f}")


if __name__ == "__main__":
    main()
