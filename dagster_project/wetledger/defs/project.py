"""One inventory for Dagster's own tools, as in `dagster dev -m wetledger.defs.project`.

WETLEDGER_INVENTORY names its folder. WETLEDGER_OUT, WETLEDGER_STRICT and WETLEDGER_SCHEDULER are the command's options.
"""

import os

from wetledger.basics.errors import UsageError
from wetledger.defs.automation import inventory_definitions
from wetledger.defs.resources import Names
from wetledger.store.request import Request, inventory_folder, out_folder


def _request() -> Request:
    if not (named := os.environ.get("WETLEDGER_INVENTORY")):
        raise UsageError("Set WETLEDGER_INVENTORY to the inventory's folder.")
    inventory = inventory_folder(named).resolve()
    strict = os.environ.get("WETLEDGER_STRICT", "").lower() not in ("", "0", "no", "false")
    out = out_folder(inventory, os.environ.get("WETLEDGER_OUT") or None)
    return Request(inventory, out, strict, scheduler=os.environ.get("WETLEDGER_SCHEDULER") or None)


defs = inventory_definitions(_request(), Names(), os.environ.get("WETLEDGER_SERVED_SINCE", ""))
