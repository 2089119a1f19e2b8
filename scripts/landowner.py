"""Write the model outputs of the landowner example, in the layouts of DNDC and FVS. Every figure is invented."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from wetledger.ingest.models.fvs_files import COLUMNS

MODELS = Path(__file__).parent.parent / "seeds" / "examples" / "landowner" / "models"
WETNESS = [1.0, 0.9, 1.1, 1.0, 1.15, 0.95, 0.8, 1.05, 1.1, 1.0, 0.85, 1.1]
# Live above and below ground, dead roots, standing and down dead wood, floor, shrubs; then what was removed.
BOTTOMLAND = {
    2015: (40.0, 8.0, 0.5, 1.0, 5.0, 6.0, 0.3, 0.0),
    2020: (32.5, 6.5, 2.9, 1.2, 7.6, 6.4, 0.5, 9.4),
    2025: (37.0, 7.4, 2.4, 1.3, 6.6, 6.3, 0.4, 0.0),
}
PLANTING = {2017: (0.2, 0.1, 0.0, 0.0, 0.0, 0.1, 0.8, 0.0), 2027: (14.2, 3.1, 0.1, 0.1, 0.2, 1.9, 1.1, 0.0)}


def summary(site: str, stock: float, gain: float, methane: float, nitrous_oxide: float, years: int) -> str:
    names = ["Year", "IniSOC", "End_SOC", "dSOC", "CH4", "N2O_flux"]
    units = ["", "kgC/ha", "kgC/ha", "kgC/ha/y", "kgC/ha/y", "kgN/ha/y"]
    lines = [
        f"Multi-year report for site {site} (invented)",
        "",
        *(",".join(f"{cell:<11}" for cell in row).rstrip() for row in (names, units)),
        "",
    ]
    for year, wetness in enumerate(WETNESS[:years], 1):
        figures = (stock, stock + gain * wetness, gain * wetness, methane * wetness, nitrous_oxide / wetness)
        lines.append(",".join([f"{year:4}", *(f"{figure:11.2f}" for figure in figures)]))
        stock += gain * wetness
    return "\n".join(lines) + "\n"


def cycles(stand: Mapping[int, tuple[float, ...]]) -> Iterator[tuple[int, list[float]]]:
    for year, (live, *others, removed) in stand.items():
        yield year, [live, 0.7 * live, *others, live + sum(others), removed, 0]


def files() -> dict[Path, str]:
    report = [
        "An invented stand, in the layout of the Forest Vegetation Simulator's carbon report.",
        "",
        "          STAND CARBON REPORT",
        "          ALL VARIABLES ARE REPORTED IN TONS/ACRE",
        "",
        "STAND ID: 0042                          MGMT ID: THIN",
        "YEAR    Total    Merch     Live     Dead     Dead      DDW    Floor  Shb/Hrb   Carbon  Removed     Fire",
        *(f"{year}" + "".join(f"{figure:9.1f}" for figure in figures) for year, figures in cycles(BOTTOMLAND)),
    ]
    export = [",".join(["StandID", "Year", *COLUMNS.values()])]
    export += [
        ",".join(["invented planting", str(year), *(f"{each:.2f}" for each in figures)])
        for year, figures in cycles(PLANTING)
    ]
    return {
        MODELS / "bottomland" / "Multi_year_summary.csv": summary("bottomland", 118_000, 210, 70, 0.5, 12),
        MODELS / "bottomland" / "stand.out": "\n".join(report) + "\n",
        MODELS / "old_field" / "Multi_year_summary.csv": summary("old field", 64_000, 520, 130, 0.9, 8),
        MODELS / "old_field" / "FVS_Carbon.csv": "\n".join(export) + "\n",
        MODELS / "sedge_fen" / "Multi_year_summary.csv": summary("sedge fen", 410_000, 160, 150, 0.2, 10),
    }


if __name__ == "__main__":
    for path, content in files().items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content, encoding="utf-8", newline="\n")
