"""What a submission's rows of organic soil are, by their codes and columns first and their words last."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from wetledger.basics.declarations import WETLAND_USES
from wetledger.submissions.checks import distinct_areas
from wetledger.submissions.model import Line, Submission, agree

_COAST = re.compile("coast|mangrove|tidal|salt ?marsh|seagrass", re.IGNORECASE)
_NEAR = 1e-4  # two tables give the same land to about this part of its area


@dataclass
class Soil:
    line: Line  # that has its area
    stratum: str
    source: str
    state: str | None  # drained, rewetted or undrained; None if it is in doubt
    task: str | None  # what the user should decide or confirm
    # The rows of Table 4(II) that have its gases, which other soils may share. None if its land use has no area there.
    drainage: list[Line] | None = None

    @property
    def is_in_4ii(self) -> bool:
        return "area" in self.line.cells

    @property
    def area_kha(self) -> float:
        return _area(self.line)

    @property
    def is_farmed(self) -> bool:
        """Tell whether our tables put its N2O in Table 3.D."""
        return self.state == "drained" and self.line.land_use in ("cropland", "grassland")

    @property
    def table(self) -> str:
        return "drained_organic_soils" if self.state == "drained" else "rewetted_organic_soils"


@dataclass
class OrganicSoils:
    soils: list[Soil]
    # Lines of Tables 4.A to 4.F that overlap rows of Table 4(II) in a way that nothing tells. Those rows are the soils.
    overlapping: list[Line]

    @property
    def entered(self) -> list[Soil]:
        return [soil for soil in self.soils if soil.state]


def cited(submission: Submission, line: Line, column: str) -> str:
    return f"{Path(submission.file).name}, {line.sheet}, {line[column].address}"


def stratum_of(line: Line, submission: Submission) -> str:
    """Name a line by its title, and by its row if another line of its table has that title too."""
    table = next(each for each in submission.tables if each is line.path[0] or each is line)
    is_shared = any(other.title == line.title and other.row < line.row for other in table.walk())
    return f"{line.title} (row {line.row})" if is_shared else line.title


def organic_soils(submission: Submission) -> OrganicSoils:
    """Return each piece of organic soil once.

    Tables 4.A to 4.F have its carbon and its origin, and Table 4(II) its state and its other gases. Where lines of the
    first add up to rows of the second, those lines are the soils. Otherwise the rows of Table 4(II) are.
    """
    areas = distinct_areas(submission.drainage) if submission.drainage else []
    rows = [line for line in areas if line.soil == "organic" and line["area"].value]
    lines = [line for table in submission.soils.values() for line in table.leaves("organic_area") if _area(line)]
    with_rows = {row.land_use for row in rows}
    paired = _paired(rows, lines, submission)
    rows = [row for row in rows if not any(row in own for own in paired.values())]
    unpaired = {row.land_use for row in rows}

    def soil(line: Line, state_of: Line, drainage: list[Line] | None) -> Soil:
        source = cited(submission, line, "area" if line in rows else "organic_area")
        return Soil(line, stratum_of(line, submission), source, *_state(state_of, submission), drainage)

    found = OrganicSoils([soil(row, row, [row]) for row in rows], [])
    for line in lines:
        if line in paired:
            found.soils.append(soil(line, paired[line][0], paired[line]))
        elif {line.land_use, line.broad_use} & unpaired:
            found.overlapping.append(line)
        else:
            found.soils.append(soil(line, line, [] if {line.land_use, line.broad_use} & with_rows else None))
    return found


def _area(line: Line) -> float:
    return line["area" if "area" in line.cells else "organic_area"].value or 0


def _paired(rows: list[Line], lines: list[Line], submission: Submission) -> dict[Line, list[Line]]:
    """Return the rows of Table 4(II) that each line is a part of. Single rows go first, and then each state's."""
    by_state = defaultdict(list)
    for row in rows:
        by_state[row.land_use, row.is_converted, _state(row, submission)[0]].append(row)
    paired: dict[Line, list[Line]] = {}
    for group in [*([row] for row in rows), *by_state.values()]:
        free_rows = [row for row in group if not any(row in own for own in paired.values())]
        free = [line for line in lines if line not in paired and free_rows and _may_be_in(line, free_rows[0])]
        area = math.fsum(map(_area, free_rows))
        for chosen in _likely_sets(free, free_rows):
            # A row of the CRT says all that a line with no carbon does, and keeps its name from year to year.
            tells_more = free_rows[0].is_converted is None or any(line["organic_soils"].value for line in chosen)
            if tells_more and math.isclose(math.fsum(map(_area, chosen)), area, rel_tol=_NEAR):
                paired |= dict.fromkeys(chosen, free_rows)
                break
    return paired


def _may_be_in(line: Line, row: Line) -> bool:
    is_of_its_origin = row.is_converted in (None, line.is_converted) and row.origin in (None, "unknown", line.origin)
    return line.land_use == row.land_use and is_of_its_origin


def _likely_sets(lines: list[Line], rows: list[Line]) -> Iterator[list[Line]]:
    """Yield only sets that have a reason to belong together, as some set of many lines would fit by chance."""
    if not lines:
        return
    yield lines
    yield [line for line in lines if line["organic_soils"].value]
    yield [line for line in lines if any(line.label.startswith(row.label) for row in rows)]
    for is_converted in (False, True):
        yield [line for line in lines if line.is_converted == is_converted]
    yield from ([line] for line in lines)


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
