"""A stage's result: an immutable folder of tables, facts and files, with a record of what it holds and rests on."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
from pydantic import TypeAdapter

from wetledger.basics.findings import Findings, Tally, Waiver
from wetledger.store.files import share
from wetledger.store.tables import StoredTable
from wetledger.store.warehouse import ROWS_FOLDER, Warehouse, bound_late, identifier

FOR_THE_RUN = "run"  # what a result has in this folder goes into the run's
_Fact = TypeVar("_Fact")


@dataclass
class Record:
    stage: str
    made_by: str
    uses: list[str]
    findings: Tally = field(default_factory=Tally)
    waivers: list[Waiver] = field(default_factory=list)  # that it puts in force
    facts: dict[str, Any] = field(default_factory=dict)  # by the name of their class
    tables: dict[str, StoredTable] = field(default_factory=dict)
    declared: list[str] = field(default_factory=list)  # the SQL of its views and macros, in order
    checksums: dict[str, str] = field(default_factory=dict)


@cache
def _adapter(kind: type[Any]) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def as_json(fact: object, folder: Path) -> Any:
    return _adapter(type(fact)).dump_python(fact, mode="json", by_alias=True, exclude_defaults=True, context=folder)  # type: ignore[arg-type]


def from_json(kind: type[_Fact], stored: Any, folder: Path) -> _Fact:
    fact: _Fact = _adapter(kind).validate_python(stored, context=folder)  # type: ignore[arg-type]
    return fact


@dataclass(frozen=True, eq=False)
class Result:
    folder: Path
    record: Record
    uses: tuple["Result", ...]
    _facts: dict[type[Any], Any] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        return self.folder.name

    @cached_property
    def lineage(self) -> list["Result"]:
        return [*lineage_of(self.uses), self]

    def fact(self, kind: type[_Fact]) -> _Fact:
        """Return this result's own fact of a kind."""
        if kind not in self._facts:
            self._facts[kind] = from_json(kind, self.record.facts[kind.__name__], self.folder)
        fact: _Fact = self._facts[kind]
        return fact

    def facts(self, kind: type[_Fact]) -> list[_Fact]:
        """Return every fact of a kind that it or the results beneath it hold, earliest first."""
        return [each.fact(kind) for each in self.lineage if kind.__name__ in each.record.facts]

    def frame(self, name: str) -> pl.DataFrame:
        return frames_of([self], name)[""]

    def rows_in(self, table: str) -> int:
        return tables_of([self])[table].rows

    def read(self, table: str, limit: int | None = None) -> pl.DataFrame:
        with Warehouse(None) as warehouse:
            if table in (held := tables_of([self])):
                warehouse.execute(held[table].for_a_stage(table))
            else:
                load_into(warehouse, [self])  # for a view
            return warehouse.query(f"from {identifier(table)} limit {json.dumps(limit)}")


def lineage_of(results: Iterable[Result]) -> list[Result]:
    """Each once, after all that it rests on."""
    return list({each.key: each for result in results for each in result.lineage}.values())


def tables_of(results: Iterable[Result]) -> dict[str, StoredTable]:
    """Return every table by its name. A later result's table takes the place of an earlier one's."""
    return {name: table for each in lineage_of(results) for name, table in each.record.tables.items()}


def frames_of(results: Iterable[Result], prefix: str) -> dict[str, pl.DataFrame]:
    """Read the frames whose names begin so, by the rest of their names. A later one takes an earlier one's place."""
    files = {
        name.removeprefix(prefix).removesuffix(".arrow"): each.folder / name
        for each in lineage_of(results)
        for name in each.record.checksums
        if name.startswith(prefix) and name.endswith(".arrow")
    }
    return {name: pl.read_ipc(file.read_bytes()) for name, file in files.items()}


def waivers_of(results: Iterable[Result]) -> list[Waiver]:
    return [waiver for each in lineage_of(results) for waiver in each.record.waivers]


def findings_of(results: Iterable[Result]) -> Findings:
    findings, lineage = Findings(), lineage_of(results)
    for each in lineage:
        findings.absorb(each.record.findings)
    findings.accept(waivers_of(lineage))  # for what was found before they were read
    return findings


def load_into(warehouse: Warehouse, results: Iterable[Result]) -> None:
    lineage = lineage_of(results)
    tables = [table.for_a_stage(name) for name, table in tables_of(lineage).items()]
    warehouse.offer([*tables, *(bound_late(sql) for each in lineage for sql in each.record.declared)])


@contextmanager
def run_database(folder: Path, results: Sequence[Result]) -> Iterator[Warehouse]:
    """Write every table and view into a database in `folder`, with the rows that stay outside beside it."""
    creating, rows_of = [], dict[tuple[Path, ...], str]()
    for name, table in tables_of(results).items():
        first = rows_of.setdefault(tuple(table.files), name)  # typed rows and their text may share their files
        for number, file in enumerate(table.files if table.stays_outside and first == name else ()):
            share(file, folder / ROWS_FOLDER / name / f"{number:06}.parquet")
        creating.append(table.for_a_run(name, first))
    creating += [sql for each in lineage_of(results) for sql in each.record.declared]
    with Warehouse(folder, spill=folder) as warehouse:
        warehouse.execute("\n;".join(["begin", *creating, "commit"]))
        yield warehouse
        warehouse.execute("checkpoint inventory")  # closing would write the file too, but keep quiet about a full disk
