"""National factors from the checked rows of factors.csv."""

import re
from collections.abc import Container, Mapping
from typing import Any

import polars as pl

from wetledger.basics.declarations import FACTORS, Column, activity_tables, tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.numbers import NumberFormat
from wetledger.basics.units import conversion, substance_of
from wetledger.basics.words import SPREADSHEET_ERROR, closest, listed, quoted, recognise
from wetledger.estimate.factors.formula import FormulaError, parse_formula
from wetledger.estimate.factors.model import Factor, Parameter, parameters
from wetledger.validate.parsing import parse_cells
from wetledger.validate.row_rules import Rule, cell_rules

MayInclude = Mapping[str, tuple[str, ...]]  # for each flux, those that its factor can cover


def comparable(declared: Container[str], column: str) -> pl.Expr:
    """An activity column as the text that factors are matched with.

    Users' own columns ignore letter case, the spacing between words, and the ".0" of a whole number.
    """
    text = pl.col(column).cast(pl.String)
    if column in declared:
        return text
    spaced = text.str.to_lowercase().str.replace_all(r"([^\s_-])[\s_-]+", "${1} ")
    return spaced.str.replace(r"^(-?\d+)\.0+$", "${1}")


def read_cell(name: str, column: Column, cell: str) -> tuple[Any, Rule | None]:
    """Return a cell as an activity table's column would read it, or else the first rule that it breaks."""
    number_format = NumberFormat("," if "," in cell else ".", grouped=False)
    parsed = parse_cells(pl.Series(name, [cell]), column, number_format)
    for rule in cell_rules(name, column.model_copy(update={"keys": ()}), number_format, None):
        if parsed.to_frame().select(rule.fails).item():
            return None, rule
    return (parsed.cast(pl.Int32) if column.kind == "year" else parsed).item(), None


def with_known_names(rows: pl.DataFrame, bands: list[str]) -> pl.DataFrame:
    """A header such as LandUse names the activity's column, as it would in that table.

    The columns of a table that is on request are found for each factor, so that they capture no user's own.
    """
    declared = [name for table in activity_tables().values() if not table.on_request for name in table.columns]
    for own in (name for name in rows.columns if not name.startswith("_") and name not in tables()[FACTORS].columns):
        if (name := recognise(own, [*declared, *bands])) and name not in rows:
            rows = rows.rename({own: name})
    return rows


def national_factors(rows: pl.DataFrame, may_include: MayInclude, findings: Findings) -> list[Factor]:
    """The sound rows as factors. Each fault in the others is a finding."""
    reader = _Reader(may_include, findings)
    ids = pl.format("{}:{}", "_file", "_row")
    if "year" in rows and rows["_row"].is_duplicated().any():  # years across the columns
        ids = pl.format("{}:{}", ids, "year")
    factors = (reader.read(row) for row in rows.with_columns(_id=ids).iter_rows(named=True))
    return [factor for factor in factors if factor]


class _Reader:
    def __init__(self, may_include: MayInclude, findings: Findings) -> None:
        self._may_include, self._findings = may_include, findings
        self._row: dict[str, Any] = {}
        self._sound = True
        self._words: dict[object, str] = {}

    def _fault(self, column: str, code: str, kind: str, message: str) -> None:
        row = self._row
        finding = Finding(
            "factor",
            message,
            code=code,
            file=row["_file"],
            row=row["_row"],
            column=column,
            sheet=row["_sheet"],
            table=FACTORS,
        )
        self._findings.add_capped(kind, [finding])
        self._sound = False

    def read(self, row: dict[str, Any]) -> Factor | None:
        self._row, self._sound = row, row["_valid"]
        if row["parameter"] is None or (parameter := self._parameter()) is None:
            return None
        to_parameter_unit = self._conversion(parameter)
        selectors, includes = self._selectors(parameter), self._includes(parameter)
        from_year, to_year = self._years(parameter)
        formula = self._formula(parameter)
        value, lower, upper = 1.0 if formula else row["value"], row["lower"], row["upper"]
        if value is not None and row["uncertainty_pct"] is not None:
            lower, upper = (value + side * abs(value) * row["uncertainty_pct"] / 100 for side in (-1, 1))
        if not self._sound or to_parameter_unit is None:
            return None
        return Factor(
            factor_id=row["_id"],
            parameter=parameter.name,
            national=True,
            selectors=selectors,
            value=value,
            notation_key=row["_key"],
            unit=row["unit"],
            conversion=to_parameter_unit,
            reference=row["reference"] or "No reference",
            lower=lower,
            upper=upper,
            interval_kind=None if lower is None else "ci95",
            from_year=from_year,
            to_year=to_year,
            includes=includes,
            included_in=row["included_in"],
            error_group=row["error_group"],
            file=row["_file"],
            row=row["_row"],
            formula=formula,
        )

    def _formula(self, parameter: Parameter) -> str | None:
        if (given := self._row["formula"]) is None:
            return None
        try:
            if not parameter.takes_formula:
                raise FormulaError(
                    f"{parameter.name} cannot be a formula, because its method needs the same value for all "
                    "similar rows. Give a number in value."
                )
            formula = parse_formula(given)
            for name, at in formula.columns.items():
                if name in parameter.columns and parameter.columns[name].kind not in ("number", "year"):
                    raise FormulaError(f"{name} is not a column of numbers.", at)
        except FormulaError as error:
            self._fault("formula", "formula_invalid", "an invalid formula", str(error))
            return None
        return formula.text

    def _parameter(self) -> Parameter | None:
        """The parameter named. A flux's name stands for its main factors, among which the unit chooses."""
        given, unit = self._row["parameter"], self._row["unit"] or ""
        name = recognise(given, [*parameters(), *(each.flux for each in parameters().values() if each.flux)])
        named = [each for each in parameters().values() if name in (each.name, each.flux)] if name else []
        if not named:
            fix = "`wetledger factors --parameters` lists the parameters."
            if near := closest(given, parameters(), cutoff=0.8):
                fix = f'Did you mean "{near}"?'
            self._fault(
                "parameter", "parameter_unknown", "an unknown parameter", f"{quoted(given)} is not a parameter. {fix}"
            )
            return None
        fitting = [each for each in named if len(named) == 1 or conversion(unit, each.unit) is not None]
        if len(fitting) == 1:
            return fitting[0]
        if unit:
            units = listed((each.unit for each in named), "or")
            self._fault(
                "unit", "factor_unit_wrong", "a wrong unit", f"{quoted(unit)} is not a unit of {name}. Use {units}."
            )
        return None

    def _conversion(self, parameter: Parameter) -> float | None:
        unit, value = self._row["unit"], self._row["value"]
        if unit is None:
            return None
        multiplier = conversion(unit, parameter.unit)
        if multiplier is None:
            message = (
                f"{quoted(unit)} is not a unit of {parameter.name}. "
                f"Use {parameter.unit}, or a unit that converts to it."
            )
            self._fault("unit", "factor_unit_wrong", "a wrong unit", message)
        elif value is not None and self._row["_valid"]:
            least, most = parameter.minimum, parameter.maximum
            if least is not None and value * multiplier < least:
                message = f"{parameter.name} cannot be below {least:g} ({parameter.unit}). Check its sign."
                self._fault("value", "factor_impossible", "an impossible factor", message)
            if most is not None and value * multiplier > most:
                message = f"{parameter.name} cannot be above {most:g} ({parameter.unit}). Check its unit."
                self._fault("value", "factor_impossible", "an impossible factor", message)
        return multiplier

    def _selectors(self, parameter: Parameter) -> dict[str, tuple[str, ...]]:
        selectors: dict[str, tuple[str, ...]] = {}
        for column, cell in self._row.items():
            if cell is None or column.startswith("_") or column in (*tables()[FACTORS].columns, "year"):
                continue
            if column == "gas":  # a label: the unit says which gas it is
                if substance_of(parameter.unit) not in (None, cell.upper()):
                    self._fault(
                        column,
                        "factor_gas_wrong",
                        "a wrong gas",
                        f"The gas {quoted(cell)} does not match the unit of this factor. Correct the gas or the unit.",
                    )
                continue
            name = recognise(column, parameter.columns) or column
            if (word := self._selector(parameter, name, cell)) is not None:
                selectors[name] = (word,)
        if (needed := parameter.must_name) and self._row.get(needed) is None:
            message = (
                f"This {parameter.name} must say which {needed} it is for. Otherwise the same factor would apply "
                f"before and after a change, and would cancel out. Give the {needed} in a column named {needed}."
            )
            self._fault(needed, "factor_would_cancel", "a factor that would cancel out", message)
        return selectors

    def _selector(self, parameter: Parameter, column: str, cell: str) -> str | None:
        """The cell as the activity table would read it."""
        if (seen := (parameter.tables, column, cell)) in self._words:
            return self._words[seen]
        if (
            (declared := parameter.columns.get(column))
            and declared.kind == "text"
            and not re.match(SPREADSHEET_ERROR, cell)
        ):
            return cell  # as for a stratum, of which there may be thousands
        value, broken = read_cell(column, declared, cell) if declared else (cell, None)
        if broken:
            self._fault(column, broken.code, broken.finds, broken.explain(cell))
            return None
        parsed = pl.Series(column, [value])
        self._words[seen] = str(parsed.to_frame().select(comparable(parameter.columns, column)).item())
        return self._words[seen]

    def _years(self, parameter: Parameter) -> tuple[int | None, int | None]:
        """A `year` column matches the activity's year, which is to bound both ends."""
        bounds = self._row["from_year"], self._row["to_year"]
        if self._row.get("year") is None:
            return bounds
        if bounds != (None, None):
            self._fault(
                "year",
                "factor_years_given_twice",
                "a factor with both a year and a range of years",
                "This row has both a year and a range of years. Give either year, or from_year and to_year.",
            )
        year = self._selector(parameter, "year", self._row["year"])
        return (int(year), int(year)) if year else bounds

    def _includes(self, parameter: Parameter) -> tuple[str, ...]:
        allowed = self._may_include.get(parameter.flux or "", ())
        includes = []
        for named in filter(str.strip, re.split(r"[;,|]", self._row["includes"] or "")):
            if flux := recognise(named, allowed):
                includes.append(flux)
                continue
            fix = f"It can include {listed(allowed, 'or')}." if allowed else "Leave the cell blank."
            message = f"{parameter.name} cannot include {quoted(named.strip())}. {fix}"
            self._fault("includes", "flux_cannot_be_included", "a flux that cannot be included", message)
        return tuple(dict.fromkeys(includes))
