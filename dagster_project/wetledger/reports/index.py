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
    "report.html": "**Start here.** The totals, trend, checks and tables. Select a figure to see where it came from.",
    "tables.xlsx": "The IPCC's and the UNFCCC's reporting tables, for every year.",
    "worksheets.xlsx": "The calculations, as live formulas.",
    "emissions.csv totals.csv subcategories.csv crt_emissions.csv": "Emissions by year, category and gas.",
    "summary3.csv emissions_by_tier.csv": "The tier of each estimate, and what still rests on default factors.",
    "findings.csv qc_record.csv": "What the checks found, and what each examined.",
    "not_estimated.csv filled_values.csv carried_over.csv recalculations.csv": "What is missing, filled in or changed.",
    "uncertainty* *trend* key_categor*": "Uncertainty, trends and key categories.",
    "projections.csv scenario_* measure_* restoration_* warming.csv": "Projections. None of their figures is reported.",
    "*_by.csv *.gpkg": "Results by region, or by another column.",
    "table3* crt* waste_and_memo.csv time_series.csv land_transitions.csv": "The sheets of tables.xlsx, as CSV.",
    "map_* sample_* *.tif": "Areas from maps and samples.",
    "parcel_* entity_* model_*": "Modelled parcels.",
    "inventory.duckdb": "Every table, and the ledger of terms behind them, to query.",
    "*": "For `wetledger verify` and `explain`: the inputs as they were read, and each file's checksum.",
}


def write_index(folder: Path, files: Iterable[str]) -> None:
    """Write the index of a run that has these files, besides its manifest and its inputs."""
    entries = {"".join(file.partition("/")[:2]) for file in (*files, MANIFEST_FILE, f"{INPUTS_FOLDER}/")}
    left = sorted(entries - _NOT_LISTED)
    lines = ["# The files of this run", "", "| Files | Hold |", "|---|---|"]
    for patterns, purpose in _LINES.items():
        if found := [name for each in patterns.split() for name in left if fnmatchcase(name, each)]:
            left = [name for name in left if name not in found]
            lines.append(f"| {listed(f'`{name}`' for name in dict.fromkeys(found))} | {purpose} |")
    (folder / INDEX).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
