"""Which differences from an earlier release's run the listed corrections and new checks explain."""

import tomllib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cache, cached_property

import polars as pl
from pydantic import BaseModel, ConfigDict

from wetledger.audit.comparison import compare_queries, difference
from wetledger.basics.packaged import CONTRACTS, sql_text
from wetledger.basics.reference import ancestors
from wetledger.store.ledger_sums import prepare_reconciliation
from wetledger.store.warehouse import Warehouse

_ROW, _CELL = ["table_name", "year", "stratum", "flux"], ["year", "category", "gas"]
_ANALYSES = (
    *("uncertainty", "trend", "category_trends", "uncertainty_inputs"),
    *("key_categories", "key_category_summary", "key_category_flags"),
)
# In these, a line holds its own category and gas alone. In the others, all of a year may move together.
_BY_CATEGORY = ("emissions", "subcategories", "totals", "table3", "not_estimated", "uncertainty", "category_trends")
_NOT_SUMMED = ("land_transitions", "filled_values", "model_validation")
_RECONCILED = {"emissions": "emissions", "totals": "totals", "table3": "table3", "subcategories": "subcategories"}
_RECONCILED |= {"uncertainty": "uncertainty", "table_cells": "tables"}
_MOST_GAP = 1e-9
_AMOUNTS = "select table_name, year, stratum, amount from activity_rows"


class Correction(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    says: str
    rows: str | None = None
    stored: str | None = None
    cells: str | None = None
    tables: tuple[str, ...] = ()
    also: tuple[str, ...] = ()
    changes_amounts: bool = False
    as_before: dict[str, str] = {}
    ignores: dict[str, list[str]] = {}
    codes: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()

    def reaches(self, table: str) -> bool:
        named = self.tables + _ANALYSES * ("analyses" in self.tables)
        return table in self.also or (table in named if named else table not in _NOT_SUMMED)


@cache
def corrections() -> dict[str, Correction]:
    listed = tomllib.loads((CONTRACTS / "corrections.toml").read_text(encoding="utf-8"))
    return {name: Correction(**each) for name, each in listed.items()}


class Excuses:
    def __init__(self, stored: Warehouse, rebuilt: Warehouse) -> None:
        self._stored, self._rebuilt = stored, rebuilt
        self.used: dict[str, list[str]] = defaultdict(list)  # each correction, and the tables that it explains

    def remaining(self, table: str) -> str | None:
        """Return what is left of a table's difference, once the corrections are allowed for."""
        rest, names = self._of_ledger() if table == "ledger" else self._of_table(table, as_before=False)
        if rest is not None and table != "ledger":  # the run may be older than the table's present form
            rest, names = self._of_table(table, as_before=True)
        for name in names if rest is None else ():
            self.used[name].append(table)
        return rest

    @cached_property
    def _rows(self) -> dict[str, pl.DataFrame]:
        """The ledger's rows that each correction covers, and that do differ."""
        found, sides = {}, (self._stored, self._rebuilt)
        for name, each in ((name, each) for name, each in corrections().items() if each.rows):
            if each.stored and "activity_rows" not in self._stored.names():
                continue
            with self._rebuilt.holding("stored", self._stored.query(each.stored)) if each.stored else nullcontext():
                covered = self._rebuilt.query(each.rows or "")
            if covered.height:
                old, new = (_figures(side, covered) for side in sides)
                changed = pl.concat([old, new]).filter(~pl.struct(pl.all()).is_duplicated())
                found[name] = changed.select(*_ROW, "category", "gas").unique()
        return {name: rows for name, rows in found.items() if rows.height}

    @cached_property
    def _cells(self) -> dict[str, pl.DataFrame]:
        stated = {name: self._rebuilt.query(each.cells) for name, each in corrections().items() if each.cells}
        return {name: cells.select(_CELL).unique() for name, cells in (self._rows | stated).items() if cells.height}

    def _of_ledger(self) -> tuple[str | None, list[str]]:
        changes_amounts = any(corrections()[name].changes_amounts for name in self._rows)
        # Corrected rows renumber the others, and so did the order in which Windows listed files.
        others = (
            f"select * exclude (term_id, class_id, position) from ledger anti join corrected using ({', '.join(_ROW)})"
        )
        no_rows = self._rebuilt.query(f"select {', '.join(_ROW)} from ledger limit 0")
        corrected = pl.concat([no_rows, *(rows.select(_ROW) for rows in self._rows.values())], how="vertical_relaxed")
        with self._stored.holding("corrected", corrected), self._rebuilt.holding("corrected", corrected):
            rest = compare_queries(others, self._stored, self._rebuilt, same_release=False)
        if self._rows and not changes_amounts:
            rest = rest or compare_queries(_AMOUNTS, self._stored, self._rebuilt, same_release=False)
        return rest, list(self._rows)

    def _of_table(self, table: str, *, as_before: bool) -> tuple[str | None, list[str]]:
        old = self._stored.read(table).drop("title", strict=False)  # which a release may reword
        new, names = self._rebuilt.read(table), list[str]()
        for name, each in corrections().items() if as_before else ():
            if table in each.as_before and not (earlier := self._rebuilt.query(each.as_before[table])).equals(new):
                new, names = earlier, [*names, name]
        reaching = {name: cells for name, cells in self._cells.items() if corrections()[name].reaches(table)}
        if reaching and difference(old, new, same_release=False):
            is_moved = pl.any_horizontal(_may_move(table, old.columns, cells) for cells in reaching.values())
            old, new, names = old.filter(~is_moved), new.filter(~is_moved), [*names, *reaching]
        for name, each in corrections().items():
            if table in each.ignores and difference(old, new, same_release=False):
                old, names = old.drop(each.ignores[table]), [*names, name]
        return difference(old, new, same_release=False), names


def _figures(run: Warehouse, rows: pl.DataFrame) -> pl.DataFrame:
    with run.holding("covered", rows):
        figures = run.query(
            f"select {', '.join(_ROW)}, category, gas, notation_key, quantity_name, part, rate, quantity "
            f"from ledger semi join covered using ({', '.join(_ROW)})"
        )
    return figures.with_columns(pl.col("rate", "quantity").round_sig_figs(12))


def _may_move(table: str, columns: list[str], cells: pl.DataFrame) -> pl.Expr:
    above = {each for category in cells["category"] for each in (category, f"{category}-unknown", *ancestors(category))}
    wanted = {"year": cells["year"].to_list()}
    if table in _BY_CATEGORY:
        wanted |= {"category": [*above, "total", "wetlands"], "gas": [*cells["gas"], "all"]}
    return pl.all_horizontal(pl.lit(True), *(pl.col(name).is_in(wanted[name]) for name in wanted if name in columns))


def unreconciled(stored: Warehouse) -> Iterator[str]:
    """What cannot be rebuilt must still add up to the run's own ledger."""
    prepare_reconciliation(stored)
    for table, query in (each for each in _RECONCILED.items() if each[0] in stored.names()):
        rows = stored.query(sql_text(f"reconciliation/{query}"))
        if "table_id" in rows:  # the CRT's areas were themselves corrected
            rows = rows.filter((pl.col("table_id") != "crt4_soils") | (pl.col("column") != "total_area"))
        gaps = [name for name, dtype in rows.schema.items() if name.endswith("gap") and dtype.is_numeric()]
        if (apart := rows.filter(pl.any_horizontal(pl.col(gaps) > _MOST_GAP))).height:
            yield (
                f"Table {table} does not add up to the run's own ledger. "
                f"The first year that differs is {apart['year'][0]}."
            )
    if "table_cells" in stored.names():
        yield from _unlike_their_cells(stored)


def _unlike_their_cells(stored: Warehouse) -> Iterator[str]:
    for (table,), cells in stored.read("table_cells").group_by("table_id", maintain_order=True):
        shown = stored.read(str(table))
        if figures := [name for name in cells["column"].unique() if name in shown and "line" in shown]:
            laid_out = shown.unpivot(figures, index=["year", "line"], variable_name="column")
            given = cells.filter(pl.col("column").is_in(figures)).select(laid_out.columns)
            if difference(laid_out, given, same_release=False):
                yield f"Table {table} does not match the run's own table_cells."
