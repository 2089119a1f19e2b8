"""Comparing the words that people type, and writing about them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

TOTAL_WORDS = (
    "totals?|sum|summe|gesamt|insgesamt|totaal|totale|totalt|suma|yhteens.|razem|totaux|jumlah"
    "|\u0438\u0442\u043e\u0433\u043e|\u0432\u0441\u0435\u0433\u043e|合计|总计|المجموع"
)
# As spreadsheets write them in any language, and our own mark for a formula that was never calculated.
SPREADSHEET_ERROR = (
    r"^(#(N/?[ABDV]|I/T|\u041d/\u0414|YOK|FORMULA WITH NO STORED RESULT)|#[¡¿]?[^\W\d][\w/]*[!?]|#{3,}|Err:\d{3})$"
)
_LONGEST_QUOTE = 60
_MOST_CHOICES = 20


def slug(text: str) -> str:
    """'Land use ' becomes 'land_use'. Never starts with an underscore, which marks our own columns."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")


@lru_cache(maxsize=10_000)
def squash(text: str) -> str:
    """The same for any letter case, spacing or punctuation."""
    return slug(text).replace("_", "")


def folded(name: str) -> str:
    """Return a file's name as it is compared: the same in any letter case and Unicode form."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", name).casefold())


def recognise(text: str, known: Iterable[str]) -> str | None:
    """The known word that the text spells, if any."""
    squashed = squash(text)
    return next((word for word in known if squash(word) == squashed), None)


def closest(text: str, known: Iterable[str], cutoff: float = 0.65) -> str | None:
    by_spelling = {squash(word): word for word in known}
    near = difflib.get_close_matches(squash(text), by_spelling, n=1, cutoff=cutoff)
    return by_spelling[near[0]] if near else None


def suggest(text: str, known: Iterable[str]) -> str:
    """A sentence that offers the likely word, or else all of them."""
    choices = list(known)
    near = closest(text, choices)
    if near:
        return f'Did you mean "{near}"?'
    return f"Use {listed(choices, 'or')}." if len(choices) <= _MOST_CHOICES else "See the manual for the allowed names."


def quoted(text: object) -> str:
    shown = str(text)
    return f'"{shown if len(shown) <= _LONGEST_QUOTE else shown[:_LONGEST_QUOTE] + "..."}"'


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def year_ranges(years: Iterable[int]) -> str:
    """1990, 1991, 1992 and 1995 become '1990-1992, 1995'."""
    spans: list[list[int]] = []
    for year in sorted(set(years)):
        if spans and spans[-1][1] == year - 1:
            spans[-1][1] = year
        else:
            spans.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)


def names_in(sql: str, names: Iterable[str]) -> list[str]:
    """Return those of the names that stand in the text as whole words."""
    return [name for name in names if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", sql, re.IGNORECASE)]
