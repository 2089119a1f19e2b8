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
    table(["Layer", "Years", "Code", "Meaning", "Files"], (_spell(list(rows)) for _, rows in spells))
    say()
    if pixel.emissions.is_empty():
        say(
            "This pixel is counted only in the land matrix. It gives no activity data."
            if pixel.is_inside
            else "This pixel is outside the inventory's area."
        )
        return
    rows = [
        [str(row["year"]), row["table_name"], row["stratum"], f"{row['share']:.1%}", *_figures(row)]
        for row in pixel.emissions.to_dicts()
    ]
    table(["Year", "Table", "Stratum", "Share of pixel", "t CO2e/ha", "t CO2e"], rows, right=[3, 4, 5])
    if (pixel.emissions["share"] < 1).any():
        say("  A share is below 100% where a change between two maps is spread evenly over the years between them.")
    if pixel.emissions["partial_keys"].count():
        say("  * Incomplete: this figure does not include sources that are not estimated (NE).")
    say("To trace a stratum, use: wetledger explain RUN --year Y --category total --gas all --stratum NAME")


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
    mark = "*" if row["partial_keys"] else ""
    return [number(row["co2e_t_ha"], 5) + mark, number(row["co2e_t"], 5)]
