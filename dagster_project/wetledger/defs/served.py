"""What the code server of `serve` loads."""

import json
import os
import time
from pathlib import Path

import dagster as dg

from wetledger.basics.request import Request
from wetledger.defs.assets import Names
from wetledger.defs.automation import inventory_definitions

VARIABLE = "WETLEDGER_SERVED"


def as_variable(request: Request) -> str:
    places = [str(request.inventory.resolve()), str(request.out)]
    return json.dumps([*places, request.strict, request.scheduler, str(time.time())])


def served() -> dg.Definitions:
    inventory, out, strict, scheduler, started = json.loads(os.environ[VARIABLE])
    own = inventory_definitions(Request(Path(inventory), Path(out), strict, scheduler=scheduler), Names(), started)
    # For the UI's own "Materialize all".
    return dg.Definitions.merge(own, dg.Definitions(executor=dg.in_process_executor))
