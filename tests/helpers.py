"""Small inventories, built in-process."""

import json
import os
import shutil
import tempfile
import textwrap
import time
from functools import cached_property, partial
from pathlib import Path

import polars as pl
import pytest

from wetledger.basics.declarations import tables
from wetledger.pipeline.graph import Build, Request, check_inventory
from wetledger.reports.layouts import create_tables
from wetledger.store.manifest import write_manifest

DRAINED = "activity/drained_organic_soils.csv"
REWETTED = "activity/rewetted_organic_soils.csv"
HEADER = "year,stratum,land_use,climate,area_ha"
CROPLAND = {"land_use": "cropland", "climate": "temperate"}
ONSITE = {"parameter": "drained_onsite", "unit": "t CO2-C/ha/yr"}
CO2_PER_C, CH4_PER_C, N2O_PER_N = 44 / 12, 16 / 12, 44 / 28


class Inventory:
    def __init__(self, folder):
        self.folder = folder
        (folder / "activity").mkdir(parents=True)
        self.settings()

    @classmethod
    def at(cls, folder):
        """One that is already laid out."""
        inventory = cls.__new__(cls)
        inventory.folder = folder
        return inventory

    def settings(self, **given):
        settings = {"name": "Test", "first_year": 2020, "last_year": 2020} | given
        lines = [f"{name} = {json.dumps(value)}" for name, value in settings.items()]
        return self.write("inventory.toml", "\n".join(lines))

    def write(self, file, content):
        path = self.folder / file
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode())
        return self

    def rows(self, file, rows):
        texts = [{name: None if cell is None else str(cell) for name, cell in row.items()} for row in rows]
        return self.write(file, pl.DataFrame(texts, infer_schema_length=None).write_csv().encode())

    def land(self, file, rows):
        """Rows of 100 ha in 2020, named s0, s1 and so on, unless they say otherwise."""
        return self.rows(
            file, [{"year": 2020, "stratum": f"s{at}", "area_ha": 100} | row for at, row in enumerate(rows)]
        )

    def table(self, name, *rows):
        """Like `land`, for any table. Those without an area get none."""
        area = {} if "area_ha" in tables()[name].columns else {"area_ha": None}
        return self.land(f"activity/{name}.csv", [area | row for row in rows])

    def drained(self, *rows):
        return self.land(DRAINED, rows)

    def rewetted(self, *rows):
        return self.land(REWETTED, rows)

    def factors(self, *rows):
        return self.rows("factors.csv", [{"reference": "A survey"} | row for row in rows])

    def estimate(self, *, analysed=False, tabled=False, **request):
        folder = Path(tempfile.mkdtemp(dir=self.folder.parent))
        build = Build(Request(self.folder, self.folder / "out", **request), folder)
        # Many tests read only figures, so the rules wait until the findings are asked for.
        waiting = []
        build.check_across_tables = lambda: waiting.append(partial(Build.check_across_tables, build))
        build.check_waivers = lambda **given: waiting.append(partial(Build.check_waivers, build, **given))
        check_inventory(build)
        if analysed:
            build.assess_uncertainty()
            build.find_key_categories()
        if tabled:
            create_tables(build.warehouse)
        return Result(build, waiting)


def required(*names):
    """A program that CI installs. Elsewhere, a test that needs it is skipped."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("WETLEDGER_CI") else pytest.skip)(f"{names[0]} is not installed")
    return found


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def stored(inventory):
    """A run folder with the ledger and no reports, which is quicker to make than a whole run."""
    folder = Path(tempfile.mkdtemp(dir=inventory.folder.parent))
    build = Build(Request(inventory.folder, inventory.folder / "out"), folder)
    check_inventory(build)
    write_manifest(folder, build.finish() | {"status": "published"})
    return folder


class Result:
    """Findings, and any table of the database, which is read when it is first asked for."""

    def __init__(self, build, waiting):
        self._build, self._waiting, self._warehouse, self._read = build, waiting, build.warehouse, {}

    @cached_property
    def findings(self):
        for check in self._waiting:
            check()
        return self._build.findings.frame()

    @property
    def tables(self):
        return self._warehouse.names()

    def __getitem__(self, name):
        if name not in self._read:
            assert name in self.tables, self.findings["message"].to_list()
            # Most tests are about the rows given, not the keys of other categories.
            narrowed = {
                "emissions": "emissions where flux is not null",
                "category_keys": "emissions where flux is null",
            }
            self._read[name] = self._warehouse.query(f"from {narrowed.get(name, name)}")
        return self._read[name]

    def term(self, flux, stratum="s0", year=2020):
        (term,) = self["ledger"].filter(flux=flux, stratum=stratum, year=year).iter_rows(named=True)
        return term

    def figure(self, flux, stratum="s0", year=2020, **others):
        """A row's tonnes of gas over all the flux's terms, or its notation key, or None if it has no term."""
        terms = self["ledger"].filter(flux=flux, stratum=stratum, year=year, **others)
        if keys := set(terms["notation_key"].drop_nulls()):
            assert terms["mass_t"].is_null().all()
            return ",".join(sorted(keys))
        return terms["mass_t"].sum() if terms.height else None

    def cell(self, place, year=2020):
        """A reporting table's number, or else its keys, or else why it has neither."""
        table, line, column = place.split("/")
        (cell,) = self["table_cells"].filter(table_id=table, line=line, column=column, year=year).to_dicts()
        return cell["notation_key"] or cell["why_empty"] or cell["value"]

    def errors(self):
        return self.findings.filter(severity="error").select("check", "file", "row", "column").rows()

    def of_rule(self, rule, *columns):
        return self.findings.filter(rule=rule).select(*columns or ["message"]).rows()

    def messages(self, check):
        return self.findings.filter(check=check)["message"].to_list()
