"""What `explain` prints."""

from typing import Any

import polars as pl

from wetledger.audit.explain import ALL, TOTAL, Explanation
from wetledger.basics.words import counted, listed, quoted
from wetledger.cli.text import labelled, number, place_of, say

_NAMED_CATEGORIES, _SHOWN_PARTS, _SHOWN_PLOTS = 8, 10, 3
_NO_FURTHER_ERROR = ("area_uncertainty_pct", "0")
_SHOWN_ELSEWHERE = ("year", "stratum", "source", "reason", "included_in")


def print_derivation(figure: Explanation, narrowed_to: list[str | None]) -> None:
    if figure.scenario:
        say(f"Projected for the scenario {quoted(figure.scenario)}. This is not a reported figure.", "bold yellow")
    name = figure.title if figure.category in (None, TOTAL) else f"{figure.category} {figure.title}"
    gas = "all gases" if figure.gas == ALL else figure.gas
    say(", ".join(filter(None, [name, gas, str(figure.year), *narrowed_to])), "bold")
    equivalent = ""
    if figure.gwp not in (None, 1) and figure.co2e_t is not None:
        equivalent = f" = {number(figure.co2e_t)} t CO2e (GWP {figure.gwp:g}, {figure.gwp_set})"
    say(_figure(vars(figure), figure.unit) + equivalent, "bold")
    if figure.other_reading:
        say(figure.other_reading)
    if figure.partial_keys:
        say(f"Incomplete: this figure does not include sources that are reported as {figure.partial_keys}.", "yellow")
    if figure.filled:
        say("This figure is partly based on gap-filled values.", "yellow")
    keys = figure.category_keys
    if figure.value is not None:  # beside a number, what does not occur needs one line and no reasons
        why_not = ("reason", "file", "row")
        keys = keys.with_columns(pl.when(pl.col("notation_key") != "NO").then(pl.col(why_not)))
    for (key, reason, included_in, file, row), keyed in keys.group_by(
        "notation_key", "reason", "included_in", "file", "row", maintain_order=True
    ):
        names = keyed["category"].unique(maintain_order=True).to_list()
        more = f" and {len(names) - _NAMED_CATEGORIES} more" if names[_NAMED_CATEGORIES:] else ""
        why = [included_in and f"Included in {included_in}.", reason, file and f"({file} row {row})"]
        labelled(str(key), " ".join(filter(None, [f"{', '.join(names[:_NAMED_CATEGORIES])}{more}.", *why])), width=4)
    if figure.measures.height:
        _print_measures(figure)
    for term in figure.terms.iter_rows(named=True):
        say()
        part = f" ({term['part']})" if term["part"] else ""
        say(f"{_figure(term, figure.unit)}  {term['flux']}{part} in {term['category']}, {term['stratum']}", "bold")
        (_print_projected_land if figure.scenario else _print_origin)(term)
        _print_equation(term, figure.unit)
    if figure.amounts.height:
        say()
    for amount in figure.amounts.iter_rows(named=True):
        how = amount["filled"] and f"filled by {amount['filled']}"
        about = [amount["stratum"], how or place_of(amount), amount["source"], amount["reason"]]
        say(f"{_figure(amount, figure.unit)}  {', '.join(filter(None, about))}")
    if ratio := figure.ratio:
        above, below = (_figure(ratio[part], ratio[part]["unit"]) for part in ("numerator", "denominator"))
        say(f"= {above} / {below}" + (f" x {number(ratio['times'])}" if ratio["times"] != 1 else ""))
        say(
            f"To trace these two figures, use --cell {ratio['numerator']['cell']} and --cell "
            f"{ratio['denominator']['cell']}"
        )
    if figure.terms_omitted:
        say()
        say(f"Not shown: {counted(figure.terms_omitted, 'smaller contribution')}. Use --limit 0 to list all.")


def _figure(found: dict[str, Any], unit: str) -> str:
    """A term with neither value nor key has its number in another table."""
    return (found["notation_key"] or "IE") if found["value"] is None else f"{number(found['value'])} {unit}"


def _line(label: str, text: str) -> None:
    labelled(label, text, width=10, style="dim", indent=2)


def _print_measures(figure: Explanation) -> None:
    baseline = "no number" if figure.baseline_value is None else f"{number(figure.baseline_value)} {figure.unit}"
    say()
    say(f"Without measures, the baseline gives {baseline}. These measures change the figure:")
    for (measure, file, sheet, rows), land in figure.measures.group_by(
        "measure", "file", "sheet", "rows", maintain_order=True
    ):
        place = place_of({"file": file, "sheet": sheet, "row": None})
        place += f" {'row' if len(rows) == 1 else 'rows'} {listed(map(str, rows))}"
        say(f"{number(float(land['value'].sum()))} {figure.unit}  {measure}, {place}", "bold")
        for stratum, area, value in land["stratum", "area_ha", "value"].head(_SHOWN_PARTS).rows():
            change = "" if value is None else f": {number(value)} {figure.unit}"
            _line("moved", f"{number(area)} ha of {stratum}{change}")
        if land.height > _SHOWN_PARTS:
            _line("", f"and {land.height - _SHOWN_PARTS:,} more. Use --json to list all.")


def _print_projected_land(term: dict[str, Any]) -> None:
    others = f" and {counted(term['row_count'] - 1, 'more row')}" if term["row_count"] > 1 else ""
    _line("from", place_of(term) + others)
    if term["measure"]:
        way = "moves this land out of" if term["area_ha"] < 0 else "moves this land into"
        _line("measure", f"{term['measure']} {way} {term['table_name']}")
    cells = {cell["column"]: cell["text"] for cell in term["cells"]}
    if term["area_ha"] is not None:
        cells["area_ha"] = f"{term['area_ha']:.10g}"
    _line("row", ", ".join(f"{column}={text}" for column, text in cells.items()))


def _kind_of_row(term: dict[str, Any]) -> str:
    """Return the words that come before a row's place, if the row is not simply read from there."""
    if term["layers"]:
        return "calculated with the legend in "
    if term["filling"] and term["filling"]["is_new_row"]:
        return "added by gap filling, based on "
    if term["added"]:
        return "the sum of several rows, starting at "
    return ""


def _print_origin(term: dict[str, Any]) -> None:
    cells = [
        f"{cell['column']}={cell['text']}"
        + (" (assumed)" if cell["assumed"] else "")
        + (f" (read as {cell['read_as']})" if cell["read_as"] else "")
        for cell in term["cells"]
        if cell["column"] not in _SHOWN_ELSEWHERE
        and not (term["plots"] and (cell["column"], cell["text"]) == _NO_FURTHER_ERROR)
    ]
    filling = term["filling"]
    at = f", cell {term['cell']}" if term["cell"] and not filling else ""
    _line("row", f"{_kind_of_row(term)}{place_of(term)}{at}: {', '.join(cells)}")
    if filling:
        value = "" if filling["value"] is None else f" = {number(filling['value'])}"
        _line("filled", f"{term['filled']}: {filling['column']} = {filling['working']}{value}")
        for source in filling["sources"]:
            _line("", f"from {source['file']} row {source['row']}: {number(source['value'])} in {source['year']}")
        if filling["reason"]:
            _line("", filling["reason"])
    for index, added in enumerate((term["added"] or [])[:_SHOWN_PARTS]):
        amount = "" if added["amount"] is None else f": {number(added['amount'])}"
        _line("" if index else "sum of", place_of(added) + amount)
    if more := (term["added"] or [])[_SHOWN_PARTS:]:
        _line("", f"and {counted(len(more), 'more row')}. Use --json to list all.")
    if model := term["model"]:
        _line("model", model["working"])
        for place in model["sources"]:
            _line("", f"from {place_of(place)}" + (f" to {place['last_row']}" if place["last_row"] else ""))
    for index, layer in enumerate(each for each in term["layers"] or [] if each["maps"]):
        files = list(dict.fromkeys(each["file"] for each in layer["maps"]))
        shown = listed(files) if len(files) < 3 else f"{len(files)} files, {files[0]} to {files[-1]}"
        _line("" if index else "maps", f"{layer['layer']} is {layer['code']} in {shown}")
    if plots := term["plots"]:
        _line("plots", f"{counted(len(plots), 'plot')} of {plots[0]['sample']}, in {plots[0]['file']}")
        for plot in plots[:_SHOWN_PLOTS]:
            represents = f"represents {number(plot['area_ha'], 6)} ha of the sampling stratum {plot['stratum']}"
            _line(
                "", f"{plot['unit']}, row {plot['row']}: {represents}. Year and code of each survey: {plot['surveys']}"
            )
        if more := plots[_SHOWN_PLOTS:]:
            _line("", f"and {counted(len(more), 'more plot')}. Use --json to list all.")
    if term["source"]:
        _line("source", term["source"])


def _print_equation(term: dict[str, Any], unit: str) -> None:
    if term["reason"]:
        _line("reason", term["reason"])
    if term["included_in"]:
        _line("included", f"in {term['included_in']}")
    if term["mass_t"] is not None:
        factors = [factor for factor in term["factors"] if factor["scale"]]
        names = [term["quantity_formula"], *(_entered(factor, factor["parameter"]) for factor in factors)]
        numbers = [
            f"{number(term['quantity'], 12)} {term['quantity_unit']}",
            *(_entered(factor, number(factor["value"] * factor["conversion"])) for factor in factors),
        ]
        origin = f"{term['equation']} of the {term['guidance']}" if term["equation"] else "Estimated elsewhere"
        _line("equation", f"{origin}, Tier {term['tier']}")
        _line("", " x ".join([*names, term["constant_label"]]))
        _line("", "= " + " x ".join([*numbers, term["constant_label"]]))
        if term.get("share_reason"):  # which a projected term does not have
            _line("share", term["share_reason"])
        if unit != f"t {term['gas']}":
            _line("", f"= {number(term['mass_t'])} t {term['gas']}{_conversion(term, unit)}")
    for factor in term["factors"]:
        if term["mass_t"] is not None or factor["notation_key"]:
            _line("factor", _describe(factor))


def _conversion(term: dict[str, Any], unit: str) -> str:
    if term["value"] is None:
        return ", which is reported in another table"
    if unit.endswith("CO2e") and term["gas"] != "CO2" and term["mass_t"]:
        return f", with a GWP of {number(term['co2e_t'] / term['mass_t'])}"
    if unit.endswith(" C"):
        return f", x {'-' if term['value'] * term['mass_t'] < 0 else ''}12/44 as carbon"
    return ""


def _entered(factor: dict[str, Any], text: str) -> str:
    return f"({factor['offset']:g} {'+' if factor['scale'] > 0 else '-'} {text})" if factor["offset"] else text


def _describe(factor: dict[str, Any]) -> str:
    origin = f"{factor['file']} row {factor['row']}" if factor["national"] else f"evidence: {factor['evidence']}"
    if factor["notation_key"]:
        stated_in = origin if factor["national"] else factor["reference"]
        return f"{factor['parameter']} = {factor['notation_key']} ({stated_in})"
    if factor["formula"] and not factor["working"]:
        return f"{factor['parameter']} = {factor['formula']} {factor['unit']}. {factor['reference']} ({origin})"
    steps = [factor["parameter"], factor["formula"], factor["working"], number(factor["value"])]
    text = f"{' = '.join(filter(None, steps))} {factor['unit']}"
    if factor["lower"] is not None:
        text += f" ({number(factor['lower'])} to {number(factor['upper'])})"
    if factor["conversion"] != 1:
        text += f", which is {number(factor['value'] * factor['conversion'])} {factor['method_unit']}"
    return f"{text}, for {factor['applies_to'].replace('|', ' or ')}. {factor['reference']} ({origin})"
