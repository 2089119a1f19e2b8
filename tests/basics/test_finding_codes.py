"""A finding's code is what programs match, so a released one may not go."""

import re
from pathlib import Path

from helpers import CROPLAND
from wetledger.audit.corrections import corrections

ROOT = Path(__file__).parents[2]
RELEASED = set((ROOT / "tests" / "released_codes.txt").read_text().split())


def test_no_released_code_is_renamed():
    sources = [*ROOT.glob("dagster_project/**/*.py"), *ROOT.glob("contracts/**/*.toml")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources if path.name != "corrections.toml")
    assert RELEASED - set(re.findall(r'["\[](\w+)["\]]', text)) == set()


def test_corrections_name_only_released_codes():
    assert {code for each in corrections().values() for code in each.codes} <= RELEASED


def test_an_agencys_column_named_code_is_its_own(inventory):
    inventory.write("checks/own.sql", "select 'A17' as code").drained(CROPLAND)
    assert inventory.estimate().findings.filter(check="agency")["code", "message"].rows() == [
        ("agency_check", "code = A17")
    ]
