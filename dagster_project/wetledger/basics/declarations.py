"""Each input table's one declaration, from which its checks, template, metadata and docs all come."""

import tomllib
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from wetledger.basics.packaged import CONTRACTS, entries
from wetledger.basics.reference import categories
from wetledger.basics.words import recognise

WETLAND_USES = ("peat_extraction", "flooded_land", "other_wetlands")
FACTORS, WAIVERS, GAP_FILLING = "factors", "waivers", "gap_filling"
MEASURES = "measures"
LEGEND, UNITS, SAMPLE_STRATA = "legend", "sample_units", "sample_strata"


class _Declared(BaseModel):
    # A misspelt key must fail here, or its check would quietly never run.
    model_config = ConfigDict(extra="forbid", frozen=True)


class RowRule(_Declared):
    code: str  # of its findings
    fails_when: str  # an SQL condition on the parsed row, in which _key is its notation key
    message: str
    check: Literal["value", "factor", "notation_key", "plausibility"] = "value"
    finds_a_gap: bool = False  # a blank amount, which gap filling may mend


class Column(_Declared):
    kind: Literal["year", "date", "text", "word", "number"]
    description: str
    required: bool = False
    blank_check: Literal["value", "factor"] = "value"
    in_series: bool = False  # a year that must lie between first_year and last_year
    is_event: bool = False  # a year without it had none, so it is never filled
    stands_for: str | None = None  # the amount that it may be given in place of
    adds_up: bool = False  # over rows, as an area does and a rate does not
    also_named: tuple[str, ...] = ()  # where a file has several of these, the first is taken
    is_numbered: bool = False  # where a file lacks the column, its rows' numbers fill it
    noun: str = ""
    values: tuple[str, ...] = ()
    values_from: Literal["categories", "stratum_tables"] | None = None
    synonyms: dict[str, str] = {}
    narrower: dict[str, tuple[str, ...]] = {}
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    keys: tuple[str, ...] = ()
    rules: tuple[RowRule, ...] = ()

    @property
    def words(self) -> tuple[str, ...]:
        if self.values_from == "stratum_tables":
            return tuple(
                name for name, table in tables().items() if "stratum" in table.unique and "reason" in table.columns
            )
        if self.values_from:
            return tuple(categories()["category"])
        return self.values + tuple(word for words in self.narrower.values() for word in words)

    def without_unit(self, name: str) -> str:
        """Return the column's name without the unit that ends it: area for area_ha."""
        return name.removesuffix("_" + self.unit.replace("%", "pct").replace(" ", "_").lower())

    def within(self, word: str) -> tuple[str, ...]:
        """The word and those narrower than it, such as a climate zone and its regions."""
        return (word, *self.narrower.get(word, ()))


class Table(_Declared):
    name: str
    description: str
    columns: dict[str, Column]
    unique: tuple[str, ...] = ()
    beside_settings: bool = False  # one file in the inventory folder itself, not in activity/
    on_request: bool = False  # until it has rows, no report speaks of its fluxes
    refused_columns: tuple[str, ...] = ()  # that would seem to narrow a row, and would not
    # For the rules across tables: what area_ha is the area of, the land use of a table with no such column,
    # and an SQL condition for rows that are events, which make no series.
    area_of: Literal["organic_soil", "other_soil", "natural", "trees", "fire", "conversion"] | None = None
    land_use: str | None = None
    event_when: str = "false"

    @property
    def required(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.required]

    @property
    def amounts(self) -> list[str]:
        """The columns of which a row gives one as its main amount."""
        return [name for name, column in self.columns.items() if column.keys and not column.stands_for] or ["area_ha"]

    @property
    def yearly_columns(self) -> list[str]:
        """The columns that a file with years across it may hold."""
        if self.name == MEASURES:
            return ["area_ha"]
        if "year" not in self.columns and self.name != FACTORS:
            return []
        own = [name for name in (*self.amounts, "value") if name in self.columns][: len(self.amounts)]
        return own + [name for name, column in self.columns.items() if column.stands_for and column.kind == "number"]

    @property
    def main_amounts(self) -> list[str]:
        """The columns whose unit a file may state in its title, in a note or in a column of units."""
        return self.yearly_columns or [name for name in self.amounts if name in self.columns]

    def ways_to_give(self, name: str) -> list[str]:
        return [name, *(other for other, column in self.columns.items() if column.stands_for == name)]

    def lacks(self, name: str, present: Collection[str]) -> bool:
        return not set(self.ways_to_give(name)) & set(present)

    @property
    def may_be_large(self) -> bool:
        return "stratum" in self.unique

    @property
    def kind(self) -> str | None:
        """The column that tells apart the rows of one stratum and year."""
        return next((name for name in self.unique if name not in ("year", "stratum")), None)

    def column_named(self, header: str) -> str | None:
        by_name = {other: name for name, column in self.columns.items() for other in (name, *column.also_named)}
        return by_name.get(recognise(header, by_name) or "")

    def of_kind(self, kind: str) -> list[str]:
        return [name for name, column in self.columns.items() if column.kind == kind]


def _column(given: dict[str, Any], earlier: Mapping[str, Column]) -> Column:
    """`like` starts a column from one declared earlier."""
    like = earlier[given.pop("like")].model_dump() if "like" in given else {}
    return Column(**like | given)


@cache
def shared_columns() -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for name, given in tomllib.loads((CONTRACTS / "shared_columns.toml").read_text(encoding="utf-8")).items():
        columns[name] = _column(given, columns)
    return columns


@cache
def tables() -> dict[str, Table]:
    return _tables_in("tables")


@cache
def side_tables() -> dict[str, Table]:
    """Those that a setting names, and that are read on the way to the others' rows."""
    found = _tables_in("side_tables")
    legend, borrowed = found[LEGEND], dict[str, Column]()
    for name in (*legend.columns["table"].values, "organic_soil_fires"):
        for column, own in tables()[name].columns.items():
            values = tuple(dict.fromkeys([*borrowed.get(column, own).values, *own.values]))
            changes = {"required": False, "rules": (), "values": values}
            borrowed[column] = borrowed.get(column, own).model_copy(update=changes)
    others = {name: each for name, each in borrowed.items() if name not in (*legend.columns, *legend.refused_columns)}
    return found | {LEGEND: legend.model_copy(update={"columns": legend.columns | others})}


def declared(name: str) -> Table:
    return tables().get(name) or side_tables()[name]


def _tables_in(folder: str) -> dict[str, Table]:
    found = {}
    for name, file in entries(CONTRACTS / folder, ".toml").items():
        given = tomllib.loads(file.read_text(encoding="utf-8"))
        own = given.pop("own", {})
        columns = {
            column: _column(own.pop(column, {"like": column}), shared_columns()) for column in given.pop("columns")
        }
        if own:
            raise ValueError(f"{name} declares columns that it does not list: {', '.join(own)}")
        found[name] = Table(name=name, columns=columns, **given)
    return found


def activity_tables() -> dict[str, Table]:
    return {name: table for name, table in tables().items() if not table.beside_settings}
