"""Running FVS on a keyword file, through pyfvs. The output is kept with the inputs, so a rebuild needs no FVS."""

import hashlib
import importlib.util
import posixpath
import re
import shutil
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

from wetledger.basics.words import quoted
from wetledger.ingest.archive import Archive
from wetledger.ingest.models.figures import ModelError, Place, lines_of

FVS_OUTPUTS = "fvs_runs"
# A keyword whose next line is the name of a file.
_NAMES_A_FILE = re.compile(r"\s*(DSNIN|DSNOUT|OPEN)\b", re.IGNORECASE)


def run_keywords(file: str, copy: Path, variant: str | None, archive: Archive, time_limit_s: float | None) -> str:
    """Returns the output to read. With no time limit, only a kept output will do."""
    if not re.fullmatch("[a-z]{2}", variant := (variant or "").lower()):
        raise ModelError(
            "A keyword file needs an FVS variant. Set fvs_variant to its two-letter code, such as pn.",
            column="fvs_variant",
        )
    named = _files_named(file, copy)
    beside = [posixpath.join(posixpath.dirname(file), name) for name in (f"{copy.stem}.tre", *named["inputs"])]
    inputs = [copy, *(archive.keep_if_there(each) for each in dict.fromkeys(beside))]
    given = [path for path in inputs if path]
    contents = hashlib.sha256(b"\0".join([variant.encode(), *(path.read_bytes() for path in given)]))
    folder = f"{FVS_OUTPUTS}/{copy.stem}-{contents.hexdigest()[:12]}"
    report, database = f"{folder}/{copy.stem}.out", f"{folder}/{copy.stem}.db"
    if not archive.keep_if_there(report):
        if time_limit_s is None:
            raise ModelError("The output of FVS for this keyword file was not kept with the run.", Place(file))
        _run(file, given, named["outputs"], variant, archive.copies / report, time_limit_s)
    return database if archive.keep_if_there(database) else report


def _files_named(file: str, copy: Path) -> dict[str, list[str]]:
    lines, named = lines_of(copy, file), dict[str, list[str]](inputs=[], outputs=[])
    for row, (keyword, following) in enumerate(pairwise(lines), 2):
        if found := _NAMES_A_FILE.match(keyword):
            if re.search(r"[/\\:]", name := following.strip()):
                message = (
                    f"{quoted(name)} includes a folder, but FVS runs in a temporary folder. "
                    "Give only the file name, and keep any input file in the same folder as the keyword file."
                )
                raise ModelError(message, Place(file, row))
            named["outputs" if found[1].upper() == "DSNOUT" else "inputs"] += [name] * bool(name)
    return named


def _run(file: str, inputs: list[Path], databases: list[str], variant: str, report: Path, time_limit_s: float) -> None:
    if importlib.util.find_spec("pyfvs") is None:
        message = (
            'Running FVS needs an extra library. To install it, run pip install ".[fvs]" in wetledger\'s folder. '
            "You can also run FVS yourself, and set fvs_output to its output file."
        )
        raise ModelError(message, column="fvs_output")
    with tempfile.TemporaryDirectory(prefix="wetledger-fvs-") as folder:
        for path in inputs:
            shutil.copyfile(path, Path(folder, path.name))
        # -P, so that no file beside the keywords can stand in for a module.
        command = [sys.executable, "-P", "-m", "pyfvs", "run", variant, "-k", f"./{inputs[0].name}"]
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=time_limit_s,
            )
        except subprocess.TimeoutExpired as error:
            message = (
                f"FVS did not finish within {time_limit_s:g} seconds. Increase fvs_time_limit_s in inventory.toml."
            )
            raise ModelError(message, Place(file)) from error
        if done.returncode or not Path(folder, report.name).is_file():
            said = " ".join((done.stderr.strip() or done.stdout.strip()).splitlines()[-2:])
            raise ModelError(f"FVS (variant {variant}) failed with exit status {done.returncode}. {said}", Place(file))
        report.parent.mkdir(parents=True)
        shutil.copyfile(Path(folder, report.name), report)
        written = [path for name in (*databases, "FVSOut.db") if (path := Path(folder, name)).is_file()]
        if with_carbon := [path for path in written if b"FVS_Carbon" in path.read_bytes()]:
            shutil.copyfile(with_carbon[0], report.with_suffix(".db"))
