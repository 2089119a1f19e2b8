"""A stage's result: an immutable folder of tables, facts and files, with a record of what it holds and rests on."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

import polars as pl
from pydantic import AfterValidator, PlainSerializer, TypeAdapter

from wetledger.basics.findings import Findings, Tally, Waiver
from wetledger.store.files import share
from wetledger.store.tables import StoredTable
from wetledger.store.warehouse import ROWS_FOLDER, Warehouse, bound_late, identifier

FOR_THE_RUN = "run"  # what a result has in this folder goes into the run's
_Fact = TypeVar("_Fact")
# A fact's path to a file of its own result, which holds when the folder is renamed or moved.
Kept = Annotated[
    Path,
    PlainSerializer(lambda path, info: (path.relative_to(info.context) if path.is_absolute() else path).as_posix()),
    AfterValidator(lambda path, info: info.context / path),
]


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
    """It gives what it holds itself, or else what the results beneath it hold."""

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

    def facts(self, kind: type[_Fact]) -> list[_Fact]:
        holders = [each for each in self.lineage if kind.__name__ in each.record.facts]
        for each in holders:
            if kind not in each._facts:
                each._facts[kind] = from_json(kind, each.record.facts[kind.__name__], each.folder)
        return [each._facts[kind] for each in holders]

    def fact(self, kind: type[_Fact]) -> _Fact:
        return self.facts(kind)[-1]

    def has_frame(self, name: str) -> bool:
        return any(f"{name}.arrow" in each.record.checksums for each in self.lineage)

    def frame(self, name: str) -> pl.DataFrame:
        *_, holder = (each for each in self.lineage if f"{name}.arrow" in each.record.checksums)
        return pl.read_ipc((holder.folder / f"{name}.arrow").read_bytes())

    def rows_in(self, table: str) -> int:
        return tables_of([self])[table][0].rows

    def read(self, table: str, limit: int | None = None) -> pl.DataFrame:
        with Warehouse(None) as warehouse:
            if table in (held := tables_of([self])):
                warehouse.execute(held[table][0].for_a_stage(table, held[table][1]))
            else:
                load_into(warehouse, [self])  # for a view
            return warehouse.query(f"from {identifier(table)} limit {json.dumps(limit)}")


def lineage_of(results: Iterable[Result]) -> list[Result]:
    """Each once, after all that it rests on."""
    return list({each.key: each for result in results for each in result.lineage}.values())


def tables_of(results: Iterable[Result]) -> dict[str, tuple[StoredTable, Path]]:
    """A later result's table takes the place of an earlier one's."""
    return {name: (table, each.folder) for each in lineage_of(results) for name, table in each.record.tables.items()}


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
    tables = [table.for_a_stage(name, folder) for name, (table, folder) in tables_of(lineage).items()]
    warehouse.offer([*tables, *(bound_late(sql) for each in lineage for sql in each.record.declared)])


@contextmanager
def run_database(folder: Path, results: Sequence[Result]) -> Iterator[Warehouse]:
    """Write every table and view into a database in `folder`, with the rows that stay outside beside it."""
    creating, rows_of = [], dict[tuple[Path | str, ...], str]()
    for name, (table, holder) in tables_of(results).items():
        first = rows_of.setdefault((holder, *table.files), name)  # typed rows and their text may share their files
        for number, file in enumerate(table.files if table.stays_outside and first == name else ()):
            share(holder / file, folder / ROWS_FOLDER / name / f"{number:06}.parquet")
        creating.append(table.for_a_run(name, holder, first))
    creating += [sql for each in lineage_of(results) for sql in each.record.declared]
    with Warehouse(folder, spill=folder) as warehouse:
        warehouse.execute("\n;".join(["begin", *creating, "commit"]))
        yield warehouse
        warehouse.execute("checkpoint inventory")  # closing would write the file too, but keep quiet about a full disk
