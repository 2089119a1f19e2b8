"""What `review` prints."""

from pathlib import Path
from typing import Any

from wetledger.basics.words import counted
from wetledger.cli.text import STYLES, labelled, number, say
from wetledger.submissions.outcome import Review, Reviewed

_SHOWN = 6


def print_review(review: Review, page: Path) -> None:
    for party in dict.fromkeys(book.party for book in review.workbooks):
        books = sorted((book for book in review.workbooks if book.party == party), key=lambda book: book.year or 0)
        _print_figures(books[-1], len(books))
        own, leading = (each.filter(each["party"].eq_missing(party)) for each in (review.findings, review.leading))
        for found in leading.head(_SHOWN).iter_rows(named=True):
            text = _worded(found, books[-1])
            labelled(found["severity"], text, width=9, style=STYLES[found["severity"]], indent=2)
        tally = ", ".join(counted(leading.filter(severity=each).height, each) for each in ("error", "warning"))
        shown = f" The {_SHOWN} most important are shown." if leading.height > _SHOWN else ""
        say(f"  {tally}, {counted(own.filter(severity='note').height, 'note')}.{shown}")
        if agreeing := own.filter(check="run", severity="note").height:
            say(f"  The run's figures match {counted(agreeing, 'workbook')}.")
        say()
    say(f"All findings and implied factors are listed in {page}")


def _print_figures(book: Reviewed, of_the_party: int) -> None:
    earlier = of_the_party > 1 and f"with {counted(of_the_party - 1, 'earlier workbook')}"
    say(", ".join(str(part) for part in (book.party, book.year, book.file, earlier) if part), "bold")
    totals = {
        gas: f"{gas} {book.total_keys[gas] or 'none'}" if kt is None else f"{kt:,.4f} kt {gas}"
        for gas, kt in book.totals_kt.items()
    }
    for gas, kt in book.differing_totals_kt.items():
        stated = book.total_keys[gas] if kt is None else f"{kt:,.4f} kt {gas}"
        totals[gas] += f" (but the table's total row has {stated})"
    say(f"  Sum of the rows of Table 4(II): {'; '.join(totals.values())}")
    say(
        "  Total area of the land matrix: "
        + ("none" if book.land_area_kha is None else f"{book.land_area_kha:,.2f} kha")
    )
    if book.implied_factors.height:
        sets = book.implied_factors["default_set"].value_counts().sort("default_set", nulls_last=True).rows()
        say(f"  Implied factors: {', '.join(_matching(count, name) for name, count in sets)}")


def _matching(count: int, factor_set: str | None) -> str:
    default = f"a default of {factor_set}" if factor_set else "no default"
    return f"{count} {'matches' if count == 1 else 'match'} {default}"


def _worded(found: dict[str, Any], latest: Reviewed) -> str:
    is_of_one_year = found["years"] == str(found["year"])
    year = (found["year"] != latest.year or not is_of_one_year) and found["year"]
    file = found["year"] is None and found["file"] != latest.file and found["file"]
    place = " ".join(str(part) for part in (file, year, found["sheet"], found["cell"]) if part)
    text = f"{place}: {found['message']}" if place else found["message"]
    if found["co2e_t"]:
        text += f" Possible effect: {number(found['co2e_t'] / 1000, 3)} kt CO2e."
    if found["years"] and not is_of_one_year:
        text += f" Found in {found['years']}."
    return text
