"""INDEX.md: what each of a run's files is for."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path

from wetledger.basics.words import listed
from wetledger.store.manifest import MANIFEST_FILE
from wetledger.store.previous import COPY, SUBMISSION_FOLDER
from wetledger.store.runs import INPUTS_FOLDER

INDEX = "INDEX.md"
_NOT_LISTED = {INDEX, f"{Path(COPY).parent}/", f"{SUBMISSION_FOLDER}/"}
# A file goes in the first line whose pattern it fits.
_LINES = {
    "report.html": "**Start here.** It has the results and the checks. Select a figure to see its calculation.",
    "tables.xlsx": "The IPCC's and the UNFCCC's reporting tables, for every year.",
    "worksheets.xlsx": "The calculations, as spreadsheet formulas that you can follow and change.",
    "emissions.csv totals.csv subcategories.csv crt_emissions.csv": "Emissions by year, category and gas.",
    "summary3.csv emissions_by_tier.csv": "The tier of each estimate, and the emissions that use default factors.",
    "findings.csv qc_record.csv": "What the checks found, and what each check examined.",
    "not_estimated.csv filled_values.csv carried_over.csv recalculations.csv": (
        "The sources that are NE or IE, the gaps that were filled, and the changes since the previous submission."
    ),
    "uncertainty* *trend* key_categor*": (
        "Uncertainty, trends and key categories. If other_estimates is given, trend.csv has the national trend, and "
        "category_trends.csv has this inventory's own trend under the category `wetlands`."
    ),
    "projections.csv scenario_* measure_* restoration_* warming.csv": "Projections. These are not reported figures.",
    "*_by.csv *.gpkg": "Results by region, or by another column.",
    "table3* crt* waste_and_memo.csv time_series.csv land_transitions.csv": "The sheets of tables.xlsx, as CSV files.",
    "map_* sample_* *.tif": "Areas from maps and samples.",
    "parcel_* entity_* model_*": "Results for the modelled parcels.",
    "inventory.duckdb": "A database with every table and every single calculation, for your own SQL queries.",
    "*": "A copy of the inputs, and the checksum of each file. `wetledger verify` and `wetledger explain` use them.",
}


def write_index(folder: Path, files: Iterable[str]) -> None:
    """Write the index of a run that has these files, besides its manifest and its inputs."""
    entries = {"".join(file.partition("/")[:2]) for file in (*files, MANIFEST_FILE, f"{INPUTS_FOLDER}/")}
    left = sorted(entries - _NOT_LISTED)
    lines = ["# The files of this run", "", "| Files | What they contain |", "|---|---|"]
    for patterns, purpose in _LINES.items():
        if found := [name for each in patterns.split() for name in left if fnmatchcase(name, each)]:
            left = [name for name in left if name not in found]
            lines.append(f"| {listed(f'`{name}`' for name in dict.fromkeys(found))} | {purpose} |")
    (folder / INDEX).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
