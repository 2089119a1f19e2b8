"""What a folder holds."""

import hashlib


def checksums(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def results_of(run):
    return {path.name: path.read_bytes() for path in run.glob("*.csv")}
