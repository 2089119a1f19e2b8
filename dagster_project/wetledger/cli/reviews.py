"""What `review` prints."""

from pathlib import Path

from wetledger.basics.words import counted
from wetledger.cli.text import STYLES, labelled, say
from wetledger.submissions.outcome import Review

_SHOWN = 15
_NOTES = {
    "notation_key": "NE or IE note",
    "repeated_area": "repeated area",
    "tier_1": "implied factor",
}


def print_review(review: Review, page: Path) -> None:
    for book in review.workbooks:
        say(", ".join(str(part) for part in (book.party, book.year, book.file) if part), "bold")
        totals = [
            f"{gas} {book.total_keys[gas] or 'none'}" if kt is None else f"{kt:,.4f} kt {gas}"
            for gas, kt in book.totals_kt.items()
        ]
        say(f"  Table 4(II): {'; '.join(totals)}")
        say("  Land matrix: " + ("none" if book.land_area_kha is None else f"{book.land_area_kha:,.2f} kha"))
        faults = book.findings.filter(book.findings["severity"] != "note")
        for found in faults.head(_SHOWN).iter_rows(named=True):
            year = found["year"] != book.year and found["year"]
            place = " ".join(str(part) for part in (year, found["sheet"], found["cell"]) if part)
            text = f"{place}: {found['message']}" if place else found["message"]
            labelled(found["severity"], text, width=9, style=STYLES[found["severity"]], indent=2)
        errors, warnings = (faults.filter(severity=each).height for each in ("error", "warning"))
        notes = [
            counted(book.findings.filter(severity="note", check=check).height, noun) for check, noun in _NOTES.items()
        ]
        tally = f"{counted(errors, 'error')}, {counted(warnings, 'warning')}"
        say(f"  {tally}. Also {', '.join(notes)} outside Tier 1's range.")
        defaults = book.implied_factors["default"].drop_nulls().str.replace(r",.*", "").value_counts().sort("default")
        for guidance, count in defaults.iter_rows():
            say(f"  Equal to a default of the {guidance}: {counted(count, 'implied factor')}.")
        say()
    say(f"Every finding and implied factor is in {page}")
