"""Which row of a CRF or CRT table is part of which.

Rows differ by Party, so the fixed ones are known by their labels. A Party's own rows are nested by their indents, or
else by their sums.
"""

import re
from itertools import groupby, pairwise

from wetledger.submissions.model import Line, agree

_SOIL = re.compile(r"total (organic|mineral) soils?", re.IGNORECASE)
_WATER = re.compile(r"(drained|rewetted) (organic|mineral) soils?$|other( \(please specify\)|:.*)?$", re.IGNORECASE)
_FULL_CODE = re.compile(r"4\s?(?:\(II\))?\.\s?([A-H](?:\.(?:\d+|[a-z]|[ivx]+))*)\.?(?=\s)")
_SHORT_CODE = re.compile(r"((?:[A-H]|\d)(?:\.\d)+|(?:[A-H]|\d)(?=\.))\.?\s")
_TOO_DEEP = 99  # the CRF gives its deepest rows no indent at all


def classify(line: Line, *, is_subdivision: bool, has_full_codes: bool, land: str | None) -> None:
    """`land` is the letter of a table that is for one land use."""
    full = _FULL_CODE.match(line.label)
    short = None if has_full_codes or is_subdivision else _SHORT_CODE.match(line.label)
    # Under H, a Party's own row may bear the code of another table.
    if found := (full if has_full_codes or land else None) or short:
        code = tuple(found[1].split("."))
        line.kind, line.code = "land", (land, *code) if land and code[0] != land else code
    elif land is None and _SOIL.match(line.label):
        line.kind = "soil"
    elif land is None and not is_subdivision and _WATER.match(line.label):
        line.kind = "water"


def nest(top: Line, lines: list[Line], additive: list[str]) -> None:
    for (before, line), following in zip(pairwise([top, *lines]), lines[1:], strict=False):
        if following.kind == "soil" and _may_be_a_category(line, before, following):
            line.kind = "group" if _heads_a_group(line, following, lines) else line.kind
    _disown_namesakes(lines)
    above = [top]
    for kind, run in groupby(lines, key=lambda line: line.kind):
        if kind == "own":
            _nest_own(above[-1], list(run), additive)
            continue
        for line in run:
            while len(above) > 1 and not _may_hold(above[-1], line):
                above.pop()
            above[-1].adopt(line)
            above.append(line)
    for line in lines:
        line.kind = line.kind.replace("group", "own")


def _disown_namesakes(lines: list[Line]) -> None:
    """What is indented beneath "Drained", "Rewetted" or "Other" is the Party's own, whatever it is called."""
    indent = 0
    for line in (each for each in lines if each.kind != "own"):
        if line.kind != "group" and 0 < indent < line.indent:
            line.kind, line.code = "own", ()
        else:
            indent = line.indent if line.kind == "water" else 0


def _may_be_a_category(line: Line, before: Line, soil: Line) -> bool:
    """A Party may call a category of its own "Other", as the fixed row of each soil is called."""
    opens_the_soils = before.kind == "land" or ("organic" in soil.label.lower() and "specify" not in line.label.lower())
    return line.kind == "own" or (line.kind == "water" and line.label.lower().startswith("other") and opens_the_soils)


def _heads_a_group(line: Line, soil: Line, lines: list[Line]) -> bool:
    """A Party's own category has soil rows beneath it. Its last row of organic soil only has them after it."""
    if line.indent and soil.indent:
        return line.indent < soil.indent
    before = next((each for each in reversed(lines[: lines.index(line)]) if each.kind in ("soil", "land")), None)
    return not (before and "organic" in before.label.lower() and "mineral" in soil.label.lower())


def _may_hold(parent: Line, line: Line) -> bool:
    if line.kind == "land":
        return (
            parent.kind == "land" and len(parent.code) < len(line.code) and line.code[: len(parent.code)] == parent.code
        )
    order = ["land", "group", "soil", "water"]
    return order.index(parent.kind) < order.index(line.kind)


def _nest_own(parent: Line, lines: list[Line], additive: list[str]) -> None:
    at = 0
    runs: list[tuple[Line, list[Line]]] = []
    while at < len(lines):
        end = at + 1
        while end < len(lines) and (lines[end].indent or _TOO_DEEP) > (lines[at].indent or _TOO_DEEP):
            end += 1
        runs.append((lines[at], lines[at + 1 : end]))
        at = end
    if len(runs) == len(lines) and not _adds_up(parent, lines, additive):
        by_sums = _by_sums(lines, additive)
        runs = by_sums if _adds_up(parent, [line for line, _ in by_sums], additive) else runs
    for line, below in runs:
        parent.adopt(line)
        _nest_own(line, below, additive)


def _by_sums(lines: list[Line], additive: list[str]) -> list[tuple[Line, list[Line]]]:
    runs, rest = [], list(lines)
    while rest:
        line = rest.pop(0)
        has_number = any(line[column].value for column in additive)
        size = next((n for n in range(1, len(rest) + 1) if has_number and _adds_up(line, rest[:n], additive)), 0)
        runs.append((line, rest[:size]))
        del rest[:size]
    return runs


def _adds_up(whole: Line, parts: list[Line], columns: list[str]) -> bool:
    return all(
        agree(
            whole[column].value or 0,
            sum(part[column].value or 0 for part in parts),
            (each[column] for each in (whole, *parts)),
        )
        for column in columns
        if whole[column].text
    )
