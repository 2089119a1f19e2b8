"""The rules that a table's declaration implies, each with what to say when a cell breaks it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from wetledger.basics.declarations import Column, RowRule, Table
from wetledger.basics.limits import EARLIEST_YEAR, LATEST_YEAR
from wetledger.basics.numbers import MARK_NAMES, NumberFormat
from wetledger.basics.units import amount_units
from wetledger.basics.words import SPREADSHEET_ERROR, listed, quoted, squash, suggest
from wetledger.basics.years import DataYears
from wetledger.ingest.source import Source
from wetledger.validate.parsing import row_scale

_PLACEHOLDERS = ("", "na", "nan", "null", "none")


@dataclass(frozen=True)
class Rule:
    column: str
    code: str  # of its findings
    finds: str
    fails: pl.Expr  # on the parsed row; null passes
    explain: Callable[[str], str]  # from the cell as the user wrote it
    check: str = "value"
    finds_a_gap: bool = False
    is_of_words: bool = False
    may_fail: pl.Expr | None = None  # a quicker test, which every row that fails meets

    @property
    def kind(self) -> str:
        """Name the rule's findings, for the line that counts those which are not listed."""
        return f"{self.finds} in the column {self.column}"


def rules_for(
    table: Table, present: tuple[str, ...], formats: dict[str, NumberFormat], years: DataYears | None
) -> list[Rule]:
    """The rules for one file, which has the columns `present`."""
    rules: list[Rule] = []
    for name, column in table.columns.items():
        # A missing column is one schema error, not a value error on each row.
        if column.required and (not table.lacks(name, present) or column.blank_check != "value"):
            rules.append(_required(name, table))
        if name in present:
            rules += cell_rules(name, column, formats.get(name), years)
        rules += [_declared(name, rule, table) for rule in column.rules]
    return rules


def cell_rules(name: str, column: Column, number_format: NumberFormat | None, years: DataYears | None) -> list[Rule]:
    if column.kind == "word":
        return [_known_word(name, column)]
    if column.kind == "year":
        return list(_year_rules(name, column, years))
    if column.kind == "date":
        return [_is_a_date(name)]
    if column.kind == "number":
        return list(_number_rules(name, column, number_format or NumberFormat(".")))
    return [_no_spreadsheet_error(name)]


def _required(name: str, table: Table) -> Rule:
    column, is_amount = table.columns[name], name in table.amounts
    blank = pl.all_horizontal(pl.col(way).is_null() for way in table.ways_to_give(name))
    if column.keys:
        blank &= pl.col("_key").is_null()
    fix = "Give a number, or NE if it is not estimated." if column.keys else f"Fill it in: {column.description}"
    return Rule(
        name,
        "cell_blank",
        "a blank cell",
        blank,
        lambda _: f"The cell is blank. {fix}",
        column.blank_check,
        is_amount,
    )


def _or_leave_blank(cell: str, column: Column, fix: str) -> str:
    if not column.required and squash(cell) in _PLACEHOLDERS:
        return "Leave the cell blank if there is no value."
    return fix


def _known_word(name: str, column: Column) -> Rule:
    def explain(cell: str) -> str:
        if cell.startswith("#"):
            return _explain_spreadsheet_error(cell)
        return f"{quoted(cell)} is not {column.noun}. {_or_leave_blank(cell, column, suggest(cell, column.words))}"

    return Rule(
        name,
        "word_unknown",
        f"a word that is not {column.noun}",
        ~pl.col(name).is_in(column.words),
        explain,
        is_of_words=True,
    )


def _no_spreadsheet_error(name: str) -> Rule:
    cell = pl.col(name)
    fails, may_fail = cell.str.contains(SPREADSHEET_ERROR), cell.str.starts_with("#") | cell.str.starts_with("Err:")
    return Rule(name, "spreadsheet_error", "a spreadsheet error", fails, _explain_spreadsheet_error, may_fail=may_fail)


def _explain_spreadsheet_error(cell: str) -> str:
    return (
        f"The cell contains {quoted(cell)} instead of a value. "
        "Fix or recalculate the cell's formula, and save the file again."
    )


def _is_a_date(name: str) -> Rule:
    """ISO only, as 01/02/2027 is two dates. A workbook's dates come with a time of midnight."""
    day = pl.col(name).str.extract(r"^(\d{4}-\d\d-\d\d)( 00:00:00)?$").str.to_date("%Y-%m-%d", strict=False)
    fails = pl.col(name).is_not_null() & day.is_null()
    return Rule(
        name,
        "not_a_date",
        "a value that is not a date",
        fails,
        lambda cell: f"{quoted(cell)} is not a date. Write it like 2027-04-15.",
    )


def _year_rules(name: str, column: Column, years: DataYears | None) -> Iterator[Rule]:
    year = pl.col(name)

    def explain(cell: str) -> str:
        if cell.startswith("#"):
            return _explain_spreadsheet_error(cell)
        return (
            f"{quoted(cell)} is not a year. Write the year with four digits, such as 2020. "
            "A date is accepted only if its year is clear."
        )

    is_year = year.is_between(EARLIEST_YEAR, LATEST_YEAR) & (year == year.floor())
    yield Rule(name, "not_a_year", "a value that is not a year", ~is_year, explain)
    if column.in_series and years:
        first, last = years.first, years.last
        yield Rule(
            name,
            "year_outside_inventory",
            "a year outside the inventory",
            is_year & ~year.is_between(first, last),
            lambda cell: (
                f"{cell} is outside the inventory's years, {first} to {last}. "
                "Correct the year, or change first_year or last_year in inventory.toml. "
                "If the row applies from this year onwards, set carry_forward in a [[source]]."
            ),
        )


def _number_rules(name: str, column: Column, number_format: NumberFormat) -> Iterator[Rule]:
    number = pl.col(name)

    def explain(cell: str) -> str:
        if cell.startswith("#"):
            return _explain_spreadsheet_error(cell)
        fix = f"Write a number with a decimal {MARK_NAMES[number_format.mark]} and no unit"
        if column.keys:
            fix += f", or the notation key {listed(column.keys, 'or')}"
        if "NE" in column.keys and squash(cell) in _PLACEHOLDERS:
            fix += ". If the amount is not known, the key is NE"
        if any(mark in cell for mark in MARK_NAMES.keys() - {number_format.mark}):
            fix += ". To use another decimal mark, set decimal_mark in inventory.toml"
        return f"{quoted(cell)} is not a number. {_or_leave_blank(cell, column, fix + '.')}"

    yield Rule(name, "not_a_number", "a value that is not a number", ~number.is_finite(), explain)
    if (least := column.minimum) is not None:
        yield Rule(
            name,
            "number_too_small",
            "a number below the minimum",
            number.is_finite() & (number < least),
            lambda cell: f"{cell} is below {least:,.0f}, the minimum for {name}. Check the number and its sign.",
        )
    if (most := column.maximum) is not None:
        fix = "Write 5% as 0.05." if column.unit == "fraction" else "Check the number and its unit."
        yield Rule(
            name,
            "number_too_large",
            "a number above the maximum",
            number.is_finite() & (number > most),
            lambda cell: f"{cell} is above {most:,.0f}, the maximum for {name}. {fix}",
        )


def _declared(name: str, rule: RowRule, table: Table) -> Rule:
    fails = pl.sql_expr(rule.fails_when)
    # An unparsable number has its own finding, and compares as larger than any other.
    for used in set(fails.meta.root_names()) & {*table.of_kind("number"), *table.of_kind("year")}:
        fails &= pl.col(used).is_finite().fill_null(True)
    first_sentence = rule.message.partition(". ")[0].rstrip(".")
    finds = f'the finding "{first_sentence}"'
    return Rule(name, rule.code, finds, fails, lambda _: rule.message, rule.check, rule.finds_a_gap)


def unit_rules(source: Source, formats: dict[str, NumberFormat]) -> Iterator[Rule]:
    table = source.feed.table
    for name in table.main_amounts:
        if source.unit_column and name in formats and table.columns[name].unit:
            yield _unit_rule(name, source.unit_column, formats[name].scale, source)


def _unit_rule(name: str, unit_column: str, scale: float | None, source: Source) -> Rule:
    """Where the unit is stated for the whole file, a column of units must not say otherwise."""
    unit, mapping = source.feed.table.columns[name].unit, source.feed.shaping
    of_row, has_amount = row_scale(unit_column, unit), pl.col(name).is_not_null()
    if scale is None:
        fix = f"Use {listed(amount_units(unit), 'or')}, or set unit in a [[source]]."
        fails = has_amount & of_row.fill_nan(None).is_null()
        return Rule(
            unit_column,
            "row_unit_unknown",
            "a missing or unknown unit",
            fails,
            lambda cell: f"{quoted(cell)} is not a unit of {name}. {fix}" if cell else f"The unit is blank. {fix}",
        )
    is_unknown = pl.col(unit_column).is_not_null() & source.knows_a_unit
    fails, fix = (
        has_amount & (of_row != scale).fill_null(is_unknown),
        "Remove the unit from the header, or correct this cell.",
    )
    if mapping and mapping.unit:
        fails &= pl.col(unit_column).ne_missing(pl.lit(source.unread_unit, pl.String))  # which the setting explains
        fix = f"Remove the setting unit from the file's [[source]], or list this spelling under codes.{unit_column}."
    taken = quoted(source.units.get(name, unit))
    return Rule(
        unit_column,
        "row_unit_differs",
        "a unit that differs from the file's unit",
        fails,
        lambda cell: f"This row's unit is {quoted(cell)}, but {name} is read in {taken} for the whole file. {fix}",
    )
