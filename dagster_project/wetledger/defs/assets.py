"""The graph's steps as Dagster assets and checks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dagster as dg

from wetledger.basics.declarations import tables
from wetledger.defs.graph import PUBLISH, STEPS, Step
from wetledger.defs.metadata import check_result, declared_columns, of_input, of_result
from wetledger.pipeline.publishing import Attempt

REPORTS_ROUTE = "/reports"


@dataclass(frozen=True)
class Names:
    """What one inventory's definitions are called. With no prefix it has the UI of `serve` to itself."""

    prefix: str | None = None

    def of(self, name: str) -> str:
        return f"{self.prefix}_{name}" if self.prefix else name

    def key(self, name: str) -> dg.AssetKey:
        return dg.AssetKey([self.prefix, name] if self.prefix else name)

    @property
    def job(self) -> str:
        return self.of("inventory")

    @property
    def resource(self) -> str:
        return self.of("attempt")


def assets(names: Names) -> list[dg.AssetsDefinition]:
    return [_asset(step, names) for step in STEPS]


def _asset(step: Step, names: Names) -> dg.AssetsDefinition:
    key, is_input = names.key(step.name), step.name in tables() and not step.result
    spec = dg.AssetSpec(
        key,
        deps=[names.key(name) for name in step.after],
        description=step.description,
        group_name=names.of(step.group),
        metadata=declared_columns(tables()[step.name]) if is_input else None,
    )
    checks = [
        dg.AssetCheckSpec(check.name, asset=key, description=check.description, blocking=check.blocking)
        for check in step.checks
    ]

    @dg.multi_asset(name=names.of(step.name), specs=[spec], check_specs=checks, required_resource_keys={names.resource})
    def work(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        attempt: Attempt = getattr(context.resources, names.resource)
        with attempt.step(step.name):
            step.work(attempt)
            metadata = _metadata(step, attempt, names, is_input=is_input)
        yield dg.MaterializeResult(asset_key=key, metadata=metadata)
        for check in step.checks:
            yield check_result(key, check.name, check.finds(attempt.build), attempt.build.examined.get(check.name))

    return work


def _metadata(step: Step, attempt: Attempt, names: Names, *, is_input: bool) -> dict[str, Any]:
    warehouse, run = attempt.build.warehouse, attempt.draft.final_folder
    if step.name == PUBLISH:
        link = (run / "report.html").as_uri() if names.prefix else f"{REPORTS_ROUTE}/{run.name}/report.html"
        return {"report": dg.MetadataValue.url(link), "run_dir": dg.MetadataValue.path(run)}
    if is_input:
        return of_input(step.name, attempt.build.rows_in(step.name), warehouse)
    return of_result(step.result, warehouse) if step.result else {}
