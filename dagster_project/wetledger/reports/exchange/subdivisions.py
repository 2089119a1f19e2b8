"""The user's table of which subdivision takes which rows, and its template."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.declarations import activity_tables, side_tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.packaged import sql_text
from wetledger.basics.words import listed, quoted, recognise, slug, suggest
from wetledger.ingest.grid import Feed
from wetledger.land.side_tables import read_side_table
from wetledger.reports.exchange.lines import Line, Lines
from wetledger.store.tables import GUARDED, as_typed
from wetledger.store.warehouse import Warehouse, identifier, literal

_TABLE = "subdivisions"
_MOST_STRATA = 200  # to list for a line in the template


@dataclass(frozen=True)
class _Choice:
    row: int
    line: str
    subdivision: str | None
    cells: dict[str, str]


class Subdivisions:
    def __init__(self, path: Path | None, lines: Lines, run: Warehouse, findings: Findings) -> None:
        self._file, self._lines, self._run, self._findings = str(path), lines, run, findings
        self._columns = {name: set(run.types(name)) for name in activity_tables() if name in run.names()}
        self._columns = {name: columns for name, columns in self._columns.items() if "_position" in columns}
        read = path and read_side_table(Feed(_TABLE, str(path), path), None, _TABLE, findings)
        self._choices = [choice for row in (read[1].to_dicts() if read else ()) if (choice := self._choice(row))]
        self._selectors = sorted({column for choice in self._choices for column in choice.cells})
        self._used: set[int] = set()
        self._tied: set[int] = set()

    def _fault(self, row: int, column: str, code: str, message: str) -> None:
        self._findings.add(Finding("value", message, code=code, file=self._file, row=row, column=column))

    def _choice(self, row: dict[str, Any]) -> _Choice | None:
        row = {column: as_typed(cell) if isinstance(cell, str) else cell for column, cell in row.items()}
        named = {line.name: line for line in self._lines.all.values() if line.subdivisions}
        if not (name := recognise(row["line"], named)):
            advice = suggest(row["line"], named) if named else "The file has no subdivisions on any line."
            self._fault(
                row["_row"],
                "line",
                "line_has_no_subdivisions",
                f"The exchange file has no subdivisions of {quoted(row['line'])}. {advice}",
            )
            return None
        own, given = named[name].subdivisions, row["subdivision"]
        subdivision = (
            given if given in (None, *own) else next((n for n in own if n.casefold() == given.casefold()), None)
        )
        if given and not subdivision:
            self._fault(
                row["_row"],
                "subdivision",
                "subdivision_unknown",
                f"{name} has no subdivision {quoted(given)}. Its subdivisions are {listed(map(quoted, own))}.",
            )
        fixed = side_tables()[_TABLE].columns
        cells = {column: cell for column, cell in row.items() if cell and column not in fixed and column[0] != "_"}
        for column in [each for each in cells if not any(each in columns for columns in self._columns.values())]:
            self._fault(
                row["_row"],
                column,
                "subdivision_column_unknown",
                "No activity table of the run has this column, so this row cannot match any activity data.",
            )
        words = {column for table in activity_tables().values() for column in table.of_kind("word")}
        cells = {column: slug(cell) if column in words else str(cell) for column, cell in cells.items()}
        return _Choice(row["_row"], name, subdivision, cells)

    def selected_sql(self) -> str:
        """Each activity row's cells, where the table names them. Any other is left blank, to keep the groups few."""

        def cell(column: str, columns: set[str]) -> str:
            named = ", ".join(literal(choice.cells[column]) for choice in self._choices if column in choice.cells)
            text = f"{identifier(column)}::varchar" if column in columns else "null::varchar"
            text = f"regexp_replace({text}, {literal(GUARDED)}, '\\1')"
            return f"if({text} in ({named}), {text}, null)"

        selects = [
            f"select {literal(name)}, _position, [{', '.join(cell(each, columns) for each in self._selectors)}] "
            f"from {identifier(name)}"
            for name, columns in self._columns.items()
            if self._selectors
        ]
        nothing = "select '' as table_name, 0::bigint as position, []::varchar[] as chosen_by where false"
        return " union all ".join([nothing, *selects])

    def taking(self, line: Line, chosen_by: list[str | None] | None) -> str | None:
        """As in factors.csv, the row with the most matches wins, and a tie is an error."""
        cells = dict(zip(self._selectors, chosen_by or (), strict=False))
        fitting = [each for each in self._choices if each.line == line.name and each.cells.items() <= cells.items()]
        self._used |= {each.row for each in fitting}
        most = max((len(each.cells) for each in fitting), default=0)
        best = [each for each in fitting if len(each.cells) == most]
        if (
            other := next((each for each in best if each.subdivision != best[0].subdivision), None)
        ) and other.row not in self._tied:
            self._tied.add(other.row)
            self._fault(
                other.row,
                "subdivision",
                "subdivision_rows_tie",
                f"Row {best[0].row} assigns the same activity data to a different subdivision. "
                "Make one of the two rows more specific.",
            )
        # What a Party lists under "Other" may be any kind of land, so even a lone one is not taken for granted.
        is_plain = len(line.subdivisions) == 1 and not line.part.startswith("other")
        return best[0].subdivision if best else line.subdivisions[0] if is_plain else None

    def warn_of_unused(self) -> None:
        for choice in (each for each in self._choices if each.row not in self._used):
            message = f"This row matches none of the run's activity data for the line {choice.line}."
            self._findings.add(
                Finding(
                    "value",
                    message,
                    code="subdivision_row_unused",
                    file=self._file,
                    row=choice.row,
                    own_severity="warning",
                )
            )

    def template(self, undecided: set[str]) -> pl.DataFrame:
        """A row for each stratum of those lines, or one for a line with too many."""
        strata: dict[str, set[str]] = {name: set() for name in sorted(undecided)}
        choices = {line.name: " | ".join(line.subdivisions) for line in self._lines.all.values()}
        for *place, found in self._run.query(sql_text("exchange/strata"), {"most": _MOST_STRATA + 1}).rows():
            strata.get(self._lines.taking(*place).name, set()).update(found or ())
        rows = [
            (name, stratum, None, choices[name])
            for name, found in strata.items()
            for stratum in (sorted(found) if 0 < len(found) <= _MOST_STRATA else [None])
        ]
        return pl.DataFrame(rows, dict.fromkeys(["line", "stratum", "subdivision", "choices"], pl.String), orient="row")
