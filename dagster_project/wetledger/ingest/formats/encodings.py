"""Finding a text file's encoding."""

import codecs
import re
from pathlib import Path

from wetledger.basics.limits import LONGEST_LINE
from wetledger.basics.words import quoted
from wetledger.ingest.grid import UnreadableError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
# A whole word with accents in UTF-8, which a code page all but never writes.
_UTF_8_LETTER = rb"^([\x00-\x7f]|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2})+$"
_SAMPLE_BYTES, _BLOCK_BYTES = 4_000_000, 2**17


def find_encoding(path: Path, stated: str | None) -> tuple[str, list[str]]:
    """With a note, unless it is UTF-8. A byte-order mark comes first, then UTF-8, then the encoding that was set."""
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UnreadableError(
            "This is a workbook or a zip file, not a text file. Correct the file extension, or save the file as CSV."
        )
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if not marked and b"\0" in start[:4096]:
        marked = "utf-16-le" if start[1:4096:2].count(0) > start[:4096:2].count(0) else "utf-16-be"
    if _decodes(path, unicode := marked or "utf-8"):
        return unicode, [] if unicode.startswith("utf-8") else [f"The file was read as {unicode[:6].upper()} text."]
    words = re.findall(rb'[^\s,;"\x80-\xff]*[\x80-\xff][^\s,;"]*', start)[:2000]
    if not marked and sum(bool(re.search(_UTF_8_LETTER, word)) for word in words) * 2 >= len(words) > 0 and not stated:
        _refuse_mixed(path)
    if not marked and _decodes(path, page := stated or _code_page(words)):
        example = f" For example, one word was read as {quoted(words[0].decode(page, 'replace'))}." if words else ""
        fix = "" if stated else " If that is wrong, set encoding in inventory.toml."
        return page, [f"The file was read as {page.replace('cp', 'Windows-')} text.{example}{fix}"]
    raise UnreadableError("The file is damaged, or has an unknown text encoding. Save it again as CSV UTF-8.")


def _refuse_mixed(path: Path) -> None:
    with path.open(encoding="utf-8", errors="replace") as text:
        row = next((row for row, line in enumerate(text, 1) if "\ufffd" in line), None)
    if row:
        raise UnreadableError(
            "The file is UTF-8, but this row has a character in another encoding. Type the text of the row again.", row
        )


def _code_page(words: list[bytes]) -> str:
    """Western, unless that lacks the letters or whole words are not Latin. Short text allows no finer guess."""
    sample = b" ".join(words)
    if not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample) and len(re.findall(rb"[\x80-\xff]{4,}", sample)) * 3 <= len(
        words
    ):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_WINDOWS_PAGES).best()
    return best.encoding if best else "cp1252"


def _decodes(path: Path, encoding: str) -> bool:
    decoder, unbroken = codecs.getincrementaldecoder(encoding)(), 0
    try:
        with path.open("rb") as file:
            while True:
                block = decoder.decode(raw := file.read(_BLOCK_BYTES), final=not raw)
                if "\0" in block or not raw:
                    return "\0" not in block
                end = at if (at := block.rfind("\n")) >= 0 else block.rfind("\r")
                unbroken = len(block) - 1 - end if end >= 0 else unbroken + len(block)
                if unbroken > LONGEST_LINE:
                    raise UnreadableError(f"A line is longer than the limit of {LONGEST_LINE:,} characters.")
    except UnicodeError:
        return False
