"""Changing a run as a forger would."""

import json
import shutil
import zipfile
from contextlib import closing

import duckdb

from files import checksums


def writable_copy(run, folder):
    return shutil.copytree(run.path, folder / "run", copy_function=shutil.copyfile)


def edit(run, file, old, new):
    content = (run / file).read_bytes()
    assert old in content
    (run / file).write_bytes(content.replace(old, new, 1))


def edit_part(workbook, part, change):
    with zipfile.ZipFile(workbook) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    changed = change(parts[part].decode()).encode()
    assert changed != parts[part]
    with zipfile.ZipFile(workbook, "w") as book:
        for name, content in (parts | {part: changed}).items():
            book.writestr(name, content)


def execute(run, sql):
    with closing(duckdb.connect(run / "inventory.duckdb")) as database:
        database.execute(sql)


def resealed(run, **versions):
    """With a checksum for each file as it is now, and claiming these versions."""
    manifest = json.loads((run / "manifest.json").read_text())
    manifest["files"] = {name: {"sha256": found} for name, found in checksums(run).items() if name != "manifest.json"}
    manifest["versions"] |= versions
    (run / "manifest.json").write_text(json.dumps(manifest))
    return run


def errors(outcome):
    return outcome.findings.filter(severity="error")["check", "file"].rows()
