"""Reviewing workbooks: every check on every year, gathered."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.basics.words import listed, quoted, recognise, suggest
from wetledger.ingest.formats.xlsx import WORKBOOK_SUFFIXES
from wetledger.ingest.grid import UnreadableError
from wetledger.ingest.watching import is_litter
from wetledger.submissions import checks, matrices
from wetledger.submissions.comparing import differences
from wetledger.submissions.model import GASES, LANDS, Line, ReviewFinding, Submission
from wetledger.submissions.ranking import folded, frame_of, ranked
from wetledger.submissions.reading import read_submissions
from wetledger.submissions.tier_1 import ZONES, implied_factors

_RANGE = pl.Struct({"climate": pl.String, "lower": pl.Float64, "upper": pl.Float64})
_FACTORS = pl.Schema(
    {
        **dict.fromkeys(["sheet", "cell", "title"], pl.String()),
        "value": pl.Float64(),
        "unit": pl.String(),
        "tier_1": pl.List(_RANGE),
        "within": pl.List(pl.String),
        **dict.fromkeys(["default", "default_set"], pl.String()),
    }
)


@dataclass(frozen=True)
class Reviewed:
    """One workbook. If it holds several years, all are checked, and the figures and notes are those of the last."""

    file: str
    party: str | None
    year: int | None
    totals_kt: dict[str, float | None]
    total_keys: dict[str, str | None]  # where there is no number
    land_area_kha: float | None
    findings: pl.DataFrame
    implied_factors: pl.DataFrame
    differing_totals_kt: dict[str, float | None]  # the table's own, where they are not our sums


@dataclass(frozen=True)
class Review:
    """The figures of the latest year, and the findings of all."""

    party: str | None
    year: int | None
    totals_kt: dict[str, float | None]
    land_area_kha: float | None
    findings: pl.DataFrame
    workbooks: list[Reviewed]
    leading: pl.DataFrame  # the errors and warnings, each once for all its years


def workbook_files(paths: list[Path]) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        if not path.exists():
            raise UsageError(f"There is no file {path}.")
        inside = sorted(each for each in path.glob("*") if each.suffix.lower() in WORKBOOK_SUFFIXES)
        files += [each for each in inside if not is_litter(each)] if path.is_dir() else [path]
    if not files:
        raise UsageError("Name a workbook, or a folder that contains workbooks.")
    return list(dict.fromkeys(files))


def zones_of(climate: str | None) -> tuple[str, ...]:
    if climate is not None and not recognise(climate, ZONES):
        raise UsageError(f"{quoted(climate)} is not a climate zone. {suggest(climate, ZONES)}")
    return tuple(zone for zone in ZONES if climate is None or recognise(climate, [zone]))


def review_workbooks(paths: list[Path], climate: str | None, run: Path | None) -> Review:
    zones, read = zones_of(climate), [_read(path) for path in workbook_files(paths)]
    submissions = [submission for years, _ in read for submission in years]
    across = _across_years(submissions)
    for submission, remark in _against(run, submissions) if run else ():
        across[id(submission)].append(remark)
    workbooks = [_reviewed(years, unread, across, zones) for years, unread in read]
    latest = max(workbooks, key=lambda each: each.year or 0)
    findings = ranked(pl.concat(each.findings for each in workbooks))
    figures = latest.party, latest.year, latest.totals_kt, latest.land_area_kha
    return Review(*figures, findings, workbooks, folded(findings))


def _reviewed(
    years: list[Submission], unread: list[ReviewFinding], across: dict[int, list[ReviewFinding]], zones: tuple[str, ...]
) -> Reviewed:
    last = years[-1]
    found = [(last, remark) for remark in (*unread, *checks.keys(last))]
    for each in years:
        factors = list(implied_factors(each, zones))
        own = [*checks.faults(each), *(remark for factor in factors for remark in factor.remarks()), *across[id(each)]]
        own += [*matrices.balance(each.matrix), *matrices.against_the_land_tables(each)] if each.matrix else []
        found += [(each, remark) for remark in own if remark.severity != "note" or each is last]
    rows = [
        (
            *(each.line.sheet, each.line[each.column].address, each.line.title, each.value, each.unit),
            [{"climate": zone, "lower": low, "upper": high} for zone, (low, high) in each.ranges.items()],
            *(each.within, each.default, each.default_set),
        )
        for each in factors
    ]
    table = last.drainage or Line("", 0, "", {})
    return Reviewed(
        last.file,
        last.party,
        last.year,
        totals_kt={gas.upper(): table.summed(gas) for gas in GASES},
        total_keys={gas.upper(): ",".join(sorted(table[gas].keys)) or None for gas in GASES},
        land_area_kha=last.matrix.area_kha if last.matrix else None,
        findings=frame_of(found),
        implied_factors=pl.DataFrame(rows, schema=_FACTORS, orient="row"),
        differing_totals_kt={gas.upper(): table[gas].value for gas in checks.differing_totals(table)},
    )


def _against(run: Path, submissions: list[Submission]) -> Iterator[tuple[Submission, ReviewFinding]]:
    if not (tables := run / "tables.xlsx").is_file():
        raise UsageError(f"The run {run} has no tables.xlsx to compare with. Name a published run.")
    try:
        by_year = {each.year: each for each in read_submissions(tables)[0]}
    except UnreadableError as error:
        raise UsageError(f"{tables}: {error}") from error
    for each in submissions:
        if ours := by_year.get(each.year):
            found = list(differences(each, ours)) or [
                ReviewFinding("note", "run", "The workbook's figures match the run.")
            ]
        else:
            found = [ReviewFinding("warning", "run", f"The run has no year {each.year}, so nothing was compared.")]
        yield from ((each, remark) for remark in found)


def _read(path: Path) -> tuple[list[Submission], list[ReviewFinding]]:
    try:
        years, faults = read_submissions(path)
    except UnreadableError as error:
        return [Submission(str(path), None, None)], [ReviewFinding("error", "schema", str(error), error.sheet)]
    remarks = [ReviewFinding("error", "schema", f"The sheet was not reviewed. {each}", each.sheet) for each in faults]
    return years, remarks + list(_missing(years[-1]) if not faults else ())


def _missing(submission: Submission) -> Iterator[ReviewFinding]:
    parts: dict[str, Any] = {"4(II)": submission.drainage, "4.1": submission.matrix, "3.D": submission.cultivated}
    parts |= {f"4.{letter}": submission.soils.get(use) for letter, use in LANDS.items()}
    if absent := [name for name, part in parts.items() if not part]:
        severity = "note" if absent == ["4.1"] else "warning"  # our own tables.xlsx need not have a matrix
        yield ReviewFinding(
            severity, "schema", f"These tables are missing or empty, so they were not reviewed: Table {listed(absent)}."
        )


def _across_years(submissions: list[Submission]) -> dict[int, list[ReviewFinding]]:
    """By the id of the later submission of each pair."""
    found: dict[int, list[ReviewFinding]] = defaultdict(list)
    by_party = defaultdict(list)
    for submission in sorted(submissions, key=lambda each: each.year or 0):
        by_party[(submission.party or "").casefold()].append(submission)
    for years in by_party.values():
        for earlier, later in pairwise(each for each in years if each.matrix and each.year):
            if earlier.matrix and later.matrix and earlier.year:
                follows = later.year == earlier.year + 1
                found[id(later)] += matrices.continuity(earlier.matrix, later.matrix, earlier.year, follows=follows)
                if not follows:
                    message = (
                        f"The nearest earlier land matrix is for {earlier.year}, which is not the year before. "
                        "Only the total areas were compared."
                    )
                    found[id(later)].append(ReviewFinding("note", "continuity", message, later.matrix.sheet))
    return found
