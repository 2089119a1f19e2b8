"""An invented parcel-level inventory, and the pandas script that one might write for it in place of wetledger.

python benchmarks/parcels.py write|messy|factors DIR ROWS
python benchmarks/parcels.py pandas DIR OUT
"""

import sys
from pathlib import Path

YEARS = range(1990, 2025)
FILE = "activity/drained_organic_soils.csv"
WORDS = {
    "land_use": ["forest_land", "cropland", "grassland", "peat_extraction"],
    "climate": ["boreal", "temperate"],
    "nutrient": ["poor", "rich"],
    "drainage": ["deep", "shallow"],
}
# The 2013 Wetlands Supplement's Tables 2.1, 2.3, 2.5 and 2.4. The first line whose words all fit applies.
DEFAULTS = [
    # words, t CO2-C, kg CH4, kg N2O-N, ditches' share
    ("cropland", 7.9, 0, 13, 0.05),
    ("peat_extraction", 2.8, 6.1, 0.3, 0.05),
    ("forest_land temperate", 2.6, 2.5, 2.8, 0.025),
    ("forest_land poor", 0.25, 7, 0.22, 0.025),
    ("forest_land", 0.93, 2, 3.2, 0.025),
    ("boreal", 5.7, 1.4, 9.5, 0.05),
    ("poor", 5.3, 1.8, 4.3, 0.05),
    ("deep", 6.1, 16, 8.2, 0.05),
    ("shallow", 3.6, 39, 1.6, 0.05),
]
DITCH_KG_CH4 = {"forest_land": 217, "peat_extraction": 542, "cropland": 1165, "deep": 1165, "shallow": 527}


def write(folder: Path, rows: int) -> None:
    import numpy as np
    import polars as pl

    random, count = np.random.default_rng(0), rows // len(YEARS)
    parcels = pl.DataFrame(
        {"stratum": "P" + pl.int_range(count, eager=True).cast(pl.String).str.zfill(9)}
        | {"region": random.choice([f"R{number}" for number in range(16)], count)}
        | {name: random.choice(words, count) for name, words in WORDS.items()}
        | {"area_ha": random.uniform(0.01, 40, count)}
    )
    (folder / FILE).parent.mkdir(parents=True, exist_ok=True)
    (folder / "inventory.toml").write_text(f'name = "Parcels"\nfirst_year = {YEARS[0]}\nlast_year = {YEARS[-1]}\n')
    with (folder / FILE).open("wb") as file:
        for age, year in enumerate(YEARS):
            shrunk = parcels.with_columns((pl.col("area_ha") * 0.998**age).round(4))
            shrunk.select(pl.lit(year).alias("year"), pl.all()).write_csv(file, include_header=not age)


def write_messy(folder: Path, rows: int) -> None:
    """The same parcels in two tables, with decimal commas, one row in a hundred NE, and as many missing."""
    import polars as pl

    write(folder, rows)
    parcels = pl.read_csv(folder / FILE, infer_schema=False)
    lot, parcel = pl.int_range(pl.len()).hash(0) % 100, pl.col("stratum").hash(0) % 5
    parcels = parcels.filter((lot != 0) | pl.col("year").is_in([str(YEARS[0]), str(YEARS[-1])])).with_columns(
        area_ha=pl.when(lot == 1).then(pl.lit("NE")).otherwise(pl.col("area_ha").str.replace(".", ",", literal=True)),
        reason=pl.when(lot == 1).then(pl.lit("Not surveyed")),
    )
    parcels.filter(parcel != 0).write_csv(folder / FILE, separator=";")
    parcels.filter(parcel == 0).drop("drainage").write_csv(folder / FILE.replace("drained", "rewetted"), separator=";")
    with (folder / "inventory.toml").open("a") as settings:
        settings.write('gap_filling = "interpolate"\n')


def write_factors(folder: Path, rows: int) -> None:
    """The same parcels, each with a national factor of its own."""
    write(folder, rows)
    lines = [
        f"drained_onsite,P{at:09},{2 + at % 50 / 10},1,9,t CO2-C/ha/yr,A survey" for at in range(rows // len(YEARS))
    ]
    (folder / "factors.csv").write_text("\n".join(["parameter,stratum,value,lower,upper,unit,reference", *lines]))


def tonnes_a_hectare(words: set[str]) -> dict[str, float]:
    carbon, methane, nitrogen, ditches = next(line[1:] for line in DEFAULTS if set(line[0].split()) <= words)
    return {
        "drained_onsite": carbon * 44 / 12,
        "drained_doc": (0.12 if "boreal" in words else 0.31) * 44 / 12,
        "drained_land": methane * (1 - ditches) / 1000,
        "drained_ditch": next(kg for word, kg in DITCH_KG_CH4.items() if word in words) * ditches / 1000,
        "drained_n2o": nitrogen * 44 / 28 / 1000,
    }


def with_pandas(folder: Path, out: Path) -> None:
    """Refuses repeated rows, stores each row's five fluxes, and adds them up. No other check, trace or report."""
    import pandas as pd

    rows = pd.read_csv(folder / FILE)
    if rows.duplicated(["year", "stratum"]).any():
        raise SystemExit("A parcel is given twice in a year.")
    classes = pd.MultiIndex.from_product(WORDS.values(), names=list(WORDS))
    rates = pd.DataFrame([tonnes_a_hectare(set(words)) for words in classes], index=classes)
    rows, fluxes = rows.merge(rates.reset_index()), list(rates)
    for flux in fluxes:
        rows[flux] *= rows["area_ha"]
    out.mkdir(exist_ok=True)
    rows.to_parquet(out / "rows.parquet")
    rows.groupby("year")[fluxes].sum().to_csv(out / "totals.csv")


if __name__ == "__main__":
    action, place, more = sys.argv[1:]
    writers = {"write": write, "messy": write_messy, "factors": write_factors}
    writers[action](Path(place), int(more)) if action in writers else with_pandas(Path(place), Path(more))
