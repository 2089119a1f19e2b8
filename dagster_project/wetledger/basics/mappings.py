"""A `[[source]]` block of inventory.toml: how to read an agency's own file as one of our tables."""

import codecs
import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import quote

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from wetledger.basics.declarations import Table, tables
from wetledger.basics.limits import EARLIEST_YEAR, LATEST_YEAR
from wetledger.basics.units import amount_scale, amount_units
from wetledger.basics.words import listed, quoted, recognise, slug, suggest

UNTIL_YEAR = "until_year"
_OF_FILES_ALONE = ("path", "query", "member", "sheet", "header_row", "last_row", "encoding", "fill_down")


def database_file(database: str, table: str) -> str:
    """Return the file among a run's inputs that holds a database's table."""
    return f"from_database/{database}/{quote(table, safe='')}.parquet"


def _text(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value).removesuffix(".0") if isinstance(value, int | float) else value


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError(f'{quoted(name)} is not a text encoding. Use a name such as "cp1250" or "utf-8".') from None


Year = Annotated[int, Field(ge=EARLIEST_YEAR, le=LATEST_YEAR)]
Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Encoding = Annotated[str, AfterValidator(_known_encoding)]


class Reading(BaseModel):
    """Where a file's rows are, and how they are written. It is also an entry of `[raw]`."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    path: str = ""
    database: str | None = None
    member: str | None = None
    sheet: Text | None = None
    database_table: str | None = None
    header_row: Annotated[int, Field(ge=1, le=50)] | None = None
    last_row: Annotated[int, Field(ge=1)] | None = None
    encoding: Encoding | None = None
    decimal_mark: Literal[".", ","] | None = None

    @property
    def file(self) -> str:
        """Its path, or else the file in which a run keeps the database's table."""
        return database_file(self.database, self.database_table or "") if self.database else self.path

    @model_validator(mode="after")
    def _names_one_place(self) -> Self:
        if not self.database:
            if not self.path and "query" not in type(self).model_fields:
                raise ValueError("Set path to read a file, or set database and database_table to read a database.")
            return self
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", self.database):
            # It is not quoted, as it may be an address with a password.
            raise ValueError(
                'database must be a short name, such as "peat". Put the address of the database in an environment '
                "variable, such as WETLEDGER_DATABASE_PEAT. Never write the address in this file."
            )
        if not self.database_table:
            raise ValueError('database_table is missing. Set it to the table to read, such as "lulucf.parcels".')
        if of_files := self.model_dump(include=set(_OF_FILES_ALONE), exclude_defaults=True):
            raise ValueError(
                f"{min(of_files)} applies only to files, so it cannot be used with database. "
                "Remove one of the two settings."
            )
        return self


class Shaping(Reading):
    """How a file's columns, codes and rows become a table's. Sources, legends, plots and strata all take these."""

    unit: str | None = None
    columns: dict[str, Annotated[Texts, Field(min_length=1)]] = {}
    constants: dict[str, Text] = {}
    codes: dict[str, dict[str, Text]] = {}
    keep: dict[str, Texts] = {}
    leave_out: dict[str, Texts] = {}
    from_year: int | None = None
    to_year: int | None = None
    fill_down: Texts = []
    add_up: bool = False

    def check_against(self, table: Table) -> None:
        """Raise ValueError if a key does not fit the table that the file is read as."""
        for name in (*self.columns, *self.constants, *self.codes):
            if not slug(name):
                raise ValueError(f"{quoted(name)} cannot be the name of a column. Use letters or digits.")
            if name not in table.columns and (table.column_named(name) or slug(name)) != name:
                raise ValueError(f"Write the column {quoted(name)} as {table.column_named(name) or slug(name)}.")
        if both := self.columns.keys() & self.constants.keys():
            raise ValueError(f"{min(both)} is under both columns and constants. Remove it from one of the two.")
        for name, headers in self.columns.items():
            if len(headers) > 1 and name in table.columns and table.columns[name].kind in ("number", "year"):
                raise ValueError(
                    f"{name} can be read from only one column. Add a separate [[source]] for each other column."
                )
        if (self.from_year or self.to_year) and not table.yearly_columns and "year" not in table.columns:
            raise ValueError(f"from_year and to_year cannot be used, because {table.name} has no years. Remove them.")
        units = [table.columns[name].unit for name in table.main_amounts]
        if self.unit is not None and not any(amount_scale(self.unit, unit) for unit in units):
            known = list(dict.fromkeys(name for unit in units for name in amount_units(unit)))
            fix = (
                f"Use {listed(known, 'or')}."
                if known
                else "Remove this setting. If the table has a column named unit, set that column under columns or "
                "constants."
            )
            raise ValueError(f"{quoted(self.unit)} is not a unit of {table.name}. {fix}")


class Mapping(Shaping):
    table: str
    query: str | None = None
    years_across: str | None = None
    carry_forward: bool = False

    @property
    def declared(self) -> Table:
        return tables()[self.table]

    @field_validator("table")
    @classmethod
    def _is_a_table(cls, name: str) -> str:
        if (table := recognise(name, tables())) is None:
            raise ValueError(f"{quoted(name)} is not a table. {suggest(name, tables())}")
        return table

    @model_validator(mode="after")
    def _fits_its_table(self) -> Self:
        table = self.declared
        if bool(self.file) == bool(self.query):
            raise ValueError("A source needs exactly one of path, query and database.")
        if self.query and (of_files := self.model_dump(include=set(Reading.model_fields), exclude_defaults=True)):
            raise ValueError(
                f"{min(of_files)} applies only to files, but this source is a query. "
                "Move the setting to the file's entry under [raw]."
            )
        if (self.carry_forward or self.add_up) and not table.unique:
            raise ValueError(f"carry_forward and add_up cannot be used for {table.name}. Remove them.")
        if self.carry_forward and table.event_when == "true":
            raise ValueError(
                f"The rows of {table.name} are events in a single year, so they cannot be carried forward. "
                "Remove carry_forward."
            )
        if UNTIL_YEAR in (*self.columns, *self.constants) and not self.carry_forward:
            raise ValueError(
                f"{UNTIL_YEAR} applies only to rows that are carried forward. "
                f"Set carry_forward = true, or remove {UNTIL_YEAR}."
            )
        self.check_against(table)
        if self.years_across and self.years_across not in table.yearly_columns:
            fix = (
                f"Use {listed(table.yearly_columns, 'or')}."
                if table.yearly_columns
                else "The table has no years, so remove this setting."
            )
            raise ValueError(f"years_across cannot be {quoted(self.years_across)}. {fix}")
        return self
