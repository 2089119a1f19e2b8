"""The `next-year` command, and what it prints."""

from typing import Annotated

import typer

import wetledger
from wetledger.cli.options import AsJson, Inventory, Out, app, print_json


@app.command("next-year")
def next_year(
    folder: Inventory,
    out: Out = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the edits, and make none.")] = False,
    as_json: AsJson = False,
) -> None:
    """Prepare an inventory for one more year.

    It raises last_year, names the previous submission, extends the factors and keys that ended, and copies the last
    year's amounts into the new one. Those are marked as carried over until you replace them.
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
        say(f"Next: type the amounts of {made.year} over those that were carried over.")
        say(f"wetledger run {argument(folder)} lists the rows that are left, in carried_over.csv.")
