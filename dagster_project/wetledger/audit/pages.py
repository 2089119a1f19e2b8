"""Comparing a stored report with one that was written again."""

import base64
import io
import re
from pathlib import Path
from xml.etree import ElementTree

from PIL import Image

from wetledger.audit.findings import AuditFinding, differs, not_checked
from wetledger.audit.values import is_same_text
from wetledger.basics.words import quoted

_CHART = re.compile(r"(?s)(<svg.*?</svg>)")
_DRAWN_BY = re.compile(r' data-drawn-by="[\w .+]*"')
_PICTURE = re.compile(r'(?<="data:image/png;base64,)[^"]*')
_PICTURE_ID = re.compile(r' id="\w+-image[0-9a-f]+"')  # a hash of the packed picture
_TICK_OR_STROKE = re.compile(r"-?[\d,.]*|\*\{(\s*stroke-[a-z]+:\s*[a-z]+;?)*\s*\}")


def compare_page(stored: Path, fresh: Path, *, other_library: bool) -> AuditFinding | None:
    """Compare every word. A chart from an `other_library` may be laid out otherwise, and is then not checked."""
    old, new = (_CHART.split(path.read_text(encoding="utf-8", errors="replace")) for path in (stored, fresh))
    if len(old) != len(new):
        return differs(stored.name, "The report does not have the expected number of charts.")
    for text, expected in zip(old[::2], new[::2], strict=True):
        if not is_same_text(text, expected):
            return differs(
                stored.name, f"The report does not match the run's database. {_first_change(text, expected)}"
            )
    redrawn = [(chart, again) for chart, again in zip(old[1::2], new[1::2], strict=True) if not _is_same(chart, again)]
    for chart, again in redrawn:
        is_drawn_otherwise = other_library or _DRAWN_BY.findall(chart) != _DRAWN_BY.findall(again)
        if not (is_drawn_otherwise and _shows_nothing_else(chart, again)):
            return differs(stored.name, "A chart or a map in the report does not match the run's database.")
    if redrawn:
        return not_checked(
            stored.name,
            "The charts were drawn by another version of a library, so they were not fully compared. "
            "The rest of the report was compared.",
        )
    return None


def _first_change(text: str, expected: str) -> str:
    words, others = re.split(r"[\s<>]+", text), re.split(r"[\s<>]+", expected)
    at = next((at for at, pair in enumerate(zip(words, others, strict=False)) if not is_same_text(*pair)), -1)
    return f"The first difference is at {quoted(' '.join(words[at:][:8]))}."


def _is_same(chart: str, again: str) -> bool:
    """Compare pictures by their pixels, as each system packs a PNG in its own way."""
    outlines = (_PICTURE_ID.sub("", _PICTURE.sub("", _DRAWN_BY.sub("", svg, count=1))) for svg in (chart, again))
    return chart == again or (is_same_text(*outlines) and _pixels(chart) == _pixels(again))


def _pixels(chart: str) -> list[object] | None:
    try:
        images = [Image.open(io.BytesIO(base64.b64decode(text)), formats=["PNG"]) for text in _PICTURE.findall(chart)]
        return [(image.size, getattr(image, "n_frames", 1), image.convert("RGBA").tobytes()) for image in images]
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None


def _shows_nothing_else(chart: str, again: str) -> bool:
    """Tell whether a chart has only the words, pictures and kinds of element that ours has, and stays in its frame."""
    if "<!" in chart or "<?" in chart:  # a browser ends a comment where XML does not
        return False
    try:
        old, new = ElementTree.fromstring(chart), ElementTree.fromstring(again)
    except ElementTree.ParseError:
        return False
    words = {text.strip() for text in old.itertext()} - {text.strip() for text in new.itertext()}
    return (
        all(map(_TICK_OR_STROKE.fullmatch, words))
        and {element.tag for element in old.iter()} <= {element.tag for element in new.iter()}
        and old.attrib.keys() <= new.attrib.keys()
        and chart.count("<image") == again.count("<image")
        and _pixels(chart) == _pixels(again)
    )
