"""What every HTML page shares: its style, its numbers, and the escaping of all text."""

import math
from html import escape
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import jinja2
from jinja2.utils import htmlsafe_json_dumps

WEB = files("wetledger.reports") / "web"


def figure(value: float, decimals: int = 3) -> str:
    """A small number is never rounded to look like zero."""
    if value and abs(value) < 10 ** (1 - decimals):
        return (
            f"{value:.2e}"
            if abs(value) < 1e-5
            else f"{value:.{max(decimals, 1 - math.floor(math.log10(abs(value))))}f}"
        )
    return f"{value + 0.0:,.{decimals}f}"


def shown(value: object, heading: str) -> str:
    """Return the text of a list's cell."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{round(value, 1) + 0.0:,.1f}" if heading.endswith("%") else figure(value, 2)
    return "" if value is None else str(value)


def bytes_on_the_page(text: str) -> int:
    return len(escape(text).encode())


def as_json(value: object) -> str:
    """Return JSON that is safe within a script element, and has only ASCII characters."""
    return htmlsafe_json_dumps(value, separators=(",", ":"), sort_keys=True)


def render(template: Traversable, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (WEB / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": figure, "shown": shown, "as_json": as_json}
    style = (WEB / "report.css").read_text(encoding="utf-8")
    return environment.from_string(template.read_text(encoding="utf-8")).render(style=style, **values)
