"""Printing to a terminal. Users' text is never read as markup or as control codes."""

import re
import shlex
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.padding import Padding
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from wetledger.store.request import Step

STYLES = {"error": "bold red", "warning": "yellow", "note": "dim"}
_WIDTH_IN_A_FILE = 120


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda found: repr(found[0])[1:-1], text)


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE
    return console


def say(text: str = "", style: str = "") -> None:
    """One line, left whole so that a path or a command can be copied."""
    _console().print(Text(printable(text), style), soft_wrap=True)


def labelled(label: str, text: str, *, width: int, style: str = "", indent: int = 0) -> None:
    """A label, with its text wrapped beside it on a terminal and on one line in a log."""
    console = _console()
    lead = Text.assemble(" " * indent, (label.ljust(width), style))
    body = Text(printable(text))
    lines = body.wrap(console, max(20, console.width - len(lead))) if console.is_terminal else [body]
    for line in lines:
        console.print(lead + line, soft_wrap=True)
        lead = Text(" " * len(lead))


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[int] = ()) -> None:
    grid = Table(box=None, pad_edge=False, header_style="bold")
    for at, header in enumerate(headers):
        grid.add_column(header, justify="right" if at in right else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    _console().print(Padding(grid, (0, 0, 0, 2), expand=False))


def number(value: float, digits: int = 10) -> str:
    """Plain notation with thousands separators, to so many significant digits."""
    return f"{Decimal(f'{value + 0.0:.{digits}g}'):,f}"


def place_of(row: Mapping[str, Any]) -> str:
    parts = [row["file"], row["sheet"] and f"[{row['sheet']}]", row["row"] and f"row {row['row']}"]
    return " ".join(filter(None, parts))


def near_path(path: Path) -> str:
    """The path from the working folder, if it is inside it."""
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else str(path)


def argument(path: Path) -> str:
    return shlex.quote(path.as_posix())


@contextmanager
def warnings_printed() -> Iterator[None]:
    """Print the Python API's warnings on standard error, without their place in the code."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as raised:
        yield
    for warning in raised:
        _console(stderr=True).print(Text(f"warning: {printable(str(warning.message))}", "yellow"), soft_wrap=True)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal, or a line for each stage in a log. Either goes to standard error."""
    console = _console(stderr=True)
    if not console.is_terminal:
        logged = set()

        def log(stage: str) -> None:
            if (told := (stage.doing, int(stage.share * 4)) if isinstance(stage, Step) else None) not in logged:
                console.print(f"{stage}...")
                logged.update([told] if told else [])

        yield log
        return
    with console.status("Starting") as status:
        yield lambda stage: status.update(_with_a_bar(stage) if isinstance(stage, Step) else Text(stage))


def _with_a_bar(step: Step) -> Table:
    line = Table.grid(padding=(0, 1))
    line.add_row(Text(step.doing), ProgressBar(1, step.share, width=30), Text(f"{step.share:.0%}"))
    return line


def print_finding(finding: Mapping[str, Any], indent: int = 0) -> None:
    place = ", ".join(filter(None, [place_of(finding), finding["column"]]))
    text = f"{place}: {finding['message']}" if place else finding["message"]
    text += f" Waived: {finding['waiver']}" if finding["waiver"] else ""
    labelled(finding["severity"], text, width=9, style=STYLES[finding["severity"]], indent=indent)
