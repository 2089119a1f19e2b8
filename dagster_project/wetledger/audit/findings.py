"""What verifying a run finds."""

from dataclasses import dataclass
from typing import Literal

NOT_CHECKED: Literal["not_checked"] = "not_checked"


@dataclass(frozen=True)
class AuditFinding:
    severity: Literal["error", "note"]
    check: Literal["checksum", "rebuild", "version", "correction", "signature", "not_checked"]
    file: str | None
    message: str


def differs(file: str | None, message: str) -> AuditFinding:
    """Return the error that a file is not what the run's inputs give."""
    return AuditFinding("error", "rebuild", file, message)


def not_checked(file: str, why: str) -> AuditFinding:
    """Return the note that the verdict does not cover all of a file."""
    return AuditFinding("note", NOT_CHECKED, file, why)
