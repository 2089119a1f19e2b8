"""Refusing a suite that would do more than compare cells. `verify` runs the suites of a run that someone else sent.

Great Expectations hands a row condition to pandas, which evaluates it as Python, and follows a JSON schema's links.
"""

import ast
import re

from wetledger.basics.words import quoted

_SYNTAX = (
    *(ast.Expression, ast.Load, ast.Constant, ast.List, ast.Tuple, ast.keyword),
    *(ast.Compare, ast.cmpop, ast.BoolOp, ast.boolop, ast.UnaryOp, ast.unaryop, ast.BinOp, ast.operator),
)
_FUNCTIONS = ("col", "date", "abs")
_METHODS = (
    *("isnull", "notnull", "isna", "notna", "isin", "between", "abs", "round", "fillna", "min", "max", "mean", "sum"),
    *("str", "startswith", "endswith", "contains", "match", "fullmatch", "lower", "upper", "strip", "len"),
)


def refuse_unless_plain(part: object, name: str = "") -> None:
    if isinstance(part, dict):
        for key, inner in part.items():
            refuse_unless_plain(inner, key)
    elif isinstance(part, list):
        for inner in part:
            refuse_unless_plain(inner, name)
    elif not isinstance(part, str):
        return
    elif name in ("row_condition", "pass_through_filter") and part and not _is_a_comparison(part):
        raise ValueError(f"the row condition {quoted(part)} may only compare columns. Use SQL for other checks")
    elif name in ("name", "column", "other_column") and "`" in part:
        raise ValueError(f"{quoted(part)} is not the name of a column")
    elif name in ("$ref", "$dynamicRef", "$recursiveRef") and not part.startswith("#"):
        raise ValueError(
            f"the schema links to {quoted(part)}, but links are not allowed. Copy that part into the suite"
        )


def _is_a_comparison(condition: str) -> bool:
    text = re.sub(r"`[\w ]+`", "column", condition.strip())
    try:
        return "`" not in text and all(map(_is_harmless, ast.walk(ast.parse(text, mode="eval"))))
    except SyntaxError:
        return False


def _is_harmless(node: ast.AST) -> bool:
    match node:
        case ast.Name(name):
            return not name.startswith("__")
        case ast.Attribute(_, method):
            return method.lower() in _METHODS
        case ast.Call(called):
            return isinstance(called, ast.Attribute) or (isinstance(called, ast.Name) and called.id in _FUNCTIONS)
    return isinstance(node, _SYNTAX) and not isinstance(node, ast.MatMult)
