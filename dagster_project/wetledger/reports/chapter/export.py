"""`export --document`: the chapter's outline, and writing its files."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from wetledger.basics.codes import CRT, Code
from wetledger.basics.errors import UsageError
from wetledger.reports.chapter.categories import CategorySections
from wetledger.reports.chapter.draft import Draft
from wetledger.reports.chapter.overview import write_data, write_land, write_overview
from wetledger.store.database import open_database
from wetledger.store.files import write_all_or_none
from wetledger.store.manifest import read_manifest
from wetledger.store.runs import INPUTS_FOLDER

_AGRICULTURE, _LAND, _WASTE = "5", "6", "7"
_CHAPTERS = {_AGRICULTURE: "Agriculture", _LAND: "Land use, land-use change and forestry", _WASTE: "Waste"}
_SECTIONS_OF_TABLES = ("table", "crt", "waste_and_memo", "time_series", "land_transitions")  # as their names begin


@dataclass(frozen=True)
class Chapter:
    status: str
    document: str
    charts: list[str]  # the files that were written for them
    prompts: pl.DataFrame  # what the compiler must still write, each with its section


def export_chapter(run: Path, document: Path, charts: Path | None) -> Chapter:
    """Draft the chapter from a stored run. Nothing is written unless all of it can be."""
    _refuse_wrong_use(run, document, charts)
    with open_database(run, "ledger") as warehouse:
        if "uncertainty_by_category" not in warehouse.names():
            raise UsageError(
                f"{run} is too old to have all the tables that the chapter needs. "
                f"Use `wetledger run` on a copy of its {INPUTS_FOLDER} folder, and export the new run."
            )
        draft = Draft(warehouse, read_manifest(run)["run_id"])
        if not draft.estimates["co2e_t"].count():
            raise UsageError(f"The run {run} has no estimate in any category, so there is nothing to describe.")
        _write_chapters(draft)
    chart_files = {charts / name: content for name, content in draft.chart_files.items()} if charts else {}
    write_all_or_none({document: draft.word.content(), **chart_files})
    prompts = pl.DataFrame(draft.word.prompts, dict.fromkeys(["section", "prompt"], pl.String), orient="row")
    return Chapter("exported", str(document), list(map(str, chart_files)), prompts)


def _refuse_wrong_use(run: Path, document: Path, charts: Path | None) -> None:
    if document.suffix.lower() != ".docx":
        raise UsageError(f"The name of the document must end in .docx. Change the name {document}.")
    if any(path.resolve().is_relative_to(run) for path in (document, charts) if path):
        raise UsageError("A run folder must not be changed. Write the document and its charts to another folder.")
    if read_manifest(run)["status"] != "published":
        raise UsageError(f"The run {run} was blocked. Only a published run can be exported.")


def _write_chapters(draft: Draft) -> None:
    groups = {category: _with_a_section(draft.code(category)) for category in draft.estimates["category"].unique()}
    estimates = draft.estimates.with_columns(group=pl.col("category").replace_strict(groups))
    with_numbers = set(estimates.drop_nulls("co2e_t")["group"])
    in_order = [
        draft.code(each) for top in ("3", "4", "5") for each in draft.code(top).and_beneath if each in with_numbers
    ]
    for chapter in (_LAND, _AGRICULTURE, _WASTE):  # the land comes first, as it has the overview
        codes = [code for code in in_order if _chapter_of(code) == chapter]
        if codes or chapter == _LAND:
            draft.word.heading(chapter, _CHAPTERS[chapter])
        if chapter == _LAND:
            write_overview(draft, groups)
            write_land(draft)
            write_data(draft)
        for number, code in enumerate(codes, 4 if chapter == _LAND else 1):
            CategorySections(draft, code, estimates.filter(group=code.category)).write(f"{chapter}.{number}")
    _write_the_rest(draft, [group for group in dict.fromkeys(groups.values()) if group not in with_numbers], estimates)


def _with_a_section(code: Code) -> str:
    """Return the category whose section a finer one is in: 4.B for 4.B.1, or 3B2 for 3B2a."""
    above = code.and_above
    return above[-3 if code.system != CRT and above[-1] == "3" and len(above) > 2 else -min(2, len(above))]


def _chapter_of(code: Code) -> str:
    sector = code.category[0]
    if code.system == CRT:
        return {"3": _AGRICULTURE, "5": _WASTE}.get(sector, _LAND)
    return _WASTE if sector == "4" else _LAND


def _write_the_rest(draft: Draft, without_numbers: list[str], estimates: pl.DataFrame) -> None:
    """Write the categories that have only notation keys, and any text of the compiler's that found no place."""
    keyed = estimates.filter(pl.col("group").is_in(without_numbers), year=draft.last_year)
    unplaced = [
        paragraph
        for paragraph in draft.documentation.paragraphs
        if paragraph not in draft.placed and not paragraph.section.startswith(_SECTIONS_OF_TABLES)
    ]
    if keyed.height or unplaced:
        draft.word.heading("A", "Annex: categories with no estimate, and further notes")
    if keyed.height:
        rows = draft.query("keys", categories=keyed["category"].unique().to_list())
        draft.word.table(f"Categories that have only notation keys in {draft.last_year}", rows)
    for paragraph in unplaced:
        draft.word.text(f"{paragraph.category}:" if paragraph.category else None, paragraph.text)
