"""The application, and what its commands have in common."""

import json
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

app = typer.Typer(
    help=(
        "Turn land data into a wetlands greenhouse-gas inventory in which every figure can be traced.\n\n"
        "To try it, run `wetledger init demo --example ireland` and then `wetledger run demo`.\n\n"
        "The exit status is 0 for success, 1 if the data has errors or a verification fails, and 2 if the command "
        "was used incorrectly."
    ),
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

Inventory = Annotated[Path, typer.Argument(metavar="DIR", help="The inventory folder.")]
StoredRun = Annotated[
    Path,
    typer.Argument(
        metavar="RUN",
        help="A run folder or its zip archive. For the latest run, give the inventory folder or the output folder.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object, for scripts.")]
Strict = Annotated[bool, typer.Option("--strict", help="Treat every warning that has no waiver as an error.")]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="OUT", help="The output folder for runs. [default: DIR/out]")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address to read the files and maps.")
]


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, default=lambda part: vars(part) if is_dataclass(part) else part.to_dicts()))
