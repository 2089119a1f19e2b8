"""What the code server of `serve` loads."""

import json
import os
from pathlib import Path

import dagster as dg

from wetledger.defs.assets import Names
from wetledger.defs.automation import inventory_definitions
from wetledger.request import Request

VARIABLE = "WETLEDGER_SERVED"


def as_variable(request: Request) -> str:
    return json.dumps([str(request.inventory.resolve()), str(request.out), request.strict, request.scheduler])


def served() -> dg.Definitions:
    inventory, out, strict, scheduler = json.loads(os.environ[VARIABLE])
    own = inventory_definitions(Request(Path(inventory), Path(out), strict, scheduler=scheduler), Names())
    # For the UI's own "Materialize all".
    return dg.Definitions.merge(own, dg.Definitions(executor=dg.in_process_executor))
