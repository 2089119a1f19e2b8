"""From a file's text to its typed rows, with every fault found on the way."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.ingest.layout.rows import decoded
from wetledger.ingest.raw_files import RawFile, RawTable
from wetledger.validate.adding import added_up
from wetledger.validate.contracts import Contract
from wetledger.validate.control_totals import ControlTotals, FileSummary
from wetledger.validate.numbers import decide_formats, gather_evidence, stated_mark
from wetledger.validate.options import RowOptions


@dataclass
class LoadSummary:
    """What is learnt of some files as their rows go by."""

    files: list[FileSummary] = field(default_factory=list)
    added: list[pl.DataFrame] = field(default_factory=list)


def taken_together(table: RawTable) -> list[list[RawFile]]:
    """Group a table's files: each is checked alone, except those whose rows are added up."""
    added = [file for file in table.files if _adds_up(file)]
    alone = [[file] for file in table.files if not _adds_up(file)]
    return [*alone, added] if added else alone


def _adds_up(file: RawFile) -> bool:
    return bool(file.source and file.source.feed.mapping and file.source.feed.mapping.add_up)


def checked_rows(
    files: list[RawFile], options: RowOptions, findings: Findings, kept: LoadSummary
) -> Iterator[pl.DataFrame]:
    """Yield the typed rows of a group of files, added up if their mapping asks for it."""
    batches = (rows for file in files for rows, _ in checked_file(file, options, findings, kept))
    if (source := files[0].source) and _adds_up(files[0]):
        sums, parts = added_up(batches, source.feed.table, findings)
        kept.added.append(parts)
        yield from sums
    else:
        yield from batches


def checked_file(
    file: RawFile, options: RowOptions, findings: Findings, kept: LoadSummary
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Check a file against its contract, and yield each batch both typed and as text."""
    findings.absorb(file.of_header)
    if source := file.source:
        mapping, column = source.feed.mapping, source.unit_column
        mark = stated_mark(source, options.decimal_mark)
        formats = decide_formats(source, mark, gather_evidence(source, mark, file.batches), findings)
        texts = (decoded(text, mapping) for text in file.batches([column])) if column else ()
        units = (unit for text in texts for unit in text.to_series().drop_nulls().unique())
        contract = Contract(source, formats, options, units)
        control_totals = ControlTotals(source, contract.totals())
        for text in file.batches():
            control_totals.take(rows := contract.checked(text, findings))
            yield rows, text
        kept.files.append(control_totals.close(findings))
    findings.absorb(file.of_rows)
