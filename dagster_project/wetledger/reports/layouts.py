"""The reporting tables' declared columns, and the making of their cells."""

import tomllib
from fractions import Fraction
from functools import cache
from typing import Any

import polars as pl
from pydantic import BaseModel, ConfigDict

from wetledger.basics.packaged import CONTRACTS, SQL, entries
from wetledger.store.warehouse import Warehouse, identifier, literal

NOT_FOR_IMPORT = (
    "The CRT tables follow the UNFCCC's layout, but its reporting tool cannot import them. "
    "To fill the file that it imports, use the command wetledger export."
)
LEGEND = (
    "NO means not occurring, NE not estimated, IE included elsewhere, NA not applicable, and C confidential.",
    "A figure with * does not include sources that are NE or C. "
    "A figure with \N{DAGGER} is based on gaps that were filled.",
    "A dash means that no activity data of that kind were given. A grey cell is outside the scope of this inventory, "
    "or does not apply. Neither a dash nor a grey cell means zero.",
)


class Column(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str
    heading: tuple[str, ...]
    unit: str
    gas: str | None = None
    in_co2e: bool = False
    is_by_category: bool = False
    outside: bool = False
    ratio: tuple[str, str] | None = None
    times: Fraction = Fraction(1)
    mass_of: str | None = None

    @property
    def unit_with_gas(self) -> str:
        """The unit as it is shown: "Gg CH4" for Gg, and "t CH4/ha" for t/ha."""
        mass, per, rest = self.unit.partition("/")
        gas = self.mass_of or self.gas
        return f"{mass} {gas}{per}{rest}" if gas and " " not in mass else self.unit


class Layout(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    sheet: str
    title: str
    is_crt: bool = False
    notes: tuple[str, ...]
    columns: tuple[Column, ...]


@cache
def layouts() -> dict[str, Layout]:
    declared = tomllib.loads((CONTRACTS / "layouts.toml").read_text(encoding="utf-8"))
    return {name: Layout(**layout) for name, layout in declared.items()}


def create_tables(warehouse: Warehouse) -> list[str]:
    """Store every table's cells. Returns the names of the views that lay them out as CSV."""
    columns = [
        column.model_dump(exclude={"times", "mass_of"})
        | {"table_id": name, "position": at, "column": column.name, "times": float(column.times)}
        | {"table_title": layout.title, "heading": list(column.heading), "ratio": column.ratio and list(column.ratio)}
        for name, layout in layouts().items()
        for at, column in enumerate(layout.columns)
    ]
    warehouse.write("table_columns", pl.DataFrame(columns, infer_schema_length=None).drop("name"))
    for file in entries(SQL / "tables", ".sql").values():
        warehouse.declare(file.read_text(encoding="utf-8"))
    names = [name for name in layouts() if name != "table3"]  # which has a view of its own
    for name in names:
        warehouse.declare(f"create view {identifier(name)} as {_one_row_a_line(name)}")
    return names


def _one_row_a_line(name: str) -> str:
    cells = ", ".join(
        f'any_value({value}) filter ("column" = {literal(column.name)}) as {identifier(column.name + suffix)}'
        for column in layouts()[name].columns
        for suffix, value in [("", "value"), ("_key", "coalesce(notation_key, why_empty)")]
    )
    return f"""
        select
            year, line, code, title, parent, {cells},
            nullif(array_to_string(list_sort(list_distinct(flatten(list(string_split(partial_keys, ','))))), ','), '')
                as partial_keys,
            bool_or(filled) as filled
        from table_cells join table_lines using (table_id, line) where table_id = {literal(name)}
        group by year, line, code, title, parent, position order by year, position
    """


def lines_of(name: str, warehouse: Warehouse) -> list[dict[str, Any]]:
    """In order, each with its depth and whether it is a subtotal."""
    lines = warehouse.query(
        "select line, coalesce(code, '') as code, title, parent, outside from table_lines "
        f"where table_id = {literal(name)} order by position"
    ).to_dicts()
    parents = {line["line"]: line["parent"] for line in lines}
    subtotals = set(parents.values())

    def depth(line: str) -> int:
        return 1 + depth(parent) if (parent := parents.get(line)) else 0

    return [line | {"depth": depth(line["line"]), "is_subtotal": line["line"] in subtotals} for line in lines]


def cells_of(name: str, warehouse: Warehouse) -> dict[Any, dict[str, Any]]:
    """By year, line and column."""
    cells = warehouse.query(f"select * exclude (table_id) from table_cells where table_id = {literal(name)}")
    places, figures = cells.select("year", "line", "column"), cells.drop("year", "line", "column")
    # Most cells are empty alike, and share one dictionary.
    names = figures.columns
    as_cell = cache(lambda figure: dict(zip(names, figure, strict=True)))
    return dict(zip(places.iter_rows(), map(as_cell, figures.iter_rows()), strict=True))


def marks_of(cell: dict[str, Any]) -> str:
    """Return the marks of a figure that is incomplete, or is based on filled values."""
    return ("*" if cell["partial_keys"] else "") + ("\N{DAGGER}" if cell["filled"] else "")


def documentation(section: str, warehouse: Warehouse) -> list[str]:
    """The compiler's own paragraphs."""
    found = warehouse.query(
        "select concat_ws(': ', category, text) from documentation where section = $at order by _position",
        {"at": section},
    )
    return found.to_series().to_list()


def box_of(name: str, warehouse: Warehouse) -> list[str]:
    layout = layouts()[name]
    return [*([NOT_FOR_IMPORT] if layout.is_crt else []), *layout.notes, *documentation(name, warehouse)]
