"""TO_CLASSIFY.md: what a submission leaves to the compiler, and what was read beside what was entered."""

from collections import defaultdict

from wetledger.basics.notation_keys import TO_EXPLAIN
from wetledger.basics.words import year_ranges
from wetledger.submissions.findings import shown
from wetledger.submissions.model import agree

SET_ASIDE = "unclassified.csv"
# One that ends with a colon is shown only with its rows.
_TASKS = {
    "climate": (
        "Fill in `climate` in every row, because a submission does not state it. "
        "Split any row that covers several climate zones."
    ),
    "nutrient": (
        "Fill in `nutrient` where you know it. For drained land, also fill in `drainage`. "
        "If a cell is blank, the default is used."
    ),
    "coast": (
        f"These rows look like coastal wetlands, so they were put in `{SET_ASIDE}` and are not in the inventory. "
        "Enter them in `coastal_wetlands`:"
    ),
    "state": (
        "The submission does not show whether these soils are drained, wet or flooded. "
        f"They were put in `{SET_ASIDE}` and are not in the inventory:"
    ),
    "land_use": (
        "The submission does not state the land use or the kind of wetland of these rows. "
        f"They were put in `{SET_ASIDE}` and are not in the inventory:"
    ),
    "overlapping": (
        "These lines of Tables 4.A to 4.F do not add up to the areas in Table 4(II), so the areas in Table 4(II) "
        "were entered. With `--implied-factors`, the carbon of these lines is in `stock_changes`. If you know "
        "whether each line is drained or rewetted, enter it as activity data with its own factors instead:"
    ),
    "remaining": (
        "Table 4(II) does not say which land was converted, so all of it was entered as land remaining in its "
        "category. Some of that land may belong to these lines of converted land:"
    ),
    "mineral": (
        "These mineral soils were not entered. "
        "If they are wetland soils, enter them in `mineral_soils` or `flooded_land`:"
    ),
    "keys": "These areas were not entered, because the submission reports them as `NE`, `C` or `IE`:",
    "emissions": (
        "These emissions do not belong to any area that was entered. "
        "The run does not calculate them, and takes them from `other_estimates`:"
    ),
    "moved": (
        "The run reports all N2O from drained cropland and grassland in Table 3.D. "
        "The submission reports these amounts in Table 4(II):"
    ),
    "rest": (
        "The total of the land sector differs from the sum of its tables, for example because of indirect N2O. "
        "These differences were entered in `other_estimates` as category 4.H:"
    ),
    "national": (
        "The other sectors were not entered, because Summary 1 and Summary 2 could not be read in these workbooks:"
    ),
    "gwp": (
        "The CRT requires the GWPs of AR5. If you change `gwp`, also convert the fluorinated gases in "
        "`other_estimates`, because they are in CO2 equivalent. The inventory uses the submission's GWPs:"
    ),
    "uncertainty": (
        "A submission's tables do not state uncertainties. Add them in `stock_changes`, in `other_estimates` and in "
        "any `factors.csv`. Until you do, the uncertainty intervals are too narrow."
    ),
    "explain": (
        f"Replace each reason that begins with `{TO_EXPLAIN}` with your own reason. "
        "Until you do, that `NE` is exported without an explanation."
    ),
    "waived": (
        "The submission's own areas fail these checks. "
        "Each error has a waiver in `waivers.csv`, which expires after one year:"
    ),
    "matrix": "The cells of the land matrix do not add up to its total. They were entered unchanged:",
    "is_drained": (
        "These soils were entered as drained, because they lose carbon or are counted in Table 3.D. "
        "Move any that are not drained to `rewetted_organic_soils`:"
    ),
    "is_other": (
        "These soils were entered as undrained, because Table 4(II) lists them as neither drained nor rewetted. "
        "Correct any that are drained or rewetted:"
    ),
    "factors_like": (
        "There are no default factors for the land use of these rows. Fill in `factors_like`, or give national factors:"
    ),
    "undrained": "There are no default factors for undrained soils. Give national factors for these rows:",
    "unknown": (
        "The submission does not state the previous land use of this converted land. "
        "Fill in `previous_land_use` if you know it:"
    ),
    "nowhere": (
        "The submission reports these sources as `IE` but does not say where they are included, so they were entered "
        "as `NE`. If a source is included in this inventory, write `IE` and fill in `included_in`:"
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
        lines = [
            "# Still to classify",
            "",
            "This inventory was started from a submission. Each row names the workbook cell that it came from.",
            "",
        ]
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
