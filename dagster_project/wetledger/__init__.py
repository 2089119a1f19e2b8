"""A wetlands greenhouse-gas inventory in which every figure traces to a row, a factor and an equation.

The names exported here are the whole public API. Everything else may change between releases.
"""

from wetledger.api import (
    Run,
    check,
    definitions,
    dependents,
    diff,
    explain,
    explain_at,
    export,
    factors,
    init,
    label,
    next_year,
    open_run,
    prune,
    review,
    run,
    runs,
    sign,
    verify,
)
from wetledger.basics.errors import UsageError

__all__ = [
    "Run",
    "UsageError",
    "check",
    "definitions",
    "dependents",
    "diff",
    "explain",
    "explain_at",
    "export",
    "factors",
    "init",
    "label",
    "next_year",
    "open_run",
    "prune",
    "review",
    "run",
    "runs",
    "sign",
    "verify",
]
