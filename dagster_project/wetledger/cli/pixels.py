"""What `explain --at` prints."""

from itertools import groupby
from typing import Any

from wetledger.audit.pixels import Pixel
from wetledger.basics.words import year_ranges
from wetledger.cli.text import number, say, table


def print_pixel(pixel: Pixel) -> None:
    place = f"{pixel.lon:.6f},{pixel.lat:.6f}"
    say(f"The pixel at {place}: row {pixel.row}, column {pixel.column}, {number(pixel.area_ha, 6)} ha", "bold")
    say()
    spells = groupby(pixel.codes.to_dicts(), lambda row: (row["layer"], row["code"]))
    table(["Layer", "Maps of", "Code", "Meaning", "From"], (_spell(list(rows)) for _, rows in spells))
    say()
    if pixel.emissions.is_empty():
        say(
            "It gives no row, and counts in the land matrix alone."
            if pixel.is_inside
            else "It is outside the inventory."
        )
        return
    rows = [
        [str(row["year"]), row["table_name"], row["stratum"], f"{row['share']:.1%}", *_figures(row)]
        for row in pixel.emissions.to_dicts()
    ]
    table(["Year", "Table", "Stratum", "Share", "t CO2e/ha", "t CO2e"], rows, right=[3, 4, 5])
    if (pixel.emissions["share"] < 1).any():
        say("  Between two maps, a change is spread evenly over the years.")
    if pixel.emissions["partial_keys"].count():
        say("  * Incomplete: leaves out fluxes that are not estimated (NE).")
    say("Trace a stratum with: --year Y --category total --gas all --stratum NAME")


def _spell(rows: list[dict[str, Any]]) -> list[str]:
    first, files = rows[0], list(dict.fromkeys(row["file"] for row in rows))
    years = year_ranges(row["year"] for row in rows if row["year"]) or (
        f"from {first['start_year']}" if first["start_year"] else "all years"
    )
    meaning = f"{first['name']} ({first['legend']} row {first['row']})" if first["legend"] else ""
    return [
        first["layer"],
        years,
        first["code"] or "no data",
        meaning,
        " to ".join(dict.fromkeys([files[0], files[-1]])),
    ]


def _figures(row: dict[str, Any]) -> list[str]:
    if row["co2e_t"] is None:
        return [row["notation_key"] or "none", ""]
    return [number(row["co2e_t_ha"], 5) + "*" * bool(row["partial_keys"]), number(row["co2e_t"], 5)]
