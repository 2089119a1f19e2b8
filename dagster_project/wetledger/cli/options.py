"""The application, and what its commands have in common."""

import json
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

app = typer.Typer(
    help=(
        "Turn land data into a wetlands greenhouse-gas inventory in which every figure can be traced.\n\n"
        "Try it: wetledger init demo --example ireland, then wetledger run demo.\n\n"
        "Exit status: 0 for success, 1 when errors in the data or a failed verification stop the job, 2 for wrong use."
    ),
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

Inventory = Annotated[Path, typer.Argument(metavar="DIR", help="The inventory folder.")]
StoredRun = Annotated[
    Path,
    typer.Argument(metavar="RUN", help="A run folder or archive, or an inventory or output folder for its latest run."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else, on standard output.")]
Strict = Annotated[bool, typer.Option("--strict", help="Let warnings block too, unless they are waived.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="OUT", help="Where runs are kept. [default: DIR/out]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Read the files and maps on this Dask scheduler's workers.")
]


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, default=lambda part: vars(part) if is_dataclass(part) else part.to_dicts()))
