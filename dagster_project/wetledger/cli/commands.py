"""The commands and their options. Each calls the Python API, and prints for a person or as JSON."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

import wetledger
from wetledger.api import check_with_totals
from wetledger.cli.options import AsJson, Inventory, Out, Scheduler, StoredRun, Strict, app, print_json
from wetledger.store import second_core


def _listed(limit: int | None, *, as_json: bool) -> int:
    return (10_000 if as_json else 10) if limit is None else limit


def _degrees(place: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, place.split(","))
    except ValueError:
        raise wetledger.UsageError(
            "Write the place as longitude and latitude in degrees, like --at 8.21,52.79."
        ) from None
    return lon, lat


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"wetledger {version('wetledger')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Inventory,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Start from an example: ireland, showcase, landowner or mapped.")
    ] = None,
    excel: Annotated[
        bool, typer.Option("--excel", help="Write the templates as one Excel workbook, with drop-down lists.")
    ] = False,
    from_submission: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="WORKBOOK", help="Start from a submitted CRF or CRT workbook, or from a folder of workbooks."
        ),
    ] = None,
    climate: Annotated[
        str | None, typer.Option(metavar="ZONE", help="With --from-submission: give every row this climate zone.")
    ] = None,
    implied_factors: Annotated[
        bool,
        typer.Option(
            "--implied-factors",
            help="With --from-submission: use the submission's implied emission factors as national factors.",
        ),
    ] = False,
    from_maps: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]PATH[#FIELD]",
            help=(
                "Start from maps, and write a legend for each. Repeat the option for each layer, with land cover "
                "first. If there is a file for each year, write {year} in PATH."
            ),
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Start an inventory from blank templates, an example, a submission or maps."""
    from wetledger.cli import summaries, text

    with text.progress() if from_maps else nullcontext() as progress:
        wetledger.init(
            folder,
            example=example,
            excel=excel,
            from_submission=from_submission or (),
            climate=climate,
            implied_factors=implied_factors,
            from_maps=from_maps or (),
            progress=progress,
        )
    if as_json:
        print_json({"status": "created", "inventory_dir": str(folder.resolve())})
    elif from_maps:
        summaries.started_from_maps(folder)
    else:
        summaries.started(folder, example, is_from_submission=bool(from_submission))


@app.command()
def check(folder: Inventory, strict: Strict = False, as_json: AsJson = False) -> None:
    """Check the inputs, without publishing a run.

    Each problem is listed with its file, row and column. If there are no errors, the totals of the first and the last
    year are printed too. The exit status is 1 if a run would be blocked.
    """
    from wetledger.cli import summaries, text

    with text.progress() as progress:
        checked = check_with_totals(folder, progress)
    findings = checked.findings.frame()
    failed = "error" in findings["severity"] or (strict and "warning" in findings["severity"])
    if as_json:
        totals = [] if checked.totals is None else checked.totals.to_dicts()
        print_json({"status": "blocked" if failed else "ok", "findings": findings.to_dicts(), "totals": totals})
    else:
        summaries.checked(checked, blocked=failed)
    raise typer.Exit(int(failed))


@app.command()
def run(
    folder: Inventory,
    out: Out = None,
    strict: Strict = False,
    data_docs: Annotated[
        bool,
        typer.Option(
            "--data-docs", help="Also write the Data Docs of Great Expectations. These pages load files from the web."
        ),
    ] = False,
    previous: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="The previous submission (a run or workbooks), for the recalculation table."),
    ] = None,
    if_changed: Annotated[
        bool,
        typer.Option(
            "--if-changed", help="Skip the run if the inputs and wetledger are unchanged since the newest run."
        ),
    ] = False,
    label: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Label the run as a submission, with this text.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Calculate the inventory, check it, and write its tables and reports.

    Each run is published in a new folder, which is never changed afterwards. An error in the data blocks the run.
    Nothing is then published, earlier runs are unchanged, and the exit status is 1.
    """
    from wetledger.cli import summaries, text
    from wetledger.store.keeping import tidy_label

    label = None if label is None else tidy_label(label)
    with text.progress() as progress, second_core.allowed():
        made = wetledger.run(
            folder,
            out=out,
            strict=strict,
            data_docs=data_docs,
            previous=previous,
            if_changed=if_changed,
            scheduler=scheduler,
            progress=progress,
        )
    if label and made.status == "published":
        with text.warnings_printed():
            wetledger.label(made, label)
    if as_json:
        facts = {"run_id": made.manifest["run_id"], "run_dir": str(made.path), "unchanged": made.unchanged}
        facts |= {"label": made.label, "reused": made.reused}
        print_json({"status": made.status, **facts, "findings": made.findings.to_dicts()})
    elif made.unchanged:
        summaries.unchanged(made)
    else:
        summaries.ran(made, out or folder)
    raise typer.Exit(int(made.status != "published"))


@app.command()
def explain(
    run: StoredRun,
    year: Annotated[int | None, typer.Option(metavar="Y", help="The inventory year.")] = None,
    category: Annotated[
        str | None, typer.Option(metavar="C", help="An IPCC or CRT category, such as 3B4ai or 4.D, or the word total.")
    ] = None,
    gas: Annotated[
        str | None, typer.Option(metavar="G", help="CO2, CH4, N2O, CO or S. Write all for the sum in CO2e.")
    ] = None,
    flux: Annotated[str | None, typer.Option(metavar="NAME", help="Show only this flux, such as drained_doc.")] = None,
    stratum: Annotated[str | None, typer.Option(metavar="NAME", help="Show only this stratum.")] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Show only the rows that have this value, such as region=north."),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Trace a projected figure. Name a scenario, or write baseline.")
    ] = None,
    cell: Annotated[
        str | None,
        typer.Option(
            metavar="TABLE/LINE/COLUMN",
            help="Trace a cell of a reporting table. Use the names in the table's CSV file.",
        ),
    ] = None,
    file: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="With --row: list the figures that depend on a row of this input file."),
    ] = None,
    row: Annotated[int | None, typer.Option(metavar="N", help="With --file: the row number, as in Excel.")] = None,
    factor: Annotated[
        str | None, typer.Option(metavar="NAME", help="List the figures that depend on this parameter or factor id.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="LON,LAT", help="Show the map pixel at this longitude and latitude, in degrees."),
    ] = None,
    limit: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="List the N largest contributions, or all if N is 0. [default: 10, or 10000 with --json]",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a figure was calculated, or which figures depend on an input.

    \b
    wetledger explain RUN --year 2020 --category 3B4 --gas CO2
    wetledger explain RUN --year 2020 --cell table3_2/3B4/total_area
    wetledger explain RUN --year 2020 --where region=north
    wetledger explain RUN --year 2040 --scenario with_measures
    wetledger explain RUN --file drained_organic_soils.csv --row 32
    wetledger explain RUN --factor drained_ditch
    wetledger explain RUN --at 8.21,52.79
    """
    from wetledger.cli.dependents import print_dependents
    from wetledger.cli.derivation import print_derivation

    listed = _listed(limit, as_json=as_json)
    of_a_figure = (category, gas, flux, stratum, cell, scenario, where)
    if at is not None:
        from wetledger.cli.pixels import print_pixel

        if any(option is not None for option in (*of_a_figure, file, row, factor)):
            raise wetledger.UsageError(
                "--at can be combined with --year, but not with the other options that select a figure or an input."
            )
        pixel = wetledger.explain_at(run, *_degrees(at), year=year)
        return print_json(vars(pixel)) if as_json else print_pixel(pixel)
    if any(option is not None for option in (file, row, factor)):
        if any(option is not None for option in of_a_figure):
            raise wetledger.UsageError(
                "--file, --row and --factor list the figures that depend on an input. "
                "You can add --year, but not the other options that select a figure."
            )
        found = wetledger.dependents(run, file=file, row=row, factor=factor, year=year)
        return print_json(vars(found)) if as_json else print_dependents(found, listed or None)
    if year is None:
        raise wetledger.UsageError(
            "To trace a figure, give --year, --category and --gas. "
            "To trace an input, give --file and --row, or give --factor."
        )
    figure = wetledger.explain(
        run,
        year=year,
        category=category,
        gas=gas,
        cell=cell,
        flux=flux,
        stratum=stratum,
        limit=listed,
        scenario=scenario,
        where=_groups(where or []),
    )
    return print_json(vars(figure)) if as_json else print_derivation(figure, [stratum, flux, *(where or [])])


def _groups(conditions: list[str]) -> dict[str, str]:
    pairs = [condition.partition("=") for condition in conditions]
    groups = {column.strip(): value.strip() for column, _, value in pairs if column.strip() and value.strip()}
    if len(groups) < len(conditions):
        raise wetledger.UsageError("Write --where as COLUMN=VALUE, such as region=north. Name each column only once.")
    return groups


@app.command()
def diff(
    before: Annotated[Path, typer.Argument(metavar="RUN_A", help="The earlier run.")],
    after: Annotated[Path, typer.Argument(metavar="RUN_B", help="The later run.")],
    year: Annotated[int | None, typer.Option(metavar="Y", help="Compare only this year.")] = None,
    category: Annotated[
        str | None, typer.Option(metavar="C", help="Compare only this category and its subcategories.")
    ] = None,
    gas: Annotated[str | None, typer.Option(metavar="G", help="Compare only this gas.")] = None,
    limit: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="List the N largest changes, or all if N is 0. [default: 10, or 10000 rows with --json]",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show what changed between two runs, and why.

    Each change is split by its cause: activity data, emission factor, method or GWP. The rows and factors that changed
    are listed.

    RUN_A and RUN_B are run folders. For the latest run, give the inventory folder or the output folder. You can also
    give a submitted CRF or CRT workbook, or a folder of workbooks, in place of either run.
    """
    found = wetledger.diff(before, after, year=year, category=category, gas=gas)
    listed = _listed(limit, as_json=as_json) or None
    if as_json:
        frames = vars(found) | {"rows": found.rows[:listed]}
        omitted = {"rows_omitted": found.rows.height - frames["rows"].height}
        print_json(frames | omitted)
        return
    from wetledger.cli.recalculation import print_difference

    print_difference(found, listed)


@app.command()
def review(
    workbooks: Annotated[
        list[Path], typer.Argument(metavar="WORKBOOK...", help="CRF or CRT workbooks, or folders that contain them.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The HTML page to write.")] = Path("review.html"),
    climate: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE",
            help="Compare the implied factors with the defaults of one zone only: boreal, temperate or tropical.",
        ),
    ] = None,
    run: Annotated[
        Path | None,
        typer.Option("--run", metavar="RUN", help="Also compare the workbooks with the tables of this run."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check the land tables of a CRF or CRT submission.

    Give the workbooks of several years to check that the land matrix is consistent from year to year. The exit status
    is 1 if the review finds an error.
    """
    found = wetledger.review(workbooks, climate=climate, page=out, run=run)
    if as_json:
        print_json(vars(found) | {"page": str(out.resolve())})
    else:
        from wetledger.cli.reviews import print_review

        print_review(found, out)
    raise typer.Exit(int("error" in found.findings["severity"]))


@app.command()
def runs(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An inventory or output folder.")],
    as_json: AsJson = False,
) -> None:
    """List the runs, oldest first."""
    found = wetledger.runs(folder)
    if as_json:
        print_json({"runs": found.to_dicts()})
        return
    from wetledger.cli import listings

    listings.runs(found, folder)


@app.command()
def factors(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[WORD]...", help="Show only the factors that match all these words.")
    ] = None,
    factor_set: Annotated[
        str, typer.Option(metavar="NAME", help="The set of defaults: wetlands-2013, wetlands-2013-draft or ipcc-2006.")
    ] = "wetlands-2013",
    parameters: Annotated[
        bool,
        typer.Option("--parameters", help="List the parameters that you can give in factors.csv, with their units."),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Look up default factors, with their sources.

    For example: wetledger factors grassland temperate
    """
    from wetledger.cli import listings
    from wetledger.estimate.factors.lookup import parameter_frame

    search = " ".join(words or [])
    found = parameter_frame(search) if parameters else wetledger.factors(search, factor_set=factor_set)
    if as_json:
        print_json({"parameters" if parameters else "factors": found.to_dicts()})
    elif parameters:
        listings.parameters(found)
    else:
        listings.factors(found)
