"""Write the reference pages from the contracts and seeds."""

from pathlib import Path

from wetledger.basics.reference import activity_uncertainties, gwps
from wetledger.basics.words import listed
from wetledger.checks.rules import Rule, rules
from wetledger.estimate.factors.defaults import PUBLISHED, default_factors, factor_sets
from wetledger.estimate.factors.model import Factor, parameters
from wetledger.ingest.templates import column_reference

DOCS = Path(__file__).parent.parent / "docs"
GENERATED = "<!-- Written by `make docs` from contracts/ and seeds/. Edit those. -->\n"

INTRODUCTION = """\
# Default factors

The figures are those of the IPCC, and of the EMEP/EEA Guidebook for natural wetlands. A model compiled them without
the printed Chapters 2, 3, 4 and 6 of the Supplement. For those it used Chapter 2's final draft, an export of the IPCC
Emission Factor Database, FAO's EX-ACT, the WRI forest flux model and a third-party transcription. Each value and
interval says how far it was checked. Compare the factors that matter to you with the printed Supplement and its
corrigenda before you submit.

| Evidence | Meaning |
|---|---|
| `primary` | Read in the guidance's own text |
| `two_sources` | Two independent secondary sources agree |
| `one_source` | One secondary source, or the final draft alone |
| `unverified` | Recalled by a model, with no source opened. A run that uses one says so |

An interval is at 95% unless it is marked `range`, or `se` for one standard error either side. A national
factor replaces a default wherever it matches, unless the default's note says what it must name.
"""


def row(factor: Factor) -> str:
    interval = ""
    if factor.lower is not None:
        interval = f"{factor.lower:g} to {factor.upper:g}"
        interval += "" if factor.interval_kind == "ci95" else f" ({factor.interval_kind})"
    cells = [
        factor.applies_to.replace("|", " or "),
        factor.notation_key or f"{factor.value:g}",
        interval,
        " / ".join(filter(None, [factor.evidence, factor.interval_evidence])),
        " ".join(filter(None, [factor.note, factor.yields_to and f"A national factor must name {factor.yields_to}."])),
    ]
    return f"| {' | '.join(cells)} |"


def section(parameter: str, factors: list[Factor]) -> list[str]:
    declared = parameters()[parameter]
    sources = "; ".join(dict.fromkeys(factor.reference for factor in factors))
    return [
        f"### {parameter}",
        "",
        f"{declared.description}. Unit: {declared.unit}. Source: {sources}.",
        "",
        "| Applies to | Value | Interval | Evidence (value / interval) | Note |",
        "|---|---|---|---|---|",
        *map(row, factors),
        "",
    ]


def factor_reference() -> str:
    lines = [INTRODUCTION]
    for name in factor_sets():
        lines += [f"## {name}", ""]
        factors = list(default_factors(name))
        if name != PUBLISHED:
            lines += [f"Only the factors that differ from {PUBLISHED} are listed.", ""]
            factors = [factor for factor in factors if factor not in default_factors(PUBLISHED)]
        for parameter in parameters():
            if own := [factor for factor in factors if factor.parameter == parameter]:
                lines += section(parameter, own)
    lines += [
        "## Uncertainty of activity data",
        "",
        "These apply where a row states none. Other tables have no default.",
        "",
    ]
    lines += ["| Table | Only for | Below / above (%) | Source | Evidence |", "|---|---|---|---|---|"]
    for table, flux, column, word, below, above, source, evidence in activity_uncertainties().iter_rows():
        narrowed = ", ".join(filter(None, [flux, column and f"{column}={word}"]))
        lines.append(f"| {table} | {narrowed} | {below:g} / {above:g} | {source} | {evidence} |")
    lines += ["", "## Global warming potentials", "", "| Set | Gas | 100-year GWP | Source | Evidence |"]
    lines += ["|---|---|---|---|---|"]
    lines += [f"| {' | '.join(map(str, gwp))} |" for gwp in gwps().iter_rows() if gwp[1] != "CO2"]
    return "\n".join(lines) + "\n"


def needs(rule: Rule) -> str:
    if not rule.count:
        return f"A person must check this. {rule.needs}"
    return f"{rule.needs} It also needs the setting {listed(rule.settings, 'or')}." if rule.settings else rule.needs


def rule_reference() -> str:
    lines = [
        "# Rules",
        "",
        "These rules run after the emissions are estimated. A run's `qc_record.csv` also lists the checks of each",
        "table's cells, the checks that the results add up, and your own checks. [Checks](checks.md) explains the",
        "findings, and [Thresholds](thresholds.md) has the exact limits.",
        "",
        "| Check | Rule | What it tests | Why it may not run |",
        "|---|---|---|---|",
        *(f"| `{rule.check}` | `{name}` | {rule.tests} | {needs(rule)} |" for name, rule in rules().items()),
    ]
    return "\n".join(lines) + "\n"


def pages() -> dict[Path, str]:
    return {
        DOCS / "columns.md": GENERATED + column_reference(),
        DOCS / "default-factors.md": GENERATED + factor_reference(),
        DOCS / "rules.md": GENERATED + rule_reference(),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
