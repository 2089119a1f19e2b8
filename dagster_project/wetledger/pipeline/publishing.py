"""Making a run of stored results. It ends published, blocked, or as if it had never begun."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from filelock import Timeout

from wetledger.basics.findings import BlockedError, Finding
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.checks.rules import SEVERITIES
from wetledger.checks.stages import Expiry, record_checks
from wetledger.ingest.inputs import Inputs, take_inputs
from wetledger.pipeline.execution import execute_graph
from wetledger.pipeline.freshness import changes_since
from wetledger.pipeline.graph import GRAPH, INPUTS
from wetledger.reports.stages import write_database
from wetledger.store.content import NotStoredError, Store, open_store
from wetledger.store.files import is_out_of_room
from wetledger.store.git import commit_of
from wetledger.store.leases import RUNS
from wetledger.store.release import release
from wetledger.store.request import Progress, Request
from wetledger.store.results import FOR_THE_RUN, Result, findings_of, lineage_of
from wetledger.store.runs import make_latest, new_run_id, sealed

_AGAIN = "Materialise all the assets. Unchanged assets will be reused."


def publish(store: Store, request: Request, inputs: Result, documents: Result) -> Path:
    """It trusts no earlier step: its results may have been made at any time, and past any failed check."""
    store.progress("Publishing")
    given = inputs.fact(Inputs)
    for blocker in findings_of([documents]).blockers(strict=given.strict):
        raise BlockedError(blocker.with_place)
    results: dict[str, Result] = {}
    with suppress(NotStoredError):
        results = execute_graph(replace(store, building=None), inputs)
    if "documents" not in results or results["documents"].key != documents.key:
        raise BlockedError(f"The assets were not all built from the same inputs. {_AGAIN}")
    facts, files = _facts("published", given.run_id, request, store, results, documents), _files(inputs, documents)
    if inputs.record.made_by != store.builder:
        copies = {name: {"sha256": digest, "bytes": file.stat().st_size} for name, (file, digest) in files.items()}
        for change in changes_since(request, facts | {"files": copies}):
            raise BlockedError(f"The asset `inputs` was materialised earlier, and is out of date. {change} {_AGAIN}")
    with sealed(request.out, facts, files) as run:
        make_latest(run)
    return run


def seal_blocked(store: Store, request: Request, inputs: Result, crashes: dict[str, Finding]) -> Path:
    """Go as far as the faults allow, so that one run shows them all. Any number of failed steps may ask for it."""
    given = inputs.fact(Inputs)
    # Not the id of the inputs, under which a second try may yet be published.
    run_id = new_run_id(given.created, hashlib.sha256(store.builder.encode()).hexdigest()[:6])
    if (run := request.out / RUNS / run_id).is_dir():
        return run
    results = execute_graph(store, inputs, until="suites", crashes=crashes)
    made = [result for name, result in results.items() if name != INPUTS]
    database = write_database(store, record_checks(store, made, list(given.files.checks), list(crashes.values())))
    facts = _facts("blocked", run_id, request, store, results, database)
    with suppress(Timeout), sealed(request.out, facts, _files(inputs, database)):
        pass
    return run


def build_plainly(request: Request, progress: Progress | None = None) -> Path:
    """A run, without Dagster."""
    with minding_room(request.out), open_store(request, progress=progress) as store:
        inputs, crashes = take_inputs(store, request), dict[str, Finding]()
        if documents := execute_graph(store, inputs, crashes=crashes).get("documents"):
            return publish(store, request, inputs, documents)
        return seal_blocked(store, request, inputs, crashes)


@contextmanager
def minding_room(out: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_out_of_room(error):
            message = f"There is no disk space left for {out}, so nothing was published. Earlier runs are unchanged."
            raise OSError(f"{message} Free some space, for example with `wetledger prune`, and run again.") from error
        raise


def _files(*results: Result) -> dict[str, tuple[Path, str]]:
    return {
        name.removeprefix(f"{FOR_THE_RUN}/"): (each.folder / name, digest)
        for each in lineage_of(results)
        for name, digest in each.record.checksums.items()
        if name.startswith(f"{FOR_THE_RUN}/")
    }


def _facts(
    status: str, run_id: str, request: Request, store: Store, results: dict[str, Result], last: Result
) -> dict[str, Any]:
    """What the manifest says."""
    given, findings, counts = results[INPUTS].fact(Inputs), findings_of([last]), Counter[str]()
    for finding in findings:
        counts[finding.severity] += finding.count
    is_sound = given.settings.years_if_known and not any(each.file == SETTINGS_FILE for each in findings.fatal_errors())
    assets = {name: result for name, result in results.items() if name not in GRAPH or not GRAPH[name].checks_of}
    return {
        "run_id": run_id,
        "status": status,
        "created": given.created.isoformat(),
        "settings": given.settings.of_results if is_sound else None,
        "strict": given.strict,
        "waivers_as_of": given.today.isoformat(),
        "uses_run_date": given.run_date is not None,
        "compared_with": given.compared_with,
        "previous_submission": given.submission,
        "not_read": given.files.not_read,
        "findings": {severity: counts[severity] for severity in SEVERITIES},
        "crashed": any(finding.check == "crash" for finding in findings),
        "data_docs": given.data_docs,
        "first_expiry": next((each.first.isoformat() for each in last.facts(Expiry) if each.first), None),
        "git": None if given.is_rebuild else commit_of(request.inventory, request.out),
        "release": release(),
        "watched": asdict(given.watched),
        "built_by": store.builder,
        "results": {name: result.key for name, result in assets.items()},
        "reused": [name for name, result in assets.items() if result.record.made_by != store.builder],
    }
