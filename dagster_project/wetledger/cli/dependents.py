"""What `explain` prints when it traces forwards."""

from collections import defaultdict
from typing import Any

import polars as pl

from wetledger.audit.dependents import Dependents
from wetledger.basics.words import counted, year_ranges
from wetledger.cli.text import labelled, number, place_of, say, table


def print_dependents(found: Dependents, limit: int | None) -> None:
    if found.row:
        say(place_of(found.row), "bold")
        if cells := found.row["cells"]:
            say("  " + ", ".join(f"{column}={text}" for column, text in cells.items()))
    else:
        for factor in found.factors[:limit].iter_rows(named=True):
            value = factor["notation_key"] or f"{factor['formula'] or number(factor['value'])} {factor['unit']}"
            say(f"{factor['factor_id']}: {factor['parameter']} = {value}, for {factor['applies_to']}", "bold")
        if more := found.factors.height - found.factors[:limit].height:
            say(f"Not shown: {counted(more, 'more factor')}. Use --limit 0 to list all.")
    say()
    if found.figures.is_empty():
        about = f" About the row's table: {found.row['description']}" if found.row else ""
        say(f"No figure in emissions.csv depends on this input.{about}")
    else:
        _print_figures(found.figures, limit)
    by_table = defaultdict(list)
    for cell in found.cells.iter_rows(named=True):
        name, _, within = cell["cell"].partition("/")
        by_table[name].append(within)
    if by_table:
        say()
        say("This input is used in these cells of the reporting tables, and in their subtotals and implied factors:")
    for name, cells in by_table.items():
        more = len(cells) - len(cells[:limit])
        labelled(name, ", ".join(cells[:limit]) + (f" and {more} more" if more else ""), width=18, indent=2)


def _print_figures(figures: pl.DataFrame, limit: int | None) -> None:
    years = year_ranges(figures["year"])
    say(f"This input is used in {counted(figures.height, 'figure')} of emissions.csv, in {years}, and in their totals:")
    shown = figures.sort("year", pl.col("co2e_t").abs(), descending=True, nulls_last=True, maintain_order=True)[:limit]
    headers = ["Year", "Category", "Flux", "Gas", "From this input, t of gas", "In t CO2e", "Whole figure, t of gas"]
    table(headers, map(_line, shown.iter_rows(named=True)), right=[4, 5, 6])
    if more := figures.height - shown.height:
        say(f"Not shown: {counted(more, 'more figure')}. Use --limit 0 to list all, or choose one year with --year.")


def _line(figure: dict[str, Any]) -> list[str]:
    numbers = [figure[name] for name in ("mass_t", "co2e_t", "figure_mass_t")]
    part, co2e, whole = ("" if value is None else number(value, 7) for value in numbers)
    labels = [str(figure["year"]), figure["category"], figure["flux"] or "", figure["gas"]]
    return [*labels, part or figure["notation_key"], co2e, whole]
