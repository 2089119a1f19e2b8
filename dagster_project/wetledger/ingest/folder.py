"""The inventory folder: which file belongs to which table, and the copy that a run keeps."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from wetledger.declarations import activity_tables, tables
from wetledger.findings import Finding, Findings
from wetledger.ingest.text_tables import READERS
from wetledger.settings import SETTINGS_FILE
from wetledger.words import closest, listed, recognise, squash, suggest

ACTIVITY_FOLDER = "activity"
CHECKS_FOLDER = "checks"
_CHECK_SUFFIXES = (".sql", ".json")
_DATA_SUFFIXES = (*READERS, ".xls", ".xlsm", ".ods", ".txt")


def archive_inputs(folder: Path, archive: Path, findings: Findings) -> dict[str, list[str]]:
    """Copy the inputs, so that the run reads what it keeps. Returns the files of each table, and of checks/."""
    archive.mkdir(parents=True)
    if (folder / SETTINGS_FILE).exists():
        _copy(folder, SETTINGS_FILE, archive, findings)
    files = defaultdict(list)
    for table, path in _table_files(folder, findings):
        file = path.relative_to(folder).as_posix()
        suffixes = _CHECK_SUFFIXES if table == CHECKS_FOLDER else tuple(READERS)
        owner = table if table in tables() else None
        if (legible := _legible(file)) != file:
            findings.add(Finding("schema", "The name is not valid Unicode. Rename it.", legible, table=owner))
        elif path.suffix.lower() not in suffixes:
            message = f"This kind of file cannot be read. Save it as {listed(suffixes, 'or')}, or move it away."
            findings.add(Finding("schema", message, file, table=owner))
        elif _copy(folder, file, archive, findings):
            files[table].append(file)
    for table in _beside_settings():
        for file in files[table][1:]:
            findings.add(
                Finding("schema", f"This table is also in {files[table][0]}. Keep one file.", file, table=table)
            )
    return files


def _copy(folder: Path, file: str, archive: Path, findings: Findings) -> bool:
    try:
        original = (folder / file).open("rb")
    except OSError as error:
        findings.add(Finding("schema", f"The file cannot be opened: {error.strerror}.", file))
        return False
    (archive / file).parent.mkdir(parents=True, exist_ok=True)
    with original, (archive / file).open("wb") as copy:
        shutil.copyfileobj(original, copy)
    return True


def _table_files(folder: Path, findings: Findings) -> Iterator[tuple[str, Path]]:
    def report(check: str, path: Path, message: str) -> None:
        finding = Finding(check, message, _legible(path.relative_to(folder).as_posix()))
        findings.add_capped("a file that was not read", [finding])

    def contents(directory: Path) -> Iterator[Path]:
        for path in sorted(directory.iterdir()):
            if is_litter(path):
                report("assumption", path, "Not read: this is a hidden, lock or system file.")
            else:
                yield path

    def files_under(path: Path) -> Iterator[Path]:
        if not path.is_dir():
            yield path
            return
        for inner in contents(path):
            yield from files_under(inner)

    for path in sorted(folder.iterdir()):
        if squash(path.name) == ACTIVITY_FOLDER and not is_litter(path):
            if not path.is_dir():
                report("schema", path, "This should be a folder of tables, but is a file or a broken link.")
                continue
            for entry in contents(path):
                name = entry.name if entry.is_dir() else entry.stem
                if table := recognise(name, activity_tables()):
                    yield from ((table, file) for file in files_under(entry))
                else:
                    fix = f"{suggest(name, activity_tables())} If it is not data, move it out of {path.name}/."
                    report("schema", entry, f"The name matches no table. {fix}")
        elif squash(path.name) == CHECKS_FOLDER and path.is_dir() and not is_litter(path):
            yield from ((CHECKS_FOLDER, file) for file in contents(path) if file.suffix.lower() != ".md")
        elif path.is_dir():
            # Beside activity/, a folder such as activity_2019/ is the user's own affair.
            is_misspelt = closest(path.name, [ACTIVITY_FOLDER], cutoff=0.75) and not (folder / ACTIVITY_FOLDER).exists()
            if recognise(path.name, tables()) or is_misspelt:
                report("schema", path, "This folder is not read. Tables go in activity/, and factors in factors.csv.")
        elif path.suffix.lower() in _DATA_SUFFIXES and not is_litter(path):
            if table := recognise(path.stem, _beside_settings()):
                yield table, path
            elif recognise(path.stem, activity_tables()):
                report("schema", path, f"Activity tables are read from {ACTIVITY_FOLDER}/. Move it there.")
            elif near := _resembled(path.stem):
                report("plausibility", path, f"Not read. To have it read, name it {near}.csv.")


def _beside_settings() -> list[str]:
    return [name for name, table in tables().items() if table.beside_settings]


def _resembled(stem: str) -> str | None:
    holding = (name for name in _beside_settings() if squash(name) in squash(stem))
    return next(holding, None) or closest(stem, _beside_settings())


def _legible(name: str) -> str:
    return name.encode("utf-8", "backslashreplace").decode()


def is_litter(path: Path) -> bool:
    return path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini", "_success")
