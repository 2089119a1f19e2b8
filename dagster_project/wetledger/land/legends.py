"""What each code means: a legend's row, with its layer's constants where that is blank."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.declarations import LEGEND, declared
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import quoted
from wetledger.ingest.folder import Classing
from wetledger.ingest.grid import Feed
from wetledger.ingest.source import Source
from wetledger.land.side_tables import LISTED_AREA, checked, read_side_table

_NO_MEANING = ("code", "name", "stratum", LISTED_AREA)


@dataclass(frozen=True)
class Entry:
    code: str
    name: str  # different for each code
    row: int | None
    cells: dict[str, str]


@dataclass(frozen=True)
class Legend:
    layer: str
    file: str
    sheet: str | None = None
    entries: list[Entry] | None = None  # with no file, every code means the constants alone
    constants: dict[str, str] = field(default_factory=dict)
    line: int | None = None  # of its block in the settings
    lone_name: str | None = None

    def entry(self, code: str) -> Entry | None:
        if self.entries is None:
            return Entry(
                code, f"{self.layer} {code}" if self.lone_name is None else self.lone_name, self.line, self.constants
            )
        exact, loose = self._by_code
        return exact.get(plain_code(code)) or loose.get(loosely(code))

    @cached_property
    def _by_code(self) -> tuple[dict[str, Entry], dict[str, Entry]]:
        """Capitals and a decimal comma count only where two codes differ in nothing else."""
        exact = {each.code: each for each in self.entries or ()}
        alike = Counter(map(loosely, exact))
        return exact, {loosely(code): each for code, each in exact.items() if alike[loosely(code)] == 1}


def plain_code(text: str) -> str:
    """A spreadsheet turns 7 into 7.0, and 007 into 7."""
    whole = re.fullmatch(
        r"([-+]?\d{1,30})(?:[.,]0{1,2}|\.0+)?", text := unicodedata.normalize("NFC", text.strip()), re.ASCII
    )
    return str(int(whole[1])) if whole else text


def loosely(code: str) -> str:
    return plain_code(code).casefold().replace(",", ".")


def read_legend(given: Classing, owner: str, findings: Findings) -> Legend | None:
    constants = _constants(given, owner, findings)
    if not given.has_legend:
        return (
            None
            if constants is None
            else Legend(given.name, SETTINGS_FILE, None, None, constants, given.line, given.lone_name)
        )
    read = given.legend and read_side_table(given.legend, given.decimal_mark, owner, findings)
    if not read or constants is None:
        return None
    source, rows = read[0], read[1].to_dicts()
    names, firsts = Counter(row["stratum"] or row["name"] for row in rows), dict[str, Entry]()
    for row in rows:
        code, name = plain_code(row["code"]), row["stratum"] or row["name"]
        name = f"{given.name} {code}" if not name else f"{name} ({code})" if names[name] > 1 else name
        if code in firsts:
            message = f"The code {quoted(code)} is also in row {firsts[code].row}. Keep only one row for each code."
            findings.add(
                Finding(
                    "duplicate_row",
                    message,
                    code="legend_code_repeated",
                    file=source.file,
                    row=row["_row"],
                    column="code",
                    sheet=source.sheet,
                    table=owner,
                )
            )
        firsts.setdefault(code, Entry(code, name, row["_row"], constants | _cells(row)))
    return Legend(given.name, source.file, source.sheet, list(firsts.values()), constants, given.line)


def _cells(row: dict[str, Any]) -> dict[str, str]:
    given = {name: cell for name, cell in row.items() if cell is not None and name[0] != "_"}
    return {
        name: str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
        for name, cell in given.items()
        if name not in _NO_MEANING
    }


def _constants(given: Classing, owner: str, findings: Findings) -> dict[str, str] | None:
    """Held to the contract of a legend's cells."""
    cells: dict[str, Any] = dict.fromkeys(declared(LEGEND).columns) | {"code": "-"}
    cells |= {name: text.strip() or None for name, text in given.constants.items()}
    source = Source(Feed(LEGEND, SETTINGS_FILE, Path()), None, 0, [], True, constants={"code": "-"} | given.constants)
    text = pl.DataFrame(
        [cells | {"_file": SETTINGS_FILE}], schema=dict.fromkeys([*cells, "_file", "_sheet", "_column"], pl.String)
    )
    row = checked(source, text.with_columns(_row=pl.lit(given.line, pl.Int64)), None, own := Findings())
    for finding in own:
        findings.add(
            replace(finding, table=owner, message=f"{finding.message} This is one of the constants of {given.name}.")
        )
    return None if own.fatal_errors() else _cells(row.row(0, named=True))
