"""The graph's nodes as Dagster's assets and checks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import dagster as dg

from wetledger.basics.declarations import tables
from wetledger.basics.findings import BlockedError, Finding, crash_in
from wetledger.defs.metadata import check_result, declared_columns, of_result
from wetledger.defs.resources import PUBLISH, Folder, Names
from wetledger.ingest.folder import inputs_in_use
from wetledger.ingest.inputs import Inputs, take_inputs
from wetledger.pipeline.execution import CRASHES, leaves_no_run
from wetledger.pipeline.graph import GRAPH, INPUTS, Node, graph_for
from wetledger.pipeline.publishing import minding_room, publish, seal_blocked
from wetledger.pipeline.settings_in_force import settings_in_force
from wetledger.pipeline.verdicts import CHECKS
from wetledger.store.release import release
from wetledger.store.request import Request
from wetledger.store.results import Result, findings_of
from wetledger.store.runs import REPORTS_ROUTE

_Events = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]


def assets(names: Names, nodes: Iterable[Node], upstream: Sequence[dg.AssetKey] = ()) -> list[dg.AssetsDefinition]:
    """`upstream` are the user's own assets that feed the inputs."""
    return [_inputs(names, upstream), *(_asset(node, names) for node in nodes if not node.checks_of), _publish(names)]


def nodes_in_use(request: Request) -> list[Node]:
    """Return the graph's nodes, without those of the tables and maps that the inventory does not have."""
    settings = settings_in_force(request.inventory, request.out)
    in_use = inputs_in_use(request.inventory, settings)
    return [node for node in graph_for(settings).values() if node.only_for in (None, *in_use)]


def keys_in_use(request: Request, names: Names) -> list[dg.AssetKey]:
    """Return the assets that a whole run of the inventory needs."""
    needed = [node.name for node in nodes_in_use(request) if not node.checks_of]
    return [names.key(name) for name in (INPUTS, *needed, PUBLISH)]


def asset_checks(names: Names) -> list[dg.AssetChecksDefinition]:
    return [_checks(node, names) for node in GRAPH.values() if node.checks_of]


def _spec(name: str, group: str, description: str, names: Names, needs: list[str]) -> dg.AssetSpec:
    return dg.AssetSpec(
        names.key(name),
        deps=[names.key(each) for each in needs],
        description=description,
        group_name=names.of(group),
        code_version=release()[:12],
        metadata=declared_columns(tables()[name]) if name in tables() else None,
    ).with_io_manager_key(names.io_manager)


def _inputs(names: Names, upstream: Sequence[dg.AssetKey]) -> dg.AssetsDefinition:
    about = (
        "A copy of the inventory's files, with the date and the earlier runs to compare with. "
        "Each run reads this copy and stores it."
    )
    spec = _spec(INPUTS, "ingest", about, names, []).merge_attributes(deps=upstream)

    @dg.multi_asset(name=names.of(INPUTS), specs=[spec], required_resource_keys={names.folder})
    def work(context: dg.AssetExecutionContext) -> _Events:
        folder = getattr(context.resources, names.folder)
        with _failing_plainly(folder):
            result = take_inputs(folder.store, folder.request)
        yield dg.MaterializeResult(value=result, data_version=dg.DataVersion(result.key))

    return work


def _asset(node: Node, names: Names) -> dg.AssetsDefinition:
    key, ins = names.key(node.name), _ins(node, names)
    needs = list(dict.fromkeys([*_assets_needed(node), *ins]))

    @dg.multi_asset(
        name=names.of(node.name),
        specs=[_spec(node.name, node.group, node.description, names, needs)],
        ins=ins,
        check_specs=_check_specs(node, names),
        can_subset=node.name in CHECKS,  # which lets a check with nothing to examine stay silent
        required_resource_keys={names.folder, names.io_manager},
    )
    def work(context: dg.AssetExecutionContext, **given: Result) -> _Events:
        folder = getattr(context.resources, names.folder)
        result, verdicts = _step(node, given, folder, context, names)
        if key in context.selected_asset_keys:
            facts = of_result(node.shows, result) | {"reused": result.record.made_by != folder.store.builder}
            yield dg.MaterializeResult(key, value=result, data_version=dg.DataVersion(result.key), metadata=facts)
        yield from (each for each in verdicts if _is_selected(each, context))

    return work


def _checks(node: Node, names: Names) -> dg.AssetChecksDefinition:
    @dg.multi_asset_check(
        name=names.of(node.name),
        description=node.description,
        specs=_check_specs(node, names),
        ins=_ins(node, names),
        can_subset=True,
        required_resource_keys={names.folder, names.io_manager},
    )
    def work(context: dg.AssetCheckExecutionContext, **given: Result) -> Iterator[dg.AssetCheckResult]:
        _, verdicts = _step(node, given, getattr(context.resources, names.folder), context, names)
        yield from (each for each in verdicts if _is_selected(each, context))

    return work


def _publish(names: Names) -> dg.AssetsDefinition:
    about = "The published run folder, with a link to its report. The output folder's `latest` pointer names this run."
    needs = [INPUTS, "documents"]

    @dg.multi_asset(
        name=names.of(PUBLISH),
        specs=[_spec(PUBLISH, "reports", about, names, needs)],
        ins={name: dg.AssetIn(names.key(name)) for name in needs},
        required_resource_keys={names.folder},
    )
    def work(context: dg.AssetExecutionContext, inputs: Result, documents: Result) -> _Events:
        folder = getattr(context.resources, names.folder)
        with _failing_plainly(folder, "Nothing was published. "):
            run = publish(folder.store, folder.request, inputs, documents)
        link = (run / "report.html").as_uri() if names.prefix else f"{REPORTS_ROUTE}/{run.name}/report.html"
        facts = {"report": dg.MetadataValue.url(link), "run_dir": dg.MetadataValue.path(run)}
        yield dg.MaterializeResult(data_version=dg.DataVersion(run.name), metadata=facts)

    return work


def _assets_needed(node: Node, is_passed_over: Callable[[Node], object] = lambda each: each.checks_of) -> list[str]:
    """List the nodes that a node needs. In place of one that is passed over, list those that it needs."""
    needed: list[str] = []
    for name in node.needs.values():
        needed += (
            _assets_needed(GRAPH[name], is_passed_over) if name in GRAPH and is_passed_over(GRAPH[name]) else [name]
        )
    return list(dict.fromkeys(needed))


def _ins(node: Node, names: Names) -> dict[str, dg.AssetIn]:
    """Return the assets that the IO manager hands to a step.

    The step asks the store for the others, by the present inputs. So a table that the run leaves out is as those
    inputs have it, and never as it was when it was last materialised.
    """
    handed = _assets_needed(node, lambda each: each.checks_of or each.only_for)
    return {name: dg.AssetIn(names.key(name)) for name in handed if name == INPUTS or name in GRAPH}


def _check_specs(node: Node, names: Names) -> list[dg.AssetCheckSpec]:
    asset = names.key(node.checks_of or node.name)
    others = [names.key(name) for name in _assets_needed(node) if name != node.checks_of] if node.checks_of else None
    return [
        dg.AssetCheckSpec(
            check.name, asset=asset, description=check.description, blocking=check.blocking, additional_deps=others
        )
        for check in CHECKS.get(node.name, [])
    ]


def _is_selected(verdict: dg.AssetCheckResult, context: Any) -> bool:
    return any(key.name == verdict.check_name for key in context.selected_asset_check_keys)


def _step(
    node: Node, given: Mapping[str, Result], folder: Folder, context: Any, names: Names
) -> tuple[Result, list[dg.AssetCheckResult]]:
    results, graph = dict(given), graph_for(given[INPUTS].fact(Inputs).settings) if INPUTS in given else GRAPH

    def made(own: Node) -> Result:
        for name in own.needs.values():
            if name not in results:
                results[name] = made(graph[name])
        return own(folder.store, results)

    def leave_a_blocked_run(crashes: dict[str, Finding]) -> None:
        """Only a whole run does: a selection or a second try has not read the files."""
        if names.would_publish(context.run) and (
            inputs := getattr(context.resources, names.io_manager).made_here(names.key(INPUTS))
        ):
            context.log.error(f"Blocked. See {seal_blocked(folder.store, folder.request, inputs, crashes)}.")

    with _failing_plainly(folder):
        try:
            result = made(graph.get(node.name, node))
        except CRASHES as error:
            if not leaves_no_run(error):
                leave_a_blocked_run({} if isinstance(error, BlockedError) else {node.name: crash_in(node.name, error)})
            raise
        asset, findings, verdicts = names.key(node.checks_of or node.name), findings_of([result]), []
        for check in CHECKS.get(node.name, []):
            found, examined = check.found(findings, strict=folder.request.strict), check.examined(result)
            if found or examined:
                verdicts.append(check_result(asset, check.name, found, examined))
            if check.blocking and any(finding.severity == "error" for finding in found):
                leave_a_blocked_run({})
    return result, verdicts


@contextmanager
def _failing_plainly(folder: Folder, outcome: str = "") -> Iterator[None]:
    """What is no fault in the code needs no traceback."""
    try:
        with minding_room(folder.request.out):
            yield
    except (BlockedError, OSError) as error:
        raise dg.Failure(f"{outcome}{error}" if isinstance(error, BlockedError) else str(error)) from error
