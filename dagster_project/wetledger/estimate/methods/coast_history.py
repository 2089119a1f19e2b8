"""How much of a coastal soil's carbon the earlier periods of drainage, rewetting and extraction have spent."""

import json
from collections.abc import Iterator
from itertools import pairwise

from wetledger.land.clock import TransitionRow


def recall(transitions: list[TransitionRow]) -> Iterator[str | None]:
    """Yield, for each transition, the year in which its period began, and the earlier periods with their lengths."""
    periods: list[tuple[str, int]] = []
    kind, since = _kind(transitions[0]), transitions[0]["start_year"] or transitions[0]["year"]
    yield None
    for last, transition in pairwise(transitions):
        is_new_start = (transition["start_year"] or 0) > transition["previous_year"]
        if _kind(transition) != kind or (kind == "drainage" and is_new_start):
            begins = transition["start_year"] if is_new_start else transition["year"]
            periods.append((kind, (transition["previous_year"] + 1 if _kind(transition) == kind else begins) - since))
            kind, since = _kind(transition), begins
        elif (
            kind == "drainage" and transition["start_year"] != last["start_year"]
        ):  # another date for the same drainage
            periods, since = [], transition["start_year"]
        has_lost = any(earlier in ("drainage", "extraction") for earlier, _ in periods)
        yield json.dumps([since, periods]) if has_lost else None


def _kind(transition: TransitionRow) -> str:
    if transition["activity"] == "rewetting":
        return "planted" if transition["planted"] == "yes" else "unplanted"
    return "drainage" if transition["activity"] == "drainage" else "extraction"


def standing(history: str, stock: float | None, loss: float | None, gain: float | None) -> tuple[int, float | None]:
    """Return the year in which the present period began, and the t C/ha that were then spent, if the factors tell."""
    since, periods = json.loads(history)
    spent = 0.0
    for kind, years in periods:
        rate = {"drainage": loss, "planted": gain and -gain, "unplanted": 0, "extraction": stock}[kind]
        if rate is None or stock is None:
            return since, None
        spent = min(stock, max(0, spent + rate * years))
    return since, spent
