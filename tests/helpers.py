"""Small inventories, built in-process."""

import json
import tempfile
import textwrap
from pathlib import Path

import polars as pl

from wetledger.declarations import tables
from wetledger.stages import Build, Request, check_inventory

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

    def estimate(self, **request):
        with tempfile.TemporaryDirectory() as scratch:
            build = Build(Request(self.folder, self.folder / "out", **request), Path(scratch))
            with build.warehouse as warehouse:
                check_inventory(build)
                wanted = {"emissions", "ledger", "terms", "totals", "table3", "subcategories", "not_estimated"}
                wanted &= set(warehouse.names())
                found = {name: warehouse.read(name) for name in wanted}
        if "emissions" in found:  # most tests are about the rows given, not the keys of other categories
            found["category_keys"] = found["emissions"].filter(pl.col("flux").is_null())
            found["emissions"] = found["emissions"].drop_nulls("flux")
        return Result(build.findings.frame(), found)


class Result:
    def __init__(self, findings, tables):
        self.findings, self.tables = findings, tables

    def __getitem__(self, name):
        assert name in self.tables, self.findings["message"].to_list()
        return self.tables[name]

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

    def errors(self):
        return self.findings.filter(severity="error").select("check", "file", "row", "column").rows()

    def of_rule(self, rule, *columns):
        return self.findings.filter(rule=rule).select(*columns or ["message"]).rows()

    def messages(self, check):
        return self.findings.filter(check=check)["message"].to_list()
