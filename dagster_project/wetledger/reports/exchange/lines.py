"""The CRT's lowest lines, their variables in a Party's file, and which line takes a land's figures."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.packaged import SEEDS, seed_rows
from wetledger.basics.words import quoted
from wetledger.ingest.grid import Feed
from wetledger.land.side_tables import read_side_table
from wetledger.reports.exchange.base_file import BaseFile

WHOLE = ""  # in place of a subdivision's name, for a line that has none
_OF_THE_SOFTWARE = "All [IPCC Software]"
_NOT_WRITTEN = "total_area"  # which only shows that a subdivision exists
_OTHER_POOLS = ("mineral soils", "biomass", "dead organic matter")
_COAST, _PARTS_OF_UNMANAGED = "4.D.1.c.i", "unmanaged_"


@dataclass
class Line:
    code: str
    part: str
    origin: str | None = None
    variables: dict[str, dict[str, str]] = field(default_factory=dict)  # by subdivision and column
    needs_a_subdivision: bool = False
    has_numbers: bool = False  # in the Party's file

    @property
    def name(self) -> str:
        return f"{self.code} {self.part}"

    @property
    def pool(self) -> str:
        """Its part, if that is one of Tables 4.A to 4.F besides organic soil. Otherwise it is blank."""
        return self.part if self.part in _OTHER_POOLS else ""

    @property
    def has_dry_land(self) -> bool:
        return bool(self.pool) and not self.code.startswith("4.D.")

    @property
    def subdivisions(self) -> list[str]:
        return [name for name in self.variables if name != WHOLE]


def read_identifiers(own: Path | None, findings: Findings) -> list[dict[str, Any]]:
    """Ours, with the user's in place of those for the same cell."""
    ours: list[dict[str, Any]] = seed_rows(SEEDS / "etf_identifiers.csv")
    rows = {(row["line"], row["part"], row["column"]): row for row in ours}
    read = own and read_side_table(Feed("etf_identifiers", str(own), own), None, "etf_identifiers", findings)
    known = {(part, column) for _, part, column in rows}
    given = read[1].to_dicts() if read else []
    for row in given:
        place = row["line"], row["part"], row["column"]
        if place[1:] not in known:
            message = f"No exported table has the part {quoted(place[1])} with the column {quoted(place[2])}."
            findings.add(
                Finding("value", message, code="identifier_part_unknown", file=str(own), row=row["_row"], column="part")
            )
        stated = {name: cell for name, cell in row.items() if read and name in (*read[0].columns, "_row")}
        rows[place] = dict.fromkeys(row) | rows.get(place, {}) | stated
    first: dict[str, Any] = {}
    for row in sorted(rows.values(), key=lambda row: "_row" in row):
        for column in ("uid", "template_uid", "software_uid"):
            row[column] = (row[column] or "").lower()
            if row[column] and (other := first.setdefault(row[column], row)) is not row:
                message = (
                    f"This identifier is also used for {other['line']} {other['part']}, {other['column']}. "
                    "Each cell needs its own identifier."
                )
                findings.add(
                    Finding(
                        "value", message, code="identifier_repeated", file=str(own), row=int(row["_row"]), column=column
                    )
                )
    return list(rows.values())


class Lines:
    def __init__(self, identifiers: list[dict[str, Any]], base: BaseFile) -> None:
        by_line = defaultdict(list)
        for row in identifiers:
            by_line[row["line"], row["part"]].append(row)
        self.all = {place: _line(rows, base) for place, rows in by_line.items()}
        self._with_numbers = {(line.code, line.pool) for line in self.all.values() if line.has_numbers}
        self._subdivided = {(line.code, line.pool) for line in self.all.values() if line.subdivisions}
        self._by_origin = {
            (each.code.rpartition(".")[0], each.origin): each.code for each in self.all.values() if each.origin
        }
        self.splits_unmanaged = any(
            uid in base.with_numbers and _PARTS_OF_UNMANAGED in line.part + column
            for line in self.all.values()
            for column, uid in line.variables.get(WHOLE, {}).items()
        )
        self.taking = cache(self._taking)

    def _taking(self, land_line: str, origin: str | None, part: str) -> Line:
        """The lowest line for such land, unless the Party reports it on one above: the tool would add the two."""
        lowest_first = [self._by_origin.get((land_line, origin or "")), land_line]
        if land_line == _COAST or land_line.startswith("4.D.2."):
            lowest_first.append(land_line.rpartition(".")[0])
        found = [self.all[code, part] for code in lowest_first if (code, part) in self.all]
        in_use = [
            line
            for codes in (self._with_numbers, self._subdivided)
            for line in found
            if (line.code, line.pool) in codes
        ]
        return next(iter(in_use or found), Line(land_line, part))


def _line(rows: list[dict[str, Any]], base: BaseFile) -> Line:
    own: dict[str, dict[str, str]] = defaultdict(dict)
    has_the_softwares = any(row["software_uid"] in base.with_values for row in rows)
    for row in (each for each in rows if each["column"] != _NOT_WRITTEN):
        defined = base.subdivisions(row["template_uid"])
        if has_the_softwares and row["software_uid"] not in ("", *map(str.lower, defined.values())):
            defined[_OF_THE_SOFTWARE] = row["software_uid"]
        for name, uid in defined.items():
            own[name][row["column"]] = uid
    common = {row["column"]: row["uid"] for row in rows if row["uid"]}
    variables = dict(own) or ({WHOLE: common} if common else {})  # above subdivisions, the common one is their total
    return Line(
        rows[0]["line"],
        rows[0]["part"],
        rows[0]["origin"] or None,
        variables,
        needs_a_subdivision=not own and not common,
        has_numbers=any(uid.lower() in base.with_numbers for each in variables.values() for uid in each.values()),
    )
