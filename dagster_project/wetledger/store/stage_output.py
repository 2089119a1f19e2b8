"""A result as its stage writes it."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.store.cluster import Workers
from wetledger.store.results import FOR_THE_RUN, Record, Result, as_json, findings_of, load_into, tables_of, waivers_of
from wetledger.store.tables import Parts, StoredTable, export, inert
from wetledger.store.warehouse import SQL_TYPES, Warehouse, identifier


class StageOutput:
    def __init__(
        self, folder: Path, record: Record, uses: Sequence[Result], progress: Callable[[str], None], workers: Workers
    ) -> None:
        self.folder, self.record, self.uses, self.progress, self.workers = folder, record, uses, progress, workers
        self.findings = Findings(waivers_of(uses))
        self.checksums: dict[Path, str] = {}  # of large files, if they were taken in the writing
        self._warehouse: Warehouse | None = None

    @cached_property
    def scratch(self) -> Path:
        (folder := self.folder / "scratch").mkdir()  # not private, as workers write here
        return folder

    @cached_property
    def run_folder(self) -> Path:
        (folder := self.folder / FOR_THE_RUN).mkdir()
        return folder

    @property
    def warehouse(self) -> Warehouse:
        """The stage's own copy of every table and view beneath it. What it adds there becomes part of its result."""
        if self._warehouse is None:
            self._warehouse = Warehouse(None, spill=self.folder.parent)
            load_into(self._warehouse, [self._so_far()])
        return self._warehouse

    def _so_far(self) -> Result:
        return Result(self.folder, self.record, tuple(self.uses))

    def declare(self, sql: str) -> None:
        """Run SQL that creates views or macros, and perhaps tables."""
        self.record.declared += self.warehouse.declare(sql)

    def found_so_far(self) -> Findings:
        findings = findings_of(self.uses)
        findings.absorb(self.findings.tally())
        return findings

    def rows_of(self, name: str) -> Iterator[pl.DataFrame]:
        """An input table's, as they stand now."""
        table, folder = tables_of([self._so_far()])[name]
        return table.batches(folder)

    def add_fact(self, fact: object) -> None:
        self.record.facts[type(fact).__name__] = as_json(fact, self.folder)

    def add_frame(self, name: str, frame: pl.DataFrame) -> None:
        """For later stages, and not for the database."""
        frame.write_ipc(self.folder / f"{name}.arrow")

    def add_rows(self, name: str, parts: Sequence[Parts], schema: pl.Schema) -> None:
        files: list[str] = []
        for each in parts:
            for at, file in enumerate(each.files):
                files.append(f"{name}.{len(files):06}.parquet")
                each.files[at] = file.rename(self.folder / files[-1])
        written = set().union(*(each.columns for each in parts))
        read_as = {
            column: identifier(same) if (same := parts[0].same_as.get(column)) in written else "null"
            for column in schema
            if files and column not in written
        }
        columns = {column: SQL_TYPES[dtype] for column, dtype in schema.items()}
        self.record.tables[name] = StoredTable(columns, sum(each.rows for each in parts), files, read_as, is_input=True)
        if self._warehouse:
            self._warehouse.drop(name)
            self._warehouse.offer([self.record.tables[name].for_a_stage(name, self.folder)])

    def add_table(self, name: str, frame: pl.DataFrame) -> pl.DataFrame:
        """For a stage that needs no `warehouse`. Returns the rows as a database gives them."""
        with Warehouse(None) as warehouse:
            warehouse.write(name, frame)
            self.record.tables[name] = export(name, warehouse, self.folder)
            return warehouse.read(name)

    def add_report(self, name: str, frame: pl.DataFrame | None = None) -> None:
        """A new table, or a view of the warehouse, that the run also has as a CSV file. Numbers stay plain."""
        rows = self.warehouse.read(name) if frame is None else self.add_table(name, frame)
        inert(rows).write_csv(self.run_folder / f"{name}.csv", float_scientific=False)

    def finish(self) -> None:
        self.record.findings = self.findings.tally()
        if warehouse := self._warehouse:
            self.record.tables |= {name: export(name, warehouse, self.folder) for name in warehouse.own_tables()}

    def close(self) -> None:
        if self._warehouse:
            self._warehouse.close()
        shutil.rmtree(self.folder / "scratch", ignore_errors=True)
