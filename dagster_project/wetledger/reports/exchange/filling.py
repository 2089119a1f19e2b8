"""Exporting a run: filling the file, listing what changed, and holding it to the ledger."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.packaged import sql_text
from wetledger.basics.words import counted, year_ranges
from wetledger.ingest.grid import UnreadableError
from wetledger.reports.exchange.base_file import EXPLANATION, BaseFile, Entry
from wetledger.reports.exchange.cells import MASSES, UNDECIDED, Cell, gather_cells, unit_of
from wetledger.reports.exchange.lines import Lines, read_identifiers
from wetledger.reports.exchange.subdivisions import Subdivisions
from wetledger.store.database import open_database
from wetledger.store.files import write_all_or_none
from wetledger.store.manifest import read_manifest
from wetledger.store.runs import INPUTS_FOLDER
from wetledger.store.tables import inert
from wetledger.store.warehouse import Warehouse

Change = dict[str, Any]
WRITTEN = ("added", "replaced", "unchanged")
_TEXT, _NUMBER = pl.String(), pl.Float64()
_CHANGES = pl.Schema(
    {"action": _TEXT, "year": pl.Int64(), "line": _TEXT, "subdivision": _TEXT, "column": _TEXT, "unit": _TEXT}
    | {"value": _NUMBER, "notation_key": _TEXT, "old_value": _NUMBER, "old_key": _TEXT, "gas": _TEXT, "mass_t": _NUMBER}
    | dict.fromkeys(["uid", "comments", "old_comments", "note"], _TEXT)
)
_BALANCE = pl.Schema(
    {"year": pl.Int64(), "gas": _TEXT} | dict.fromkeys(["placed_t", "unplaced_t", "ledger_t", "ledger_co2e_t"], _NUMBER)
)
_MOST_GAP = 1e-9
_UNEXPLAINED = "This NE has no explanation."
_OF_MORE_LAND = (
    "The exchange file already has a number here, which may also cover dry land. Add the run's figure to that number "
    "by hand, or enter the rest of the land in stock_changes so that the run covers the whole cell."
)


@dataclass(frozen=True)
class Export:
    status: str  # exported, or blocked if nothing was written
    files: dict[str, str]  # etf, changes and perhaps a template of subdivisions
    changes: pl.DataFrame
    balance: pl.DataFrame
    findings: pl.DataFrame


def export_run(run: Path, etf: Path, out: Path, subdivisions: Path | None, identifiers: Path | None) -> Export:
    paths = {"etf": out, "changes": out.with_suffix(".changes.csv"), "template": out.with_suffix(".subdivisions.csv")}
    _refuse_wrong_use(run, [path for path in (etf, subdivisions, identifiers) if path], paths)
    findings = Findings()

    def blocked() -> Export:
        return Export("blocked", {}, _CHANGES.to_frame(), _BALANCE.to_frame(), findings.frame())

    try:
        base = BaseFile(etf.read_bytes())
    except UnreadableError as error:
        findings.add(Finding("schema", str(error), code="unreadable_file", file=str(etf), row=error.row))
        return blocked()
    lines = Lines(read_identifiers(identifiers, findings), base)
    base.learn_key_types(
        uid for line in lines.all.values() for each in line.variables.values() for uid in each.values()
    )
    with open_database(run, "ledger") as ledger:
        if "placements" not in ledger.names():
            raise UsageError(
                f"{run} is too old to have the CRT tables. "
                f"Use `wetledger run` on a copy of its {INPUTS_FOLDER} folder, and export the new run."
            )
        choices = Subdivisions(subdivisions, lines, ledger, findings)
        cells = [] if findings.blockers() else gather_cells(ledger, lines, choices)
        if findings.blockers():
            return blocked()
        years = set(ledger.read("years")["year"])
        new_years = years - base.years
        changes = [*_fill(base, cells)]
        changes += [*_kept(base, lines, years, changes), *_elsewhere(ledger)]
        content = base.content()
        balance = _balance(BaseFile(content), changes, ledger, findings)
        undecided = {cell.line.name for cell in cells if cell.why_unplaced == UNDECIDED}
        template = choices.template(undecided) if undecided else None
    if findings.blockers():
        return blocked()
    listing = pl.DataFrame(changes, _CHANGES).sort("year", "line", "subdivision", "column", maintain_order=True)
    for finding in _findings(listing, new_years, str(etf)):
        findings.add(finding)
    contents = {"changes": inert(listing).write_csv(float_scientific=False).encode(), "etf": content}
    if template is not None and not paths["template"].exists():  # which the user may have filled in
        contents["template"] = inert(template).write_csv().encode()
    write_all_or_none({paths[name]: each for name, each in contents.items()})
    return Export("exported", {name: str(paths[name]) for name in contents}, listing, balance, findings.frame())


def _refuse_wrong_use(run: Path, given: list[Path], paths: dict[str, Path]) -> None:
    if missing := [path for path in given if not path.is_file()]:
        raise UsageError(f"There is no file {missing[0]}.")
    if paths["etf"].suffix.lower() != ".json":
        raise UsageError(f"The name of the file to write must end in .json. Change the name {paths['etf']}.")
    if any(new.exists() and new.samefile(path) for new in (paths["etf"], paths["changes"]) for path in given):
        raise UsageError(
            f"Writing {paths['etf']} would overwrite one of the files that the export reads. Choose another name."
        )
    if paths["etf"].resolve().is_relative_to(run):
        raise UsageError("A run folder must not be changed. Write the file to another folder.")
    if read_manifest(run)["status"] != "published":
        raise UsageError(f"The run {run} was blocked. Only a published run can be exported.")


def _described(entry: Entry | None, *, is_old: bool = False) -> Change:
    names = ("old_value", "old_key", "old_comments") if is_old else ("value", "notation_key", "comments")
    comments = entry and "; ".join(f"{kind}: {text}" for kind, text in entry.comments.items())
    return dict(zip(names, (entry.value, entry.keys, comments or None), strict=True)) if entry else {}


def _fill(base: BaseFile, cells: list[Cell]) -> Iterator[Change]:
    for cell in cells:
        entry, (gas, tonnes) = cell.entry, MASSES.get(cell.column, (None, 0))
        change = {"year": cell.year, "line": cell.line.name, "subdivision": cell.subdivision or None}
        change |= {"column": cell.column, "unit": unit_of(cell.line.code, cell.column), **_described(entry)}
        change |= {"gas": gas, "mass_t": entry.value * tonnes} if gas and entry.value is not None else {}
        if cell.why_unplaced:
            yield from [change | {"action": "unplaced", "note": cell.why_unplaced}] * cell.is_stated
            continue
        old = base.get(cell.year, cell.uid)
        if old and not cell.is_stated:  # the Party knows more of this land than the run does
            continue
        if old and _is_unexplained(entry) and old.comments.get(EXPLANATION):  # which is the Party's own
            entry = replace(entry, comments=entry.comments | {EXPLANATION: old.comments[EXPLANATION]})
            change |= _described(entry)
        if old and old.value and old != entry and cell.may_be_a_part:
            yield change | _described(old, is_old=True) | {"action": "unplaced", "uid": cell.uid, "note": _OF_MORE_LAND}
            continue
        if old != entry:
            base.put(cell.year, cell.uid, entry)
        action = "added" if old is None else "unchanged" if old == entry else "replaced"
        note = _UNEXPLAINED if _is_unexplained(entry) else cell.note
        yield change | _described(old, is_old=True) | {"action": action, "uid": cell.uid, "note": note}


def _is_unexplained(entry: Entry) -> bool:
    return "NE" in (entry.keys or "") and EXPLANATION not in entry.comments


def _kept(base: BaseFile, lines: Lines, years: set[int], changes: list[Change]) -> Iterator[Change]:
    """The Party's numbers that stay beside ours in these tables. They may be the same land, reported otherwise."""
    written = {(change["year"], change.get("uid")) for change in changes}
    # Of the other pools, a Party's numbers matter only in a table in which the run has that pool too.
    in_the_run = {(change["line"][:3], change["line"].partition(" ")[2]) for change in changes}
    for line in (each for each in lines.all.values() if not each.pool or (each.code[:3], each.pool) in in_the_run):
        for name, variables in line.variables.items():
            for column, uid in variables.items():
                for year in sorted(years) if uid.lower() in base.with_numbers else ():
                    if (year, uid) not in written and (old := base.get(year, uid)) and old.value:
                        place = {"year": year, "line": line.name, "subdivision": name or None, "column": column}
                        yield place | {
                            "action": "kept",
                            "unit": unit_of(line.code, column),
                            "uid": uid,
                            **_described(old, is_old=True),
                        }


def _elsewhere(run: Warehouse) -> Iterator[Change]:
    for year, category, flux, gas, mass_t, is_memo in run.query(sql_text("exchange/elsewhere")).rows():
        note = (
            "The CRT cell also includes emissions that wetledger does not estimate. "
            "Add this figure to the cell by hand."
        )
        note = (
            "This is a memo item, or a gas that is not included in any total."
            if is_memo or gas.lower() not in MASSES
            else note
        )
        figure = {"value": mass_t / 1000, "unit": f"kt {gas}", "gas": gas, "mass_t": mass_t}
        yield {"action": "unplaced", "year": year, "line": category, "column": flux, "note": note, **figure}


def _balance(written: BaseFile, changes: list[Change], run: Warehouse, findings: Findings) -> pl.DataFrame:
    """What is placed is read back from the file's own bytes."""
    placed, unplaced = defaultdict(list), defaultdict(list)
    for change in (each for each in changes if each.get("gas")):
        if change["action"] == "unplaced":
            unplaced[change["year"], change["gas"]].append(change["mass_t"])
        elif held := written.get(change["year"], change["uid"]):
            placed[change["year"], change["gas"]].append((held.value or 0) * MASSES[change["column"]][1])
    sums = (
        "select year, gas, fsum(mass_t), fsum(co2e_t), "
        "fsum(abs(mass_t)) from ledger where mass_t is not null group by all"
    )
    ledger = {(year, gas): rest for year, gas, *rest in run.query(sums).rows()}
    rows = []
    for place in sorted({*ledger, *placed, *unplaced}):
        (mass_t, co2e_t, gross), parts = (
            ledger.get(place, (0, 0, 0)),
            (math.fsum(placed[place]), math.fsum(unplaced[place])),
        )
        rows.append((*place, *parts, mass_t, co2e_t))
        if abs(sum(parts) - mass_t) > _MOST_GAP * gross:
            message = (
                f"In {place[0]}, {parts[0]:,.3f} t {place[1]} was exported and {parts[1]:,.3f} t {place[1]} is "
                f"unplaced, but the run's total is {mass_t:,.3f} t {place[1]}. Two lines may have the same identifier, "
                "or the run may have been changed. Check the run with `wetledger verify`."
            )
            findings.add(Finding("reconciliation", message, code="export_does_not_balance"))
    return pl.DataFrame(rows, _BALANCE, orient="row")


def _findings(listing: pl.DataFrame, new_years: set[int], file: str) -> Iterator[Finding]:
    if new_years:
        yield Finding(
            "assumption",
            f"The exchange file had no values for {year_ranges(new_years)}, so those years were added.",
            code="export_years_added",
            file=file,
        )
    lost = listing.filter(pl.col("old_value") != 0, pl.col("notation_key").is_not_null(), action="replaced")
    if (unexplained := listing.filter(note=_UNEXPLAINED)).height:
        message = (
            f"NE has no explanation in {counted(unexplained.height, 'cell')}. The list of changes shows them all. "
            f"The first is {unexplained['line'][0]} in {unexplained['year'][0]}. Give your reason in "
            "notation_keys.csv, in the activity row, or as the reference of a factor whose value is NE."
        )
        yield Finding("completeness", message, code="export_ne_unexplained")
    if (short := listing.filter(pl.col("action").is_in(WRITTEN), pl.col("note") != _UNEXPLAINED)).height:
        message = (
            f"Sources that are NE or C are missing from {counted(short.height, 'exported number')}. "
            "The exchange file cannot show that a number is incomplete."
        )
        yield Finding(
            "completeness",
            f"{message} The first is {short['line'][0]} in {short['year'][0]}.",
            code="export_hides_partial_keys",
        )
    for rows, code, message in [
        (
            listing.filter(action="kept"),
            "party_figures_kept",
            "The export kept {numbers} that the Party had entered in cells that the run does not fill. "
            "If the run covers the same land, that land is counted twice.",
        ),
        (
            lost,
            "party_figures_replaced",
            "The export wrote a notation key over {numbers} that the Party had entered.",
        ),
    ]:
        if rows.height:
            first = rows.row(0, named=True)
            said = message.format(numbers=counted(rows.height, "number"))
            said += f" The first is {first['line']} in {first['year']}."
            yield Finding("plausibility", said, code=code, file=file)
