"""The group that each activity row is in, by one of its columns."""

from collections.abc import Iterable

from wetledger.basics.words import recognise, slug
from wetledger.store.warehouse import Warehouse, identifier, literal

NO_GROUP = "(none)"
CHANGE = "change_t_"  # before a scenario's name, in a column of totals_by


def tables_with_rows(run: Warehouse) -> list[str]:
    return run.query("select distinct table_name from terms order by all").to_series().to_list()


def group_of(column: str, present: Iterable[str]) -> str | None:
    """Return the column of a table that a user's name for it means, if the table has one."""
    return recognise(column, [name for name in present if not name.startswith("_")])


def activity_columns(run: Warehouse) -> list[str]:
    """Return the columns that a user can group by, in all the tables that have rows."""
    return [name for table in tables_with_rows(run) for name in run.types(table) if not name.startswith("_")]


def group_sql(run: Warehouse, table: str, column: str) -> str:
    """Return an SQL expression for a row's group. A blank cell, or a table without the column, is NO_GROUP."""
    name = group_of(column, run.types(table))
    return f"coalesce({identifier(name)}::varchar, {literal(NO_GROUP)})" if name else literal(NO_GROUP)


def change_columns(run: Warehouse) -> dict[str, str]:
    """Return each scenario's column in totals_by."""
    found: dict[str, str] = {}
    if "scenario_changes" in run.names():
        for scenario in run.read("scenario_changes")["scenario"].unique(maintain_order=True):
            name = CHANGE + (slug(scenario) or "scenario")
            while name in found.values():  # two names may differ only in their punctuation
                name += "_"
            found[scenario] = name
    return found
