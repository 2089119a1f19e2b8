"""The stages that store the settings, and the tables that yield no flux."""

import json

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding
from wetledger.basics.reference import categories, gwps
from wetledger.basics.settings import Settings
from wetledger.ingest.raw_files import RawTable
from wetledger.store.content import stage
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput
from wetledger.store.tables import Parts, StoredTable
from wetledger.validate.checked_files import LoadSummary, checked_rows, taken_together
from wetledger.validate.control_totals import FileSummaries
from wetledger.validate.options import RowOptions
from wetledger.validate.repeats import Screened, report_repeats, screen
from wetledger.validate.schemas import typed_schema, without_files

ADDED = "added."  # before a table's name: the frame of its rows that were added up


@stage
def store_settings(out: StageOutput, settings: Settings, found_in_copying: list[Finding]) -> None:
    """Store the settings as a table, with the categories and the GWPs."""
    for finding in found_in_copying:
        out.findings.add(finding)
    years = dict.fromkeys(["first_year", "last_year", "base_year", "projection_year"], pl.Int64)
    numbers = years | dict.fromkeys(["land_area_ha", "organic_soil_area_ha", "restoration_base_ha"], pl.Float64)
    texts = [
        "decimal_mark",
        "encoding",
        "previous_submission",
        "category_codes",
        "after_last_map",
        "restoration_targets",
    ]
    optional = numbers | dict.fromkeys(texts, pl.String)
    given = {
        name: value for name, value in settings.of_results.items() if name not in ("source", "raw", "maps", "sample")
    }
    given["shared_activity_errors"] = json.dumps(given["shared_activity_errors"])
    given["report_by"] = json.dumps(given["report_by"])
    given["conversion_years"] = settings.default_conversion_years
    given["conversion_years_by_use"] = json.dumps(settings.conversion_years_by_use)
    out.warehouse.write("settings", pl.DataFrame([given], schema_overrides=optional))
    out.warehouse.write("categories", categories())
    out.warehouse.write("gwp", gwps().filter(gwp_set=settings.gwp))


@stage
def type_table(out: StageOutput, raw: Result, options: RowOptions, *, with_validity: bool = False) -> None:
    """Check a table that yields no flux. `with_validity` keeps the column that marks the sound rows."""
    table, parts, kept = raw.fact(RawTable), [], LoadSummary()
    out.findings.accept(options.waivers)
    for files in taken_together(table):
        parts.append(Parts.under(out.scratch))
        for rows in checked_rows(files, options, out.findings, kept):
            parts[-1].write(rows)
    store_load_summary(out, table.name, [kept])
    schema = typed_schema(table.schema, without_files(table.name))
    if with_validity:
        schema["_valid"] = pl.Boolean()
    out.add_rows(table.name, StoredTable.of(parts, schema))
    find_repeats(out, table.name)


def store_load_summary(out: StageOutput, table: str, kept: list[LoadSummary]) -> None:
    """Store what was read from each file, and the rows that were added up."""
    out.add_fact(FileSummaries([summary for each in kept for summary in each.files]))
    if added := [parts for each in kept for parts in each.added]:
        out.add_frame(ADDED + table, pl.concat(added))


def find_repeats(out: StageOutput, name: str) -> Screened | None:
    """Report the rows that repeat another. Return what the screening found, if the table has a key."""
    if not (out.record.tables[name].rows and tables()[name].unique):
        return None
    report_repeats(
        tables()[name], screened := screen(tables()[name], out.warehouse, out.scratch), out.warehouse, out.findings
    )
    return screened


def take_validity(out: StageOutput, typed: Result, name: str) -> pl.DataFrame:
    """Return the rows with `_valid`, and store them without it."""
    if not typed.rows_in(name):
        out.add_rows(name, StoredTable.of([], typed_schema(typed.facts(RawTable)[-1].schema, without_files(name))))
        return without_files(name)
    out.warehouse.write(name, (rows := out.warehouse.read(name)).drop("_valid"))
    return rows
