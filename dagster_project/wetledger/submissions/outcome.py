"""Reviewing workbooks: every check on every year, gathered."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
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
from wetledger.submissions.model import GASES, LANDS, Remark, Submission
from wetledger.submissions.reading import read_submissions
from wetledger.submissions.tier_1 import ZONES, implied_factors

_FINDINGS = pl.Schema(
    {
        **dict.fromkeys(["check", "severity", "file"], pl.String()),
        "year": pl.Int64(),
        **dict.fromkeys(["sheet", "cell"], pl.String()),
        "row": pl.Int64(),
        "message": pl.String(),
    }
)
_RANGE = pl.Struct({"climate": pl.String, "lower": pl.Float64, "upper": pl.Float64})
_FACTORS = pl.Schema(
    {
        **dict.fromkeys(["sheet", "cell", "title"], pl.String()),
        "value": pl.Float64(),
        "unit": pl.String(),
        "tier_1": pl.List(_RANGE),
        "within": pl.List(pl.String),
        "default": pl.String(),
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


@dataclass(frozen=True)
class Review:
    """The figures of the latest year, and the findings of all."""

    party: str | None
    year: int | None
    totals_kt: dict[str, float | None]
    land_area_kha: float | None
    findings: pl.DataFrame
    workbooks: list[Reviewed]


def workbook_files(paths: list[Path]) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        if not path.exists():
            raise UsageError(f"There is no file {path}.")
        inside = sorted(each for each in path.glob("*") if each.suffix.lower() in WORKBOOK_SUFFIXES)
        files += [each for each in inside if not is_litter(each)] if path.is_dir() else [path]
    if not files:
        raise UsageError("Name a workbook, or a folder that has some.")
    return list(dict.fromkeys(files))


def zones_of(climate: str | None) -> tuple[str, ...]:
    if climate is not None and not recognise(climate, ZONES):
        raise UsageError(f"{quoted(climate)} is not a climate zone. {suggest(climate, ZONES)}")
    return tuple(zone for zone in ZONES if climate is None or recognise(climate, [zone]))


def review_workbooks(paths: list[Path], climate: str | None) -> Review:
    zones, read = zones_of(climate), [_read(path) for path in workbook_files(paths)]
    across = _across_years([submission for years, _ in read for submission in years])
    workbooks = []
    for years, unread in read:
        last = years[-1]
        factors = list(implied_factors(last, zones))
        found = [(last, remark) for remark in (*unread, *checks.keys(last))]
        for each in factors:
            if each.ranges and not each.within:
                ranges = listed(f"{low:,.4g} to {high:,.4g} ({zone})" for zone, (low, high) in each.ranges.items())
                message = f"{each.row}: {each.value:,.4g} {each.unit} is outside Tier 1's {ranges}."
                found.append((last, Remark("note", "tier_1", message, each.sheet, each.cell)))
        for submission in years:
            own = [*checks.faults(submission), *(matrices.balance(submission.matrix) if submission.matrix else ())]
            found += [
                (submission, r) for r in (*own, *across[id(submission)]) if r.severity != "note" or submission is last
            ]
        rows = [
            (
                each.sheet,
                each.cell,
                each.row,
                each.value,
                each.unit,
                [{"climate": zone, "lower": low, "upper": high} for zone, (low, high) in each.ranges.items()],
                each.within,
                each.default,
            )
            for each in factors
        ]
        totals = {gas.upper(): last.drainage.summed(gas) if last.drainage else None for gas in GASES}
        keys = {
            gas.upper(): ",".join(sorted(last.drainage[gas].keys)) or None if last.drainage else None for gas in GASES
        }
        area = last.matrix.area_kha if last.matrix else None
        frames = _frame(found), pl.DataFrame(rows, schema=_FACTORS, orient="row")
        workbooks.append(Reviewed(last.file, last.party, last.year, totals, keys, area, *frames))
    latest = max(workbooks, key=lambda each: each.year or 0)
    findings = pl.concat(each.findings for each in workbooks)
    return Review(latest.party, latest.year, latest.totals_kt, latest.land_area_kha, findings, workbooks)


def _read(path: Path) -> tuple[list[Submission], list[Remark]]:
    try:
        years, faults = read_submissions(path)
    except UnreadableError as error:
        return [Submission(str(path), None, None)], [Remark("error", "schema", str(error), error.sheet)]
    remarks = [Remark("error", "schema", f"The sheet was not reviewed. {each}", each.sheet) for each in faults]
    return years, remarks + list(_missing(years[-1]) if not faults else ())


def _missing(submission: Submission) -> Iterator[Remark]:
    parts: dict[str, Any] = {"4(II)": submission.drainage, "4.1": submission.matrix, "3.D": submission.cultivated}
    parts |= {f"4.{letter}": submission.soils.get(use) for letter, use in LANDS.items()}
    if absent := [name for name, part in parts.items() if not part]:
        severity = "note" if absent == ["4.1"] else "warning"  # our own tables.xlsx need not have a matrix
        yield Remark(severity, "schema", f"Missing or empty, and so not reviewed: Table {listed(absent)}.")


def _across_years(submissions: list[Submission]) -> dict[int, list[Remark]]:
    """By the id of the later submission of each pair."""
    found: dict[int, list[Remark]] = defaultdict(list)
    by_party = defaultdict(list)
    for submission in sorted(submissions, key=lambda each: each.year or 0):
        by_party[(submission.party or "").casefold()].append(submission)
    for years in by_party.values():
        for earlier, later in pairwise(each for each in years if each.matrix and each.year):
            if earlier.matrix and later.matrix and earlier.year:
                follows = later.year == earlier.year + 1
                found[id(later)] += matrices.continuity(earlier.matrix, later.matrix, earlier.year, follows=follows)
                if not follows:
                    message = f"The matrix before this one is for {earlier.year}, so only their totals were compared."
                    found[id(later)].append(Remark("note", "continuity", message, later.matrix.sheet))
    return found


def _frame(found: list[tuple[Submission, Remark]]) -> pl.DataFrame:
    rows = [asdict(remark) | {"file": each.file, "year": each.year} for each, remark in found]
    frame = pl.DataFrame(rows, schema=_FINDINGS).with_columns(row=pl.col("cell").str.extract(r"(\d+)").cast(pl.Int64))
    rank = pl.col("severity").replace_strict({"error": 0, "warning": 1, "note": 2}, return_dtype=pl.Int8)
    return frame.sort(rank, "year", "sheet", "row", maintain_order=True)
