"""Changing settings in the text of inventory.toml, with its comments and layout as they were."""

import re
from collections.abc import Mapping

import tomlkit


def with_settings(text: str, settings: Mapping[str, str | int]) -> str:
    """Return the text with these values. A setting that it lacks goes on a new line beneath last_year."""
    document = tomlkit.parse(text)
    new = {name: value for name, value in settings.items() if name not in document}
    document.update({name: value for name, value in settings.items() if name not in new})
    text = tomlkit.dumps(document)
    # tomlkit would add it last, beneath any comments that introduce the first table.
    line_end = "\r\n" if "\r\n" in text else "\n"
    added = "".join(line_end + tomlkit.dumps({name: value}).rstrip() for name, value in new.items())
    return re.sub(r"(?m)^[ \t\"']*last_year\b[^\r\n]*", lambda line: line[0] + added, text, count=1)
