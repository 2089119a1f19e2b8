"""A nation, its states and their districts in one table."""

import math
import random

import pytest

from helpers import CROPLAND
from wetledger.checks.hierarchies import Rows, fits


def nation(chance, states=3, districts=4):
    """Each total is rounded on its own. A row is its code, its level and its area."""
    rows = []
    for state in range(1, states + 1):
        areas = [chance.uniform(5, 900) for _ in range(districts)]
        rows += [
            (f"{state}000", "state", sum(areas)),
            *((f"{state}00{at}", "district", area) for at, area in enumerate(areas, 1)),
        ]
    whole = sum(area for _, level, area in rows if level == "state")
    return [(code, level, round(area)) for code, level, area in [("DE", "nation", whole), *rows]]


@pytest.mark.parametrize("told_by", ["codes", "order", "levels", "sizes"])
def test_totals_in_several_levels_block(inventory, told_by):
    chance = random.Random(3)
    rows = nation(chance)[told_by != "sizes" :]
    if told_by != "order":
        chance.shuffle(rows)
    inventory.drained(
        *(
            CROPLAND
            | {"stratum": code if told_by == "codes" else f"{chance.getrandbits(24):06x}", "area_ha": area}
            | ({"kind": level} if told_by == "levels" else {})
            for code, level, area in rows
        )
    )
    assert inventory.estimate().of_rule("totals_are_not_nested", "severity") == [("error",)]


def test_totals_are_found_by_their_codes_though_some_parts_are_withheld():
    rows = [row for row in nation(random.Random(1)) if not row[0].endswith("4")]
    codes, _, areas = zip(*rows, strict=True)
    found = dict(fits(Rows([f"place {at}" for at in range(len(rows))], areas, 1, {"key": codes})))["codes in key"]
    assert ({codes[at] for at in found.totals}, found.log_chance < math.log(0.001)) == (
        {"DE", "1000", "2000", "3000"},
        True,
    )


def test_clean_files_are_quiet():
    """Of 600 files of unrelated areas, large and small, round and not, one at most may look like totals by chance."""
    chance, alarms = random.Random(1), 0
    for _ in range(600):
        size, grain = chance.choice([6, 12, 30, 100]), chance.choice([1, 1, 10, 100])
        areas = [grain * max(1, round(chance.lognormvariate(3, 1.2))) for _ in range(size)]
        labels = {"region": [chance.choice("abc") for _ in areas]}
        rows = Rows([str(at) for at in range(1, size + 1)], areas, 1, labels)
        alarms += any(fit.log_chance < math.log(0.001) for _, fit in fits(rows))
    assert alarms <= 1
