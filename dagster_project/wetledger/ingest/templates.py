"""Starting an inventory folder, blank or from an example."""

import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from importlib.resources.abc import Traversable
from pathlib import Path

from wetledger.basics.declarations import FACTORS, tables
from wetledger.basics.errors import UsageError
from wetledger.basics.packaged import SEEDS, entries
from wetledger.basics.words import listed, quoted, recognise, suggest
from wetledger.ingest.setting_edits import with_settings
from wetledger.store.git import GIT_FILES

TO_CLASSIFY, LEGENDS = "TO_CLASSIFY.md", "legends"


def start_inventory(folder: Path, example: str | None, *, excel: bool) -> None:
    """Write an example, or else blank templates."""
    write_inventory(folder, dict(_example(example) if example is not None else _blank(folder, excel=excel)))


def write_inventory(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write these files into a folder, unless it already has any of them. Add git's files, unless it has its own."""
    if taken := [name for name in files if (folder / name).exists()]:
        raise UsageError(
            f"{folder} already has {taken[0]}, and existing files are never overwritten. Choose a new folder."
        )
    for_git = {name: text for name, text in GIT_FILES.items() if not (folder / name).exists()}
    try:
        for name, content in {**files, **for_git}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise UsageError(f"Cannot write to {folder}: {error.strerror}.") from error


def _example(name: str) -> Iterator[tuple[str, bytes]]:
    examples = entries(SEEDS / "examples")
    if (found := recognise(name, examples)) is None:
        raise UsageError(f"There is no example {quoted(name)}. {suggest(name, examples)}")
    return _files_in(examples[found], "")


def _files_in(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for name, entry in entries(folder).items():
        if entry.is_dir():
            yield from _files_in(entry, f"{prefix}{name}/")
        else:
            yield prefix + name, entry.read_bytes()


def settings_text(name: str, first_year: int, last_year: int, chosen: Mapping[str, str] | None = None) -> str:
    """Return the text of a new inventory.toml. `chosen` has the settings that differ from the template's."""
    template = (SEEDS / "blank_inventory.toml").read_text(encoding="utf-8")
    text = template.format(name=json.dumps(name, ensure_ascii=False), first_year=first_year, last_year=last_year)
    return with_settings(text, chosen or {})


def _blank(folder: Path, *, excel: bool) -> Iterator[tuple[str, str | bytes]]:
    # Countries report up to the year before last.
    yield "inventory.toml", settings_text(folder.resolve().name, 1990, datetime.now(UTC).year - 2)
    if excel:
        from wetledger.ingest.excel_template import excel_template

        yield "activity/data.xlsx", excel_template()
    for table in () if excel else tables().values():
        place = "" if table.beside_settings else "activity/"
        yield f"{place}{table.name}.csv", ",".join(table.columns) + "\n"
    yield "COLUMNS.md", column_reference()


def column_reference() -> str:
    """Describe the columns of every input table, as Markdown."""
    lines = [
        "# Input columns",
        "",
        "You can leave out a column if all its cells would be blank. You can also add columns of your own, and their "
        "values are kept with each row.",
    ]
    for table in sorted(tables().values(), key=lambda table: table.beside_settings):
        lines += ["", f"## {table.name}", "", table.description]
        if table.unique:
            lines[-1] += f" The table has one row for each {listed(table.unique)}."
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
