"""Starting an inventory folder, blank or from an example."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.resources.abc import Traversable
from pathlib import Path

from wetledger.declarations import FACTORS, tables
from wetledger.errors import UsageError
from wetledger.packaged import SEEDS, entries
from wetledger.words import listed, quoted, recognise, suggest


def start_inventory(folder: Path, example: str | None) -> None:
    files = dict(_example(example) if example is not None else _blank(folder))
    if taken := [name for name in files if (folder / name).exists()]:
        raise UsageError(f"{folder} already has {taken[0]}, and nothing is overwritten. Choose a new folder.")
    try:
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise UsageError(f"Cannot write to {folder}: {error.strerror}.") from error


def _example(name: str) -> Iterator[tuple[str, str]]:
    examples = entries(SEEDS / "examples")
    if (found := recognise(name, examples)) is None:
        raise UsageError(f"There is no example {quoted(name)}. {suggest(name, examples)}")
    return _files_in(examples[found], "")


def _files_in(folder: Traversable, prefix: str) -> Iterator[tuple[str, str]]:
    for name, entry in entries(folder).items():
        if entry.is_dir():
            yield from _files_in(entry, f"{prefix}{name}/")
        else:
            yield prefix + name, entry.read_text(encoding="utf-8")


def _blank(folder: Path) -> Iterator[tuple[str, str]]:
    settings = (SEEDS / "blank_inventory.toml").read_text(encoding="utf-8")
    name = json.dumps(folder.resolve().name, ensure_ascii=False)
    # Countries report up to the year before last.
    yield "inventory.toml", settings.format(name=name, last_year=datetime.now(UTC).year - 2)
    for table in tables().values():
        place = "" if table.beside_settings else "activity/"
        yield f"{place}{table.name}.csv", ",".join(table.columns) + "\n"
    yield "COLUMNS.md", column_reference()


def column_reference() -> str:
    """The columns of every input table, as Markdown."""
    lines = [
        "# Input columns",
        "",
        "A column may be left out where all its cells would be blank. Columns of your own are kept with the row.",
    ]
    for table in sorted(tables().values(), key=lambda table: table.beside_settings):
        lines += ["", f"## {table.name}", "", table.description]
        if table.unique:
            lines[-1] += f" One row for each {listed(table.unique)}."
        lines += ["", "| Column | Required | Values | Meaning |", "|---|---|---|---|"]
        for name, column in table.columns.items():
            values = [f"`{word}`" for word in column.words if not column.values_from] or [column.kind]
            if column.minimum is not None and table.name != FACTORS:
                values[0] += f" from {column.minimum:g}"
                # Larger limits only guard against nonsense.
                values[0] += f" to {column.maximum:g}" if column.maximum and column.maximum < 1000 else ""
            values += [f"`{key}`" for key in column.keys]
            required = "yes" if column.required else ""
            lines.append(f"| `{name}` | {required} | {', '.join(values)} | {column.description} |")
    return "\n".join(lines) + "\n"
