"""From a table's text to its typed rows, with every fault found on the way."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding, Findings, Waiver
from wetledger.basics.reference import categories, gwps
from wetledger.basics.settings import Settings
from wetledger.basics.words import squash
from wetledger.ingest.layout.rows import decoded
from wetledger.ingest.raw_files import RawFile, RawTable
from wetledger.store.content import stage
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput
from wetledger.store.tables import Parts
from wetledger.validate.adding import added_up
from wetledger.validate.contracts import Contract, without_files
from wetledger.validate.control_totals import ControlTotals, FileSummaries, FileSummary
from wetledger.validate.numbers import decide_formats, gather_evidence, stated_mark
from wetledger.validate.repeats import Screened, report_repeats, screen

_WAIVABLE_IN_ROWS = ("double_counting", "notation_key", "plausibility", "assumption")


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
        needed = {"first_year", "last_year", "decimal_mark", *["gwp"] * ("co2e_t" in tables()[table].columns)}
        read = Settings(name="", **settings.model_dump(include=needed))
        own = [w for w in waivers if w.check in _WAIVABLE_IN_ROWS and squash(w.table or table) == squash(table)]
        return cls(read, own, may_have_gaps)


@dataclass
class LoadSummary:
    """What is learnt of some files as their rows go by."""

    files: list[FileSummary] = field(default_factory=list)
    added: list[pl.DataFrame] = field(default_factory=list)


@stage
def store_settings(out: StageOutput, settings: Settings, found_in_copying: list[Finding]) -> None:
    for finding in found_in_copying:
        out.findings.add(finding)
    numbers = {"base_year": pl.Int64, "land_area_ha": pl.Float64, "organic_soil_area_ha": pl.Float64}
    optional = numbers | dict.fromkeys(["decimal_mark", "encoding", "previous_submission", "category_codes"], pl.String)
    given = {
        name: value for name, value in settings.of_results.items() if name not in ("source", "raw", "maps", "sample")
    }
    given["shared_activity_errors"] = json.dumps(given["shared_activity_errors"])
    out.warehouse.write("settings", pl.DataFrame([given], schema_overrides=optional))
    out.warehouse.write("categories", categories())
    out.warehouse.write("gwp", gwps().filter(gwp_set=settings.gwp))
    out.add_fact(settings)


@stage
def type_table(out: StageOutput, raw: Result, conditions: Conditions, *, with_validity: bool = False) -> None:
    """A table that yields no flux. `with_validity` keeps the column that tells sound rows from the others."""
    table, parts, kept = raw.fact(RawTable), [], LoadSummary()
    out.findings.accept(conditions.waivers)
    for files in taken_together(table):
        parts.append(Parts.under(out.scratch))
        for rows in checked_rows(files, conditions, out.findings, kept):
            parts[-1].write(rows)
    store_load_summary(out, table.name, [kept])
    schema = typed_schema(table, without_files(table.name))
    out.add_rows(table.name, parts, pl.Schema(schema | {"_valid": pl.Boolean()}) if with_validity else schema)
    find_repeats(out, table.name)


def taken_together(table: RawTable) -> list[list[RawFile]]:
    """Each file alone, but for those whose rows are added up."""
    added = [file for file in table.files if _adds_up(file)]
    return [[file] for file in table.files if not _adds_up(file)] + [added] * bool(added)


def _adds_up(file: RawFile) -> bool:
    return bool(file.source and file.source.feed.mapping and file.source.feed.mapping.add_up)


def checked_rows(
    files: list[RawFile], conditions: Conditions, findings: Findings, kept: LoadSummary
) -> Iterator[pl.DataFrame]:
    batches = (rows for file in files for rows, _ in checked_file(file, conditions, findings, kept))
    if (source := files[0].source) and _adds_up(files[0]):
        sums, parts = added_up(batches, source.feed.table, findings)
        kept.added.append(parts)
        yield from sums
    else:
        yield from batches


def checked_file(
    file: RawFile, conditions: Conditions, findings: Findings, kept: LoadSummary
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Each batch, typed and as text."""
    findings.absorb(file.of_header)
    if source := file.source:
        mapping, settings, column = source.feed.mapping, conditions.settings, source.unit_column
        mark = stated_mark(source, settings)
        formats = decide_formats(source, mark, gather_evidence(source, mark, file.batches), findings)
        texts = (decoded(text, mapping) for text in file.batches([column])) if column else ()
        units = (unit for text in texts for unit in text.to_series().drop_nulls().unique())
        contract = Contract(source, formats, settings, units, may_have_gaps=conditions.may_have_gaps)
        control_totals = ControlTotals(source, contract.totals())
        for text in file.batches():
            control_totals.take(rows := contract.checked(text, findings))
            yield rows, text
        kept.files.append(control_totals.close(findings))
    findings.absorb(file.of_rows)


def store_load_summary(out: StageOutput, table: str, kept: list[LoadSummary]) -> None:
    out.add_fact(FileSummaries([summary for each in kept for summary in each.files]))
    if added := [parts for each in kept for parts in each.added]:
        out.add_frame(f"{table}.added", pl.concat(added))


def typed_schema(table: RawTable, like: pl.DataFrame) -> pl.Schema:
    columns = table.schema | dict(like.schema)
    return pl.Schema({column: dtype for column, dtype in columns.items() if column not in ("_column", "_valid")})


def find_repeats(out: StageOutput, name: str) -> Screened | None:
    if not (out.record.tables[name].rows and tables()[name].unique):
        return None
    report_repeats(
        tables()[name], screened := screen(tables()[name], out.warehouse, out.scratch), out.warehouse, out.findings
    )
    return screened


def take_validity(out: StageOutput, typed: Result, name: str) -> pl.DataFrame:
    """The rows with `_valid`, which the run's table does not show."""
    if not typed.rows_in(name):
        out.add_rows(name, [], typed_schema(typed.fact(RawTable), without_files(name)))
        return without_files(name)
    out.warehouse.write(name, (rows := out.warehouse.read(name)).drop("_valid"))
    return rows
