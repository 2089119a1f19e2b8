"""The stages that write what a run hands over: its tables, its database and its documents."""

from wetledger.basics.codes import CRT
from wetledger.reports.glossary import describe_database
from wetledger.reports.index import write_index
from wetledger.reports.layouts import create_tables
from wetledger.reports.sheets import Stamp
from wetledger.reports.worksheets import work_out
from wetledger.store import second_core
from wetledger.store.content import stage
from wetledger.store.crt_cells import report_categories
from wetledger.store.results import FOR_THE_RUN, Result, lineage_of, run_database
from wetledger.store.stage_output import StageOutput

_VIEWS_AS_CSV = (
    *("emissions", "subcategories", "totals", "table3", "not_estimated", "filled_values"),
    *("parcel_emissions", "entity_emissions", "model_validation", "carried_over", "summary3", "emissions_by_tier"),
)


@stage
def make_tables(out: StageOutput, analyses: list[Result]) -> None:
    out.progress("Writing the tables")
    for name in (*_VIEWS_AS_CSV, *create_tables(out.warehouse)):
        out.add_report(name)
    if report_categories(out.warehouse) == CRT:
        out.add_report("crt_emissions")
    out.warehouse.write("worksheet_sums", work_out(out.warehouse).sums())


@stage
def write_database(out: StageOutput, record: Result) -> None:
    out.progress("Writing the database")
    with run_database(out.run_folder, [record]) as warehouse:
        describe_database(warehouse)


@stage
def write_documents(out: StageOutput, database: Result, stamp: Stamp) -> None:
    from wetledger.reports.documents import DOCUMENTS, write_each

    out.progress("Writing the report and the workbooks")
    folders = database.folder / FOR_THE_RUN, out.run_folder
    wait = second_core.submit(write_each, ["report.html"], *folders, stamp)
    try:
        write_each(["tables.xlsx", "worksheets.xlsx"], *folders, stamp)
    finally:
        wait()
    stored = (name for each in lineage_of([database]) for name in each.record.checksums)
    files = [name.removeprefix(f"{FOR_THE_RUN}/") for name in stored if name.startswith(f"{FOR_THE_RUN}/")]
    write_index(out.run_folder, [*files, *DOCUMENTS])
