"""The recalculation table, in which each change is explained by what was found and then by the compiler."""

from typing import Any

import polars as pl

from wetledger.analysis.causes import CAUSES, UNKNOWN
from wetledger.analysis.documentation import Documentation
from wetledger.analysis.model import TOTAL
from wetledger.analysis.recalculation import Difference
from wetledger.basics.words import counted, listed

Row = dict[str, Any]
_SECTION, _MOST_FACTORS = "recalculations", 3
_COLUMNS = pl.Schema(
    {
        "year": pl.Int32(),
        **dict.fromkeys(["category", "gas"], pl.String()),
        **dict.fromkeys(["before_t", "after_t", "change_t", "change_pct"], pl.Float64()),
        **{f"{cause}_t": pl.Float64() for cause in CAUSES},
        **dict.fromkeys(["before_key", "after_key", "before_partial_keys", "after_partial_keys"], pl.String()),
        **dict.fromkeys(["filled", "memo"], pl.Boolean()),
        f"{UNKNOWN}_t": pl.Float64(),
        "explanation": pl.String(),
    }
)
NO_RECALCULATIONS = _COLUMNS.to_frame()


def recalculation_table(found: Difference, documentation: Documentation) -> pl.DataFrame:
    """Return each year's changed figures, and then its total."""
    rows_changed = (
        found.rows.select("year", "table_name", category=pl.col("categories").str.split(", "))
        .explode("category")
        .group_by("year", "category")
        .agg(count=pl.len(), tables=pl.col("table_name").unique().sort())
        .rows_by_key(["year", "category"], unique=True)
    )
    factors, settings = found.factors.to_dicts(), {name: sides for name, *sides in found.settings.rows()}
    about = {
        name: documentation.about(_SECTION, name, found.category_codes) for name in found.changes["category"].unique()
    }
    about[TOTAL] = documentation.general(_SECTION)
    table = []
    for row in [*found.changes.to_dicts(), *found.totals.to_dicts()]:
        if row["category"] == TOTAL:
            known = [found.note]
        elif UNKNOWN in row["causes"]:
            known = [row["evidence"]]
        else:
            known = [
                *_of_factors(row, factors),
                _of_rows(row, rows_changed.get((row["year"], row["category"]))),
                _of_gwps(row, settings.get("gwp")),
                _of_keys(row),
            ]
        sentences = [*filter(None, known), *(paragraph.text for paragraph in about[row["category"]])]
        causes = {f"{cause}_t": tonnes for cause, tonnes in row["causes"].items()}
        table.append(row | causes | {"explanation": " ".join(sentences) or None})
    return pl.DataFrame(table, schema=_COLUMNS).sort("year", maintain_order=True)


def _of_factors(figure: Row, changes: list[Row]) -> list[str]:
    """Return a sentence for each of the largest changes of factor or method in a figure."""
    own = [
        change
        for change in changes
        if figure["causes"][change["cause"]] and change["gas"] == figure["gas"]
        if figure["category"] in change["categories"].split(", ")
        and change["from_year"] <= figure["year"] <= change["to_year"]
    ]
    sentences = list(dict.fromkeys(map(_of_a_change, own)))
    further = len(sentences) - _MOST_FACTORS
    return sentences if further <= 0 else [*sentences[:_MOST_FACTORS], f"wetledger diff lists {further} more."]


def _of_a_change(change: Row) -> str:
    before, after = change["before"], change["after"]
    if len(before) == len(after) == 1 and before[0]["parameter"] == after[0]["parameter"]:
        land = "" if after[0]["applies_to"] == "all" else f" for {after[0]['applies_to']}"
        return f"The factor {after[0]['parameter']}{land} changed from {_value(before[0])} to {_value(after[0])}."
    now, was = (listed(f"{factor['parameter']} of {_value(factor)}" for factor in side) for side in (after, before))
    sentences = [f"The {change['cause']} of {change['flux']} changed."]
    sentences += [f"It used {was}."] if was else []
    return " ".join([*sentences, f"It now uses {now}."] if now else sentences)


def _value(factor: Row) -> str:
    figure = factor["key"] or f"{factor['formula'] or format(factor['value'], '.6g')} {factor['unit']}"
    return f"{figure} ({factor['reference'].rstrip('.')})"


def _of_rows(figure: Row, changed: tuple[int, list[str]] | None) -> str | None:
    if not figure["causes"]["activity"]:
        return None
    where = f" in {counted(changed[0], 'row')} of {listed(changed[1])}" if changed else ""
    return f"The activity data changed{where}."


def _of_gwps(figure: Row, sets: list[str] | None) -> str | None:
    return f"The GWPs changed from {sets[0]} to {sets[1]}." if sets and figure["causes"]["gwp"] else None


def _of_keys(figure: Row) -> str | None:
    if figure["before_key"] == figure["after_key"]:
        return None
    was, now = (
        figure[f"{side}_key"] or ("estimated" if figure[f"{side}_t"] is not None else "not reported")
        for side in ("before", "after")
    )
    return f"It was {was}, and is now {now}."
