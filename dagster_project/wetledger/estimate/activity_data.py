"""The values that the steps of a calculation pass on. A step returns new ones, and changes none."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import FACTORS, tables
from wetledger.basics.findings import Findings, Tally, Waiver
from wetledger.estimate.ledger.classes import Named, classified, quantity_column, with_all_columns
from wetledger.estimate.ledger.method_terms import MethodTerms
from wetledger.estimate.ledger.row_factors import RowFactors
from wetledger.estimate.ledger.summaries import Summary, of_no_rows
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import Method
from wetledger.ingest.models.gathering import ModelFiles
from wetledger.ingest.models.parcels import MODEL_VALUES
from wetledger.ingest.raw_files import RawFile
from wetledger.ingest.text_tables import ahead
from wetledger.land.rows import (
    END_COLUMNS,
    PLOT_COLUMNS,
    PLOTS,
    SHARE_COLUMNS,
    SHARES,
    STRATA_COLUMNS,
    TRANSITION_COLUMNS,
)
from wetledger.store.tables import AS_WRITTEN, Parts, StoredTable
from wetledger.store.warehouse import Warehouse
from wetledger.store.workspace import Workspace
from wetledger.validate.filling import NO_FILLS
from wetledger.validate.schemas import typed_schema, without_files

_MOST_SUMMARIES_HELD = 20


@dataclass(frozen=True)
class ClassifiedRows:
    """Some of a table's rows, written with their classes, and their sums by class."""

    parts: Parts
    summaries: list[Summary]


def classify(method: Method, batches: Iterator[pl.DataFrame], named: Named, folder: Path) -> ClassifiedRows:
    """Give each row its class, add it to that class's sums and write it, all in one pass."""
    summaries = []
    plain = (each for each in METHODS[method.table].quantities if each.of_row.meta.is_column())
    parts = Parts.under(folder, {quantity_column(each.name): each.of_row.meta.output_name() for each in plain})
    with ahead(batches) as coming:
        for batch in (batch for batch in coming if batch.height):
            rows, classes = classified(method, named, batch)
            summaries.append(Summary.of(method, rows.select(pl.exclude("_column", f"^{AS_WRITTEN}.*$")), classes))
            if len(summaries) > _MOST_SUMMARIES_HELD:
                summaries = [Summary.added(summaries)]
            parts.write(rows)
    return ClassifiedRows(parts, summaries)


@dataclass(frozen=True)
class ActivityTable:
    """One method's rows, and all that is known of them so far."""

    name: str
    rows: StoredTable
    summary: Summary
    files: Sequence[RawFile] = ()  # that they were read from
    broken_series: pl.DataFrame | None = None  # the strata that may have a gap, or change their land use
    terms: MethodTerms | None = None  # once its method has been applied

    @classmethod
    def of(cls, name: str, text: pl.Schema, pieces: Sequence[ClassifiedRows]) -> "ActivityTable":
        """Put a table together from its pieces. `text` has its columns, with the user's own."""
        summaries = [summary for piece in pieces for summary in piece.summaries]
        summary = Summary.added(summaries) if summaries else of_no_rows(name)
        derived = summary.largest.select("^_(number|quantity)_.*$").clear()
        schema = typed_schema(text, pl.concat([of_no_rows(name).largest, derived], how="diagonal"))
        return cls(name, StoredTable.of([piece.parts for piece in pieces], schema), summary)

    @property
    def method_terms(self) -> MethodTerms:
        """Its terms, for a step that comes after the factors were matched."""
        assert self.terms, f"the factors have not been matched with {self.name}"
        return self.terms

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yield its rows a part at a time, with `_valid` false where nothing can be estimated."""
        return (rows.with_columns(_valid=pl.col("_class_id").is_not_null()) for rows in self.rows.batches())

    def with_rows(
        self,
        batches: Iterable[pl.DataFrame],
        named: Named,
        workspace: Workspace,
        method: Method | None = None,
        new_columns: Sequence[str] = (),
    ) -> "ActivityTable":
        """Return the table with other rows, and no terms yet.

        `method` may have more quantities than its own. `new_columns` are of text, like a user's own.
        """
        piece = classify(method or METHODS[self.name], iter(batches), named, workspace.folder)
        new = ActivityTable.of(
            self.name, pl.Schema(self.rows.schema | dict.fromkeys(new_columns, pl.String())), [piece]
        )
        return replace(self, rows=new.rows, summary=new.summary, terms=None)


@dataclass(frozen=True)
class ActivityData:
    tables: Mapping[str, ActivityTable]  # those that have rows
    context: Mapping[str, StoredTable] = field(default_factory=dict)  # the others, such as notation_keys
    waivers: Sequence[Waiver] = ()
    model_files: Mapping[str, ModelFiles] = field(default_factory=dict)  # by the table whose rows name them
    # Of the strata of maps and samples, which have rows only since their last transition.
    mapped_transitions: pl.DataFrame = field(default_factory=TRANSITION_COLUMNS.to_frame)
    # Of their converted land in the last year: its area, by the last year in which it counts as converted.
    conversion_ends: pl.DataFrame = field(default_factory=END_COLUMNS.to_frame)
    # Of the strata that pool many histories: each history's area by year, its steps, and each step's cells.
    pooled_areas: pl.DataFrame = field(default_factory=pl.DataFrame)
    pooled_steps: pl.DataFrame = field(default_factory=pl.DataFrame)
    pooled_transitions: pl.DataFrame = field(default_factory=pl.DataFrame)
    model_values: pl.DataFrame = field(default_factory=MODEL_VALUES.to_frame)
    fills: pl.DataFrame = field(default_factory=NO_FILLS.clone)
    row_factors: RowFactors = field(default_factory=RowFactors)
    findings: Tally = field(default_factory=Tally)

    @classmethod
    def of_frames(cls, frames: Mapping[str, pl.DataFrame], workspace: Workspace) -> "ActivityData":
        """Take typed rows that no file holds, by their table's name. They are not held to its contract."""
        found = {}
        for name, frame in frames.items():
            rows = with_all_columns(name, frame)
            found[name] = ActivityTable.of(
                name, rows.schema, [classify(METHODS[name], iter([rows]), {}, workspace.folder)]
            )
        return cls(found)

    def findings_so_far(self) -> Findings:
        """Return a new collection of its findings, for a step to add to."""
        findings = Findings(self.waivers)
        findings.absorb(self.findings)
        return findings

    def with_table(self, table: ActivityTable) -> "ActivityData":
        """Return the same data with this table in place of the one of its name."""
        return replace(self, tables={**self.tables, table.name: table})

    def connect(self, workspace: Workspace) -> Warehouse:
        """Open a connection of its own on these tables. One that was not given is empty."""
        given = {**_empty_tables(), **self.context, **{name: table.rows for name, table in self.tables.items()}}
        connection = Warehouse(None, spill=workspace.folder)
        connection.offer(table.for_a_stage(name) for name, table in given.items())
        return connection


@cache
def _empty_tables() -> dict[str, StoredTable]:
    typed = {name: without_files(name).schema for name in tables() if name != FACTORS}
    typed |= {name: of_no_rows(name).largest.schema for name in METHODS}
    typed |= {"land_strata": STRATA_COLUMNS, PLOTS: PLOT_COLUMNS, SHARES: SHARE_COLUMNS}
    return {name: StoredTable.of([], typed_schema(schema, pl.DataFrame())) for name, schema in typed.items()}
