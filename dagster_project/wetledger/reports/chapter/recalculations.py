"""The recalculations of the whole inventory, and of one category."""

import polars as pl

from wetledger.basics.codes import CRT, IPCC, Code
from wetledger.basics.words import year_ranges
from wetledger.reports.chapter.draft import Draft
from wetledger.reports.chapter.word import shown

_SECTION = "recalculations"
_USUAL_YEARS = (1990, 2005)
_CAUSES = {"activity": "Activity", "factor": "Factor", "method": "Method", "gwp": "GWP", "unknown": "Unknown"}
_NONE_NAMED = (
    "No recalculations are shown, because the inventory was not compared with a previous submission that covers any "
    "of the same years."
)


def write_total_recalculations(draft: Draft) -> None:
    totals = _in_the_years_shown(draft).filter(category="total")
    if totals.is_empty():
        draft.word.text(_NONE_NAMED)
        draft.own_text(_SECTION, None)
        return
    _write_table(draft, "Recalculations of the whole inventory", totals.drop("category", "gas"))
    draft.word.text(totals["explanation"][-1])
    draft.placed.update(draft.documentation.general(_SECTION))  # which the explanation holds


def write_recalculations(draft: Draft, code: Code) -> None:
    every = draft.run.read("recalculations").filter(pl.col("category") != "total")
    # Against a workbook they are in the CRT's categories, whatever the run reports.
    system = CRT if every["category"].str.contains(r"[.(]").any() else IPCC
    is_its_own = pl.col("category").is_in(list(code.overlapping(system)))
    changed = every.filter(is_its_own)
    if changed.is_empty():
        has_previous = draft.run.count("recalculations") > 0
        draft.word.text("No figure of this category was recalculated." if has_previous else _NONE_NAMED)
        draft.own_text(_SECTION, None, code)
        return
    own = _in_the_years_shown(draft).filter(is_its_own)
    if own.is_empty():
        own = changed.filter(pl.col("year") == pl.col("year").max())
    draft.word.text(f"Figures of this category were recalculated for {year_ranges(changed['year'])}.")
    _write_table(draft, f"Recalculations of {draft.name_of(code.category)}", own)
    paragraphs = draft.documentation.about(_SECTION, code.category)
    own_text = " ".join(paragraph.text for paragraph in paragraphs)  # which is written once, beneath the list
    found = own.with_columns(pl.col("explanation").str.strip_suffix(own_text).str.strip_chars())
    for (category, gas, explanation), rows in found.group_by("category", "gas", "explanation", maintain_order=True):
        if explanation:
            draft.word.bullet(f"{category}, {gas}, {year_ranges(rows['year'])}: {explanation}")
    draft.own_text(
        _SECTION, None if draft.documentation.general(_SECTION) else "Explain why these recalculations were made.", code
    )


def _in_the_years_shown(draft: Draft) -> pl.DataFrame:
    years = [*_USUAL_YEARS, draft.base_year]
    return draft.run.read("recalculations").filter(
        pl.col("year").is_in(years) | (pl.col("year") == pl.col("year").max())
    )


def _write_table(draft: Draft, subject: str, rows: pl.DataFrame) -> None:
    sides = {
        heading: [
            key or shown(None if tonnes is None else tonnes / 1000)
            for tonnes, key in rows[f"{side}_t", f"{side}_key"].rows()
        ]
        for heading, side in [("Previous", "before"), ("Latest", "after")]
    }
    causes = {
        heading: pl.col(f"{cause}_t") / 1000 for cause, heading in _CAUSES.items() if rows[f"{cause}_t"].abs().sum()
    }
    table = rows.select(
        *(
            pl.col(name).cast(pl.String).alias(name.capitalize())
            for name in ("year", "category", "gas")
            if name in rows
        ),
        *(pl.Series(heading, cells) for heading, cells in sides.items()),
        Change=pl.col("change_t") / 1000,
        **{"Change %": pl.col("change_pct")},
        **causes,
    )
    note = "The columns after Change % split each change by its cause." if causes else ""
    draft.word.table(f"{subject}, in kt CO2e", table, note, list(sides))
