"""A category's code in either of the two systems: the IPCC's, and that of the UNFCCC's reporting tables (CRT)."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from wetledger.basics.reference import categories, crt_categories, crt_codes
from wetledger.basics.words import recognise

IPCC, CRT = "ipcc-2006", "crt"
_PREFIXES = {IPCC: "IPCC", CRT: "CRT"}
_OF_FLUXES_ONLY = ("4(I)", "4(III)")  # no category of the IPCC's lies wholly in these


@dataclass(frozen=True)
class Code:
    system: str
    category: str

    @property
    def title(self) -> str:
        return _tree(self.system).get(self.category, (None, "Origin unknown"))[1]

    @property
    def with_system(self) -> str:
        """As a user writes it where both systems have it."""
        return f"{_PREFIXES[self.system]} {self.category}"

    @property
    def and_above(self) -> list[str]:
        parent, _ = _tree(self.system).get(self.category, (self.category.removesuffix("-unknown"), ""))
        is_top = parent is None or parent == self.category
        return [self.category] if is_top else [self.category, *Code(self.system, str(parent)).and_above]

    @property
    def and_beneath(self) -> list[str]:
        return [other for other in _tree(self.system) if self.category in Code(self.system, other).and_above]

    def overlapping(self, system: str) -> set[str]:
        """Return the categories of a system that have some of this one's emissions."""
        own = {*self.and_above, *self.and_beneath}
        if system == self.system:
            return own
        if system == CRT:
            leaves = {crt for ipcc, crt in crt_categories().items() if ipcc in self.and_beneath}
        else:
            leaves = {ipcc for ipcc, crt in crt_categories().items() if crt in own}
        return {above for leaf in leaves for above in Code(system, leaf).and_above}

    @property
    def is_finer_than_reported(self) -> bool:
        """Whether it is a part of one of the categories that the CRT's Table 7 ranks."""
        return self.system == CRT and bool(set(self.and_above[1:]) & set(crt_categories().values()))

    @property
    def may_hold_a_term(self) -> bool:
        return self.system == IPCC or bool(self.overlapping(IPCC)) or self.category in _OF_FLUXES_ONLY


def readings(text: str, preferred: str, more_ipcc: Iterable[str] = ()) -> list[Code]:
    """Return what a code may mean, in the preferred system first. "CRT 4.D.1" and "IPCC 4D1" name their own."""
    prefix = re.match(r"\s*(IPCC|CRT)\b", text, re.IGNORECASE)
    bare = text[prefix.end() :] if prefix else text
    found = []
    if ipcc := recognise(bare, [*_tree(IPCC), *more_ipcc]):
        found.append(Code(IPCC, ipcc))
    if crt := recognise(bare, _crt_spellings()):
        found.append(Code(CRT, _crt_spellings()[crt]))
    named = [code for code in found if not prefix or _PREFIXES[code.system] == prefix[1].upper()]
    return sorted(named, key=lambda code: code.system != preferred)


@cache
def _tree(system: str) -> dict[str, tuple[str | None, str]]:
    """Each category's parent and title."""
    table = crt_codes() if system == CRT else categories()
    return {category: (parent, title) for category, parent, title in table["category", "parent", "title"].rows()}


@cache
def _crt_spellings() -> dict[str, str]:
    """The fourth level is written as a letter or as a digit: 4.B.2.a is 4.B.2.1."""
    swapped = str.maketrans("abcdef123456", "123456abcdef")
    others = {code[:-1] + code[-1].translate(swapped): code for code in _tree(CRT) if code.count(".") == 3}
    return {code: code for code in _tree(CRT)} | others
