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
        Path | None,
        typer.Option(metavar="BASE.json", help="The JSON file that you exported from the UNFCCC's ETF reporting tool."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE.json", help="With --etf: the name of the filled copy to write."),
    ] = None,
    subdivisions: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE", help="With --etf: a table that assigns activity rows to the Party's own subdivisions."
        ),
    ] = None,
    identifiers: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE", help="With --etf: a table of variable identifiers to use instead of those of CRT 2.83."
        ),
    ] = None,
    archive: Annotated[
        Path | None,
        typer.Option(metavar="FILE.zip", help="Pack the run, its label and its signatures into this zip file."),
    ] = None,
    attach: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="With --archive: add this file. Repeat the option for each file."),
    ] = None,
    document: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.docx", help="Draft the wetlands chapter of the National Inventory Document in Word."
        ),
    ] = None,
    charts: Annotated[
        Path | None, typer.Option(metavar="DIR", help="With --document: save each chart as SVG and PNG, with its data.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Export a run to the UNFCCC's reporting tool, to a Word chapter, or to a zip archive.

    With --etf and --out, the command fills a copy of the reporting tool's exchange file and lists every change in a CSV
    file. If a file that you give has an error, or the exported figures do not add up to the run's emissions, nothing is
    written and the exit status is 1.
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
        raise wetledger.UsageError("Choose one kind of export: --etf with --out, or --archive, or --document.")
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
    say(f"The recipient can check the archive with: wetledger verify {argument(archive)}")


def _print_chapter(chapter: Chapter, charts: Path | None) -> None:
    from wetledger.basics.words import counted, listed
    from wetledger.cli.text import say

    say(f"Wrote {chapter.document}.", "bold")
    if charts:
        say(
            f"The charts and their data are in {charts}."
            if chapter.charts
            else "No charts were drawn, because the inventory has only one year."
        )
    if chapter.prompts.height:
        sections = chapter.prompts["section"].unique(maintain_order=True).to_list()
        named = listed(sections if len(sections) <= _SECTIONS_NAMED else [*sections[:_SECTIONS_NAMED], "others"])
        say(
            f"The chapter has {counted(chapter.prompts.height, 'highlighted prompt')} for your own text, under {named}."
        )
        say(
            "Write your text in documentation.csv and run the inventory again. "
            "Next year's chapter will then include it too."
        )


def _print_export(made: Export) -> None:
    from wetledger.basics.words import counted
    from wetledger.cli.text import print_finding, say
    from wetledger.reports.exchange.filling import WRITTEN

    if made.files:
        counts = [f"{counted(made.changes.filter(action=action).height, 'value')} {action}" for action in WRITTEN]
        say(f"Wrote {made.files['etf']}: {', '.join(counts)}.", "bold")
        _print_balance(made)
    for found in made.findings.iter_rows(named=True):
        print_finding(found, indent=2)
    if not made.files:
        say(f"Nothing was written, because of {counted(made.findings.filter(severity='error').height, 'error')}.")
        return
    say()
    say(f"Every value that was added, replaced, kept or not exported (unplaced) is listed in {made.files['changes']}")
    if template := made.files.get("template"):
        say(f"Fill in {template}, and export again with --subdivisions.")
    say("This export has not been tested with the UNFCCC's reporting tool.")
    say("After you import it, download the tables and check them with: wetledger review WORKBOOK --run RUN")


def _print_balance(made: Export) -> None:
    from wetledger.basics.words import counted, listed
    from wetledger.cli.text import labelled, say, table

    last = made.balance.filter(year=made.balance["year"].max()).drop_nulls("ledger_co2e_t")
    rows = [(gas, *(f"{t / 1000:,.4f}" for t in masses)) for _, gas, *masses, _ in last.rows()]
    say()
    if rows:
        table([f"kt of each gas, {last['year'][0]}", "Exported", "Unplaced", "Total of the run"], rows, right=(1, 2, 3))
        say()
    unplaced = made.changes.filter(action="unplaced").drop_nulls("value")
    for (note,), figures in unplaced.group_by("note", maintain_order=True):
        lines = figures["line"].unique(maintain_order=True).to_list()
        if len(lines) > _NAMED:
            lines = [*lines[:_NAMED], f"{len(lines) - _NAMED} more"]
        labelled("unplaced", f"{counted(figures.height, 'figure')} of {listed(lines)}. {note}", width=9, indent=2)
