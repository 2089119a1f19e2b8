"""`wetledger check`: the graph as far as the rules, in a store that is thrown away."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.settings import Settings
from wetledger.checks.waivers import report_idle
from wetledger.ingest.inputs import Inputs, take_inputs
from wetledger.ingest.templates import write_inventory
from wetledger.pipeline.execution import execute_graph
from wetledger.pipeline.graph import INPUTS
from wetledger.store.content import open_store
from wetledger.store.request import Progress, Request
from wetledger.store.results import Result, findings_of, waivers_of


@dataclass(frozen=True)
class Checked:
    findings: Findings
    settings: Settings
    totals: pl.DataFrame | None  # of the first and the last year, unless there is an error


def check_inventory(request: Request, progress: Progress | None) -> Checked:
    """Find all that can be found without Great Expectations."""
    with (
        tempfile.TemporaryDirectory(prefix="wetledger-") as scratch,
        open_store(replace(request, out=Path(scratch)), progress=progress) as store,
    ):
        results = execute_graph(store, take_inputs(store, request), until="rules")
        findings, settings = found_by_rules(results), results[INPUTS].fact(Inputs).settings
        if findings.blockers():  # a total that is known to be wrong would still look right
            return Checked(findings, settings, None)
        is_shown = pl.col("year").is_in([settings.first_year, settings.last_year])
        return Checked(findings, settings, results["ledger"].read("totals").filter(is_shown))


def found_by_rules(results: dict[str, Result]) -> Findings:
    """Return the findings so far, with the waivers that are already known to accept nothing."""
    findings = findings_of(results.values())
    if "rules" in results:
        may_wait = bool(results[INPUTS].fact(Inputs).files.checks_in(".json"))
        judged = [each for each in waivers_of(results.values()) if not (may_wait and each.check == "agency")]
        report_idle(judged, set(findings.waived), findings)
    return findings


def errors_in(files: Mapping[str, str]) -> pl.DataFrame:
    """Return the errors of an inventory that is not written yet."""
    with tempfile.TemporaryDirectory(prefix="wetledger-") as scratch:
        write_inventory(folder := Path(scratch), files)
        return check_inventory(Request(folder, folder / "out"), None).findings.frame().filter(severity="error")
