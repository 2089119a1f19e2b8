"""The names that readers see in place of our codes, from contracts/names.toml."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache

from pydantic import BaseModel, ConfigDict

from wetledger.basics.packaged import CONTRACTS
from wetledger.basics.words import listed

_BETWEEN_CELLS = re.compile(r", (?=\w+=)")


class DeclaredNames(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    cells: dict[str, str]
    words: dict[str, dict[str, str]]
    tables: dict[str, str]
    checks: dict[str, str]


@cache
def declared_names() -> DeclaredNames:
    return DeclaredNames(**tomllib.loads((CONTRACTS / "names.toml").read_text(encoding="utf-8")))


def class_name(cells: Mapping[str, Sequence[str]]) -> str:
    """Name the class whose columns have these words: "grassland converted from cropland, temperate climate"."""
    phrases = {column: _phrase(column, words) for column, words in cells.items()}
    if "land_use" in phrases and "previous_land_use" in phrases:
        phrases["land_use"] += " " + phrases.pop("previous_land_use")
    return ", ".join(phrases.values())


def class_name_of(label: str) -> str:
    """Name a class from its stored label, such as "land_use=grassland|cropland, climate=temperate"."""
    parts = [part.partition("=") for part in _BETWEEN_CELLS.split(label)]
    cells = {column: words.split("|") for column, equals, words in parts if equals}
    # A label such as "all classes" has no cells. A user's own text may only look as if it had some.
    return class_name(cells) if len(cells) == len(parts) else label


def _phrase(column: str, words: Sequence[str]) -> str:
    names = declared_names()
    whole_phrases = names.words.get(column, {})
    if len(words) > 1 and whole_phrases.keys() & set(words):
        return listed([_phrase(column, [word]) for word in words], "or")
    if words[0] in whole_phrases:
        return whole_phrases[words[0]]
    if column in names.cells:
        return names.cells[column].format(listed([word.replace("_", " ") for word in words], "or"))
    own_words = [f'"{word}"' for word in words]
    return f"{column.replace('_', ' ')} {listed(own_words, 'or')}"


def capitalised(text: str) -> str:
    """Return the text with a capital first letter, and its other letters as they are."""
    return text[:1].upper() + text[1:]
