"""What a submission's rows of organic soil are, by their codes and columns first and their words last."""

import re
from dataclasses import dataclass
from pathlib import Path

from wetledger.basics.declarations import WETLAND_USES
from wetledger.submissions.checks import distinct_areas
from wetledger.submissions.model import Line, Submission, agree

_COAST = re.compile("coast|mangrove|tidal|salt ?marsh|seagrass", re.IGNORECASE)


@dataclass
class Soil:
    line: Line
    stratum: str
    source: str
    state: str | None  # drained, rewetted or undrained; None if it is in doubt
    task: str | None  # what the user should decide or confirm

    @property
    def is_in_4ii(self) -> bool:
        return "area" in self.line.cells

    @property
    def area_kha(self) -> float:
        return self.line["area" if self.is_in_4ii else "organic_area"].value or 0

    @property
    def table(self) -> str:
        return "drained_organic_soils" if self.state == "drained" else "rewetted_organic_soils"


def cited(submission: Submission, line: Line, column: str) -> str:
    return f"{Path(submission.file).name}, {line.sheet}, {line[column].address}"


def organic_soils(submission: Submission) -> list[Soil]:
    """Table 4(II)'s rows, and those of Tables 4.A to 4.F for a land use that has none there."""
    areas = distinct_areas(submission.drainage) if submission.drainage else []
    lines = [(line, "area") for line in areas if line.soil == "organic" and line["area"].value]
    covered = {line.broad_use for line, _ in lines}
    for table in (table for use, table in submission.soils.items() if use not in covered):
        lines += [(line, "organic_area") for line in table.leaves("organic_area") if line["organic_area"].value]
    soils: dict[str, Soil] = {}
    for line, column in lines:
        stratum = line.title + f" (row {line.row})" * (line.title in soils)
        soils[stratum] = Soil(line, stratum, cited(submission, line, column), *_state(line, submission))
    return list(soils.values())


def _state(line: Line, submission: Submission) -> tuple[str | None, str | None]:
    fixed = next((each for each in line.path if each.kind == "water"), None)
    if line.land_use in (None, "wetlands"):
        return None, "land_use"
    if not (fixed and fixed.water) and _COAST.search(line.title):
        return None, "coast"
    if line.water:
        return line.water, None
    if line.land_use == "peat_extraction":
        return "drained", None
    if fixed:  # the table's "Other", which is where our own puts undrained soil
        return "undrained", "is_other"
    if line.land_use not in WETLAND_USES and (_loses_carbon(line, submission) or _is_cultivated(line, submission)):
        return "drained", "is_drained"
    return None, "state"


def _loses_carbon(line: Line, submission: Submission) -> bool:
    own = line if "organic_soils" in line.cells else submission.soils.get(line.broad_use or "")
    return own is not None and (own["organic_soils"].value or 0) < 0


def _is_cultivated(line: Line, submission: Submission) -> bool:
    """Whether Table 3.D's area is all the organic soil of cropland, or of that and grassland."""
    stated = submission.cultivated["area"].value if submission.cultivated else None
    areas = {use: (table.summed("organic_area") or 0) * 1000 for use, table in submission.soils.items()}
    return stated is not None and any(
        line.land_use in uses and agree(stated, sum(areas.get(use, 0) for use in uses), slack=1e-3 * stated)
        for uses in (["cropland"], ["cropland", "grassland"])
    )
