"""The commands that keep an inventory going."""

import signal
import threading
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

import wetledger
from wetledger.basics.words import counted, quoted
from wetledger.cli.options import AsJson, Inventory, Out, Scheduler, StoredRun, Strict, app, print_json
from wetledger.store.request import Request, inventory_folder, out_folder


@app.command()
def serve(
    folder: Inventory,
    out: Out = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The port of the web interface. Use 0 for any free port.")
    ] = 3000,
    strict: Strict = False,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Run the inventory automatically, on a schedule and whenever an input changes.

    The command also starts Dagster's web interface, which only this computer can reach. Set schedule, settle_s,
    on_failure and keep_runs in inventory.toml. Ctrl-C or SIGTERM stops the server and cancels any run in progress.
    """
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # as under nohup
            signal.signal(number, lambda *_: stop.set())
    inventory = inventory_folder(folder)
    request = Request(inventory, out_folder(inventory, out), strict, scheduler=scheduler)
    from wetledger.cli.text import printable
    from wetledger.defs.serve import serve as serve_until

    def say(line: str) -> None:
        typer.echo(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S}Z  {printable(line)}", err=as_json)

    serve_until(request, port, stop, say)
    say("Stopped.")
    if as_json:
        print_json({"status": "stopped"})


@app.command()
def label(
    run: StoredRun,
    text: Annotated[str | None, typer.Argument(metavar="TEXT", help='The label, such as "2027 submission".')] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Remove the run's label.")] = False,
    as_json: AsJson = False,
) -> None:
    """Label a run as a submission. A labelled run is never removed by prune."""
    if (text is None) != remove:
        raise wetledger.UsageError("Give either the text of a label or --remove.")
    from wetledger.cli.text import say, warnings_printed

    with warnings_printed():
        labelled = wetledger.label(run, text)
    if as_json:
        print_json({"run_id": labelled.manifest["run_id"], "run_dir": str(labelled.path), "label": labelled.label})
        return
    say(f"{labelled.path.name} " + (f"is labelled {quoted(labelled.label)}." if labelled.label else "has no label."))


@app.command()
def prune(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An inventory or output folder.")],
    keep: Annotated[
        int, typer.Option(metavar="N", min=0, help="Keep the newest N published runs and the newest N blocked runs.")
    ],
    out: Out = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the runs without removing them.")] = False,
    as_json: AsJson = False,
) -> None:
    """Remove old runs to free disk space.

    Stored intermediate results and Dagster history that are not needed any more are removed too. These runs are always
    kept: the latest run, labelled runs, signed runs, and the previous_submission in inventory.toml.
    """
    removed = wetledger.prune(folder, keep=keep, out=out, dry_run=dry_run)
    if as_json:
        print_json({"dry_run": dry_run, "removed": removed})
        return
    from wetledger.cli.text import say

    say(f"{'Would remove' if dry_run else 'Removed'} {counted(len(removed), 'run')}{':' if removed else '.'}")
    for run_id in removed:
        say(f"  {run_id}")
