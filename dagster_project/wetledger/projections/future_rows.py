"""The rows of the projected years: each kind of land as it will be, and as each measure would leave it.

A row has the amounts of its whole kind. Every flux is in proportion to them, so a scenario is a weight for each row.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Findings
from wetledger.estimate.ledger.classes import ACTIVITY_ERROR_ID
from wetledger.estimate.methods.method import HISTORY
from wetledger.land.clock import SOIL_TRANSITION_YEARS, YEARS_SINCE_CONVERSION
from wetledger.land.conversions import CONVERSIONS
from wetledger.projections import changes
from wetledger.projections.conversion_dates import CONVERTED_IN
from wetledger.projections.measures import BLANK, Move
from wetledger.projections.options import ProjectionOptions
from wetledger.projections.starting_point import Kind, StartingPoint
from wetledger.validate.contracts import RowSchema
from wetledger.validate.row_rules import rules_for
from wetledger.validate.schemas import without_files

SOURCE = ["kind_id", CONVERTED_IN]  # what a unit's future depends on
_PATHS = pl.Schema(
    {
        "move_id": pl.Int32,  # null for land that stays
        "kind_id": pl.UInt32,
        CONVERTED_IN: pl.Int32,
        "cohort": pl.Int32,  # the year in which it is moved
        "from_year": pl.Int32,
        "to_year": pl.Int32,
        "version": pl.Int32,
        "age_since": pl.Int32,
    }
)


@dataclass(frozen=True)
class ActivityError:
    error_id: str
    pct: float | None


@dataclass(frozen=True)
class FutureRows:
    tables: dict[str, pl.DataFrame]  # in which `_position` is the row_id
    uses: pl.DataFrame  # the row_id of each source in each year, by move_id and cohort; a conversion adds a second


class FutureRowBuilder:
    """`errors` has the activity error of each of the inventory's classes, and `read` the columns that factors read."""

    def __init__(
        self, start: StartingPoint, errors: Mapping[str, ActivityError], read: set[str], options: ProjectionOptions
    ) -> None:
        self._start, self._errors, self._read, self._options = start, errors, read, options
        self._versions: list[Kind] = []  # each set of cells that some row has
        self._known: dict[str, int] = {}
        self._paths: list[tuple[Any, ...]] = []
        self._first_moves: dict[int, Move] = {}  # by version

    def add_baseline(self) -> None:
        for kind_id, converted_in in self._sources(self._start.units):
            kind = self._kind(kind_id)
            self._follow(
                (None, kind_id, converted_in, None), kind, self._options.years[0], converted_in, self._age_since(kind)
            )

    def add_move(self, move_id: int, move: Move, units: pl.DataFrame, *, has_conversions: bool) -> None:
        """Add the rows of the land that a move may take, for each year in which it may take it."""
        last_cohort = min(move.rows[-1]["year"], self._options.projection_year)
        for kind_id, converted_in in self._sources(units):
            kind, after = self._kind(kind_id), None
            for cohort in range(self._options.years[0], last_cohort + 1):
                before = self._as_in(kind, converted_in, cohort - 1)
                if after is None or changes.has_a_date(move) or before is not kind:
                    after = changes.moved(before, move, cohort)
                path, versions = (move_id, kind_id, converted_in, cohort), len(self._versions)
                if changes.is_conversion(kind, after):
                    self._follow(path, after, cohort, cohort, cohort)
                    if has_conversions:
                        self._paths.append(
                            (*path, cohort, cohort, self._version(changes.conversion(kind, after)), None)
                        )
                else:
                    self._follow(path, after, cohort, converted_in, self._age_since(kind))
                self._first_moves |= dict.fromkeys(range(versions, len(self._versions)), move)

    def _sources(self, units: pl.DataFrame) -> Sequence[tuple[int, int | None]]:
        return units.select(SOURCE).unique(maintain_order=True).rows()

    def _kind(self, kind_id: int) -> Kind:
        """Return a kind, whose land keeps its activity error whatever class it comes to have."""
        kind = self._start.kinds[kind_id]
        if (error := self._errors.get(kind.cells["_class_id"])) is None:
            return kind
        cells = kind.cells | {ACTIVITY_ERROR_ID: error.error_id}
        if cells.get("area_uncertainty_pct") is None:  # another table, or a larger area, may have another default
            cells["area_uncertainty_pct"] = error.pct
        return replace(kind, cells=cells)

    def _age_since(self, kind: Kind) -> int | None:
        age = pl.Series([kind.cells.get(YEARS_SINCE_CONVERSION)], dtype=pl.String).cast(pl.Float64, strict=False).item()
        return None if age is None else self._options.last_year - int(age)

    def _remains_from(self, kind: Kind, converted_in: int | None) -> int | None:
        """Return the first projected year in which converted land counts as remaining in its use."""
        if (
            converted_in is None
            or kind.cells.get("previous_land_use") is None
            or "previous_land_use" not in tables()[kind.table].columns
        ):
            return None
        return max(self._options.years[0], converted_in + self._options.conversion_years_of(kind.land_use))

    def _as_in(self, kind: Kind, converted_in: int | None, year: int) -> Kind:
        remains_from = self._remains_from(kind, converted_in)
        return changes.aged(kind, remains_from) if remains_from and remains_from <= year else kind

    def _follow(
        self, path: tuple[Any, ...], kind: Kind, first_year: int, converted_in: int | None, age_since: int | None
    ) -> None:
        last_year = self._options.projection_year
        age_since = age_since if YEARS_SINCE_CONVERSION in self._read else None
        remains_from = max(first_year, self._remains_from(kind, converted_in) or last_year + 1)
        if remains_from > first_year:
            self._paths.append((*path, first_year, min(remains_from - 1, last_year), self._version(kind), age_since))
        if remains_from <= last_year:
            self._paths.append(
                (*path, remains_from, last_year, self._version(changes.aged(kind, remains_from)), age_since)
            )

    def _version(self, kind: Kind) -> int:
        cells = {name: cell for name, cell in kind.cells.items() if cell is not None and name != "_class_id"}
        if (spelt := json.dumps([kind.table, cells], sort_keys=True)) not in self._known:
            self._known[spelt] = len(self._versions)
            self._versions.append(Kind(kind.table, cells))
        return self._known[spelt]

    def build(self, findings: Findings) -> FutureRows:
        """Return the rows. A moved one that breaks its table's contract is a finding at its measure."""
        uses = (
            pl.DataFrame(self._paths, _PATHS, orient="row")
            .with_columns(year=pl.int_ranges("from_year", pl.col("to_year") + 1, dtype=pl.Int32))
            .explode("year")
        )
        same = ["version", "year", "age_since"]
        rows = (
            uses.select(same).unique().sort(same, nulls_last=True).with_row_index("row_id").cast({"row_id": pl.Int64})
        )
        found = {}
        for name in dict.fromkeys(version.table for version in self._versions):
            found[name] = self._in_their_years(name, self._cells_of(name).join(rows, on="version"))
            self._check(name, found[name], findings)
        uses = uses.join(rows, on=same, nulls_equal=True).select("move_id", *SOURCE, "cohort", "year", "row_id")
        return FutureRows({name: each.drop("version") for name, each in found.items()}, uses)

    def _cells_of(self, table: str) -> pl.DataFrame:
        declared = without_files(table).schema
        own = dict.fromkeys([*sorted(self._read - declared.keys()), HISTORY, ACTIVITY_ERROR_ID, "_filled"], pl.String())
        schema = {name: dtype for name, dtype in declared.items() if name not in ("year", "_position", "_valid")} | own
        rows = []
        for number, version in enumerate(self._versions):
            if version.table == table:
                row = self._first_moves[number].rows[-1] if number in self._first_moves else {}
                place = {name: row.get(name) for name in ("_file", "_sheet", "_row")}
                texts = {name: str(version.cells[name]) for name in own.keys() & version.cells.keys()}
                rows.append(version.cells | texts | place | {"version": number})
        return pl.DataFrame(rows, pl.Schema(schema | {"version": pl.Int32()}))

    def _in_their_years(self, table: str, rows: pl.DataFrame) -> pl.DataFrame:
        if YEARS_SINCE_CONVERSION in rows.columns:
            rows = rows.with_columns(
                (pl.col("year") - pl.col("age_since")).cast(pl.String).alias(YEARS_SINCE_CONVERSION)
            )
        if "area_before_ha" in tables()[table].columns:
            # The areas stay, so the change between the two dates passes out of the period that they span.
            period = pl.max_horizontal("period_years", SOIL_TRANSITION_YEARS)
            passed = ((pl.col("year") - self._options.last_year) / period).clip(upper_bound=1)
            rows = rows.with_columns(pl.col("area_before_ha") + (pl.col("area_ha") - pl.col("area_before_ha")) * passed)
        return rows.rename({"row_id": "_position"}).drop("age_since").sort("_position")

    def _check(self, name: str, rows: pl.DataFrame, findings: Findings) -> None:
        table = tables()[name]
        rows = rows.filter(pl.col("version").is_in(list(self._first_moves))).unique(
            "version", keep="first", maintain_order=True
        )
        events = rows.filter(pl.sql_expr(table.event_when), name != CONVERSIONS)
        for move in {id(move): move for move in map(self._first_moves.__getitem__, events["version"])}.values():
            message = (
                "This measure would turn the land into a single event, such as an excavation. "
                "A measure can only move land to a state that continues each year, such as rewetted land."
            )
            findings.add(move.finding("value", message, "measure", code="measure_makes_an_event"))
        as_parsed = rows.with_columns(pl.col(table.of_kind("year")).cast(pl.Float64))
        said = set()
        for rule, passed in (
            RowSchema(table, rules_for(table, tuple(table.columns), {}, None)).broken(as_parsed) if rows.height else ()
        ):
            for row in rows.filter(~passed).iter_rows(named=True):
                move = self._first_moves[row["version"]]
                if rule.check == "value" and (id(move), rule.code) not in said:
                    said.add((id(move), rule.code))
                    message = (
                        f"The moved land would not be a valid row of {name}, because of its {rule.column}. "
                        f"{rule.explain(str(row[rule.column] or ''))} "
                        f"To set that cell, use a column new_{rule.column}. "
                        f"To clear the cell, enter {BLANK} in that column."
                    )
                    findings.add(move.finding("value", message, f"new_{rule.column}", code=rule.code))
