"""A factor's formula. Python's parser reads it, and only the nodes listed here are worked: it is never run as code."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wetledger.basics.words import listed, quoted

LONGEST, DEEPEST = 500, 40
_OPERATORS: dict[type[ast.AST], tuple[str, Callable[..., Any]]] = {
    ast.Add: ("+", np.add),
    ast.Sub: ("-", np.subtract),
    ast.Mult: ("*", np.multiply),
    ast.Div: ("/", np.divide),
    ast.Pow: ("^", np.power),
}
_OF_ONE: dict[str, Callable[..., Any]] = {"exp": np.exp, "ln": np.log}
_OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum}
_FOREIGN = re.compile(r"[^\w\s.,()+\-*/^]|\*\*|//|[\u00b2\u00b3\u00b9]")
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*+(?!\s*\()")
_DECIMAL_COMMA = re.compile(r"(?<![\w.])\d+,\d+(?![\w.])")
_POINTS = "Use a point as the decimal mark, and put a space after each comma."


class FormulaError(ValueError):
    def __init__(self, cause: str, position: int | None = None) -> None:
        super().__init__(f"At character {position} of the formula: {cause}" if position else cause)


@dataclass(frozen=True)
class Formula:
    text: str
    tree: ast.expr
    columns: dict[str, int]  # each with its first position in the text, from 1

    def value(self, numbers: Mapping[str, Any]) -> NDArray[np.float64]:
        """Of one row's numbers, or of arrays of them. It is not finite where the arithmetic fails."""
        with np.errstate(all="ignore"):
            return np.asarray(_worked(self.tree, numbers), dtype=np.float64)

    def with_numbers(self, numbers: Mapping[str, float]) -> str:
        return _NAME.sub(
            lambda name: _written(numbers[name[0].casefold()]) if name[0].casefold() in numbers else name[0], self.text
        )

    def for_a_spreadsheet(self, numbers: Mapping[str, float]) -> str:
        """Bracketed throughout, as a spreadsheet takes -2^2 for 4."""
        return _spelt(self.tree, numbers)


@lru_cache(maxsize=1000)
def parse_formula(given: str) -> Formula:
    text = re.sub(r"\s", " ", given.removeprefix("=").strip())
    if len(text) > LONGEST:
        raise FormulaError(f"The formula has {len(text):,} characters, and the limit is {LONGEST}.")
    if foreign := _FOREIGN.search(text):
        raise FormulaError(f"{quoted(foreign[0])} is not allowed. Use + - * / ^ ( ) and commas.", foreign.start() + 1)
    source = text.replace("^", "**")
    if joined := re.search(r"(?<![\w.])[\d.]++(?:[eE][-+]?\d++\.?)?+[^\W\d]", text):
        raise FormulaError(
            "there is no operator between a number and a name. Put * between them to multiply.", joined.end()
        )
    try:
        with warnings.catch_warnings(action="error", category=SyntaxWarning):  # or Python prints its own
            tree = ast.parse(source, mode="eval").body
    except SyntaxError as error:
        at = len(source[: (error.offset or len(source) + 1) - 1].replace("**", "^")) + 1
        raise FormulaError("the formula cannot be read. Look for a missing operator, number or bracket.", at) from None
    columns: dict[str, int] = {}
    _check(tree, source.encode(), columns, 1)
    return Formula(text, tree, columns)


def _check(node: ast.expr, source: bytes, columns: dict[str, int], depth: int) -> None:
    at = len(source[: node.col_offset].decode().replace("**", "^")) + 1
    written = source[node.col_offset : node.end_col_offset].decode()
    if depth > DEEPEST:
        raise FormulaError(f"the formula has more than {DEEPEST} levels of nested operations.", at)
    parts: list[ast.expr] = []
    match node:
        case ast.Constant() if _NUMBER.fullmatch(written) and np.isfinite(float(written)):
            pass
        case ast.Name(name) if not name.startswith("_"):
            columns.setdefault(name.casefold(), at)
        case ast.UnaryOp(ast.UAdd() | ast.USub(), operand):
            parts = [operand]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            parts = [left, right]
        case ast.Call(ast.Name(name), parts, []):
            if name.lower() not in _OF_ONE | _OF_SEVERAL:
                raise FormulaError(f"{quoted(name)} is not a function. Use {listed(_OF_ONE | _OF_SEVERAL, 'or')}.", at)
            if not parts or (len(parts) == 1) != (name.lower() in _OF_ONE):
                raise FormulaError(
                    f"{name} takes {'one number' if name.lower() in _OF_ONE else 'two or more numbers'}. {_POINTS}", at
                )
            if parts[2:] and (doubt := _DECIMAL_COMMA.search(written)):
                raise FormulaError(f"{quoted(doubt[0])} could be one number or two. {_POINTS}", at)
        case ast.Tuple([_, *_]):
            raise FormulaError(f"a comma is allowed only inside min() and max(). {_POINTS}", at)
        case _:
            raise FormulaError(f"{quoted(written.replace('**', '^'))} is not a number, a column or arithmetic.", at)
    for part in parts:
        _check(part, source, columns, depth + 1)


def _worked(node: ast.expr, numbers: Mapping[str, Any]) -> Any:
    match node:
        case ast.Name(name):
            return np.asarray(numbers[name.casefold()], dtype=np.float64)
        case ast.UnaryOp(operator, operand):
            return _worked(operand, numbers) * (-1 if isinstance(operator, ast.USub) else 1)
        case ast.BinOp(left, operator, right):
            return _OPERATORS[type(operator)][1](_worked(left, numbers), _worked(right, numbers))
        case ast.Call(ast.Name(name), parts):
            values = [_worked(part, numbers) for part in parts]
            return reduce(_OF_SEVERAL[name.lower()], values) if values[1:] else _OF_ONE[name.lower()](*values)
    return np.float64(ast.literal_eval(node))


def _spelt(node: ast.expr, numbers: Mapping[str, float]) -> str:
    match node:
        case ast.Name(name):
            return _written(numbers[name.casefold()])
        case ast.UnaryOp(operator, operand):
            return f"({'-' * isinstance(operator, ast.USub)}{_spelt(operand, numbers)})"
        case ast.BinOp(left, operator, right):
            return f"({_spelt(left, numbers)}{_OPERATORS[type(operator)][0]}{_spelt(right, numbers)})"
        case ast.Call(ast.Name(name), parts):
            return f"{name.upper()}({','.join(_spelt(part, numbers) for part in parts)})"
    return _written(float(ast.literal_eval(node)))


def _written(number: float) -> str:
    return f"({number:.15g})" if number < 0 else f"{number:.15g}"
