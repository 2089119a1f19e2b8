"""The sums made afresh from a ledger's rows, which every finished table is held to."""

from wetledger.basics.codes import CRT
from wetledger.basics.packaged import sql_text
from wetledger.store.crt_cells import report_categories
from wetledger.store.warehouse import Warehouse


def prepare_reconciliation(run: Warehouse) -> None:
    """Create what the queries of `sql/reconciliation` read, for as long as the connection lasts."""
    run.execute(sql_text("reconciliation/relative_gap"))
    run.execute(f"create or replace temporary table ledger_sums as {sql_text('reconciliation/ledger_sums')}")
    assessed = "assessed_sums_in_crt" if report_categories(run) == CRT else "assessed_sums"
    run.execute(f"create or replace temporary table assessed_sums as {sql_text(f'reconciliation/{assessed}')}")
    groups = "from emissions_by" if "emissions_by" in run.names() else """select '' as "by", * from emissions limit 0"""
    run.execute(f"create or replace temporary view grouped_emissions as {groups}")
    if "recalculations" in run.names():
        # A workbook, which alone gives unknown causes, is compared with only a part of the ledger.
        of_runs = "where unknown_t is null" if "unknown_t" in run.types("recalculations") else ""
        run.execute(f"create or replace temporary view whole_recalculations as from recalculations {of_runs}")
