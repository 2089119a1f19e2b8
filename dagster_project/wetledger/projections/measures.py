"""The rows of measures.csv as measures: the land that each matches, what it changes, and how fast."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from wetledger.basics.declarations import MEASURES, Column, tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.limits import MOST_SCENARIOS
from wetledger.basics.numbers import FIGURE, OTHER_MARK
from wetledger.basics.words import closest, quoted, recognise
from wetledger.estimate.factors.national import comparable, read_cell
from wetledger.land.conversions import CONVERSIONS
from wetledger.land.kinds import DRAINED
from wetledger.projections.options import ProjectionOptions

Row = dict[str, Any]
Cells = tuple[tuple[str, Any], ...]
BASELINE, ALL = "baseline", "all"
BLANK = "(blank)"  # clears a cell, where an empty one keeps it
_NEW = "new_"
_OF_ALL_ITS_ROWS = ("cost_per_ha", "yearly_cost_per_ha", "order", "restores")
_NEVER_NEW = ("year", "area_ha", "reason", "included_in", "source")


@dataclass(frozen=True)
class Match:
    table: str
    cells: Cells


@dataclass(frozen=True)
class Move:
    """The rows of one measure that match the same land. Most measures have one move."""

    scenario: str
    measure: str
    match: Match
    new_table: str
    new_cells: Cells
    rows: tuple[Row, ...]  # in the order of their years

    @property
    def row_numbers(self) -> list[int]:
        return sorted({row["_row"] for row in self.rows})

    def stated(self, column: str) -> Any:
        """Return a cell that holds for all its rows, such as a cost."""
        return next((row[column] for row in self.rows if row[column] is not None), None)

    def finding(self, check: str, message: str, column: str | None = None, *, code: str) -> Finding:
        return finding_in(self.rows[-1], check, message, column, code=code)


def finding_in(row: Row, check: str, message: str, column: str | None, *, code: str) -> Finding:
    place = {"file": row["_file"], "sheet": row["_sheet"], "row": row["_row"], "column": column}
    return Finding(check, message, code=code, table=MEASURES, **place)


def read_moves(
    rows: pl.DataFrame, columns: Mapping[str, Collection[str]], options: ProjectionOptions, findings: Findings
) -> list[Move]:
    """Return the moves of the sound rows. `columns` has those of each table, with any that its factors read."""
    last_year = options.last_year
    found: dict[tuple[str, str, Match], list[tuple[Row, str, Cells]]] = defaultdict(list)
    for row in rows.sort("year", "_position").iter_rows(named=True):
        reader = _RowReader(row, columns, options.decimal_mark, findings)
        match, new_cells = reader.match(), reader.new_cells()
        if row["year"] <= last_year:
            reader.fault("year", "measure_in_the_past", f"The year must be after last_year, which is {last_year}.")
        for scenario in reader.scenarios() if reader.is_sound else ():
            found[scenario, row["measure"], match].append((row, reader.new_table, new_cells))
    moves = []
    for (scenario, measure, match), own in found.items():
        _check_rows(own, findings)
        moves.append(Move(scenario, measure, match, *own[0][1:], tuple(row for row, *_ in own)))
    if len({move.scenario for move in moves}) > MOST_SCENARIOS:
        message = f"There are more than {MOST_SCENARIOS} scenarios, which is the limit. Remove some scenarios."
        findings.add(moves[-1].finding("value", message, "scenario", code="too_many_scenarios"))
    return sorted(moves, key=lambda move: min(row["_position"] for row in move.rows))


def _check_rows(rows: list[tuple[Row, str, Cells]], findings: Findings) -> None:
    """Report the rows of one move that contradict an earlier one."""
    for at, (row, *change) in enumerate(rows):
        for earlier, *its_change in rows[:at]:
            unlike = [
                name
                for name in _OF_ALL_ITS_ROWS
                if None not in (row[name], earlier[name]) and row[name] != earlier[name]
            ]
            other = f"Row {earlier['_row']} is for the same measure and the same land"
            if row["year"] == earlier["year"]:
                fault = finding_in(
                    row,
                    "duplicate_row",
                    f"{other}, in the same year. Remove one of the two rows.",
                    "year",
                    code="measure_year_repeated",
                )
            elif change != its_change or unlike:
                message = (
                    f"{other}, but has different values. "
                    "Use the same values in both rows, or give this row another measure name."
                )
                fault = finding_in(row, "value", message, next(iter(unlike), "measure"), code="measure_rows_differ")
            else:
                continue
            findings.add(fault)
            break


class _RowReader:
    def __init__(
        self, row: Row, columns: Mapping[str, Collection[str]], decimal_mark: str | None, findings: Findings
    ) -> None:
        self._row, self._columns, self._decimal_mark, self._findings = row, columns, decimal_mark, findings
        self.table = row["table"] or DRAINED
        self.new_table = row["new_table"] or self.table
        self.is_sound = True

    def fault(self, column: str, code: str, message: str) -> None:
        self._findings.add(finding_in(self._row, "value", message, column, code=code))
        self.is_sound = False

    def scenarios(self) -> list[str]:
        names = list(dict.fromkeys(filter(None, map(str.strip, self._row["scenario"].split(";")))))
        if not names or BASELINE in map(str.lower, names):
            self.fault(
                "scenario",
                "scenario_name_invalid",
                "Give a scenario name other than baseline. The baseline cannot have measures.",
            )
        return names if self.is_sound else []

    def match(self) -> Match:
        given = {header: header for header in self._own_headers() if not header.startswith(_NEW)}
        return Match(self.table, tuple(self._cells(given, self._columns[self.table], tables()[self.table].columns)))

    def new_cells(self) -> Cells:
        given = {header: header.removeprefix(_NEW) for header in self._own_headers() if header.startswith(_NEW)}
        # A conversion's own columns say what is cleared.
        declared = tables()[CONVERSIONS].columns | tables()[self.new_table].columns
        own = [name for name in self._columns[self.table] if name not in tables()[self.table].columns]
        known = [name for name in (*declared, *self._columns[self.new_table], *own) if name not in _NEVER_NEW]
        return tuple(self._cells(given, known, declared))

    def _own_headers(self) -> list[str]:
        return [
            header
            for header, cell in self._row.items()
            if cell is not None and not header.startswith("_") and header not in tables()[MEASURES].columns
        ]

    def _cells(
        self, given: dict[str, str], known: Collection[str], declared: Mapping[str, Column]
    ) -> Iterator[tuple[str, Any]]:
        for header, written in given.items():
            cell = self._row[header]
            if (name := recognise(written, known)) is None:
                table = self.table if header == written else self.new_table
                near = closest(written, known)
                fix = (
                    f'Did you mean "{header.removesuffix(written)}{near}"?'
                    if near
                    else "Add the column to that table, or remove it from this file."
                )
                self.fault(
                    header,
                    "measure_column_unknown",
                    f"{table} has no column {quoted(written)} that a measure can use. {fix}",
                )
            elif header != written and cell.lower() == BLANK:
                yield name, None
            elif (header != written or name in declared) and self._may_be_thousands(cell):
                message = (
                    f"The separator in {quoted(cell)} could be a decimal mark or a thousands separator. Write the "
                    "number without a thousands separator, and with more or fewer than three decimal places."
                )
                self.fault(header, "decimal_mark_unclear", message)
            elif name in declared:
                value, broken = read_cell(name, declared[name], cell)
                if broken:
                    self.fault(header, broken.code, broken.explain(cell))
                yield name, value
            elif header == written:
                yield name, pl.DataFrame({name: [cell]}).select(comparable((), name)).item()
            else:
                yield name, cell.replace(",", ".") if re.fullmatch(FIGURE, cell) and "." not in cell else cell

    def _may_be_thousands(self, cell: str) -> bool:
        separator = OTHER_MARK[self._decimal_mark or "."]
        return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}[{separator}]\d{{3}}", cell))
