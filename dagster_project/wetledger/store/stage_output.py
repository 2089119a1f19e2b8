"""A result as its stage writes it."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.store.cluster import Workers
from wetledger.store.files import rename
from wetledger.store.results import FOR_THE_RUN, Record, Result, as_json, findings_of, load_into, waivers_of
from wetledger.store.tables import StoredTable, export, inert
from wetledger.store.warehouse import Warehouse
from wetledger.store.workspace import Workspace


class StageOutput:
    def __init__(
        self, folder: Path, record: Record, uses: Sequence[Result], progress: Callable[[str], None], workers: Workers
    ) -> None:
        self.folder, self.record, self.uses, self.progress, self.workers = folder, record, uses, progress, workers
        self.findings = Findings(waivers_of(uses))
        self.checksums: dict[Path, str] = {}  # of large files, if they were taken in the writing
        self._warehouse: Warehouse | None = None
        self.workspace = Workspace(folder.parent, progress)  # one for all a builder's stages, as is DuckDB's engine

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
            self._warehouse = Warehouse(None, spill=self.workspace.folder)
            load_into(self._warehouse, [Result(self.folder, self.record, tuple(self.uses))])
        return self._warehouse

    def found_so_far(self) -> Findings:
        """Return its own findings, and those of all the results beneath it."""
        findings = findings_of(self.uses)
        findings.absorb(self.findings.tally())
        return findings

    def add_fact(self, fact: object) -> None:
        """Keep a dataclass, which later stages ask for by its class."""
        self.record.facts[type(fact).__name__] = as_json(fact, self.folder)

    def add_frame(self, name: str, frame: pl.DataFrame) -> None:
        """Keep a frame for later stages. It does not enter the database."""
        frame.write_ipc(self.folder / f"{name}.arrow")

    def add_frames(self, prefix: str, holder: object) -> None:
        """Keep each frame of a dataclass, under its field's name."""
        for name, value in vars(holder).items():
            if isinstance(value, pl.DataFrame):
                self.add_frame(prefix + name, value)

    def add_rows(self, name: str, rows: StoredTable) -> dict[Path, Path]:
        """Move a table's files into the result, and return where each went."""
        moved = {file: rename(file, self.folder / f"{name}.{at:06}.parquet") for at, file in enumerate(rows.files)}
        self.record.tables[name] = replace(rows, files=list(moved.values()))
        if self._warehouse:
            self._warehouse.drop(name)
            self._warehouse.offer([self.record.tables[name].for_a_stage(name)])
        return moved

    def add_database(self, warehouse: Warehouse) -> None:
        """Keep the tables and views that were made in a connection."""
        self.record.tables |= {name: export(name, warehouse, self.folder) for name in warehouse.own_tables()}
        self.record.declared += warehouse.declared

    def add_table(self, name: str, frame: pl.DataFrame) -> pl.DataFrame:
        """Keep a table without opening the `warehouse`, and return its rows as a database gives them."""
        with Warehouse(None) as warehouse:
            warehouse.write(name, frame)
            self.record.tables[name] = export(name, warehouse, self.folder)
            return warehouse.read(name)

    def add_report(self, name: str, frame: pl.DataFrame | None = None) -> None:
        """Write a new table, or a view of the warehouse, as a CSV file of the run. Numbers stay plain."""
        rows = self.warehouse.read(name) if frame is None else self.add_table(name, frame)
        inert(rows).write_csv(self.run_folder / f"{name}.csv", float_scientific=False)

    def finish(self) -> None:
        """Record its findings, and whatever was made in its warehouse."""
        self.record.findings = self.findings.tally()
        if self._warehouse:
            self.add_database(self._warehouse)

    def close(self) -> None:
        if self._warehouse:
            self._warehouse.close()
        shutil.rmtree(self.folder / "scratch", ignore_errors=True)
