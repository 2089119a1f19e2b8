"""A ledger's figures by the CRT's categories, also in a run that is older than the view of them."""

import polars as pl

from wetledger.basics.codes import CRT, IPCC, Code
from wetledger.basics.packaged import sql_text
from wetledger.basics.reference import crt_categories, crt_codes
from wetledger.store.warehouse import Warehouse, literal


def usual_crt_categories() -> pl.DataFrame:
    return pl.DataFrame(list(crt_categories().items()), ["category", "crt_category"], orient="row")


def report_categories(run: Warehouse) -> str:
    """Return the system that a run's analyses are in."""
    return str(run.read("settings").row(0, named=True).get("report_categories", IPCC))


def show_crt_cells(run: Warehouse) -> bool:
    """Give a run the view `crt_cells`, if it lacks it. Return False if its terms have no CRT category."""
    if "crt_category" not in run.types("terms"):
        return False
    if "crt_cells" not in run.names():
        with run.holding("usual", usual_crt_categories()):
            run.execute("create or replace temporary table usual_crt_categories as from usual")
        run.execute(sql_text("views/05_crt_cells").replace("create view", "create or replace temporary view"))
    return True


def crt_condition(category: str) -> str:
    """Return an SQL condition for the rows of `crt_cells` that are in one of the CRT's categories."""
    code = crt_codes().filter(category=category).row(0, named=True)
    for column, only in [("category", code["only_ipcc_category"]), ("flux", code["only_flux"])]:
        if only:
            return f"(crt_category = {literal(code['parent'])} and {column} = {literal(only)})"
    return f"crt_category in ({', '.join(map(literal, Code(CRT, category).and_beneath))})"


def crt_category_sql(asked: Code | None) -> str:
    """Return an SQL expression for a term's category in the CRT, which is as fine as the one that was asked for."""
    reported = "coalesce(crt_category, category)"
    if asked is None or not asked.is_finer_than_reported:
        return reported
    return f"if({crt_condition(asked.category)}, {literal(asked.category)}, {reported})"
