"""The files inside a .zip or .gz. Their own names never become paths."""

import fnmatch
import gzip
import re
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath
from typing import IO

from wetledger.basics.limits import LARGEST_FILE, LARGEST_UNPACKED_WORKBOOK, size
from wetledger.basics.words import folded, listed, quoted
from wetledger.ingest.grid import UnreadableError
from wetledger.ingest.watching import is_litter

PACKED_SUFFIXES = (".zip", ".gz")
# Documentation, and the parts of a Shapefile that hold no attributes.
_NO_TABLE = re.compile(
    r"(.*/)?(readme|licen[cs]e)[^/]*|.*\.(pdf|md|docx?|html?|xml|png|jpe?g|shp|shx|prj|cpg|sbn|sbx|qix|qmd)|__MACOSX/.*",
    re.IGNORECASE,
)
# What statistics offices pack beside their table. FAOSTAT also packs the table again, without its flags.
_CODE_LIST = re.compile(
    r"meta(data)?[\W_].*|(.*[\W_])?"
    r"(flags?|symbole?s?|elements|(foot)?notes|meta_?data|units|sources|code_?lists?|(area|item|element|country)?_?codes)",
    re.IGNORECASE,
)
_NAMES_FIGURES = re.compile(rb"(?i)area_ha|\b(year|value|(19|20)\d\d)\b")
_WITHOUT_FLAGS = "_NOFLAG"
_MOST_TIMES_LARGER, _BLOCK_BYTES = 200, 2**20


def unpack_all(packed: Path, into: Path) -> dict[str, Path]:
    """Unpack every file, and return them by their names inside it."""
    return unpack(packed, into, "*", None)[0]


def unpack(
    packed: Path, into: Path, member: str | None, suffixes: Collection[str] | None
) -> tuple[dict[str, Path], list[str]]:
    """The tables by their names inside it, and the names of what else it holds."""
    into.mkdir(parents=True)
    room = min(LARGEST_FILE, max(LARGEST_UNPACKED_WORKBOOK, _MOST_TIMES_LARGER * packed.stat().st_size))
    found: dict[str, Path] = {}

    def take(name: str, stream: IO[bytes] | gzip.GzipFile, suffix: str) -> None:
        is_twice = name in found or (member and folded(name) in map(folded, found))
        fix = "To choose the files to read, set member in a [[source]]."
        if suffixes is not None and suffix not in suffixes:
            raise UnreadableError(f"The archive contains {quoted(name)}, and this type of file cannot be read. {fix}")
        if is_twice:
            raise UnreadableError(f"The archive contains {quoted(name)} twice. {fix}")
        written = sum(each.stat().st_size for each in found.values())
        found[name] = into / f"{len(found)}{suffix if suffixes else ''}"
        with found[name].open("wb") as file:
            while block := stream.read(_BLOCK_BYTES):
                if (written := written + file.write(block)) > room:
                    raise UnreadableError(
                        f"The archive unpacks to more than {size(room)}, which is the limit for an archive of its "
                        "size. Unpack it yourself, and use the unpacked files."
                    )

    try:
        if packed.suffix.lower() == ".gz":
            with gzip.open(packed) as unzipped:
                take(packed.stem, unzipped, Path(packed.stem).suffix.lower() or ".csv")
            return found, []
        with zipfile.ZipFile(packed) as parts:
            files = [each for each in parts.infolist() if not each.is_dir() and not is_litter(Path(each.filename))]
            for each in sorted(files, key=lambda each: each.filename):
                if _is_wanted(PurePosixPath(each.filename), member):
                    with parts.open(each) as stream:
                        take(each.filename, stream, PurePosixPath(each.filename).suffix.lower())
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise UnreadableError(
            "The archive is damaged, has a password, or uses an unsupported compression method. "
            "Unpack it yourself, and use the unpacked files."
        ) from error
    others = [each.filename for each in files if each.filename not in found]
    if not found:
        has = listed(map(quoted, others[:10])) if others else "nothing"
        wanted = f"file that matches {quoted(member)}" if member else "table"
        raise UnreadableError(f"The archive has no {wanted}. It contains {has}.")
    return found, others


def code_lists(tables: Mapping[str, Path]) -> list[str]:
    """Return those of a zip file's tables that only explain the others' codes and flags, or repeat one of them."""
    named = [name for name in tables if _CODE_LIST.fullmatch(PurePosixPath(name).stem)]
    # One that has the header of the data, or names years or values, is data, whatever its name.
    headers = {_first_line(path) for name, path in tables.items() if name not in named}
    lists = [
        name
        for name in named
        if _first_line(tables[name]) not in headers and not _NAMES_FIGURES.search(_first_line(tables[name]))
    ]
    twins = [name for name in tables if _WITHOUT_FLAGS in name and name.replace(_WITHOUT_FLAGS, "") in tables]
    return [*lists, *twins] if len(lists) < len(tables) else []


def _first_line(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.readline(_BLOCK_BYTES).strip()


def _is_wanted(name: PurePosixPath, member: str | None) -> bool:
    if not member:
        return not _NO_TABLE.fullmatch(str(name))
    spellings = (folded(str(name)), folded(name.name))
    return any(each == folded(member) or fnmatch.fnmatchcase(each, folded(member)) for each in spellings)
