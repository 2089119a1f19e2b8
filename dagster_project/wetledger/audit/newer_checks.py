"""The checks that are newer than a run. They become notes while it is rebuilt, and their files are named."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from wetledger.audit.corrections import corrections
from wetledger.audit.findings import AuditFinding, not_checked
from wetledger.basics.findings import Finding
from wetledger.basics.words import listed
from wetledger.store.runs import INPUTS_FOLDER


class NewerChecks:
    def __init__(self, run: Path) -> None:
        self._passed_over: set[tuple[str, str]] = set()  # the files and rows that the run took for notes
        self._known_rules: set[str] = set()
        self._lowered: dict[tuple[str, str | None], Finding] = {}  # the first for each correction and file
        try:
            then = pl.read_csv((run / "findings.csv").read_bytes(), infer_schema=False)
            # Before findings had codes, every release began that note with these words.
            is_note = pl.col("message").str.starts_with("Took this row as")
            was_passed_over = pl.col("code") == "row_passed_over" if "code" in then else is_note
            self._passed_over = set(then.filter(was_passed_over).select("file", "row").rows())
            self._known_rules = set(then.get_column("rule", default=pl.Series(dtype=pl.String)))
        except (OSError, pl.exceptions.PolarsError):  # which its checksum shows
            pass

    def lowers(self, error: Finding) -> bool:
        """Tell whether an error is of a listed new check, and remember it if so."""
        name = self._behind(error)
        if name:
            self._lowered.setdefault((name, error.file), error)
        return name is not None

    def _behind(self, error: Finding) -> str | None:
        # A cell that has no value cannot be estimated, whatever the run took its row for.
        if (error.file, str(error.row)) in self._passed_over and error.check != "value":
            return "reading_checks"
        for name, each in corrections().items():
            if error.code in each.codes or error.column in each.columns:
                return name
        return None

    def findings(self, rebuilt: pl.DataFrame) -> Iterator[AuditFinding]:
        """Name the checks that find fault with the run, given the rebuild's findings."""
        for (name, file), error in self._lowered.items():
            yield AuditFinding("note", "correction", None, f"{name}: {corrections()[name].says} {error.with_place}")
            why = (
                "This release would reject this input. "
                "The rebuild read as much of the input as possible, so the figures may be wrong."
            )
            yield not_checked(f"{INPUTS_FOLDER}/{file or ''}", why)
        if warning := sorted(set(rebuilt.filter(severity="warning")["rule"]) - self._known_rules):
            yield AuditFinding(
                "note",
                "correction",
                None,
                f"This release gives the run new warnings, from the checks named {listed(warning)}.",
            )
