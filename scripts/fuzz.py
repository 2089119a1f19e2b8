"""Feeds our own parsers damaged input for a while, and prints each different crash with an input that causes it.

python scripts/fuzz.py [SECONDS [SEED]]
"""

import random
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.numbers import NumberFormat, parse_numbers, parse_years
from wetledger.basics.units import amount_scale, conversion
from wetledger.estimate.factors.formula import FormulaError, parse_formula
from wetledger.ingest.grid import Feed, UnreadableError
from wetledger.ingest.layout.unit_phrases import loose_multiple, scale_of_cell
from wetledger.land.legends import loosely
from wetledger.land.side_tables import read_side_table
from wetledger.reports.exchange.base_file import BaseFile, Entry

ODD = (
    *",;\t\n\r\"'()[]{}\\/^*%-+.:#=_ \0\u00a0\u2212\u00b2\u0663\ufeff\u00df\u0130",
    *("1e999", "9" * 40, "10^400", "NE", "Total", "kha", "1000", "year", "unit", "2020", "null", "**", "\n\n", "_row"),
)
LAYOUTS = (
    "year,stratum,land_use,climate,area_ha\n2020,a,cropland,boreal,1.5\n2021,b,grassland,boreal,NE\nTotal,,,,1.5\n",
    "Areas (1000 ha)\n\nstratum;land_use;climate;2019;2020\na;cropland;boreal;1,5;2.000,5\nSource: a survey\n",
    "year,stratum,land_use,climate,area,unit\n,,,,,\n2020,a,cropland,boreal,3,km2\n",
)


def as_table(name: str) -> Callable[[str], object]:
    def read(text: str) -> object:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "a.csv")).write_bytes(text.encode())
            return read_side_table(Feed(name, path.name, path), None, name, Findings())

    return read


def as_number(text: str) -> object:
    cells = pl.Series([text])
    return [parse_years(cells), *(parse_numbers(cells, NumberFormat(mark), "ha") for mark in ".,"), loosely(text)]


def as_unit(text: str) -> object:
    return (
        conversion(text, "t CO2-C/ha/yr"),
        amount_scale(text, "ha"),
        scale_of_cell(text, "ha"),
        loose_multiple(text, "ha"),
    )


def as_formula(text: str) -> None:
    with suppress(FormulaError):
        parse_formula(text)


def as_exchange_file(text: str) -> None:
    with suppress(UnreadableError):
        (base := BaseFile(text.encode())).put(2020, "a", Entry(None, "NE", {"nk_explanation": "None yet"}))
        base.content()


PARSERS: dict[str, tuple[Callable[[str], object], tuple[str, ...]]] = {
    "layouts": (as_table("drained_organic_soils"), LAYOUTS),
    "legends": (
        as_table("legend"),
        ("code,name,land_use,soil,depth\n1,Bog,grassland,organic,1.5\n2,Town,settlements,,\n",),
    ),
    "numbers": (as_number, ("1 234,5", "-1.5e3", "12%", "2020/21", "1,250.75 p")),
    "units": (as_unit, ("kg CO2-C ha-1 yr-1", "10^3 ha", "x 1000 km2", "thousand acres", "g CH4/m2/d")),
    "formulas": (as_formula, ("min(0.13 * depth - 1.7, 10)", "exp(-a / 2) ** 2")),
    "exchange files": (
        as_exchange_file,
        (
            '{"data": {"values": [{"inventory_year": 2020, "values": '
            '[{"variable_uid": "a", "value": {"type": "NK", "value": 32}}]}]}}',
        ),
    ),
}


def damaged(text: str, chance: random.Random) -> str:
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(text) + 1)
        end = start + chance.choice([0, 0, 1, 3, 12])
        text = (
            text[:start] + chance.choice([chance.choice(ODD), chance.choice(ODD), "", text[start:end] * 2]) + text[end:]
        )
    return text


def main(seconds: int = 60, seed: int = 0) -> int:
    chance, crashes = random.Random(seed), set()
    for name, (parse, samples) in PARSERS.items():
        tried, end = 0, time.monotonic() + seconds
        while time.monotonic() < end:
            tried, text = tried + 1, damaged(chance.choice(samples), chance)
            try:
                parse(text)
            except (Exception, pl.exceptions.PanicException) as error:
                ours = [each for each in traceback.extract_tb(error.__traceback__) if "wetledger" in each.filename][-1]
                if (place := (Path(ours.filename).name, ours.lineno)) not in crashes:
                    crashes.add(place)
                    print(f"{name}: {type(error).__name__} at {place}, for {text!r}")
        print(f"{name}: {tried:,} inputs")
    return len(crashes)


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
