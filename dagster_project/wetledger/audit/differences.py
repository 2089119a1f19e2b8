"""`diff`: what changed between two runs or submissions."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from wetledger.analysis.recalculation import Difference, compare
from wetledger.audit.selection import cells_selected, code_meant, known
from wetledger.basics.codes import CRT, readings
from wetledger.basics.errors import UsageError
from wetledger.basics.words import quoted, year_ranges
from wetledger.store.database import open_database
from wetledger.store.previous import submitted_workbooks
from wetledger.store.warehouse import Warehouse
from wetledger.submissions.recalculation import Side, compare_with_workbooks
from wetledger.submissions.series import read_series


def difference(before: Path, after: Path, year: int | None, category: str | None, gas: str | None) -> Difference:
    """Compare two things, of which each is a run's folder, a workbook or a folder of workbooks."""
    with _opened(before) as old, _opened(after) as new:
        if isinstance(old, Warehouse) and isinstance(new, Warehouse):
            code, other_reading = (None, None) if category is None else code_meant(category, (old, new))
            return replace(compare((old, new), cells_selected((old, new), year, code, gas), code), note=other_reading)
        common = _years(old) & _years(new)
        if not common or (year is not None and year not in common):
            covered = (
                f"The first run or submission covers {year_ranges(_years(old))}, and the second covers "
                f"{year_ranges(_years(new))}."
            )
            raise UsageError(f"{covered} Only years that are in both can be compared.")
        return compare_with_workbooks((old, new), _selected_in_workbooks(year, category, gas))


@contextmanager
def _opened(path: Path) -> Iterator[Side]:
    if workbooks := submitted_workbooks(path):
        yield read_series({str(workbook): workbook for workbook in workbooks})
    else:
        with open_database(path, "ledger") as run:
            yield run


def _years(side: Side) -> set[int]:
    return set(side.read("years")["year"]) if isinstance(side, Warehouse) else {each.year or 0 for each in side}


def _selected_in_workbooks(year: int | None, category: str | None, gas: str | None) -> pl.Expr:
    conditions = [pl.col("year").is_not_null() if year is None else pl.col("year") == year]
    if category is not None:
        codes = [code for code in readings(category, CRT) if code.system == CRT and not code.is_finer_than_reported]
        if not codes:
            raise UsageError(
                f"{quoted(category)} cannot be compared with a workbook. "
                "Use a category of the CRT's Table 7, such as 4.B.1 or 4(II)."
            )
        conditions.append(pl.col("category").is_in(codes[0].and_beneath))
    if gas is not None:
        conditions.append(pl.col("gas") == known("a greenhouse gas", gas, ["CH4", "CO2", "N2O"]))
    return pl.all_horizontal(conditions)
