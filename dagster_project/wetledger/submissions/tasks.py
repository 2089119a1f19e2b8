"""TO_CLASSIFY.md: what a submission leaves to the compiler, and what was read beside what was entered."""

from collections import defaultdict

from wetledger.basics.notation_keys import TO_EXPLAIN
from wetledger.basics.words import year_ranges
from wetledger.submissions.findings import shown
from wetledger.submissions.model import agree

SET_ASIDE = "unclassified.csv"
# One that ends with a colon is shown only with its rows.
_TASKS = {
    "climate": "Give every row its `climate`, which a submission does not state. Split a row that spans several zones.",
    "nutrient": "Give `nutrient`, and on drained land `drainage`, where you know them. A blank takes the default.",
    "coast": f"Not entered, but in `{SET_ASIDE}`: coast. Put it in `coastal_wetlands`:",
    "state": f"Not entered, but in `{SET_ASIDE}`: nothing shows whether this soil is drained, wet or under water:",
    "land_use": f"Not entered, but in `{SET_ASIDE}`: the land use, or the kind of wetland, is not stated:",
    "overlapping": (
        "These lines do not add up to Table 4(II)'s rows, so those rows were entered. With implied factors, the carbon "
        "of these lines is in `stock_changes`. If you know which soil each line is, give it rows and factors instead:"
    ),
    "remaining": (
        "Table 4(II) does not say which of its land was converted, so all was entered as remaining in its use. "
        "Some of it may be on these lines:"
    ),
    "mineral": "Not entered: mineral soils. If they are wetland soils, put them in `mineral_soils` or `flooded_land`:",
    "keys": "Not entered: these areas are not estimated, confidential or included elsewhere:",
    "emissions": "Not reproduced: these emissions are on no area that was entered, and are in `other_estimates`:",
    "moved": "Table 4(II) has this N2O. The run puts all that of drained cropland and grassland in Table 3.D:",
    "rest": "In `other_estimates` as 4.H: what the land sector's total has beyond its tables, such as indirect N2O:",
    "national": "Not entered: the other sectors, as the workbook's Summary 1 and Summary 2 could not be read:",
    "gwp": (
        "The submission's GWPs were kept. If you change `gwp`, also convert the fluorinated gases in "
        "`other_estimates`, which are in CO2 equivalent. The CRT asks for AR5:"
    ),
    "uncertainty": (
        "A workbook states no uncertainty. Give it in `stock_changes`, in `other_estimates` and in any `factors.csv`. "
        "Until then, the intervals are too narrow."
    ),
    "explain": (
        f"Replace each reason that begins with `{TO_EXPLAIN}` by your own. Until then, its `NE` is exported with none."
    ),
    "waived": "The submission's own areas fail these checks. Each has a waiver in `waivers.csv`, which lasts one year:",
    "matrix": "The land matrix's cells do not add up to its total, and were entered as they are:",
    "is_drained": "Entered as drained, as they lose carbon or count in Table 3.D. Move any that are not:",
    "is_other": "Entered as undrained, as Table 4(II) calls them neither drained nor rewetted. Move any that are:",
    "factors_like": "These have no defaults of their own. Give `factors_like`, or national factors:",
    "undrained": "Undrained soils have no defaults. Give national factors for:",
    "unknown": "These were converted from an unstated use. Give `previous_land_use` if you know it:",
    "nowhere": (
        "Written as `NE`, as the submission's `IE` does not say where. If it is here, give `IE` and `included_in`:"
    ),
}


class Tasks:
    def __init__(self, *, needs_a_climate: bool) -> None:
        self._needs_a_climate = needs_a_climate
        self._rows: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._sums: list[tuple[int, str, float, float]] = []

    def add(self, task: str, subject: str, year: int) -> None:
        self._rows[task][subject].append(year)

    def compare(self, year: int, figure: str, read: float, entered: float) -> None:
        self._sums.append((year, figure, read, entered))

    def as_markdown(self) -> str:
        lines = ["# Still to classify", "", "The rows come from a submission, and each cites its cell.", ""]
        for task, text in _TASKS.items():
            if self._rows[task] or (text.endswith(".") and (task != "climate" or self._needs_a_climate)):
                lines.append(f"- {text}")
                names = self._rows[task].items()
                lines += [f"  - `{name.replace('`', chr(39))}` ({year_ranges(years)})" for name, years in names]
        lines += ["", "## What was read and what was entered", "", "The lists above explain each difference.", ""]
        lines += ["| Year | Figure | Read | Entered | Difference |", "|---|---|--:|--:|--:|"]
        for year, figure, read, written in (each for each in self._sums if any(each[2:])):
            gap = "none" if agree(read, written) else shown(written - read)
            lines.append(f"| {year} | {figure} | {shown(read)} | {shown(written)} | {gap} |")
        return "\n".join(lines) + "\n"
