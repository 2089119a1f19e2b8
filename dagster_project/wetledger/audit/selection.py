"""Reading the year, category and gas that a person asks a stored run about."""

from collections.abc import Iterable

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.basics.words import closest, quoted, recognise, suggest, year_ranges
from wetledger.store.warehouse import Warehouse


def known(noun: str, text: str, words: list[str], shown_in: str = "CSV files show") -> str:
    if found := recognise(text, words):
        return found
    fix = suggest(text, words) if len(words) < 20 or closest(text, words) else f"The run's {shown_in} them."
    raise UsageError(f"{quoted(text)} is not {noun}. {fix}")


def check_year(warehouse: Warehouse, year: int) -> None:
    if year not in (years := warehouse.read("years")["year"]):
        raise UsageError(f"This run covers {year_ranges(years)}, not {year}.")


def cells_selected(runs: Iterable[Warehouse], year: int | None, category: str | None, gas: str | None) -> pl.Expr:
    """A parent category takes in all beneath it."""
    years: set[int] = set()
    gases: set[str] = set()
    members: dict[str, list[str]] = {}
    for run in runs:
        years |= set(run.read("years")["year"])
        members |= dict(run.query("select line, members from lines").iter_rows())
        gases |= set(run.read("gwp")["gas"])
    conditions = [pl.col("year").is_not_null()]
    if year is not None:
        if year not in years:
            raise UsageError(f"These runs cover {year_ranges(years)}, not {year}.")
        conditions.append(pl.col("year") == year)
    if category is not None:
        conditions.append(pl.col("category").is_in(members[known("a category", category, list(members))]))
    if gas is not None:
        conditions.append(pl.col("gas") == known("a greenhouse gas", gas, sorted(gases)))
    return pl.all_horizontal(conditions)
