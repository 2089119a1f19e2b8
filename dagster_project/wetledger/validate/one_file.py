"""Reading, checking and summing one file, in one pass and with no database."""

import secrets
import shutil
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import polars as pl

from wetledger.basics.findings import Finding, Findings, Waiver
from wetledger.basics.settings import Settings
from wetledger.estimate.ledger.classes import classified
from wetledger.estimate.ledger.summaries import Summary
from wetledger.estimate.methods import METHODS
from wetledger.ingest.grid import Feed, Grid, UnreadableError
from wetledger.ingest.layout.header import read_header
from wetledger.ingest.source import Source
from wetledger.ingest.text_tables import read_grid, text_rows
from wetledger.store.parts import Parts
from wetledger.validate.contracts import Contract
from wetledger.validate.numbers import Evidence, decide_formats, gather_evidence, written_numbers

Amend = Callable[[pl.DataFrame], pl.DataFrame]
_Batch = TypeVar("_Batch")


@dataclass(frozen=True)
class Task:
    feed: Feed
    first_position: int
    scratch: Path
    settings: Settings
    waivers: list[Waiver]
    named_words: dict[str, list[str]]
    may_have_gaps: bool


@dataclass
class Taken:
    """What came of a file."""

    parts: Parts
    findings: Findings
    source: Source | None = None  # if it has a header
    summaries: list[Summary] = field(default_factory=list)

    @classmethod
    def start(cls, table: str, scratch: Path, waivers: list[Waiver]) -> "Taken":
        """In a folder of its own, so that a worker that was given up for lost cannot spoil the one that took over."""
        (folder := scratch / secrets.token_hex(8)).mkdir()
        return cls(Parts(table, folder), Findings(waivers))

    def add(self, rows: pl.DataFrame, named_words: dict[str, list[str]], text: pl.DataFrame | None = None) -> None:
        if rows.height and (method := METHODS.get(self.parts.table)):
            rows, classes = classified(method, named_words, rows)
            self.summaries.append(Summary.of(method, rows, classes))
            if len(self.summaries) > 20:
                self.summaries = [Summary.added(self.summaries)]
        self.parts.write(rows, text)


class _UnusualNumbersError(Exception):
    pass


def take_in(task: Task, amend: Amend | None = None) -> Taken:
    """`amend` adds to the checked rows before they are summed."""
    feed, taken = task.feed, Taken.start(task.feed.table.name, task.scratch, task.waivers)
    try:
        grid = read_grid(feed)
        taken.source = source = read_header(grid, feed, taken.findings)
        if not amend:
            attempt = Taken.start(feed.table.name, task.scratch, task.waivers)
            attempt.source = source
            attempt.findings.absorb(taken.findings)
            try:
                return _one_pass(task, grid, source, None, attempt, amend)
            except _UnusualNumbersError:
                shutil.rmtree(attempt.parts.folder)
        evidence = gather_evidence(source, _while_readable(text_rows(grid, source, 0, Findings())))
        return _one_pass(task, grid, source, evidence, taken, amend)
    except UnreadableError as error:
        taken.findings.add(_unreadable(feed, error))
        return taken


def _one_pass(
    task: Task, grid: Grid, source: Source, evidence: dict[str, Evidence] | None, taken: Taken, amend: Amend | None
) -> Taken:
    """With no `evidence` it takes the numbers to be plain, and gives up at the first that may not be."""
    mapping, of_reading = task.feed.mapping, Findings(task.waivers)
    mark = (mapping and mapping.decimal_mark) or task.settings.decimal_mark
    formats = decide_formats(source, mark, evidence or {}, taken.findings)
    contract = Contract(source, formats, task.settings, may_have_gaps=task.may_have_gaps)

    def checked() -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
        with closing(_ahead(text_rows(grid, source, task.first_position, of_reading))) as batches:
            for text in batches:
                if evidence is None and not _are_plain(text, source, mark):
                    raise _UnusualNumbersError
                rows, as_read = contract.checked(text, taken.findings)
                if evidence is None and any(rows[name].is_nan().any() for name in written_numbers(source)):
                    raise _UnusualNumbersError
                yield rows, as_read

    try:
        with closing(_ahead(checked())) as batches:
            for rows, as_read in batches:
                taken.add(amend(rows) if amend else rows, task.named_words, as_read)
    except UnreadableError as error:
        of_reading.add(_unreadable(task.feed, error))
    taken.findings.absorb(of_reading)
    return taken


def _are_plain(text: pl.DataFrame, source: Source, mark: str | None) -> bool:
    """Between commas, and with no comma in any number, a point is a decimal point."""
    doubtful = [","] if source.is_comma_separated and mark != "," else [",", "."]
    columns = written_numbers(source)
    return not any(text[name].str.contains(each, literal=True).any() for name in columns for each in doubtful)


def _unreadable(feed: Feed, error: UnreadableError) -> Finding:
    return Finding("schema", str(error), feed.file, error.row, None, error.sheet, feed.table.name)


def _while_readable(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    with suppress(UnreadableError):
        yield from batches


def _ahead(batches: Iterator[_Batch]) -> Generator[_Batch, None, None]:
    """Makes the next batch, on a thread of its own, while this one is used."""
    with ThreadPoolExecutor(1) as reader:
        try:
            coming = reader.submit(next, batches, None)
            while (batch := coming.result()) is not None:
                coming = reader.submit(next, batches, None)
                yield batch
        finally:
            if isinstance(batches, Generator):  # SQLite must be closed by the thread that opened it
                reader.submit(batches.close)
