"""The `export` command, and what it prints."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import wetledger
from wetledger.cli.options import AsJson, StoredRun, app, print_json

if TYPE_CHECKING:
    from wetledger.pipeline.approval import Archived
    from wetledger.reports.chapter.export import Chapter
    from wetledger.reports.exchange.filling import Export

_NAMED, _SECTIONS_NAMED = 3, 6


@app.command()
def export(
    run: StoredRun,
    etf: Annotated[
        Path | None, typer.Option(metavar="BASE.json", help="The file that the reporting tool exported.")
    ] = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE.json", help="The filled file to write.")] = None,
    subdivisions: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Which of the Party's own subdivisions takes which rows.")
    ] = None,
    identifiers: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Identifiers to use in place of those of CRT 2.83.")
    ] = None,
    archive: Annotated[
        Path | None, typer.Option(metavar="FILE.zip", help="Pack the run, its label and its signatures into this file.")
    ] = None,
    attach: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="With --archive: add this file. Repeat it for several.")
    ] = None,
    document: Annotated[
        Path | None, typer.Option(metavar="FILE.docx", help="Draft the chapter of the National Inventory Document.")
    ] = None,
    charts: Annotated[
        Path | None, typer.Option(metavar="DIR", help="With --document: save each chart as SVG and PNG, with its data.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fill the UNFCCC's exchange file from a run, draft its chapter in Word, or pack it into one file.

    With --etf and --out, it also writes a list of every change. It exits with 1, and writes nothing, if a file is
    faulty or the figures do not add up to the ledger.
    """
    is_one_thing = (
        sum([bool(etf or out or subdivisions or identifiers), bool(archive or attach), bool(document or charts)]) == 1
    )
    if is_one_thing and archive:
        packed = wetledger.export(run, archive=archive, attach=attach or ())
        return print_json(vars(packed)) if as_json else _print_archive(packed, archive)
    if is_one_thing and document:
        chapter = wetledger.export(run, document=document, charts=charts)
        return print_json(vars(chapter)) if as_json else _print_chapter(chapter, charts)
    if not (is_one_thing and etf and out):
        raise wetledger.UsageError("Export one thing at a time: give --etf and --out, or --archive, or --document.")
    made = wetledger.export(run, etf=etf, out=out, subdivisions=subdivisions, identifiers=identifiers)
    if as_json:
        print_json(vars(made))
    else:
        _print_export(made)
    raise typer.Exit(int(made.status != "exported"))


def _print_archive(packed: Archived, archive: Path) -> None:
    from wetledger.basics.words import counted, quoted
    from wetledger.cli.text import argument, say

    label = f"the label {quoted(packed.label)}" if packed.label else "no label"
    counts = f"{counted(packed.signatures, 'signature')} and {counted(len(packed.attachments), 'attachment')}"
    say(f"Wrote {archive}: the run {packed.run_id}, with {label}, {counts}.", "bold")
    say(f"Whoever receives it can run: wetledger verify {argument(archive)}")


def _print_chapter(chapter: Chapter, charts: Path | None) -> None:
    from wetledger.basics.words import counted, listed
    from wetledger.cli.text import say

    say(f"Wrote {chapter.document}.", "bold")
    if charts:
        say(f"Its charts and their data are in {charts}." if chapter.charts else "A single year has no charts.")
    if chapter.prompts.height:
        sections = chapter.prompts["section"].unique(maintain_order=True).to_list()
        named = listed(sections if len(sections) <= _SECTIONS_NAMED else [*sections[:_SECTIONS_NAMED], "others"])
        say(f"It has {counted(chapter.prompts.height, 'highlighted prompt')} for your own text: see {named}.")
        say("Put that text in documentation.csv and run again, so that next year's chapter has it too.")


def _print_export(made: Export) -> None:
    from wetledger.basics.words import counted
    from wetledger.cli.text import print_finding, say
    from wetledger.reports.exchange.filling import WRITTEN

    if made.files:
        count = {action: made.changes.filter(action=action).height for action in WRITTEN}
        say(f"Wrote {made.files['etf']}: " + ", ".join(f"{n:,} {action}" for action, n in count.items()) + ".", "bold")
        _print_balance(made)
    for found in made.findings.iter_rows(named=True):
        print_finding(found, indent=2)
    if not made.files:
        say(f"Nothing was written: {counted(made.findings.filter(severity='error').height, 'error')}.")
        return
    say()
    say(f"Every value added, replaced, kept or unplaced is in {made.files['changes']}")
    if template := made.files.get("template"):
        say(f"Fill in {template}, and export again with --subdivisions.")
    say("This has not been tried against the UNFCCC's tool. Check the import: wetledger review WORKBOOK --run RUN")


def _print_balance(made: Export) -> None:
    from wetledger.basics.words import counted, listed
    from wetledger.cli.text import labelled, say, table

    last = made.balance.filter(year=made.balance["year"].max()).drop_nulls("ledger_co2e_t")
    rows = [(gas, *(f"{t / 1000:,.4f}" for t in masses)) for _, gas, *masses, _ in last.rows()]
    say()
    if rows:
        table([f"kt in {last['year'][0]}", "Placed", "Unplaced", "Ledger"], rows, right=(1, 2, 3))
        say()
    unplaced = made.changes.filter(action="unplaced").drop_nulls("value")
    for (note,), figures in unplaced.group_by("note", maintain_order=True):
        lines = figures["line"].unique(maintain_order=True).to_list()
        named = listed(lines[:_NAMED] + [f"{len(lines) - _NAMED} more"] * (len(lines) > _NAMED))
        labelled("unplaced", f"{counted(figures.height, 'figure')} of {named}. {note}", width=9, indent=2)
