"""The rule that a file does not hold several levels of totals, such as a nation, its states and their districts."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.words import listed, quoted
from wetledger.checks.hierarchies import Rows, fits
from wetledger.store.warehouse import Warehouse, identifier, literal

_FEWEST_ROWS, _MOST_ROWS = 5, 100_000
_CHANCE_OF_AN_ERROR, _CHANCE_OF_A_WARNING = 0.001, 0.01
_NAMED = 3


def nested_totals(warehouse: Warehouse, passed_over: Collection[str | None]) -> Iterator[dict[str, Any]]:
    """Yield the cells of a finding for each file whose rows hold totals. The files `passed_over` are not examined."""
    steps = warehouse.query(
        f"""
        select table_name, max(step) from files_read where step > 0 and table_name in (
            select table_name from row_totals group by all having sum(row_count) between {_FEWEST_ROWS} and {_MOST_ROWS}
        ) group by all order by all
        """
    )
    for table, step in steps.iter_rows():
        for (file, _), rows in _typed_rows(warehouse, table).group_by("_file", "_sheet", maintain_order=True):
            if file not in passed_over:
                yield from _findings(table, rows, step)


def _typed_rows(warehouse: Warehouse, table: str) -> pl.DataFrame:
    """Return the rows with an amount, in each file's first, middle and last year, with the user's own columns."""
    own = [name for name in warehouse.types(table) if name not in tables()[table].columns and name[0] != "_"]
    rows = warehouse.query(
        f"""
        select _file, _sheet, _row, _class_id, given.year, given.stratum, given.amount as _amount
            {"".join(f", typed.{identifier(name)}::varchar as {identifier(name)}" for name in own)}
        from (from activity_rows anti join land_strata using (file) where table_name = {literal(table)}) as given
        join {identifier(table)} as typed on typed._position = given.position
        where given.amount > 0 and given.filled is null order by given.position
        """
    )
    year = pl.col("year")
    is_examined = (year == year.min()) | (year == year.max()) | (year == year.quantile(0.5, "nearest"))
    return rows.filter(is_examined.over("_file", "_sheet"))


def _findings(table: str, rows: pl.DataFrame, step: float) -> Iterator[dict[str, Any]]:
    """Examine a file's rows together and class by class, and report the fit that chance explains least."""
    classes = [each for each in rows.partition_by("_class_id") if _FEWEST_ROWS <= each.height < rows.height]
    fitting = [fit for group in (rows, *classes) for fit in _fits_over_the_years(group, step)]
    if not fitting:
        return
    log_chance, totals = min(fitting, key=lambda fit: fit[0])
    chance = math.exp(min(0, log_chance)) * (1 + len(classes))
    if chance < _CHANCE_OF_A_WARNING:
        totals = totals.sort("_amount", "_row", descending=[True, False]).unique(
            "stratum", keep="first", maintain_order=True
        )
        first = totals.row(0, named=True)
        yield {
            "file": first["_file"],
            "sheet": first["_sheet"],
            "row": first["_row"],
            "column": "stratum",
            "table": table,
            "stratum": first["stratum"],
            "severity": "error" if chance < _CHANCE_OF_AN_ERROR else "warning",
            "message": _message(totals["stratum"].to_list()),
        }


def _fits_over_the_years(rows: pl.DataFrame, step: float) -> Iterator[tuple[float, pl.DataFrame]]:
    """Yield the log of the chance and the totals, for each way of looking that finds some in most years."""
    by_amounts = {tuple(year["_amount"]): year for year in rows.partition_by("year")}  # a repeat is no new evidence
    years = [year for year in by_amounts.values() if year.height >= _FEWEST_ROWS]
    found = defaultdict(list)
    for year in years:
        labels = {name: year[name].to_list() for name in year.columns[year.get_column_index("_amount") + 1 :]}
        for way, fit in fits(Rows(_own_names(year["stratum"]), year["_amount"].to_list(), step, labels)):
            if fit.totals:
                found[way].append((fit.log_chance, year[sorted(fit.totals)]))
    for hits in found.values():
        if 2 * len(hits) > len(years):
            yield sum(log_chance for log_chance, _ in hits), pl.concat(totals for _, totals in hits)


def _own_names(strata: pl.Series) -> list[str]:
    """Return the names without the parts that all share, as where a stratum joins a district and a land use."""
    parts = [name.split(", ") for name in strata]
    shared = set(parts[0]).intersection(*parts)
    return [", ".join(part for part in own if part not in shared) for own in parts]


def _message(totals: list[str]) -> str:
    names = [*map(quoted, totals[:_NAMED]), *([f"{len(totals) - _NAMED:,} more rows"] if totals[_NAMED:] else [])]
    if len(totals) == 1:
        found = f"The other rows add up to a multiple of {names[0]}, so that row may be a total of several levels"
    else:
        found = f"{listed(names)} appear to be totals of other rows"
    return (
        f"{found}. The same land would be counted several times. Keep only the most detailed level, with keep or "
        "leave_out in a [[source]]. If the match is a coincidence, add a waiver."
    )
