"""Great Expectations suites that hold the finished tables to the ledger.

Each suite in `contracts/suites` runs on the query of the same name in `sql/reconciliation`, which sets a
table's figures beside sums made afresh from the ledger's rows.
"""

import json
import os
from typing import Any

import polars as pl

from wetledger.findings import LISTED_PER_RULE, Finding, Findings
from wetledger.packaged import CONTRACTS, SQL, entries
from wetledger.warehouse import Warehouse


def reconcile(warehouse: Warehouse, findings: Findings) -> int:
    """Run every suite. Returns the number of expectations tested."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx  # slow, so only when a run gets this far
    from great_expectations.data_context.types import base

    context = gx.get_context(
        mode="ephemeral",
        project_config=base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        ),
    )
    tables = context.data_sources.add_pandas("tables")
    queries = {name: file.read_text(encoding="utf-8") for name, file in entries(SQL / "reconciliation", ".sql").items()}
    warehouse.execute(queries["relative_gap"])
    warehouse.execute(f"create or replace temporary table ledger_sums as {queries['ledger_sums']}")
    tested = 0
    for name, file in entries(CONTRACTS / "suites", ".json").items():
        suite = gx.ExpectationSuite(**json.loads(file.read_text(encoding="utf-8")))
        figures = warehouse.query(queries[name])
        whole = tables.add_dataframe_asset(name).add_batch_definition_whole_dataframe(name)
        batch = whole.get_batch({"dataframe": figures.to_pandas()})
        outcome = batch.validate(
            suite, result_format={"result_format": "SUMMARY", "partial_unexpected_count": LISTED_PER_RULE}
        )
        tested += len(outcome.results)
        for result in outcome.results:
            if not result.success:
                _report(name, result, figures, findings)
    return tested


def _report(suite: str, result: Any, figures: pl.DataFrame, findings: Findings) -> None:
    expected = result.expectation_config.description
    # GE reports a crash as a failed expectation, with the exception either alone or under each metric.
    info = result.exception_info or {}
    crashes = [info] if "raised_exception" in info else list(info.values())
    if causes := [crash["exception_message"] for crash in crashes if crash["raised_exception"]]:
        findings.add(Finding("crash", f'The check "{expected}" crashed in the suite {suite}: {causes[0]}'))
        return
    failed = figures[result.result.get("partial_unexpected_index_list") or []]
    found = [
        Finding(
            "reconciliation",
            f"Expected that {expected}, but found {', '.join(f'{name} = {cell}' for name, cell in row.items())}. "
            "This is a fault in wetledger, not in your data: please report it.",
            year=row.get("year"),
            category=row.get("category"),
        )
        for row in failed.iter_rows(named=True)
    ] or [Finding("reconciliation", f"Expected that {expected}, but the suite {suite} failed.")]
    findings.add_capped(expected, found, result.result.get("unexpected_count"))
