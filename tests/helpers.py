"""Small inventories, built in-process."""

import json
import os
import shutil
import tempfile
import textwrap
import time
import weakref
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

import polars as pl
import pytest

import wetledger
from wetledger.basics.declarations import tables
from wetledger.checks.rules import rules, run_rules
from wetledger.checks.stages import last_run
from wetledger.estimate.stages import BROKEN_SERIES
from wetledger.ingest.inputs import Inputs, take_inputs
from wetledger.pipeline.checking import found_by_rules
from wetledger.pipeline.execution import execute_graph
from wetledger.pipeline.graph import GRAPH
from wetledger.pipeline.publishing import build_plainly
from wetledger.store.content import Store
from wetledger.store.files import checksum
from wetledger.store.manifest import write_manifest
from wetledger.store.request import Request
from wetledger.store.results import FOR_THE_RUN, findings_of, frames_of, load_into, run_database
from wetledger.store.runs import new_run_id, sealed
from wetledger.store.warehouse import Warehouse
from wetledger.validate.repeats import note_gap_suspects

STORE = None  # that tests share, which spares them the stages that they have in common
_ANALYSES = ["uncertainty", "key_categories"]
_AFTER_THE_LEDGER = {
    "ledger": [],
    "key_categories": _ANALYSES,
    "regions": ["raw/measures", "measures", "projections", "regions"],
    "reporting_tables": [
        *_ANALYSES,
        "recalculations",
        "raw/measures",
        "measures",
        "projections",
        "regions",
        "reporting_tables",
    ],
}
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

    def source(self, path="agency.csv", table="drained_organic_soils", more="", **keys):
        """Adds a [[source]] to the settings. `more` is TOML."""
        keys = {"table": table} | ({"path": path} if path else {}) | keys
        lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in keys.items()]
        before = (self.folder / "inventory.toml").read_text(encoding="utf-8")
        return self.write("inventory.toml", "\n".join([before, "[[source]]", *lines, more]).encode())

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

    def estimate(self, *, analysed=False, projected=False, tabled=False, **request):
        store = STORE or own_store(self.folder)
        inputs = take_inputs(store, Request(self.folder, self.folder / "out", **request))
        until = "reporting_tables" if tabled else "key_categories" if analysed else "ledger"
        until = "regions" if projected else until
        results = execute_graph(store, inputs, until="ledger")
        for name in _AFTER_THE_LEDGER[until] if "ledger" in results else ():
            results[name] = GRAPH[name](store, results)
        return Result(store, results)

    def sharing_the_store(self):
        """Let its first run reuse what other tests have built."""
        if STORE and not (out := self.folder / "out").exists():
            out.mkdir()
            with suppress(OSError):  # not every system has links
                (out / "store").symlink_to(STORE.folder, target_is_directory=True)
        return self

    def build(self, **request):
        """A run as `verify` builds one: every stage and check, without Dagster and without the documents."""
        self.sharing_the_store()
        return wetledger.open_run(build_plainly(Request(self.folder, self.folder / "out", is_rebuild=True, **request)))

    def read(self, table="drained_organic_soils"):
        """One table, typed and checked, which takes a fraction of the time of an estimate."""
        store = STORE or own_store(self.folder)
        results = {"inputs": take_inputs(store, Request(self.folder, self.folder / "out"))}

        def build(name):
            if name not in results:
                for needed in GRAPH[name].needs.values():
                    build(needed)
                results[name] = GRAPH[name](store, results)

        build("settings")
        build(table)
        return Result(store, results)


def own_store(beside):
    folder = Path(tempfile.mkdtemp(dir=beside.parent))
    return Store(folder, "a test", folder / "drafts")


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


def empty_runs(out, *statuses, files=None):
    """Started a minute apart, an hour ago."""
    made, files = [], {name: (file, checksum(file)) for name, file in (files or {}).items()}
    for at, status in enumerate(statuses):
        created = datetime.now(UTC) - timedelta(minutes=60 - at)
        facts = {"run_id": new_run_id(created), "status": status, "created": created.isoformat()}
        with sealed(out, facts | {"findings": {"error": 0, "warning": 0}}, files) as run:
            made.append(run)
    return made


def stored(inventory):
    """A run folder with the ledger and no reports, which is quicker to make than a whole run."""
    folder = Path(tempfile.mkdtemp(dir=inventory.folder.parent))
    results = inventory.estimate().results
    shutil.copytree(results["inputs"].folder / FOR_THE_RUN / "inputs", folder / "inputs")
    with run_database(folder, [results["ledger"]]):
        write_manifest(folder, {"status": "published", "run_id": folder.name}, {})
    return folder


class Result:
    """Findings, and any table. Many tests read only figures, so the rules wait until the findings are asked for."""

    def __init__(self, store, results):
        self._store, self.results, self._read = store, results, {}

    @cached_property
    def findings(self):
        if "ledger" in self.results:
            self.results["rules"] = GRAPH["rules"](self._store, self.results)
        return found_by_rules(self.results).frame()

    def _under(self, is_wanted):
        """The findings with only some of the SQL rules run, and nothing stored that a later test could reuse."""
        wanted = {name: rule for name, rule in rules().items() if is_wanted(name, rule.check)}
        findings, given = findings_of(self.results.values()), self.results["inputs"].fact(Inputs)
        if "findings" in vars(self) or "ledger" not in self.results:
            return self.findings
        if given.files.checks or self.results["waivers"].record.waivers:  # which only the whole stage judges
            return self.findings
        with Warehouse(None) as warehouse:
            load_into(warehouse, [self.results["ledger"], last_run(self._store, given.last_emissions)])
            note_gap_suspects(frames_of([self.results["ledger"]], BROKEN_SERIES), warehouse)
            run_rules(wanted, warehouse, findings)
        return findings.frame()

    def under(self, rule):
        """From here on, with no other of the SQL rules."""
        self.findings = self._under(lambda name, _: name == rule)
        return self

    @cached_property
    def _warehouse(self):
        load_into(warehouse := Warehouse(None), self.results.values())
        weakref.finalize(self, warehouse.close)
        return warehouse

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

    def doubts(self):
        """The errors and warnings, but for those of an inventory's completeness."""
        found = self.findings.filter(pl.col("severity") != "note", pl.col("check") != "completeness")
        return found.select("severity", "check", "row").rows()

    def areas(self, *more):
        return sorted(self["drained_organic_soils"].select("year", "stratum", "area_ha", *more).rows())

    def of_rule(self, rule, *columns):
        return self._under(lambda name, _: name == rule).filter(rule=rule).select(*columns or ["message"]).rows()

    def messages(self, check):
        """Of a whole kind of check."""
        return self._under(lambda _, own: check in (own, "crash")).filter(check=check)["message"].to_list()

    def said(self, code):
        """The messages of the findings that have this code."""
        return self._under(lambda name, _: name == code).filter(code=code)["message"].to_list()
