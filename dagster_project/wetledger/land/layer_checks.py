"""Checking each layer against its legend: codes with no meaning, holes, and a soil that was left blank."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import LAND_COVER, MAPS
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import listed, quoted
from wetledger.ingest.maps.facts import AREA, POSITION
from wetledger.land.accounts import check_of_a_gap
from wetledger.land.layer_stack import LayerStack, MapLayer
from wetledger.land.legends import Legend, plain_code
from wetledger.land.trajectories import NO_DATA

_PLACING = {"land_use", "soil", "water", "table", "fire_type"}
_OF_ORGANIC_SOIL = ("nutrient", "drainage", "ditch_fraction", "factors_like", "condition", "water")
_MEANS_NONE = re.compile(r"0|-\d+|\(blank\)|false|no|none", re.IGNORECASE)
# A row of nines, or the largest value of a type of cell.
_FILL_VALUE = re.compile(r"9{3,}|127|25[45]|32767|65535|2147483647|4294967295")
_MOST_LISTED = 12


def check_codes(
    stack: LayerStack, layer: MapLayer, legend: Legend, codes: pl.DataFrame, findings: Findings, *, is_replaced: bool
) -> None:
    """Report the codes that a legend lacks, or that a layer without one may not mean.

    A sample's classes take the place of a land cover that `is_replaced`, so there its codes decide no figure.
    """
    own = codes.filter(pl.col("code") != NO_DATA, layer=layer.name).sort(AREA, "map")
    largest = own.unique("code", keep="last", maintain_order=True).reverse()
    largest = largest.with_columns(area_ha=stack.hectares(pl.col(AREA)))
    if legend.entries is not None:
        unknown = largest.filter(pl.Series([not legend.entry(code) for code in largest["code"]], dtype=pl.Boolean))
        findings.add_capped(
            "a code that is not in the legend", _not_in_legend(stack, layer, legend, unknown), unknown.height
        )
    elif legend.lone_name is None and (legend.constants or layer.handling.clip) and not is_replaced:
        covers_all = codes.filter(code=NO_DATA, layer=layer.name).is_empty()
        findings.add_capped(
            "a code in a layer that has no legend", _without_legend(layer, legend, largest, covers_all=covers_all)
        )
    findings.add_capped("a code whose meaning is unclear", _in_doubt(layer, legend))


def _not_in_legend(stack: LayerStack, layer: MapLayer, legend: Legend, unknown: pl.DataFrame) -> Iterator[Finding]:
    from wetledger.ingest.maps.geometry import place_of

    for code, column, area, position in unknown.select("code", "map", "area_ha", POSITION).iter_rows():
        message = (
            f"The code {quoted(code)} is not in the legend. It covers {area:,.2f} ha of {layer.maps.file_of(column)}, "
            f"for example at {place_of(stack.ground.grid, position)}. "
            f"Add the code to the legend, or list it under nodata in [maps.{layer.name}]."
        )
        yield Finding(
            "value", message, code="code_not_in_legend", file=legend.file, column="code", sheet=legend.sheet, table=MAPS
        )


def _without_legend(layer: MapLayer, legend: Legend, found: pl.DataFrame, *, covers_all: bool) -> Iterator[Finding]:
    """Yield a note of the codes that all mean the same, and an error for each that usually means none."""
    drawn = found.filter(pl.col("code") != layer.undrawn)
    is_a_mask = layer.name != LAND_COVER and layer.maps.shapes is None
    highest = str(drawn["code"].cast(pl.Int64, strict=False).max())
    for code, column, area in drawn.select("code", "map", "area_ha").iter_rows():
        is_none, is_a_fill = bool(_MEANS_NONE.fullmatch(code)), bool(_FILL_VALUE.fullmatch(code)) and code == highest
        # A mask that is nothing but 0 marks no land, and no fire burns it all.
        is_refused_alone = is_a_mask and (is_none or (layer.handling.is_event and covers_all))
        if (is_none or is_a_fill) and (drawn.height > 1 or is_refused_alone):
            written = code if code.lstrip("-").isdigit() else quoted(code)
            message = (
                f"The code {code} covers {area:,.2f} ha of {layer.maps.file_of(column)}. "
                "Such a code usually marks land that is not part of the layer. "
                "But the layer has no legend, so all its codes are treated alike. "
                f"To exclude this code, write nodata = [{written}] in [maps.{layer.name}]. To keep it, add a legend."
            )
            name = "zero_code_without_legend" if code == "0" else "fill_code_without_legend"
            yield Finding("value", message, code=name, file=legend.file, row=legend.line, column=MAPS, table=MAPS)
    areas = [
        f"{code} ({area:,.2f} ha)" for code, area in found.select("code", "area_ha").head(_MOST_LISTED).iter_rows()
    ]
    if found.height > _MOST_LISTED:
        areas.append(f"{found.height - _MOST_LISTED:,} more")
    if areas:
        message = f"The layer {layer.name} has no legend, so all its codes are treated alike: {listed(areas)}."
        yield Finding(
            "assumption",
            message,
            code="codes_mean_the_same",
            file=legend.file,
            row=legend.line,
            column=MAPS,
            table=MAPS,
        )


def _in_doubt(layer: MapLayer, legend: Legend) -> Iterator[Finding]:
    """Yield findings for constants that reach the background, and for a class that its file declares as no data."""
    if layer.name != LAND_COVER and layer.undrawn and (placing := sorted(legend.constants.keys() & _PLACING)):
        message = (
            f"The constants of the layer {layer.name} ({listed(placing)}) also apply to land that the layer does not "
            "cover, because background gives that land a code. If they should not apply there, move them to a legend "
            "or remove background."
        )
        yield Finding(
            "plausibility" if legend.entries else "value",
            message,
            code="constants_reach_background",
            file=SETTINGS_FILE,
            row=legend.line,
            column=MAPS,
            table=MAPS,
        )
    nodata = {
        f"{band.nodata:.0f}": band.file for each in layer.maps.maps for band in each.bands if band.nodata is not None
    }
    for entry in legend.entries or ():
        if entry.code in nodata and entry.cells != legend.constants and entry.code != layer.undrawn:
            message = (
                f"The legend lists the code {entry.code} as a class, but {nodata[entry.code]} declares it as no data. "
                "The code is treated as no data. "
                f"If it is a class, set background = {entry.code} in [maps.{layer.name}], or correct the map file."
            )
            yield Finding(
                "plausibility",
                message,
                code="class_declared_as_nodata",
                file=legend.file,
                row=entry.row,
                column="code",
                sheet=legend.sheet,
                table=MAPS,
            )


def holes(layer: MapLayer, legend: Legend, of_layers: pl.DataFrame, land_ha: float) -> Iterator[Finding]:
    """Yield a finding for each map that has a code for "none", and yet says nothing of some of the land."""
    if layer.name == LAND_COVER or layer.undrawn or layer.handling.clip or layer.has_starts:
        return
    gives_soil = any("soil" in each.cells for each in legend.entries or ()) or "soil" in legend.constants
    taken = "That land is treated as mineral soil, unless another layer gives it a soil. " if gives_soil else ""
    if layer.handling.is_event:
        taken = "That land is treated as unburnt. "
    for row in of_layers.filter(layer=layer.name).iter_rows(named=True):
        is_a_mask = "0" in map(plain_code, layer.handling.nodata) and row["listed_as_nodata_ha"]
        if _has_a_code_for_none(legend) and not layer.handling.is_event:
            gap = land_ha - row["counted_ha"]
        else:
            gap = row["not_covered_ha"] if is_a_mask or _has_a_code_for_none(legend) else 0
        if round(gap, 2):
            message = (
                f"The layer {layer.name} has no data for {gap:,.2f} ha ({gap / land_ha:.1%}) of the land. "
                'One of its codes means "none" (such as no peat or no fire), so the layer should cover all the land. '
                f"{taken}Look for a missing tile, or set background to give that land a code."
            )
            yield Finding(
                check_of_a_gap(gap / land_ha),
                message,
                code="layer_stops_short",
                file=row["file"],
                table=MAPS,
                year=row["year"],
            )


def _has_a_code_for_none(legend: Legend) -> bool:
    """Tell whether some codes give land a feature, such as organic soil or a fire, and others say that it has none."""

    def has_feature(cells: dict[str, str]) -> bool:
        return cells.get("soil") == "organic" or "fire_type" in cells or "table" in cells

    return {has_feature(entry.cells) for entry in legend.entries or ()} == {True, False}


def blank_soils(legends: Sequence[Legend], owner: str) -> Iterator[Finding]:
    """Yield a warning for each legend's row that has no soil, and yet has a cell that only organic soil uses."""

    def gives_peat(legend: Legend) -> bool:
        return any(
            cells.get("soil") == "organic"
            for cells in (legend.constants, *(each.cells for each in legend.entries or ()))
        )

    for place, legend in enumerate(legends):
        is_given_elsewhere = any(gives_peat(other) for other in legends if other is not legend)
        if "soil" in legends[0].constants or (is_given_elsewhere and not gives_peat(legend)):
            continue
        # The land cover often gives the water of any peat beneath it, while another layer says where the peat is.
        telling = ("nutrient",) if is_given_elsewhere and place == 0 else _OF_ORGANIC_SOIL
        for entry in legend.entries or ():
            used = [name for name in telling if entry.cells.get(name) != legend.constants.get(name)]
            if used and not entry.cells.keys() & {"soil", "table"} and entry.cells.get("land_use") != "unmanaged":
                message = (
                    f"The soil of the code {quoted(entry.code)} is blank, so it is treated as mineral. But the row "
                    f"gives {listed(used)}, which only organic soil uses. Write organic or mineral in the column soil."
                )
                yield Finding(
                    "plausibility",
                    message,
                    code="soil_left_blank",
                    file=legend.file,
                    row=entry.row,
                    column="soil",
                    sheet=legend.sheet,
                    table=owner,
                )
