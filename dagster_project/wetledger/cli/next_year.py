"""The `next-year` command, and what it prints."""

from typing import Annotated

import typer

import wetledger
from wetledger.cli.options import AsJson, Inventory, Out, app, print_json


@app.command("next-year")
def next_year(
    folder: Inventory,
    out: Out = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the edits without making them.")] = False,
    as_json: AsJson = False,
) -> None:
    """Prepare an inventory for one more year.

    The command increases last_year by one and sets previous_submission. It extends the national factors and notation
    keys that ended in the last year, and copies the last year's activity data into the new year. The copied rows are
    marked as carried over until you replace their amounts.
    """
    from wetledger.cli.text import argument, labelled, say

    made = wetledger.next_year(folder, out=out, dry_run=dry_run)
    if as_json:
        print_json(vars(made))
        return
    heading = f"Nothing was changed. These edits would add {made.year}:" if dry_run else f"Added {made.year}:"
    for title, notes in [(heading, made.edits), ("These need your attention:", made.attention)]:
        if notes.height:
            say(title, "bold")
            for file, message in notes.iter_rows():
                labelled("-", f"{file}: {message}", width=2, indent=2)
            say()
    if not dry_run:
        say(f"Next: replace the carried-over amounts with the data for {made.year}.")
        say(
            f"Then run `wetledger run {argument(folder)}`. "
            "Its carried_over.csv lists the rows that you have not replaced."
        )
