"""A submission's notation keys, as rows of notation_keys.csv for the categories that get no rows."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from wetledger.basics.declarations import WETLAND_USES
from wetledger.basics.notation_keys import TO_EXPLAIN
from wetledger.submissions.findings import shown
from wetledger.submissions.model import Line, Submission, land_categories
from wetledger.submissions.soils import Soil, cited

NOWHERE = "but does not say where the emissions are included"
# The categories of Table 4(II)'s methane, by soil and state.
_METHANE = {
    ("organic", "drained"): ("3C8", "3C9"),
    ("organic", "rewetted"): ("3C10",),
    ("mineral", "rewetted"): ("3C13",),
}


def carried_key(keys: frozenset[str], source: str) -> tuple[str, str]:
    """The one key for several, and its reason. Our IE must lead to an estimate, so one that leads nowhere is NE."""
    said = f"{source} has {','.join(sorted(keys)) or 'nothing'}"
    if keys and keys <= {"NO", "NA"}:
        return max(keys), f"{said}."
    return "NE", f"{TO_EXPLAIN} {said}, {NOWHERE}." if "IE" in keys and "NE" not in keys else f"{TO_EXPLAIN} {said}."


def category_keys(submission: Submission, soils: list[Soil], with_stocks: set[str]) -> Iterator[dict[str, Any]]:
    """`with_stocks` has the categories that have rows in stock_changes, whose keys are there too."""
    entered = {soil.line.category for soil in soils if soil.state} | with_stocks
    in_doubt: dict[str | None, float] = defaultdict(float)
    for soil in (each for each in soils if not each.state):
        in_doubt[soil.line.category] += soil.area_kha
    for category in (code for (_, origin), code in land_categories().items() if origin != "unknown"):
        if category in in_doubt and category not in with_stocks:
            reason = f"{TO_EXPLAIN} {shown(in_doubt[category])} kha of organic soil is still to be classified."
            yield {"category": category, "key": "NE", "reason": reason}
        elif category not in entered and (line := line_of(submission, category)):
            keys = frozenset(key for each in line.walk() for key in each["organic_area"].keys)
            if keys and not line.summed("organic_area"):
                key, reason = carried_key(keys, cited(submission, line, "organic_area"))
                yield {"category": category, "key": key, "reason": reason}
    states = {soil.state for soil in soils}
    for (soil_type, state), codes in _METHANE.items():
        table = submission.drainage
        if table and not (soil_type == "organic" and states & {state, None}):
            lines = [each for each in table.walk() if (each.kind, each.soil, each.water) == ("water", soil_type, state)]
            keys = frozenset(key for line in lines for key in line["ch4"].keys)
            if keys and not any(line.leaves("ch4") for line in lines):
                key, reason = carried_key(keys, f"{cited(submission, lines[0], 'ch4')}, together with similar rows,")
                yield from ({"category": code, "key": key, "reason": reason} for code in codes)


def line_of(submission: Submission, category: str) -> Line | None:
    """Return the category's own line or, where the table has none, the nearest above."""
    use, origin = next(land for land, code in land_categories().items() if code == category)
    table = submission.soils.get("wetlands" if use in WETLAND_USES else use or "")
    coded = [line for line in table.walk() if line.kind == "land"] if table else []
    above = (line for line in coded if line.is_converted == (origin != "same"))
    return next((line for line in coded if line.category == category), next(above, table))
