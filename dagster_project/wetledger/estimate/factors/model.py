"""What a factor is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import polars as pl

from wetledger.basics.declarations import FACTORS, Column, tables
from wetledger.basics.findings import Finding
from wetledger.basics.packaged import SEEDS, seed_rows
from wetledger.estimate.factors.formula import parse_formula


@dataclass(frozen=True)
class Parameter:
    """A factor's name, and the unit in which its method uses it."""

    name: str
    tables: tuple[str, ...]
    flux: str | None  # of which it is a main factor
    unit: str
    minimum: float | None
    maximum: float | None
    must_name: str | None  # a column without which one factor would serve both sides of a difference
    title: str
    description: str
    takes_formula: bool  # not where a rule, such as when a stock is spent, needs one value for a class

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The declared columns that its factors can match on."""
        return {name: column for table in self.tables for name, column in tables()[table].columns.items()}


@cache
def parameters() -> dict[str, Parameter]:
    return {
        row["parameter"]: Parameter(
            row["parameter"],
            tuple(row["tables"].split("|")),
            row["flux"] or None,
            row["unit"],
            number_or_none(row["minimum"]),
            number_or_none(row["maximum"]),
            row["must_name"] or None,
            row["title"],
            row["description"],
            not row["no_formula"],
        )
        for row in seed_rows(SEEDS / "parameters.csv")
    }


def number_or_none(text: str) -> float | None:
    return float(text) if text else None


@dataclass(frozen=True)
class Factor:
    """One row of a default table or of factors.csv, with its figures and unit as they were written."""

    factor_id: str
    parameter: str
    national: bool
    selectors: Mapping[str, tuple[str, ...]]  # for each column that it names, the words that it matches
    value: float | None
    notation_key: str | None  # in place of a value
    unit: str
    conversion: float  # into `method_unit`
    reference: str
    lower: float | None = None
    upper: float | None = None
    interval_kind: str | None = None
    evidence: str | None = None
    interval_evidence: str | None = None
    note: str | None = None
    yields_to: str | None = None  # a column that a national factor must name to replace this default
    from_year: int | None = None
    to_year: int | None = None
    includes: tuple[str, ...] = ()
    included_in: str | None = None
    error_group: str | None = None  # factors of one group err together
    file: str | None = None
    row: int | None = None
    formula: str | None = None  # which is multiplied into the quantity, and leaves a value of 1 to carry its error
    stated_tier: int | None = None

    @property
    def tier(self) -> int:
        return self.stated_tier or (2 if self.national else 1)

    @property
    def needs(self) -> dict[str, int]:
        """The columns of its formula, with their positions there."""
        return parse_formula(self.formula).columns if self.formula else {}

    @property
    def matches(self) -> int:
        """How specific it is. Year bounds, one or both, count as one match."""
        return len(self.selectors) + (self.from_year is not None or self.to_year is not None)

    @property
    def method_unit(self) -> str:
        return parameters()[self.parameter].unit

    @property
    def main_factor_of(self) -> str | None:
        return parameters()[self.parameter].flux

    @property
    def minimum(self) -> float | None:
        least = parameters()[self.parameter].minimum
        return (0 if least == 0 else None) if self.formula else least

    @property
    def maximum(self) -> float | None:
        return None if self.formula else parameters()[self.parameter].maximum

    @property
    def error_id(self) -> str:
        """What its error is known by. Not its row, so that sorting factors.csv changes no draw."""
        if not self.national:
            return self.error_group or self.factor_id
        if self.error_group:
            return f"national {self.error_group.casefold()}"
        return f"national {self.parameter} {sorted(self.selectors.items())} {self.from_year} {self.to_year}"

    def finding(self, check: str, message: str, column: str | None, rule: str | None = None, *, code: str) -> Finding:
        """A finding at this national factor's row."""
        return Finding(
            check, message, code=code, file=self.file, row=self.row, column=column, table=FACTORS, by_rule=rule
        )

    def words_matched(self, column: str) -> list[str]:
        """The words that it names in a column, and those narrower than them."""
        declared = parameters()[self.parameter].columns.get(column)
        return [each for word in self.selectors[column] for each in (declared.within(word) if declared else [word])]

    @property
    def matched_on(self) -> list[str]:
        return list(self.selectors)

    @property
    def applies_to(self) -> str:
        named = [f"{column}={'|'.join(words)}" for column, words in self.selectors.items()]
        return ", ".join(named) or "all"


_COLUMNS: dict[str, pl.DataType | type[pl.DataType]] = {
    "factor_id": pl.String,
    "parameter": pl.String,
    "applies_to": pl.String,
    "matched_on": pl.List(pl.String),
    "value": pl.Float64,
    "notation_key": pl.String,
    "lower": pl.Float64,
    "upper": pl.Float64,
    "interval_kind": pl.String,
    "unit": pl.String,
    "reference": pl.String,
    "evidence": pl.String,
    "interval_evidence": pl.String,
    "note": pl.String,
    "yields_to": pl.String,
    "national": pl.Boolean,
    "main_factor_of": pl.String,
    "conversion": pl.Float64,
    "method_unit": pl.String,
    "from_year": pl.Int32,
    "to_year": pl.Int32,
    "includes": pl.List(pl.String),
    "included_in": pl.String,
    "minimum": pl.Float64,
    "maximum": pl.Float64,
    "error_group": pl.String,
    "error_id": pl.String,
    "file": pl.String,
    "row": pl.Int64,
    "formula": pl.String,
    "tier": pl.Int8,
}


def factor_frame(factors: Iterable[Factor]) -> pl.DataFrame:
    rows = [{name: getattr(factor, name) for name in _COLUMNS} for factor in factors]
    return pl.DataFrame(rows, schema=pl.Schema(_COLUMNS))
