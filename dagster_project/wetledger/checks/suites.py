"""Great Expectations suites on the finished tables: ours, which hold them to the ledger, and an agency's own.

Each suite in `contracts/suites` runs on the query of the same name in `sql/reconciliation`, which sets a
table's figures beside sums made afresh from the ledger's rows.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.limits import LARGEST_SUITE_TABLE
from wetledger.basics.packaged import CONTRACTS, entries, sql_text
from wetledger.basics.settings import decode_text
from wetledger.checks.plain_suites import refuse_unless_plain
from wetledger.checks.rules import agency_rule, crashed, describe, finding_from
from wetledger.store import second_core
from wetledger.store.ledger_sums import prepare_reconciliation
from wetledger.store.warehouse import Warehouse

_SEVERITIES = {"critical": "error", "warning": "warning", "info": "note"}


@dataclass(frozen=True)
class SuiteRun:
    rule: str
    check: str
    tests: str
    rows: int


def our_suites() -> dict[str, dict[str, Any]]:
    files = entries(CONTRACTS / "suites", ".json")
    return {name: json.loads(file.read_text(encoding="utf-8")) for name, file in files.items()}


def suite_rule(name: str) -> str:
    return f"reconcile_{name}"


def run_suites(
    ours: Mapping[str, dict[str, Any]],
    agency_files: Mapping[str, Path],
    data_docs: Path | None,
    warehouse: Warehouse,
    findings: Findings,
) -> list[SuiteRun]:
    """Run these suites of ours and of the agency's, and return what each examined."""
    prepare_reconciliation(warehouse)
    trials, unrun = [], []
    for name, suite in ours.items():
        trials.append(
            (
                suite,
                warehouse.query(sql_text(f"reconciliation/{name}")),
                Finding("reconciliation", "", code="table_does_not_reconcile", by_rule=suite_rule(name)),
            )
        )
    for file, copy in agency_files.items():
        like = Finding("agency", "", code="agency_suite", file=file, by_rule=agency_rule(file))
        try:
            suite = json.loads(decode_text(copy.read_bytes()))
            refuse_unless_plain(suite.get("expectations"))
            table = suite.get("meta", {}).get("table", Path(file).stem)
            if table not in warehouse.names():
                raise ValueError(
                    f"the run has no table {table}. Name a table in the suite, "
                    'for example "meta": {"table": "emissions"}'
                )
            if (rows := warehouse.count(table)) > LARGEST_SUITE_TABLE:
                message = (
                    f"The suite was not run, because {table} has {rows:,} rows and a suite can check at most "
                    f"{LARGEST_SUITE_TABLE:,}. Write the check in SQL, or run the suite on a smaller table of totals."
                )
                findings.add(replace(like, message=message, own_severity="error"))
                continue
            trials.append((suite, warehouse.read(table), like))
        except Exception as error:  # the suite is the user's
            unrun.append(_refused(like, error, findings))
    ran, found = second_core.submit(_validate, trials, data_docs, findings.apart())()
    findings.absorb(found.tally())
    return ran + unrun


def _validate(
    trials: list[tuple[dict[str, Any], pl.DataFrame, Finding]], data_docs: Path | None, findings: Findings
) -> tuple[list[SuiteRun], Findings]:
    validator, ran = _Validator(data_docs, findings), []
    for suite, figures, like in trials:
        try:
            ran.append(validator.validate(suite, figures, like))
        except Exception as error:  # GE has many ways to refuse a suite
            ran.append(_refused(like, error, findings))
    if data_docs:
        validator.context.build_data_docs()
    return ran, findings


def _refused(like: Finding, error: Exception, findings: Findings) -> SuiteRun:
    findings.add(crashed(like, f"{type(error).__name__}: {error}"))
    return SuiteRun(like.rule, like.check, f"The suite in {like.file or 'wetledger'}.", 0)


class _Validator:
    def __init__(self, data_docs: Path | None, findings: Findings) -> None:
        from wetledger.checks.expectations import base, gx  # slow, so only when a run gets this far

        config = base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
        self._gx, self._findings = gx, findings
        self.context: Any = gx.get_context(mode="ephemeral", project_config=config)
        self._tables = self.context.data_sources.add_pandas("tables")
        if data_docs:
            store = {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(data_docs)}
            index = {"class_name": "DefaultSiteIndexBuilder"}
            site: Any = {"class_name": "SiteBuilder", "store_backend": store, "site_index_builder": index}
            self.context.add_data_docs_site("run", site)

    def validate(self, declared: dict[str, Any], figures: pl.DataFrame, like: Finding) -> SuiteRun:
        name = like.rule.replace(".", "_")
        if not declared["expectations"]:
            raise ValueError("the suite has no expectations")
        suite = self.context.suites.add(self._gx.ExpectationSuite(name, expectations=declared["expectations"]))
        whole = self._tables.add_dataframe_asset(name).add_batch_definition_whole_dataframe(name)
        definition = self.context.validation_definitions.add(
            self._gx.ValidationDefinition(name=name, data=whole, suite=suite)
        )
        outcome = definition.run(batch_parameters={"dataframe": figures.to_pandas()}, result_format="COMPLETE")
        for result in outcome.results:
            if not result.success:
                self._report(result, figures, like)
        tests = "; ".join(map(_expected, suite.expectations))
        return SuiteRun(like.rule, like.check, f"{tests[0].upper()}{tests[1:]}.", figures.height)

    def _report(self, result: Any, figures: pl.DataFrame, like: Finding) -> None:
        # GE reports a crash as a failed expectation, with the exception either alone or under each metric.
        info = result.exception_info or {}
        crashes = [info] if "raised_exception" in info else list(info.values())
        if causes := [crash["exception_message"] for crash in crashes if crash["raised_exception"]]:
            self._findings.add(crashed(like, causes[0]))
            return
        expected, advice = _expected(result.expectation), ""
        if like.check == "agency":
            like = replace(like, own_severity=_SEVERITIES[result.expectation.severity.value])
        else:
            advice = " This is an error in wetledger, not in your data. Please report it."
        failed = figures[result.result.get("unexpected_index_list") or []]
        if failed.is_empty():
            message = f"Expected that {expected}, but found {result.result.get('observed_value', 'otherwise')}.{advice}"
            self._findings.add(replace(like, message=message))
        found = (
            finding_from(row, like, f"Expected that {expected}, but found {describe(row)}.{advice}")
            for row in failed.iter_rows(named=True)
        )
        self._findings.add_capped(expected, found, max(failed.height, result.result.get("unexpected_count") or 0))


def _expected(expectation: Any) -> str:
    given = {name: value for name, value in expectation.configuration.kwargs.items() if name != "batch_id"}
    return str(expectation.description or f"{expectation.expectation_type} holds with {describe(given)}")
