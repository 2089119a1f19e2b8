"""Reading one Party's workbooks as a series of years."""

from collections.abc import Mapping
from pathlib import Path

from wetledger.basics.errors import UsageError
from wetledger.ingest.grid import UnreadableError
from wetledger.submissions.model import Submission
from wetledger.submissions.reading import read_submissions


def read_series(workbooks: Mapping[str, Path]) -> list[Submission]:
    """Return each year once, in order. `workbooks` has each file under the name that a message should give it."""
    by_year: dict[int, tuple[str, Submission]] = {}
    for name, path in workbooks.items():
        for submission in _sound(name, path):
            if submission.year is None:
                raise UsageError(f"{name} does not state its year.")
            for other_name, other in by_year.values():
                if other.year == submission.year or other.party != submission.party:
                    raise UsageError(
                        f"{name} and {other_name} are for the same year, or for different Parties. "
                        "Use only one of them."
                    )
            by_year[submission.year] = name, submission
    return [by_year[year][1] for year in sorted(by_year)]


def _sound(name: str, path: Path) -> list[Submission]:
    try:
        years, faults = read_submissions(path)
    except UnreadableError as error:
        years, faults = [], [error]
    if faults:
        raise UsageError(f"{' '.join(filter(None, [name, faults[0].sheet]))}: {faults[0]}")
    return years
