"""From a table's text to its typed rows, with every fault found on the way."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding, Findings, Waiver
from wetledger.basics.reference import categories, gwps
from wetledger.basics.settings import Settings
from wetledger.basics.words import squash
from wetledger.ingest.raw import RawFile, RawTable
from wetledger.store.content import stage
from wetledger.store.drafts import Draft
from wetledger.store.results import Result
from wetledger.store.tables import Parts
from wetledger.validate.contracts import Contract, without_files
from wetledger.validate.numbers import decide_formats, gather_evidence
from wetledger.validate.repeats import Screened, report_repeats, screen

_WAIVABLE_IN_ROWS = ("notation_key", "plausibility", "assumption")


@dataclass(frozen=True)
class Conditions:
    """All that a table's rows depend on besides their files, so that no other edit has them checked again."""

    settings: Settings
    waivers: list[Waiver]
    may_have_gaps: bool

    @classmethod
    def of(
        cls, table: str, settings: Settings, waivers: Sequence[Waiver] = (), *, may_have_gaps: bool = False
    ) -> "Conditions":
        read = Settings(name="", **settings.model_dump(include={"first_year", "last_year", "decimal_mark"}))
        own = [w for w in waivers if w.check in _WAIVABLE_IN_ROWS and squash(w.table or table) == squash(table)]
        return cls(read, own, may_have_gaps)


@stage
def store_settings(out: Draft, settings: Settings, found_in_copying: list[Finding]) -> None:
    for finding in found_in_copying:
        out.findings.add(finding)
    numbers = {"base_year": pl.Int64, "land_area_ha": pl.Float64, "organic_soil_area_ha": pl.Float64}
    optional = numbers | dict.fromkeys(["decimal_mark", "encoding", "previous_submission"], pl.String)
    given = {name: value for name, value in settings.of_results.items() if name != "source"}
    given["shared_activity_errors"] = json.dumps(given["shared_activity_errors"])
    out.warehouse.write("settings", pl.DataFrame([given], schema_overrides=optional))
    out.warehouse.write("categories", categories())
    out.warehouse.write("gwp", gwps().filter(gwp_set=settings.gwp))
    out.add_fact(settings)


@stage
def type_table(out: Draft, raw: Result, conditions: Conditions, *, with_validity: bool = False) -> None:
    """A table that yields no flux. `with_validity` keeps the column that tells sound rows from the others."""
    table, parts = raw.fact(RawTable), []
    out.findings.accept(conditions.waivers)
    for file in table.files:
        parts.append(Parts.under(out.scratch))
        for rows in checked_rows(file, conditions, out.findings):
            parts[-1].write(rows)
    schema = typed_schema(table, without_files(table.name))
    out.add_rows(table.name, parts, pl.Schema(schema | {"_valid": pl.Boolean()}) if with_validity else schema)
    find_repeats(out, table.name)


def checked_rows(file: RawFile, conditions: Conditions, findings: Findings) -> Iterator[pl.DataFrame]:
    findings.absorb(file.of_header)
    if source := file.source:
        mapping, settings = source.feed.mapping, conditions.settings
        mark = (mapping and mapping.decimal_mark) or settings.decimal_mark
        formats = decide_formats(source, mark, gather_evidence(source, mark, file.batches), findings)
        contract = Contract(source, formats, settings, may_have_gaps=conditions.may_have_gaps)
        yield from (contract.checked(text, findings) for text in file.batches())
    findings.absorb(file.of_rows)


def typed_schema(table: RawTable, like: pl.DataFrame) -> pl.Schema:
    columns = table.schema | dict(like.schema)
    return pl.Schema({column: dtype for column, dtype in columns.items() if column not in ("_column", "_valid")})


def find_repeats(out: Draft, name: str) -> Screened | None:
    if not (out.record.tables[name].rows and tables()[name].unique):
        return None
    report_repeats(
        tables()[name], screened := screen(tables()[name], out.warehouse, out.scratch), out.warehouse, out.findings
    )
    return screened


def take_validity(out: Draft, typed: Result, name: str) -> pl.DataFrame:
    """The rows with `_valid`, which the run's table does not show."""
    if not typed.rows_in(name):
        out.add_rows(name, [], typed_schema(typed.fact(RawTable), without_files(name)))
        return without_files(name)
    out.warehouse.write(name, (rows := out.warehouse.read(name)).drop("_valid"))
    return rows
