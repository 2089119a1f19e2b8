"""Copying the model outputs that the parcels name, and running FVS where they name its keywords."""

import glob
import posixpath
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from wetledger.basics.findings import Findings
from wetledger.basics.words import listed, quoted
from wetledger.ingest.archive import Archive, tidy_path
from wetledger.ingest.grid import Feed, UnreadableError
from wetledger.ingest.layout.header import read_header
from wetledger.ingest.layout.rows import decoded
from wetledger.ingest.models import dndc
from wetledger.ingest.models.figures import ModelError, Place
from wetledger.ingest.models.fvs_runs import run_keywords
from wetledger.ingest.text_tables import read_grid, text_rows
from wetledger.store.tables import Kept

PARCELS = "modelled_parcels"
_FVS_SUFFIXES = (".db", ".sqlite", ".csv", ".xlsx", ".out", ".key")


@dataclass(frozen=True)
class _Found:
    files: dict[str, Kept] = field(default_factory=dict)
    fault: tuple[str, Place | None, str | None] | None = None  # a ModelError's


@dataclass
class ModelFiles:
    found: dict[str, _Found] = field(default_factory=dict)

    def of(self, model: str, named: str, variant: str | None = None) -> dict[str, Kept]:
        """The copies, by their names in the inventory. An FVS output may be followed by its report."""
        if (found := self.found.get(repr((model, named, variant)))) is None:
            raise ModelError(
                "Rows that come from a query cannot refer to a model's output. Put these rows in a file.",
                column=f"{model}_output",
            )
        if found.fault:
            raise ModelError(*found.fault)
        return found.files

    def look_for(self, find: Callable[[], dict[str, Kept]], model: str, named: str, variant: str | None = None) -> None:
        if (key := repr((model, named, variant))) not in self.found:
            try:
                self.found[key] = _Found(find())
            except ModelError as error:
                self.found[key] = _Found(fault=(str(error), error.place, error.column))


def gather_models(feeds: list[Feed], archive: Archive, time_limit_s: float | None) -> ModelFiles:
    models = ModelFiles()
    for of_dndc, of_fvs, variant in _named(feeds):
        if of_dndc:
            models.look_for(partial(_dndc, of_dndc, archive), "dndc", of_dndc)
        if of_fvs:
            models.look_for(partial(_fvs, of_fvs, variant, archive, time_limit_s), "fvs", of_fvs, variant)
    return models


def _named(feeds: list[Feed]) -> Iterator[tuple[str | None, ...]]:
    """The files' faults are reported when the table is read."""
    for feed in (feed for feed in feeds if not (feed.mapping and feed.mapping.query)):
        with suppress(UnreadableError):
            grid = read_grid(feed)
            for text in text_rows(grid, read_header(grid, feed, Findings()), 0, Findings()):
                cells = decoded(text, feed.mapping).select("dndc_output", "fvs_output", "fvs_variant")
                yield from cells.unique(maintain_order=True).iter_rows()


def _kept(file: str, column: str, archive: Archive) -> Kept:
    if (copy := archive.keep_if_there(file)) is None:
        message = f"The file {quoted(file)} does not exist or cannot be read. {archive.why_missing(file)}"
        raise ModelError(message, column=column)
    return copy


def _dndc(named: str, archive: Archive) -> dict[str, Kept]:
    path = tidy_path(named)
    is_daily = dndc.DAILY.fullmatch(posixpath.basename(path))
    inside = archive.matching(posixpath.join(glob.escape(posixpath.dirname(path) if is_daily else path), "*"))
    summaries = [] if is_daily else [file for file in inside if dndc.SUMMARY.fullmatch(posixpath.basename(file))]
    if len(summaries) > 1:
        raise ModelError(
            f"The folder has {len(summaries)} DNDC summary files. Set dndc_output to one of them.", column="dndc_output"
        )
    files = summaries or [file for file in inside if dndc.DAILY.fullmatch(posixpath.basename(file))] or [path]
    return {file: _kept(file, "dndc_output", archive) for file in files}


def _fvs(named: str, variant: str | None, archive: Archive, time_limit_s: float | None) -> dict[str, Kept]:
    if not (file := tidy_path(named)).lower().endswith(_FVS_SUFFIXES):
        raise ModelError(
            f"fvs_output must be a file whose name ends in {listed(_FVS_SUFFIXES, 'or')}.", column="fvs_output"
        )
    if file.lower().endswith(".key"):
        file = run_keywords(file, _kept(file, "fvs_output", archive), variant, archive, time_limit_s)
    files, report = {file: _kept(file, "fvs_output", archive)}, posixpath.splitext(file)[0] + ".out"
    return files | ({report: copy} if (copy := archive.keep_if_there(report)) else {})
