"""Checking a large file as it is read, on the guess that its first batch tells how to read the rest."""

from collections.abc import Iterator

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.numbers import Evidence, NumberFormat
from wetledger.ingest.raw_files import FileReader, RawFile
from wetledger.ingest.source import Source
from wetledger.store.tables import with_text
from wetledger.validate.checked_files import LoadSummary
from wetledger.validate.contracts import Contract
from wetledger.validate.control_totals import ControlTotals
from wetledger.validate.numbers import decide_formats, is_in_doubt, stated_mark, written_numbers
from wetledger.validate.options import RowOptions


class OnePass:
    def __init__(self, reader: FileReader, options: RowOptions) -> None:
        self._reader, self._conditions = reader, options
        self._guess: _Guess | None = None

    def rows(self) -> Iterator[pl.DataFrame]:
        """Typed, with their text."""
        for text in self._reader.batches():
            assert self._reader.source
            self._guess = self._guess or _Guess(self._reader.source, self._conditions)
            yield with_text(self._guess.checked(text), text)

    def holds(self, file: RawFile, findings: Findings, kept: LoadSummary) -> bool:
        """If so, what was found is handed over. If not, the rows must be checked again from their stored text."""
        guess, source, of_formats = self._guess, file.source, Findings(lists_all=True)
        if not guess or not source or source.totals or source.headers_again or guess.doubt_came_late:
            return False
        if decide_formats(source, guess.mark, guess.evidence, of_formats) != guess.formats:
            return False
        for tally in (file.of_header, of_formats.tally(), guess.findings.tally(), file.of_rows):
            findings.absorb(tally)
        kept.files.append(guess.control_totals.close(findings))
        return True


class _Guess:
    def __init__(self, source: Source, options: RowOptions) -> None:
        self._source, self._conditions = source, options
        self.mark, self.findings = stated_mark(source, options.decimal_mark), Findings(options.waivers)
        self.evidence = {name: Evidence() for name in written_numbers(source)}
        self.formats: dict[str, NumberFormat] = {}
        self.control_totals = ControlTotals(source, pl.DataFrame())
        self.doubt_came_late = self._is_in_doubt = False
        self._contract: Contract | None = None

    def checked(self, text: pl.DataFrame) -> pl.DataFrame:
        source, options = self._source, self._conditions
        if not self._is_in_doubt and is_in_doubt(source, self.mark, [text.select(list(self.evidence))]):
            self._is_in_doubt, self.doubt_came_late = True, self._contract is not None
        for name, each in self.evidence.items() if self._is_in_doubt else ():
            each.take(text["_row"], text[name])
        if not self._contract:
            self.formats = decide_formats(source, self.mark, self.evidence, Findings())
            self._contract = Contract(source, self.formats, options, ())
        self.control_totals.take(rows := self._contract.checked(text, self.findings))
        return rows
