"""Going through the graph without Dagster, as `check` and `verify` do."""

import polars as pl

from wetledger.basics.findings import BlockedError, Finding, crash_in
from wetledger.ingest.inputs import Inputs
from wetledger.pipeline.graph import INPUTS, graph_for
from wetledger.store.cluster import ClusterError
from wetledger.store.content import Store
from wetledger.store.files import is_out_of_room
from wetledger.store.results import Result

CRASHES = (Exception, pl.exceptions.PanicException)


def leaves_no_run(error: BaseException) -> bool:
    """Tell whether an error is the machine's or the cluster's, and no fault of the inputs or of a stage."""
    return is_out_of_room(error) or isinstance(error, ClusterError)


def execute_graph(
    store: Store, inputs: Result, *, until: str | None = None, crashes: dict[str, Finding] | None = None
) -> dict[str, Result]:
    """Return every result that faults do not stop. Nodes in `crashes` are left out, and new ones are added to it."""
    results = {INPUTS: inputs}
    for name, node in graph_for(inputs.fact(Inputs).settings).items():
        if results.keys() >= set(node.needs.values()) and name not in (crashes or ()):
            try:
                results[name] = node(store, results)
            except BlockedError:
                pass
            except CRASHES as error:
                if crashes is None or leaves_no_run(error):
                    raise
                crashes[name] = crash_in(name, error)
        if name == until:
            break
    return results
