"""How much of a coastal soil's carbon its stratum's earlier spells of drainage, rewetting and extraction have spent."""

import json
from collections.abc import Iterator
from itertools import pairwise

from wetledger.estimate.methods.method import Turn


def recall(turns: list[Turn]) -> Iterator[str | None]:
    """For each turn, the year in which its spell began, and the earlier spells with their lengths."""
    spells: list[tuple[str, int]] = []
    kind, since = _kind(turns[0]), turns[0]["start_year"] or turns[0]["year"]
    yield None
    for last, turn in pairwise(turns):
        is_new_start = (turn["start_year"] or 0) > turn["previous_year"]
        if _kind(turn) != kind or (kind == "drainage" and is_new_start):
            begins = turn["start_year"] if is_new_start else turn["year"]
            spells.append((kind, (turn["previous_year"] + 1 if _kind(turn) == kind else begins) - since))
            kind, since = _kind(turn), begins
        elif kind == "drainage" and turn["start_year"] != last["start_year"]:  # another date for the same drainage
            spells, since = [], turn["start_year"]
        has_lost = any(earlier in ("drainage", "extraction") for earlier, _ in spells)
        yield json.dumps([since, spells]) if has_lost else None


def _kind(turn: Turn) -> str:
    if turn["activity"] == "rewetting":
        return "planted" if turn["planted"] == "yes" else "unplanted"
    return "drainage" if turn["activity"] == "drainage" else "extraction"


def standing(history: str, stock: float | None, loss: float | None, gain: float | None) -> tuple[int, float | None]:
    """The year in which the present spell began, and the t C/ha that were then spent, if the factors tell."""
    since, spells = json.loads(history)
    spent = 0.0
    for kind, years in spells:
        rate = {"drainage": loss, "planted": gain and -gain, "unplanted": 0, "extraction": stock}[kind]
        if rate is None or stock is None:
            return since, None
        spent = min(stock, max(0, spent + rate * years))
    return since, spent
