"""A Party's exchange file: what it defines and holds, and writing to it in its own dialect."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from wetledger.basics.words import quoted
from wetledger.ingest.grid import UnreadableError

Json = dict[str, Any]
KEY_BITS = {"C": 1, "IE": 32, "NA": 256, "NE": 1024, "NO": 2048}
EXPLANATION, BY_PARTY, BY_IPCC = OUR_COMMENTS = ("nk_explanation", "allocation_by_party", "allocation_by_ipcc")
_NUMBER_TYPES = ("number", "numeric")


@dataclass(frozen=True)
class Entry:
    """What a variable holds in a year."""

    value: float | None = None
    keys: str | None = None  # sorted, and joined by commas
    comments: dict[str, str] = field(default_factory=dict)


class BaseFile:
    def __init__(self, content: bytes) -> None:
        self._encoding = json.detect_encoding(content)
        try:
            self._text = content.decode(self._encoding)
            self._document = json.loads(self._text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            raise UnreadableError(
                f"The file is not valid JSON: {error.msg}, at character {error.colno}.", error.lineno
            ) from error
        except (UnicodeDecodeError, RecursionError) as error:
            raise UnreadableError(
                "The file is not JSON text. Give the file that the reporting tool exported."
            ) from error
        if not (isinstance(self._document, dict) and isinstance(self._document.get("data"), dict)):
            raise UnreadableError('The file has no "data" object. Give the file that the reporting tool exported.')
        self._years: dict[int, Json] = {}
        self._held: dict[tuple[int, str], Json] = {}
        self._index()
        self._own = _own_variables(self._document.get("country_specific_data") or {})
        self.with_numbers = {uid for (_, uid), held in self._held.items() if _entry(held).value}
        self.with_values = {uid for (_, uid), held in self._held.items() if not _is_blank(held)}
        self._learn_dialect()

    def _index(self) -> None:
        for at, block in enumerate(_objects(self._document["data"], "values", "data")):
            stated = str(block.get("inventory_year"))
            if not re.fullmatch(r"[0-9]{4}", stated) or int(stated) in self._years:
                raise UnreadableError(f"data.values[{at}]: {quoted(stated)} is not a year, or appears twice.")
            self._years[year := int(stated)] = block
            for held in _objects(block, "values", f"data.values[{at}]"):
                uid = held.get("variable_uid")
                if not isinstance(uid, str) or self._held.setdefault((year, uid.lower()), held) is not held:
                    raise UnreadableError(f"In {year}, the variable {quoted(uid)} has no identifier, or appears twice.")
                _objects(held, "comments", f"In {year}, {uid}")

    def _learn_dialect(self) -> None:
        values = [value for held in self._held.values() if isinstance(value := held.get("value"), dict)]
        self._is_year_a_number = any(isinstance(block["inventory_year"], int) for block in self._years.values())
        self._number_type = _commonest(
            (value["type"] for value in values if str(value.get("type")).lower() in _NUMBER_TYPES),
            "numeric" if self._is_year_a_number else "number",
        )
        self.learn_key_types(())
        kinds = (str(each.get("type")) for held in self._held.values() for each in held.get("comments") or ())
        self._comment_types = {kind.lower(): kind for kind in kinds}
        uids = [held["variable_uid"] for held in self._held.values()]
        self._is_upper_case = any(map(str.isupper, uids)) and not any(map(str.islower, uids))

    def learn_key_types(self, of_figures: Iterable[str]) -> None:
        """Find the types that the file gives to notation keys. `of_figures` has variables that are known to be figures.

        A method's cell is a drop-down too, so a drop-down is trusted first in a variable that may hold a number.
        """
        types = {place: str(held["value"].get("type")) for place, held in self._held.items() if _has_a_type(held)}
        figures = {uid for (_, uid), kind in types.items() if kind.lower() in (*_NUMBER_TYPES, "nk")}
        figures |= set(map(str.lower, of_figures))
        keyed = [
            (uid in figures, keys, kind)
            for (year, uid), kind in types.items()
            if (keys := _entry(self._held[year, uid]).keys) and set(keys.split(",")) <= KEY_BITS.keys() - {"C"}
        ]
        plain = _commonest((kind for is_figure, keys, kind in keyed if is_figure and not _may_drop_down(keys)), "NK")
        known = [kind for is_figure, keys, kind in keyed if is_figure and _may_drop_down(keys)]
        # With nothing else to go by, a drop-down that holds NO is the only sign of a program that writes it so.
        of_others = [kind for _, keys, kind in keyed if "NO" in keys]
        self._key_types = {False: plain, True: _commonest(known or of_others, plain)}

    @property
    def years(self) -> set[int]:
        return set(self._years)

    def subdivisions(self, template_uid: str | None) -> dict[str, str]:
        """The variables of the Party's lowest nodes that follow the template, by the nodes' names."""
        return dict(self._own.get(template_uid or "", {}))

    def get(self, year: int, uid: str) -> Entry | None:
        held = self._held.get((year, uid.lower()))
        return _entry(held) if held and not _is_blank(held) else None

    def put(self, year: int, uid: str, entry: Entry) -> None:
        if (held := self._held.get((year, uid.lower()))) is None:
            held = self._held[year, uid.lower()] = {"variable_uid": uid.upper() if self._is_upper_case else uid}
            _list_in(self._block(year), "values").append(held)
        if entry.keys:
            bits = sum(KEY_BITS[key] for key in entry.keys.split(","))
            held["value"] = {"type": self._key_types[_may_drop_down(entry.keys)], "value": bits}
        else:
            held["value"] = {"type": self._number_type, "value": entry.value}
        theirs = [each for each in held.get("comments") or () if str(each.get("type")).lower() not in OUR_COMMENTS]
        ours = [{"type": self._comment_types.get(kind, kind), "comment": text} for kind, text in entry.comments.items()]
        if theirs or ours or held.get("comments"):
            held["comments"] = theirs + ours

    def _block(self, year: int) -> Json:
        if year not in self._years:
            blocks = _list_in(self._document["data"], "values")
            self._years[year] = {"inventory_year": year if self._is_year_a_number else str(year), "values": []}
            later = (at for at, block in enumerate(blocks) if int(block["inventory_year"]) > year)
            blocks.insert(next(later, len(blocks)), self._years[year])
        return self._years[year]

    def content(self) -> bytes:
        """Laid out as it was, so that a comparison of the two files shows only what changed."""
        indent = re.match(r"\s*\{\r?\n([ \t]*)", self._text)
        is_tight = not indent and '": ' not in self._text[:200]
        text = json.dumps(
            self._document,
            indent=indent[1] if indent else None,
            separators=(",", ":") if is_tight else None,
            ensure_ascii=self._text.isascii(),
        )
        text = text.replace("\n", "\r\n") if "\r\n" in self._text[:200] else text
        return (text + self._text[len(self._text.rstrip()) :]).encode(self._encoding, "backslashreplace")


def _without_repeats(pairs: list[tuple[str, Any]]) -> Json:
    if len(found := dict(pairs)) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise UnreadableError(
            f"A JSON object has the key {quoted(name)} twice. One of the two values would be lost in the exported file."
        )
    return found


def _objects(parent: Any, name: str, place: str) -> list[Json]:
    found = parent.get(name) or [] if isinstance(parent, dict) else None
    if not (isinstance(found, list) and all(isinstance(each, dict) for each in found)):
        raise UnreadableError(f'{place}: "{name}" is not a list of objects.')
    return found


def _list_in(parent: Json, name: str) -> list[Json]:
    found: list[Json] = parent.get(name) or []
    parent[name] = found
    return found


def _commonest(kinds: Iterable[str], otherwise: str) -> str:
    return next((kind for kind, _ in Counter(kinds).most_common(1)), otherwise)


def _has_a_type(held: Json) -> bool:
    return isinstance(held.get("value"), dict)


def _is_blank(held: Json) -> bool:
    return held.get("value") is None or (_has_a_type(held) and str(held["value"].get("type")).lower() == "null")


def _may_drop_down(keys: str) -> bool:
    """Some programs give these another type than NK."""
    return keys == "NO" or "," in keys


def _entry(held: Json) -> Entry:
    given = held["value"] if isinstance(held.get("value"), dict) else {}
    kind, value = str(given.get("type")).lower(), given.get("value")
    comments = {str(each.get("type")).lower(): str(each.get("comment")) for each in held.get("comments") or ()}
    comments = {name: text for name, text in comments.items() if name in OUR_COMMENTS}
    with suppress(ValueError, OverflowError):  # some programs write numbers as text
        number = float(str(value))
        if kind in _NUMBER_TYPES:
            return Entry(number, None, comments)
        if (kind == "nk" or "drop" in kind) and not (bits := int(number)) & ~sum(KEY_BITS.values()):
            return Entry(None, ",".join(key for key, bit in KEY_BITS.items() if bits & bit) or None, comments)
    return Entry(None, None if value is None or kind not in (*_NUMBER_TYPES, "nk") else str(value), comments)


def _own_variables(defined: Any) -> dict[str, dict[str, str]]:
    """By template and name. A node with others beneath it is their total."""
    nodes = dict(_nodes(_objects(defined, "nodes", "country_specific_data"), None))
    variables = [
        (str(each["template_var_uid"]).lower(), str(each.get("node_uid")).lower(), str(each["uid"]))
        for each in _objects(defined, "variables", "country_specific_data")
        if each.get("template_var_uid") and each.get("uid")
    ]
    with_variables = {node for _, node, _ in variables}
    totals = {parent for uid, (_, parent) in nodes.items() if uid in with_variables}

    def path(node: str | None, depth: int = 0) -> list[str]:
        name, parent = nodes.get(node or "", ("", None))
        return [*(path(parent, depth + 1) if parent in with_variables and depth < len(nodes) else []), name]

    names = {node: " > ".join(path(node)) for node in with_variables}
    by_template = defaultdict(list)
    for template, node, uid in (each for each in variables if each[1] not in totals):
        by_template[template].append((node, uid))
    return {
        template: {
            names[node]
            if names[node] and [names[n] for n, _ in own].count(names[node]) == 1
            else f"{names[node]} ({node})".strip(): uid
            for node, uid in own
        }
        for template, own in by_template.items()
    }


def _nodes(nodes: list[Json], above: str | None) -> Iterator[tuple[str, tuple[str, str | None]]]:
    """Each with its name and its parent, which it names or stands within."""
    for node in nodes:
        if node.keys() <= {"uid"}:  # which only refers to a node that is defined elsewhere
            continue
        uid = str(node.get("uid")).lower()
        yield uid, (" ".join(str(node.get("name") or "").split()), str(node.get("parent_uid") or above).lower())
        for within in ("node", "nodes"):
            yield from _nodes(_objects(node, within, f"The node {uid}"), uid)
