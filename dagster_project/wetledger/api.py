"""The Python API. Each function imports what it needs when called, so that `--help` answers at once."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from wetledger.basics.errors import UsageError
from wetledger.basics.words import listed
from wetledger.store import second_core
from wetledger.store.leases import HISTORY
from wetledger.store.request import Request, inventory_folder, out_folder

if TYPE_CHECKING:
    import polars as pl

    from wetledger.analysis.recalculation import Difference
    from wetledger.audit.dependents import Dependents
    from wetledger.audit.explain import Explanation
    from wetledger.audit.pixels import Pixel
    from wetledger.cycle.next_year import NextYear
    from wetledger.defs.automation import Definitions, Upstream
    from wetledger.pipeline.approval import Archived
    from wetledger.pipeline.checking import Checked
    from wetledger.pipeline.verification import Verification
    from wetledger.reports.chapter.export import Chapter
    from wetledger.reports.exchange.filling import Export
    from wetledger.store.signatures import Signature
    from wetledger.submissions.outcome import Review

StrPath = str | PathLike[str]


@dataclass(frozen=True)
class Run:
    """A stored run. Get one from `run` or `open_run`."""

    path: Path
    manifest: dict[str, Any]
    unchanged: bool = False  # if `run` found it, and had no need to build one
    archive: Path | None = None  # if it was opened from one. Its `path` is then a temporary copy

    def __repr__(self) -> str:
        return f"<Run {self.status}: {self.path}>"

    @property
    def status(self) -> str:
        """`published` or `blocked`."""
        return str(self.manifest["status"])

    @property
    def reused(self) -> list[str]:
        """The assets that were not built again."""
        return list(self.manifest.get("results" if self.unchanged else "reused", ()))

    @property
    def label(self) -> str | None:
        from wetledger.store.keeping import label_of

        return label_of(self.path)

    @property
    def emissions(self) -> pl.DataFrame:
        return self.table("emissions")

    @property
    def findings(self) -> pl.DataFrame:
        return self.table("findings")

    def table(self, name: str) -> pl.DataFrame:
        """Any table or view of the run's database, such as `totals`, `table3` or `ledger`."""
        from wetledger.store.database import open_database

        with open_database(self.path, name) as warehouse:
            return warehouse.read(name)


def init(
    folder: StrPath,
    *,
    example: str | None = None,
    excel: bool = False,
    from_submission: StrPath | Sequence[StrPath] = (),
    climate: str | None = None,
    implied_factors: bool = False,
    from_maps: StrPath | Sequence[StrPath] = (),
    progress: Callable[[str], None] | None = None,
) -> Path:
    """Start an inventory from blank templates, an example such as `ireland`, workbooks or maps. Overwrites nothing.

    With `from_submission`, every row gets the `climate`, and `implied_factors` uses the submission's implied factors as
    national factors. In `from_maps`, write each map as `[NAME=]PATH[#FIELD]`, with the land cover first.
    """
    from wetledger.ingest.templates import start_inventory, write_inventory

    if (example is not None) + excel + bool(from_submission) + bool(from_maps) > 1:
        raise UsageError("Choose only one way to start: an example, the Excel template, a submission or maps.")
    if (climate is not None or implied_factors) and not from_submission:
        raise UsageError("--climate and --implied-factors can be used only with --from-submission.")
    if from_maps:
        from wetledger.ingest.maps.facts import HOW_TO_INSTALL, has_libraries

        if not has_libraries():
            raise UsageError(HOW_TO_INSTALL)
        from wetledger.land import starting

        maps = [from_maps] if isinstance(from_maps, str | PathLike) else from_maps
        write_inventory(
            Path(folder), starting.inventory_files(Path(folder), list(map(str, maps)), progress or (lambda _: None))
        )
    elif from_submission:
        from wetledger.pipeline.checking import errors_in
        from wetledger.submissions.starting import inventory_files

        files = inventory_files(_paths(from_submission), climate, errors_in, with_factors=implied_factors)
        write_inventory(Path(folder), files)
    else:
        start_inventory(Path(folder), example, excel=excel)
    return Path(folder)


def check(folder: StrPath, *, progress: Callable[[str], None] | None = None) -> pl.DataFrame:
    """Read and check an inventory, and return its findings. Nothing is kept or published."""
    return check_with_totals(folder, progress).findings.frame()


def check_with_totals(folder: StrPath, progress: Callable[[str], None] | None) -> Checked:
    """As `check`, for the command, which also prints the totals."""
    inventory = inventory_folder(folder)
    from wetledger.basics.findings import Finding
    from wetledger.basics.settings import SETTINGS_FILE
    from wetledger.pipeline.checking import check_inventory
    from wetledger.pipeline.settings_in_force import settings_in_force

    request = Request(inventory, out_folder(inventory, None))
    checked = check_inventory(request, progress)
    if (settings := settings_in_force(inventory, request.out)).schedule:
        from wetledger.defs.schedules import schedule_fault

        if fault := schedule_fault(settings):  # it stops `serve`, and no run
            checked.findings.add(
                Finding(
                    "schema",
                    fault,
                    code="schedule_unlike_cron",
                    file=SETTINGS_FILE,
                    column="schedule",
                    own_severity="warning",
                )
            )
    return checked


def run(
    folder: StrPath,
    *,
    out: StrPath | None = None,
    strict: bool = False,
    data_docs: bool = False,
    previous: StrPath | None = None,
    if_changed: bool = False,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Run:
    """Build, check and publish a run. Errors in the data give a blocked run, and raise no exception.

    With `if_changed`, the newest run is returned instead if nothing has changed since that run.
    """
    from wetledger.pipeline.freshness import current_run

    inventory = inventory_folder(folder)
    submission = None if previous is None else _submission(previous)
    request = Request(inventory, out_folder(inventory, out), strict, data_docs, scheduler, previous=submission)
    current = current_run(request)
    if if_changed and current:
        return replace(open_run(current), unchanged=True)
    if not current:  # otherwise the suites' results are in the store
        second_core.start("wetledger.checks.expectations", "wetledger.checks.suites")
    second_core.start("wetledger.reports.page", "wetledger.reports.documents")
    if progress:
        progress("Loading the pipeline")
    from wetledger.defs.execute import build_run
    from wetledger.pipeline import alarms, retention

    try:
        made = open_run(build_run(request, progress))
    except Exception as error:
        alarms.sound_alarm(request, None, str(error))
        raise
    if made.status == "blocked":
        alarms.sound_alarm(request, made.path)
    retention.prune(inventory, request.out, None, _prune_history)
    return made


def definitions(
    folder: StrPath,
    *,
    name: str,
    out: StrPath | None = None,
    strict: bool = False,
    scheduler: str | None = None,
    upstream: Upstream = (),
) -> Definitions:
    """An inventory's assets, checks, job, schedule and sensors, for a Dagster deployment. `name` prefixes them all.

    `upstream` has the keys of your own assets that write the inventory's files or tables.
    """
    from wetledger.defs.automation import inventory_definitions
    from wetledger.defs.resources import Names

    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise UsageError(
            f"The name {name!r} must start with a letter, and may contain only letters, digits and underscores."
        )
    inventory = inventory_folder(folder).resolve()
    request = Request(inventory, out_folder(inventory, out), strict, scheduler=scheduler)
    return inventory_definitions(request, Names(name), upstream=upstream)


def next_year(folder: StrPath, *, out: StrPath | None = None, dry_run: bool = False) -> NextYear:
    """Prepare an inventory for one more year, and return each edit. If any edit fails, none is made."""
    from wetledger.cycle.next_year import prepare_next_year

    inventory = inventory_folder(folder)
    return prepare_next_year(inventory, out_folder(inventory, out), dry_run=dry_run)


def label(run: Run | StrPath, name: str | None) -> Run:
    """Label a published run as a submission, which keeps it from being pruned. None removes the label.

    It warns if another run has the same label.
    """
    from wetledger.store.keeping import others_with_its_label, set_label

    set_label(folder := _folder_to_change(run), name)
    if others := others_with_its_label(folder):
        message = (
            f"The same label is also on {listed(others)}. "
            "If only one run was submitted, remove the label from the other runs."
        )
        warnings.warn(message, stacklevel=2)
    return open_run(folder)


def sign(run: Run | StrPath, *, key: StrPath, role: str) -> Signature:
    """Approve a published run with an OpenSSH key, which also keeps it from being pruned."""
    from wetledger.pipeline.approval import sign_run

    return sign_run(_folder_to_change(run), Path(key), role)


def prune(folder: StrPath, *, keep: int, out: StrPath | None = None, dry_run: bool = False) -> list[str]:
    """Remove all but the newest `keep` published runs, and as many blocked ones. Returns the ids.

    The latest run, labelled or signed runs and the previous submission always stay. Stored results that the newest
    run did not use are removed too, and Dagster's history of all but the remaining runs.
    """
    from wetledger.pipeline import retention
    from wetledger.store.runs import output_folder

    if keep < 0:
        raise UsageError("The number of runs to keep cannot be negative.")
    output = output_folder(Path(folder if out is None else out)).resolve()
    inventory = output.parent if output == Path(folder).resolve() else Path(folder)
    return retention.prune(inventory, output, keep, _prune_history, dry_run=dry_run)


def open_run(path: StrPath) -> Run:
    """Open a run folder or its archive, or the latest published run of an inventory or output folder."""
    from wetledger.store.archives import unpacked_until_exit
    from wetledger.store.manifest import read_manifest
    from wetledger.store.runs import find_run

    archive = Path(path).resolve() if Path(path).is_file() else None
    folder = (unpacked_until_exit(archive) if archive else find_run(Path(path))).resolve()
    return Run(folder, read_manifest(folder), archive=archive)


def explain(
    run: Run | StrPath,
    *,
    year: int,
    category: str | None = None,
    gas: str | None = None,
    cell: str | None = None,
    flux: str | None = None,
    stratum: str | None = None,
    limit: int | None = None,
    scenario: str | None = None,
    where: Mapping[str, str] | None = None,
) -> Explanation:
    """Trace a figure to its rows, factors and equations: a category and a gas, or a reporting table's cell.

    A parent category includes its subcategories, and `total` includes all categories except memo items. The gas `all`
    gives CO2 equivalent. `where` selects the rows with these values, as in `{"region": "north"}`. `scenario` gives a
    projected figure. With `where` or `scenario`, the category defaults to `total` and the gas to `all`.
    """
    from wetledger.audit.explain import ALL, TOTAL, Question, explain_figure
    from wetledger.audit.projected import explain_projected
    from wetledger.audit.table_cells import explain_cell
    from wetledger.store.database import open_database

    if limit is not None and limit < 0:
        raise UsageError("The limit cannot be negative.")
    if cell is not None and all(other is None for other in (category, gas, flux, stratum, scenario, where or None)):
        with open_database(_folder_of(run), "table_cells") as warehouse:
            return explain_cell(warehouse, year, cell, limit or None)
    if scenario is not None or where:
        category, gas = category or TOTAL, gas or ALL
    if category is None or gas is None or cell is not None:
        raise UsageError(
            "Name either a category and a gas, or a cell. "
            "A cell cannot be combined with a category, gas, flux, stratum, scenario or where."
        )
    asked = Question(year, category, gas, flux, stratum, where or {})
    with open_database(_folder_of(run), "ledger") as warehouse:
        if scenario is not None:
            return explain_projected(warehouse, asked, scenario, limit or None)
        return explain_figure(warehouse, asked, limit or None)


def explain_at(run: Run | StrPath, lon: float, lat: float, *, year: int | None = None) -> Pixel:
    """One pixel of a run's maps: its code in each of them, its strata and its emissions."""
    from wetledger.audit.pixels import explain_pixel
    from wetledger.store.database import open_database

    with open_database(folder := _folder_of(run), "ledger") as warehouse:
        return explain_pixel(warehouse, folder, lon, lat, year)


def dependents(
    run: Run | StrPath,
    *,
    file: str | None = None,
    row: int | None = None,
    factor: str | None = None,
    year: int | None = None,
) -> Dependents:
    """The figures that depend on a row of an input file, or on a factor: one by its id, or a whole parameter."""
    from wetledger.audit.dependents import dependents_of_factor, dependents_of_row
    from wetledger.store.database import open_database

    with open_database(_folder_of(run), "ledger") as warehouse:
        if factor is not None and file is None and row is None:
            return dependents_of_factor(warehouse, factor, year)
        if factor is None and file is not None and row is not None:
            return dependents_of_row(warehouse, file, row, year)
    raise UsageError("Name either a file and a row, or a factor.")


def verify(
    run: Run | StrPath,
    *,
    progress: Callable[[str], None] | None = None,
    strict: bool = False,
    signers: StrPath | None = None,
    documents: StrPath | None = None,
) -> Verification:
    """Check a run's checksums and signatures, rebuild it from its archived inputs, and compare. It may be a zip file.

    With `strict`, verification fails if anything was not checked. With `signers`, it fails unless the run was signed
    with a key in that allowed_signers file. If nothing differs, a new report and new workbooks are written into the
    folder `documents`.
    """
    from wetledger.pipeline.verification import verify_run

    path = (run.archive or run.path) if isinstance(run, Run) else Path(run)
    told = progress or (lambda _: None)
    return verify_run(path, told, strict=strict, signers=_path(signers), documents=_path(documents))


def diff(
    before: Run | StrPath,
    after: Run | StrPath,
    *,
    year: int | None = None,
    category: str | None = None,
    gas: str | None = None,
) -> Difference:
    """What changed from one run to another, split into activity, factor, method and GWP.

    Either may also be a CRF or CRT workbook, or a folder of them.
    """
    from wetledger.audit.differences import difference

    return difference(_submission(before), _submission(after), year, category, gas)


@overload
def export(
    run: Run | StrPath,
    *,
    etf: StrPath,
    out: StrPath,
    subdivisions: StrPath | None = None,
    identifiers: StrPath | None = None,
) -> Export: ...
@overload
def export(run: Run | StrPath, *, archive: StrPath, attach: StrPath | Sequence[StrPath] = ()) -> Archived: ...
@overload
def export(run: Run | StrPath, *, document: StrPath, charts: StrPath | None = None) -> Chapter: ...
def export(
    run: Run | StrPath,
    *,
    etf: StrPath | None = None,
    out: StrPath | None = None,
    subdivisions: StrPath | None = None,
    identifiers: StrPath | None = None,
    archive: StrPath | None = None,
    attach: StrPath | Sequence[StrPath] = (),
    document: StrPath | None = None,
    charts: StrPath | None = None,
) -> Export | Archived | Chapter:
    """Fill a copy of the Party's exchange file `etf`, pack the run into the zip file `archive`, or draft a `document`.

    An error in the exchange file gives a blocked export, and raises no exception. `charts` is a folder for the
    document's charts and their data.
    """
    asked = [bool(etf or out or subdivisions or identifiers), bool(archive or attach), bool(document or charts)]
    if sum(asked) == 1 and archive is not None:
        from wetledger.pipeline.approval import archive_run

        return archive_run(_folder_of(run), Path(archive), _paths(attach))
    if sum(asked) == 1 and document is not None:
        from wetledger.reports.chapter.export import export_chapter

        return export_chapter(_folder_of(run), Path(document), _path(charts))
    if sum(asked) != 1 or etf is None or out is None:
        raise UsageError("Choose one kind of export: etf with out, or archive, or document.")
    from wetledger.reports.exchange.filling import export_run

    return export_run(_folder_of(run), Path(etf), Path(out), _path(subdivisions), _path(identifiers))


def review(
    workbooks: StrPath | Sequence[StrPath],
    *,
    climate: str | None = None,
    page: StrPath | None = None,
    run: Run | StrPath | None = None,
) -> Review:
    """Check the land tables of CRF or CRT workbooks, perhaps against a `run`. Writes an HTML `page` if one is named."""
    from wetledger.submissions.outcome import review_workbooks
    from wetledger.submissions.page import write_review

    found = review_workbooks(_paths(workbooks), climate, None if run is None else _folder_of(run))
    if page is not None:
        write_review(found, Path(page))
    return found


def runs(folder: StrPath) -> pl.DataFrame:
    """The runs of an inventory or output folder, oldest first."""
    from wetledger.store.listing import list_runs

    return list_runs(Path(folder))


def factors(search: str = "", *, factor_set: str = "wetlands-2013") -> pl.DataFrame:
    """The default factors, or those whose parameter, land or reference has every word of `search`."""
    from wetledger.estimate.factors.lookup import look_up

    return look_up(search, factor_set)


def _prune_history(out: Path) -> None:
    if (out / HISTORY).is_dir():
        from wetledger.defs.history import prune_history

        prune_history(out)


def _path(given: StrPath | None) -> Path | None:
    return None if given is None else Path(given)


def _paths(given: StrPath | Sequence[StrPath]) -> list[Path]:
    return [Path(given)] if isinstance(given, str | PathLike) else [Path(each) for each in given]


def _folder_of(run: Run | StrPath) -> Path:
    return (run if isinstance(run, Run) else open_run(run)).path


def _submission(given: Run | StrPath) -> Path:
    """Return the path of some submitted workbooks, or else the folder of a run."""
    from wetledger.store.previous import submitted_workbooks

    if not isinstance(given, Run) and submitted_workbooks(Path(given)):
        return Path(given).resolve()
    return _folder_of(given)


def _folder_to_change(run: Run | StrPath) -> Path:
    opened = run if isinstance(run, Run) else open_run(run)
    if opened.archive:
        raise UsageError(
            f"{opened.archive} is an archive, and an archive cannot be changed. "
            "Unpack it, and name the unpacked folder."
        )
    return opened.path
