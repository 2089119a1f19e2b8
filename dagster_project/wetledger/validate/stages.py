"""A table's files, brought together in the database."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Findings, Waiver
from wetledger.basics.settings import Settings
from wetledger.estimate.ledger.summaries import Summary, of_no_rows
from wetledger.estimate.methods import METHODS
from wetledger.ingest.grid import Feed
from wetledger.ingest.text_tables import PLACE_COLUMNS, text_table_name
from wetledger.store import warehouse as database
from wetledger.store.parts import store_parts
from wetledger.store.warehouse import Warehouse
from wetledger.validate.contracts import without_files
from wetledger.validate.one_file import Amend, Taken, Task, take_in
from wetledger.validate.repeats import Screened, report_repeats, screen

Workers = Callable[[list[Task]], Iterable[Taken]]
# So that a row's position does not wait for the files before it to be counted.
_POSITIONS_OF_A_FILE = 10**10
_SOURCES = pl.Schema({"table_name": pl.String, "file": pl.String, "sheet": pl.String, "row_count": pl.Int64})


@dataclass
class Intake:
    settings: Settings
    warehouse: Warehouse
    findings: Findings
    workers: Workers | None = None
    waivers: list[Waiver] = field(default_factory=list)
    summaries: dict[str, Summary] = field(default_factory=dict)  # of the methods' tables that have rows
    screens: dict[str, Screened] = field(default_factory=dict)  # likewise
    _sources: list[tuple[str, str, str | None, int]] = field(default_factory=list)
    _columns: dict[str, pl.Schema] = field(default_factory=dict)

    @property
    def sources(self) -> pl.DataFrame:
        rows = pl.DataFrame(self._sources, schema=_SOURCES, orient="row")
        return rows.group_by("table_name", "file", "sheet").sum().sort(pl.all(), nulls_last=True)

    def take(
        self,
        name: str,
        feeds: list[Feed],
        named_words: dict[str, list[str]],
        *,
        may_have_gaps: bool = False,
        amend: Amend | None = None,
        with_validity: bool = False,
    ) -> None:
        """Store a table as text and typed, and report its faults."""
        table, parts, own = tables()[name], [], []
        with self._scratch() if feeds else nullcontext(Path()) as scratch:
            given = (scratch, self.settings, self.waivers, named_words, may_have_gaps)
            tasks = [Task(feed, number * _POSITIONS_OF_A_FILE, *given) for number, feed in enumerate(feeds)]
            for taken in self._do(tasks, amend):
                self.findings.absorb(taken.findings)
                own += (
                    [column for column in taken.source.columns if column not in table.columns] if taken.source else []
                )
                if taken.source and taken.parts.rows:
                    self._sources.append((name, taken.source.file, taken.source.sheet, taken.parts.rows))
                    self._add_sums(taken)
                    parts.append(taken.parts)
            text, self._columns[name] = _schemas(name, tuple(own), with_validity=with_validity)
            if parts:
                store_parts(parts, name, self._columns[name], {text_table_name(name): text}, self.warehouse)
            else:
                self.warehouse.create_empty(name, self._columns[name])
                self.warehouse.create_empty(text_table_name(name), text)
        if parts and table.unique:
            report_repeats(table, self._screen(name), self.warehouse, self.findings)

    def _do(self, tasks: list[Task], amend: Amend | None) -> Iterable[Taken]:
        """Only a method's table can be large, and models' outputs are read here."""
        if self.workers and tasks and tasks[0].feed.table.name in METHODS and not amend:
            return self.workers(tasks)
        return (take_in(task, amend) for task in tasks)

    def replace(self, name: str, rows: pl.DataFrame, named_words: dict[str, list[str]], amend: Amend | None) -> None:
        """Other typed rows in place of those that were read, whose text stays."""
        with self._scratch() as scratch:
            taken = Taken.start(name, scratch, [])
            for batch in rows.iter_slices(database.BATCH_ROWS):
                taken.add(amend(batch) if amend else batch, named_words)
            self.warehouse.drop(name)
            store_parts([taken.parts], f"{name}_filled", self._columns[name], {}, self.warehouse)
        del self.summaries[name]
        self._add_sums(taken)
        self._screen(name)

    def _add_sums(self, taken: Taken) -> None:
        if taken.summaries:
            so_far = [self.summaries[name]] if (name := taken.parts.table) in self.summaries else []
            self.summaries[name] = Summary.added([*so_far, *taken.summaries])

    def _screen(self, name: str) -> Screened:
        screened = screen(tables()[name], self.warehouse)
        if name in METHODS:
            self.screens[name] = screened
        return screened

    @contextmanager
    def _scratch(self) -> Iterator[Path]:
        (scratch := self.warehouse.folder / "scratch").mkdir(exist_ok=True)  # not private, as workers write here
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@lru_cache(maxsize=100)
def _schemas(name: str, own: tuple[str, ...], *, with_validity: bool) -> tuple[pl.Schema, pl.Schema]:
    """Of the table as text, and typed. `own` are the user's columns."""
    text = PLACE_COLUMNS | dict.fromkeys([*tables()[name].columns, *own], pl.String)
    typed = text | dict((of_no_rows(name).largest if name in METHODS else without_files(name)).schema)
    left_out = ["_column"] if with_validity else ["_column", "_valid"]
    return pl.Schema(text), pl.Schema({column: dtype for column, dtype in typed.items() if column not in left_out})
