"""A review as one HTML page, which loads nothing."""

from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from wetledger.basics.errors import UsageError
from wetledger.reports.html import render
from wetledger.submissions.outcome import Review


def write_review(review: Review, path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"The name of the page must end in .html. Change the name {path}.")
    template = files("wetledger.submissions") / "review.html.j2"
    try:
        path.write_text(render(template, review=review, version=version("wetledger")), encoding="utf-8", newline="\n")
    except OSError as error:
        raise UsageError(f"Cannot write {path}: {error.strerror}.") from error
