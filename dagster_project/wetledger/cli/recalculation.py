"""What `diff` prints."""

from typing import Any

import polars as pl

from wetledger.analysis.recalculation import Difference
from wetledger.basics.words import counted, year_ranges
from wetledger.cli.text import labelled, number, say, table
from wetledger.cli.units import only_unit_of


def print_difference(found: Difference, limit: int | None) -> None:
    causes = ["GWP" if name == "gwp" else name.capitalize() for name in found.totals["causes"].struct.fields]
    headers = ["Before", "After", "Change", *causes]
    if found.note:
        say(found.note)
    for setting, before, after in found.settings.iter_rows():
        say(f"The setting {setting} changed from {before or '(not set)'} to {after or '(not set)'}.")
    if found.changes.is_empty():
        say("No figure changed.", "bold")
        return
    changed = found.totals.filter(pl.col("year").is_in(found.changes["year"].implode()))
    say(
        f"{counted(found.changes.height, 'figure')} changed, in {year_ranges(found.changes['year'])}. "
        "All figures are in t CO2e.",
        "bold",
    )
    ends = changed if limit is None or changed.height <= limit else changed[[0, -1]]
    totals = ([f"{row['year']}, total", *_figures(row)] for row in ends.iter_rows(named=True))
    table(["Year", *headers], totals, range(1, 1 + len(headers)))
    if ends.height < changed.height:
        say("  Only the first and the last year that changed are shown. Use --limit 0 to list all years.")

    largest = found.changes.sort(-pl.col("change_t").abs(), maintain_order=True)
    shown = _section("Changes by category, in t CO2e", largest, limit)
    labels = ([str(row["year"]), _category(row), row["gas"], *_figures(row)] for row in shown)
    table(["Year", "Category", "Gas", *headers], labels, range(3, 3 + len(headers)))
    say("  The columns after Change split each change by its cause.", "dim")
    say("  The yearly totals include only the selected figures, and exclude memo items.", "dim")
    say("  * Incomplete: this figure does not include sources that are not estimated (NE) or confidential (C).", "dim")
    for row in (each for each in shown if each.get("evidence")):
        say(f"  {row['year']}, {row['category']}, {row['gas']}: {row['evidence']}")
    for row in _section("Changes of factors and methods", found.factors, limit):
        years = year_ranges(range(row["from_year"], row["to_year"] + 1))
        say(f"  {_tonnes(row['change_t'], '+')} t CO2e  {row['flux']} in {row['categories']}, {years}: {row['cause']}")
        if not row["before"] and not row["after"]:
            continue
        for side, label in [("before", "was"), ("after", "now")]:
            for text in [_factor(factor) for factor in row[side]] or ["a notation key, or no separate factor"]:
                labelled(label, text, width=5, style="dim", indent=4)
    for row in _section("Changes of activity data", found.rows, limit):
        side = "before" if row["change"] == "removed" else "after"
        amounts = [_amount(row, each) for each in ("before", "after") if row[f"{each}_file"]]
        what = f"{row['columns']} changed" if row["columns"] else row["change"]
        place = f"{row[f'{side}_file']} row {row[f'{side}_row']}"
        has_new_amount = len(set(amounts)) > 1 or row["change"] != "changed"
        about = [what, has_new_amount and f"amount {' to '.join(amounts)}", f"in {row['categories']}"]
        about.append(f"gap-filled, based on {place}" if row["filled"] else place)
        say(
            f"  {_tonnes(row['change_t'], '+')} t CO2e  {row['stratum']}, {row['year']}: "
            f"{'; '.join(filter(None, about))}"
        )


def _section(title: str, items: pl.DataFrame, limit: int | None) -> list[dict[str, Any]]:
    shown = items[:limit].to_dicts()
    if shown:
        say()
        more = (
            f" (the largest {len(shown)} of {items.height:,}; use --limit 0 to list all)"
            if items.height > len(shown)
            else ""
        )
        say(title + more, "bold")
    return shown


def _category(row: dict[str, Any]) -> str:
    return f"{row['category']} (memo)" if row["memo"] else str(row["category"])


def _tonnes(value: float, sign: str = "") -> str:
    return f"{value:{sign},.0f}" if abs(value) >= 100 else f"{value:{sign}.3g}" if value else "0"


def _figures(row: dict[str, Any]) -> list[str]:
    sides = [_side(row, side) for side in ("before", "after")]
    return [*sides, *(_tonnes(value, "+") for value in [row["change_t"], *row["causes"].values()])]


def _side(row: dict[str, Any], side: str) -> str:
    if row[f"{side}_t"] is None:
        return row[f"{side}_key"] or "none"
    mark = "*" if row[f"{side}_partial_keys"] else ""
    return _tonnes(row[f"{side}_t"]) + mark


def _amount(row: dict[str, Any], side: str) -> str:
    return row[f"{side}_key"] or f"{number(row[f'{side}_amount'])} {only_unit_of(row['table_name'])}".strip()


def _factor(factor: dict[str, Any]) -> str:
    value = factor["key"] or f"{factor['formula'] or number(factor['value'])} {factor['unit']}"
    place = f" ({factor['file']} row {factor['row']})" if factor["file"] else ""
    return f"{factor['parameter']} = {value}. {factor['reference']}{place}"
