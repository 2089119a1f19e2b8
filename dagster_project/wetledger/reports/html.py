"""What every HTML page shares: its style, its numbers, and the escaping of all text."""

import math
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import jinja2

WEB = files("wetledger.reports") / "web"
_LONGEST_TEXT = 600


def figure(value: float, decimals: int = 3) -> str:
    """A small number is never rounded to look like zero."""
    if value and abs(value) < 10 ** (1 - decimals):
        return (
            f"{value:.2e}"
            if abs(value) < 1e-5
            else f"{value:.{max(decimals, 1 - math.floor(math.log10(abs(value))))}f}"
        )
    return f"{value + 0.0:,.{decimals}f}"


def _shown(value: object, heading: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{round(value, 1) + 0.0:,.1f}" if heading.endswith("%") else figure(value, 2)
    text = "" if value is None else str(value)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "..."


def render(template: Traversable, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (WEB / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": figure, "shown": _shown}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    style = (WEB / "report.css").read_text(encoding="utf-8")
    return environment.from_string(template.read_text(encoding="utf-8")).render(style=style, **values)
