"""The units that a piece of text states, and the words beside them that might be a multiple."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from wetledger.basics.units import amount_scale, multiples, with_powers_spelt
from wetledger.basics.words import squash

_WORD = re.compile(r"\w+(?:[.,' ]000(?!\d))*")
_LONGEST_PHRASE = 7
NAMES = ("AC", "Ac", "Acre", "ACRE", "T", "KG")  # of places and classes, more often than of units
_IN = r"in|en|em|dalam|\u0432"
_OF = r"of|de|d|di|von"
# What may stand before a unit and leave it as it is.
_HARMLESS = re.compile(
    rf"{_IN}|(19|20)\d\d|units?|areas?|total|net|gross|all|figures|values|are|and|or|w|v|i|co2|co2e|co2eq|eq|equivalents?|\u5355\u4f4d"
    r"|fläche|flaeche|einheit|surface|superficie|superfície|área|unité|unidad|unidade|luas|satuan"
)
_THRESHOLD = re.compile(r"over|above|under|below|than|least|from|to|includes?|including|excludes?|excluding")
_RATE = re.compile(r"per|je|pro|par|por")
_UNREAD_MULTIPLE = re.compile(
    r"(hundred|billion|milliard|cientos|centaine|hundert)e?[sn]?|mrd|bn|ezer|nghìn|triệu|tūkst"
)
# Mt is a megatonne to some and a metric ton to others.
_DOUBTFUL_MASS = re.compile(r"\b(?i:m?mt|gt)(?=\s*(?:CO|CH4|N2O|[)\]/,]|$))")
# Units of area whose size differs between countries, or whose names are too short to be sure of.
_DOUBTFUL_AREA = re.compile(
    r"(?:[(\[]\s*(?:in )?(?:1[ ,.]?000 )?|\bin |\b[Uu]nits?: ?)"
    r"((?i:are|ar|d[ouö]n[auü]ms?|feddans?|mu|rai|manzanas?|morgen|stremma(?:ta)?|bighas?|pyeong|tsubo|"
    r"(?:sq\.? ?|square )(?:ft|feet|yd|yards)|(?:ft|yd)2)|万?亩)\s*(?:[)\],]|$)"
)
_FOREIGN_THOUSAND = re.compile(r"bin|ngàn|mii|tisíc|hiljada|tisuća|χιλ\w*|천|พัน|هزار")
_POWER_OF_TEN = re.compile(r"x?10+")
_SHORTEST_MULTIPLE_ALONE = 5  # "th" and "mil" mean much else, and so does "miles"


@dataclass(frozen=True)
class Phrase:
    text: str
    scale: float
    unread: str | None  # a word that may multiply it
    is_set_apart: bool  # by a bracket or the like, so that `unread` is no mere neighbour in a sentence
    is_introduced: bool  # as in "areas in kha", and not "the ha"
    is_rate: bool


def phrases_in(text: str, unit: str) -> list[Phrase]:
    """Each unit by its longest spelling. One in a quantity, such as "bogs over 5 acres", states nothing."""
    return list(_phrases(_tidied(text), unit))


def _tidied(text: str) -> str:
    return unicodedata.normalize("NFKC", with_powers_spelt(text)).replace("_", " ")


def _scan(text: str, unit: str) -> Iterator[tuple[int, int, float | None]]:
    words = list(_WORD.finditer(text))
    while words:
        spans = (
            (n, text[words[0].start() : words[n - 1].end()]) for n in range(min(_LONGEST_PHRASE, len(words)), 0, -1)
        )
        length, scale = next(((n, scale) for n, span in spans if (scale := amount_scale(span, unit))), (1, None))
        yield words[0].start(), words[length - 1].end(), scale
        del words[:length]


def _phrases(text: str, unit: str) -> Iterator[Phrase]:
    for start, end, scale in _scan(text, unit):
        if scale is None:
            continue
        phrase, after = text[start:end], text[end:]
        clause = re.split(r"[()\[\];:\u3001]|,(?!\d)", text[:start])[-1]
        opener = text[: start - len(clause)][-1:]
        earlier, last = ["", "", *_WORD.findall(clause.casefold())][-2:]
        has_in = bool(re.match(rf"({_IN})\b", phrase, re.IGNORECASE))
        is_number = last.replace(" ", "").isdigit() and not _HARMLESS.fullmatch(last) and not has_in
        is_limit = bool(re.search(r"[<>\u2264\u2265=]", clause) or _THRESHOLD.fullmatch(earlier if is_number else last))
        is_power = bool(_POWER_OF_TEN.fullmatch(squash(last))) and not has_in
        if (is_number and (is_limit or not is_power)) or (phrase[0].isdigit() and is_limit):
            continue
        is_rate = bool(clause.rstrip().endswith("/") or _RATE.fullmatch(last) or re.match(r"\^?[-\u2212]1", after))
        is_unknown = bool(last) and not (has_in or is_rate or _HARMLESS.fullmatch(last) or amount_scale(last, unit))
        is_bracketed = bool(re.search(r"[(\[][^)\]]*$", text[:start]))
        is_set_apart = bool(
            is_bracketed
            or is_power
            or _FOREIGN_THOUSAND.fullmatch(last)
            or _UNREAD_MULTIPLE.fullmatch(last)
            or re.search(r"(?i)\b(units?|einheit|unité|unidade?)\s*:\s*\w+\s*$", text[:start])
            or re.fullmatch(_IN, earlier)
            or re.fullmatch(_OF, last)
            or clause.rstrip().endswith(".")
        )
        unread = clause.split()[-2 if re.fullmatch(_OF, last) and clause.split()[1:] else -1] if last else None
        if not (is_unknown and (is_set_apart or opener in (",", ":", "("))):
            unread = None
        if times := re.match(r"\s*[x*/\u00d7]\s*10+\b", after):
            unread, is_set_apart = times[0].strip(), True
        is_introduced = (
            has_in or not last or bool(_HARMLESS.fullmatch(last)) or (scale != 1 and not phrase[0].isdigit())
        )
        yield Phrase(phrase, scale, unread, is_set_apart, is_introduced, is_rate)


def loose_multiple(text: str, unit: str) -> tuple[str, bool] | None:
    """A multiple that is part of no unit, and whether it is set apart, as in "(thousands)" or "in millions"."""
    text = _tidied(text)
    if unit in ("t", "kg") and (mass := _DOUBTFUL_MASS.search(text)):
        return mass[0], True
    area = _DOUBTFUL_AREA.search(text) if unit == "ha" else None
    if area and not phrases_in(text, unit):
        return area[1], True
    for start, end, scale in _scan(text, unit):
        word = squash(text[start:end])
        is_alone = bool(
            re.search(rf"([(\[:]|\b({_IN}|x|by)|\u00d7)[\s'x\u00d7]*$", text[:start], re.IGNORECASE)
            and re.match(rf"\W*$|\.?\s*[)\],]|\s+({_OF})\b", text[end:])
        )
        is_telling = is_alone or (len(word) >= _SHORTEST_MULTIPLE_ALONE and word not in ("miles", "mille"))
        is_multiple = word.removeprefix("x") in multiples() and (is_alone or not word.isdigit())
        if scale is None and ((is_multiple and is_telling) or _UNREAD_MULTIPLE.fullmatch(word)):
            return text[start:end], is_alone
    return None


def is_a_multiple(cell: str) -> bool:
    word = squash(cell)
    return word in multiples() and word.isalpha() and len(word) >= _SHORTEST_MULTIPLE_ALONE and word != "miles"


def is_only_a_unit(cell: str) -> bool:
    return cell.strip() not in NAMES and any(amount_scale(cell, unit) for unit in ("ha", "t"))


def scale_of_cell(cell: str, unit: str) -> float | None:
    """Of a cell in a column of units: None if it names none, and NaN if it has a word that is not understood."""
    if scale := amount_scale(cell, unit):
        return scale
    found = [each for each in phrases_in(f"({cell})", unit) if not each.is_rate]
    if not found:
        return float("nan") if _DOUBTFUL_MASS.match(_tidied(cell)) and unit in ("t", "kg") else None
    is_clear = len({each.scale for each in found}) == 1 and not any(each.unread for each in found)
    return found[0].scale if is_clear and not loose_multiple(cell, unit) else float("nan")
