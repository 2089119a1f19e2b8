"""What `explain` prints."""

from typing import Any

from wetledger.cli.text import labelled, number, say
from wetledger.reports.explain import Explanation
from wetledger.words import counted

_NAMED_CATEGORIES = 8
_SHOWN_ELSEWHERE = ("year", "stratum", "source", "reason", "included_in")


def print_derivation(figure: Explanation, *, stratum: str | None, flux: str | None) -> None:
    say(
        ", ".join(filter(None, [f"{figure.category} {figure.title}", figure.gas, str(figure.year), stratum, flux])),
        "bold",
    )
    if figure.mass_t is None:
        say(str(figure.notation_key), "bold")
    else:
        equivalent = ""
        if figure.co2e_t is not None and figure.gas != "CO2":
            equivalent = f" = {number(figure.co2e_t)} t CO2e (GWP {figure.gwp:g}, {figure.gwp_set})"
        say(f"{number(figure.mass_t)} t {figure.gas}{equivalent}", "bold")
    if figure.partial_keys:
        say(f"Incomplete: it leaves out what is {figure.partial_keys}.", "yellow")
    if figure.filled:
        say("It rests in part on filled values.", "yellow")
    for (key, reason, included_in, file, row), keyed in figure.category_keys.group_by(
        "notation_key", "reason", "included_in", "file", "row", maintain_order=True
    ):
        names = keyed["category"].to_list()
        more = f" and {len(names) - _NAMED_CATEGORIES} more" if names[_NAMED_CATEGORIES:] else ""
        why = [included_in and f"Counted in {included_in}.", reason, file and f"({file} row {row})"]
        labelled(str(key), " ".join(filter(None, [f"{', '.join(names[:_NAMED_CATEGORIES])}{more}.", *why])), width=4)
    for term in figure.terms.iter_rows(named=True):
        say()
        _print_term(term, figure.gas)
    if figure.terms_omitted:
        say()
        say(f"Not shown: {counted(figure.terms_omitted, 'smaller term')}. List all with --limit 0.")


def _print_term(term: dict[str, Any], gas: str) -> None:
    def line(label: str, text: str) -> None:
        labelled(label, text, width=10, style="dim", indent=2)

    part = f" ({term['part']})" if term["part"] else ""
    result = term["notation_key"] or f"{number(term['mass_t'])} t {gas}"
    say(f"{result}  {term['flux']}{part} in {term['category']}, {term['stratum']}", "bold")
    sheet = f" [{term['sheet']}]" if term["sheet"] else ""
    cells = [
        f"{cell['column']}={cell['text']}" + (" (assumed)" if cell["assumed"] else "")
        for cell in term["cells"]
        if cell["column"] not in _SHOWN_ELSEWHERE
    ]
    filling = term["filling"]
    like = "added, like " if filling and filling["is_new_row"] else ""
    line("row", f"{like}{term['file']}{sheet} row {term['row']}: {', '.join(cells)}")
    if filling:
        value = "" if filling["value"] is None else f" = {number(filling['value'])}"
        line("filled", f"{term['filled']}: {filling['column']} = {filling['working']}{value}")
        for source in filling["sources"]:
            line("", f"from {source['file']} row {source['row']}: {number(source['value'])} in {source['year']}")
        if filling["reason"]:
            line("", filling["reason"])
    for label in ("source", "reason"):
        if term[label]:
            line(label, term[label])
    if term["included_in"]:
        line("counted", f"in {term['included_in']}")
    if term["mass_t"] is not None:
        factors = [factor for factor in term["factors"] if factor["scale"]]
        names = [term["quantity_formula"], *(_entered(factor, factor["parameter"]) for factor in factors)]
        numbers = [
            f"{number(term['quantity'], 12)} {term['quantity_unit']}",
            *(_entered(factor, number(factor["value"] * factor["conversion"])) for factor in factors),
        ]
        line("equation", f"{term['equation']} of the {term['guidance']}, Tier {term['tier']}")
        line("", " x ".join([*names, term["constant_label"]]))
        line("", "= " + " x ".join([*numbers, term["constant_label"]]))
    for factor in term["factors"]:
        if term["mass_t"] is not None or factor["notation_key"]:
            line("factor", _describe(factor))


def _entered(factor: dict[str, Any], text: str) -> str:
    return f"({factor['offset']:g} {'+' if factor['scale'] > 0 else '-'} {text})" if factor["offset"] else text


def _describe(factor: dict[str, Any]) -> str:
    origin = f"{factor['file']} row {factor['row']}" if factor["national"] else f"evidence: {factor['evidence']}"
    if factor["notation_key"]:
        stated_in = origin if factor["national"] else factor["reference"]
        return f"{factor['parameter']} = {factor['notation_key']} ({stated_in})"
    text = f"{factor['parameter']} = {number(factor['value'])} {factor['unit']}"
    if factor["lower"] is not None:
        text += f" ({number(factor['lower'])} to {number(factor['upper'])})"
    if factor["conversion"] != 1:
        text += f", which is {number(factor['value'] * factor['conversion'])} {factor['method_unit']}"
    return f"{text}, for {factor['applies_to'].replace('|', ' or ')}. {factor['reference']} ({origin})"
