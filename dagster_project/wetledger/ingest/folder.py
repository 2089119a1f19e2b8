"""The inventory folder: which file belongs to which table, and the copy that a run keeps."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from wetledger.declarations import FACTORS, activity_tables, tables
from wetledger.findings import Finding, Findings
from wetledger.ingest.text_tables import READERS
from wetledger.settings import SETTINGS_FILE
from wetledger.words import closest, listed, recognise, squash, suggest

ACTIVITY_FOLDER = "activity"
# Files that would change the result if they were read, so their presence must not pass in silence.
_NOT_READ = ("notation_keys", "waivers")
_DATA_SUFFIXES = (*READERS, ".xls", ".xlsm", ".ods", ".txt")


def archive_inputs(folder: Path, archive: Path, findings: Findings) -> dict[str, list[str]]:
    """Copy the inputs, so that the run reads what it keeps. Returns each table's files."""
    archive.mkdir(parents=True)
    if (folder / SETTINGS_FILE).exists():
        _copy(folder, SETTINGS_FILE, archive, findings)
    files = defaultdict(list)
    for table, path in _table_files(folder, findings):
        file = path.relative_to(folder).as_posix()
        if (legible := _legible(file)) != file:
            findings.add(Finding("schema", "The name is not valid Unicode. Rename it.", legible, table=table))
        elif path.suffix.lower() not in READERS:
            message = f"This kind of file cannot be read. Save it as {listed(READERS, 'or')}, or move it away."
            findings.add(Finding("schema", message, file, table=table))
        elif _copy(folder, file, archive, findings):
            files[table].append(file)
    for file in files[FACTORS][1:]:
        message = f"National factors are also in {files[FACTORS][0]}. Keep one file."
        findings.add(Finding("schema", message, file, table=FACTORS))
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
            if _is_litter(path):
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
        if squash(path.name) == ACTIVITY_FOLDER and not _is_litter(path):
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
        elif path.is_dir():
            # Beside activity/, a folder such as activity_2019/ is the user's own affair.
            is_misspelt = closest(path.name, [ACTIVITY_FOLDER], cutoff=0.75) and not (folder / ACTIVITY_FOLDER).exists()
            if recognise(path.name, tables()) or is_misspelt:
                report("schema", path, "This folder is not read. Tables go in activity/, and factors in factors.csv.")
        elif path.suffix.lower() in _DATA_SUFFIXES and not _is_litter(path):
            if squash(path.stem) == FACTORS:
                yield FACTORS, path
            elif recognise(path.stem, activity_tables()):
                report("schema", path, f"Activity tables are read from {ACTIVITY_FOLDER}/. Move it there.")
            elif recognise(path.stem, _NOT_READ):
                report("schema", path, "This version of wetledger cannot apply this file. Move it away.")
            elif FACTORS in squash(path.stem) or closest(path.stem, [FACTORS]):
                report("plausibility", path, "Not read. National factors are read from factors.csv alone.")


def _legible(name: str) -> str:
    return name.encode("utf-8", "backslashreplace").decode()


def _is_litter(path: Path) -> bool:
    return path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini", "_success")
