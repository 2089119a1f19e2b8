"""Checking the files of a method's table, and classifying their rows in the same pass. A worker may do either."""

from dataclasses import dataclass
from itertools import starmap
from pathlib import Path

from wetledger.basics.findings import Findings, Tally
from wetledger.estimate.activity_data import ClassifiedRows, classify
from wetledger.estimate.methods import METHODS
from wetledger.ingest.models.parcels import ModelOutputs
from wetledger.ingest.raw_files import FileReader, RawFile
from wetledger.store.tables import with_text
from wetledger.validate.checked_files import LoadSummary, checked_file, checked_rows
from wetledger.validate.one_pass import OnePass
from wetledger.validate.options import RowOptions


@dataclass(frozen=True)
class CheckedFiles:
    rows: ClassifiedRows
    findings: Tally
    load_summary: LoadSummary


def check_files(
    table: str, files: list[RawFile], options: RowOptions, models: ModelOutputs | None, folder: Path
) -> CheckedFiles:
    """Check and classify files whose text is stored. Rows that name a model's output take its figures."""
    findings, load_summary = Findings(options.waivers), LoadSummary()
    batches = checked_rows(files, options, findings, load_summary)
    if models:
        batches = (models.fill(rows, findings) for rows in batches)
    return CheckedFiles(classify(METHODS[table], batches, {}, folder), findings.tally(), load_summary)


def check_in_one_pass(
    table: str, reader: FileReader, options: RowOptions, folder: Path
) -> tuple[RawFile, CheckedFiles]:
    """Read, check and classify a large file. If its first rows misled, check its stored text again."""
    findings, load_summary, guess = Findings(options.waivers), LoadSummary(), OnePass(reader, options)
    rows = classify(METHODS[table], guess.rows(), {}, folder)
    file = reader.stored_as(rows.parts.files)
    if not guess.holds(file, findings, load_summary):
        rows = classify(
            METHODS[table], starmap(with_text, checked_file(file, options, findings, load_summary)), {}, folder
        )
    return file, CheckedFiles(rows, findings.tally(), load_summary)
