"""The land matrix: its balance in one year, and its continuity over several."""

import math
from collections.abc import Iterator

from wetledger.submissions.findings import shown
from wetledger.submissions.model import Cell, Matrix, ReviewFinding, Submission, agree

# Parties revise each year's areas apart, so small steps between years are usual.
_CONTINUITY = 1e-4


def balance(matrix: Matrix) -> Iterator[ReviewFinding]:
    unit = "kha" if matrix.kha == 1 else "ha"

    def compared(whole: Cell, parts: dict[str, Cell], what: str) -> Iterator[ReviewFinding]:
        if whole.may_hide_a_number or any("C" in part.keys for part in parts.values()):
            return
        total = math.fsum(part.value or 0 for part in parts.values())
        # All unmanaged land may be given in place of its parts, or as their sum.
        sums = (total, total - (parts.get("unmanaged", Cell()).value or 0) * _has_unmanaged_parts(parts))
        if not any(agree(whole.value or 0, each, [whole, *parts.values()]) for each in sums):
            message = f"{what} is {shown(whole.value or 0)} {unit}, but its parts add up to {shown(total)} {unit}."
            yield ReviewFinding(
                "error",
                "matrix",
                message,
                matrix.sheet,
                whole.address,
                what,
                area_kha=abs(total - (whole.value or 0)) * matrix.kha,
            )

    for row in matrix.rows.values():
        for cell in row.values():
            if cell.text and cell.value is None and not cell.keys:
                yield ReviewFinding(
                    "error", "value", "This cell is neither a number nor a notation key.", matrix.sheet, cell.address
                )
    for use in matrix.uses:
        name, initial, final = use.replace("_", " "), matrix.cell(use, "initial"), matrix.cell("final", use)
        yield from compared(initial, {to: matrix.cell(use, to) for to in matrix.uses}, f"The initial area of {name}")
        yield from compared(final, {of: matrix.cell(of, use) for of in matrix.uses}, f"The final area of {name}")
        net, change = matrix.cell("net", use), (final.value or 0) - (initial.value or 0)
        if net.value is not None and not agree(net.value, change, [net, final, initial], 1e-9 * (final.value or 0)):
            message = (
                f"The net change of {name} is {shown(net.value)} {unit}, but its final area minus its initial area is "
                f"{shown(change)} {unit}."
            )
            yield ReviewFinding(
                "error",
                "matrix",
                message,
                matrix.sheet,
                net.address,
                use,
                area_kha=abs(net.value - change) * matrix.kha,
            )
    total = matrix.cell("final", "initial")
    yield from compared(total, {use: matrix.cell(use, "initial") for use in matrix.uses}, "The total of initial areas")
    yield from compared(total, {use: matrix.cell("final", use) for use in matrix.uses}, "The total of final areas")


def _has_unmanaged_parts(parts: dict[str, Cell]) -> bool:
    return any(name.startswith("unmanaged ") and cell.value for name, cell in parts.items())


def against_the_land_tables(submission: Submission) -> Iterator[ReviewFinding]:
    """A land's table has its managed land, with or without the unmanaged."""
    if not (matrix := submission.matrix) or submission.is_ours:
        return
    for use, table in submission.soils.items():
        final, total = matrix.cell("final", use), table["total_area"]
        if final.may_hide_a_number or total.may_hide_a_number:
            continue
        managed, stated = (final.value or 0) * matrix.kha, total.value or 0
        with_unmanaged = managed + (matrix.cell("final", f"unmanaged {use}").value or 0) * matrix.kha
        if not any(math.isclose(each, stated, rel_tol=1e-6, abs_tol=0.01) for each in (managed, with_unmanaged)):
            message = (
                f"The final area of {use.replace('_', ' ')} is {managed:,.2f} kha, but {table.sheet} has "
                f"{stated:,.2f} kha ({total.address})."
            )
            gap = min(abs(managed - stated), abs(with_unmanaged - stated))
            yield ReviewFinding("warning", "land_area", message, matrix.sheet, final.address, use, area_kha=gap)


def continuity(earlier: Matrix, later: Matrix, year: int, *, follows: bool) -> Iterator[ReviewFinding]:
    """`year` is the earlier one's. Unless the later `follows` it, only the totals can be compared."""
    before, after = earlier.area_kha, later.area_kha
    if before is not None and after is not None and not math.isclose(before, after, rel_tol=_CONTINUITY):
        message = f"The total land area is {shown(after)} kha, but was {shown(before)} kha in {year}."
        yield ReviewFinding(
            "error",
            "continuity",
            message,
            later.sheet,
            later.cell("final", "initial").address,
            area_kha=abs(after - before),
        )
    for use in later.uses if follows else []:
        final, initial = earlier.cell("final", use), later.cell(use, "initial")
        ended, began = (final.value or 0) * earlier.kha, (initial.value or 0) * later.kha
        is_known = not (final.may_hide_a_number or initial.may_hide_a_number)
        if is_known and not agree(
            ended,
            began,
            slack=_CONTINUITY * max(ended, began) + (final.rounding * earlier.kha + initial.rounding * later.kha),
        ):
            message = (
                f"The initial area of {use.replace('_', ' ')} is {shown(began)} kha, but its final area in {year} was "
                f"{shown(ended)} kha ({final.address})."
            )
            yield ReviewFinding(
                "error", "continuity", message, later.sheet, initial.address, use, area_kha=abs(began - ended)
            )
