"""Comparing a run's documents with those that its own database gives, which has been compared already."""

from collections.abc import Iterator
from pathlib import Path

from wetledger.audit.claims import Claims
from wetledger.audit.findings import AuditFinding, differs, not_checked
from wetledger.audit.pages import compare_page
from wetledger.audit.values import is_same_text
from wetledger.audit.workbooks import compare_workbook
from wetledger.reports.documents import DOCUMENTS
from wetledger.reports.index import INDEX

ALL_DOCUMENTS = (*DOCUMENTS, INDEX)
_OF_ANOTHER_RELEASE = "An earlier release wrote this file, and this release writes it differently."


def compare_documents(run: Path, fresh: Path, claims: Claims) -> Iterator[AuditFinding]:
    """Compare each document with its like in the folder `fresh`, which lacks any that could not be written again."""
    for name in ALL_DOCUMENTS:
        if name not in claims.checksums:
            # The first format had no documents, and the index came later still.
            is_due = not claims.is_earlier or (name != INDEX and "crt4_soils.csv" in claims.checksums)
            if is_due:
                yield differs(name, "Every published run has this file, but the manifest does not list it.")
        elif (run / name).is_file() and (found := _compare(run / name, fresh / name, claims)):
            yield not_checked(name, _OF_ANOTHER_RELEASE) if claims.is_earlier else found


def _compare(stored: Path, fresh: Path, claims: Claims) -> AuditFinding | None:
    if not fresh.is_file():
        return differs(stored.name, "This document could not be recreated from the run's database.")
    if stored.suffix == ".html":
        return compare_page(stored, fresh, other_library="matplotlib" in claims.other_versions)
    if stored.suffix == ".xlsx":
        return compare_workbook(stored, fresh, other_library="xlsxwriter" in claims.other_versions)
    if is_same_text(*(path.read_text(encoding="utf-8", errors="replace") for path in (stored, fresh))):
        return None
    return differs(stored.name, "The index does not match the run's files.")
