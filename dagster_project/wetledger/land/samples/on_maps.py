"""A sample whose strata are a layer of the maps. Its classes take the land cover's place, and no other's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import LAND_COVER, SAMPLE, Sample
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import listed, year_ranges
from wetledger.ingest.maps.facts import AREA, POSITION, LayerMaps, Map, Window
from wetledger.ingest.maps.files import LayerFiles
from wetledger.land.layer_stack import MapLayer
from wetledger.land.legends import Legend
from wetledger.land.map_tables import CODES
from wetledger.land.mapped import MapModel
from wetledger.land.samples.design import STRATA
from wetledger.land.samples.surveys import Surveys, as_missing
from wetledger.land.trajectories import NO_DATA
from wetledger.store.results import Result

UNDRAWN = "no data"  # as a stratum
_ERROR, _TILE = "area_uncertainty_pct", 256


@dataclass(frozen=True)
class Underlay:
    maps: Result
    files: list[LayerFiles]

    @property
    def model(self) -> MapModel:
        return self.maps.fact(MapModel)

    @property
    def others(self) -> list[tuple[MapLayer, Legend]]:
        """The layers that describe the land further."""
        pairs = zip(self.model.stack.layers[1:], self.model.legends[1:], strict=True)
        return [(layer, legend) for layer, legend in pairs if not layer.handling.is_event]

    def legend(self, own: Legend) -> Legend:
        """With the land cover's legend if it has none, and its constants, but not its error."""
        cover = self.model.legends[0]

        def inherited(cells: dict[str, str]) -> dict[str, str]:
            return {name: cell for name, cell in cells.items() if name != _ERROR}

        if own.entries is not None:
            return replace(
                own, entries=[replace(each, cells=inherited(cover.constants) | each.cells) for each in own.entries]
            )
        entries = cover.entries and [
            replace(each, cells=inherited(each.cells) | own.constants) for each in cover.entries
        ]
        return replace(cover, layer=own.layer, entries=entries, constants=inherited(cover.constants) | own.constants)

    def strata_map(self, sample: Sample, line: int | None, findings: Findings) -> Map | None:
        (layer,) = (each for each in self.model.stack.layers if each.name == sample.layer)
        year = sample.strata_year or (sample.year if sample.year in layer.years else None)
        if len(found := [each for each in layer.maps.maps if year in (None, each.year) or not each.year]) == 1:
            return found[0]
        message = (
            f"The layer {layer.name} has maps for {year_ranges(layer.years)}. "
            "Set strata_year to the year of the map that the plots were drawn from."
        )
        findings.add(
            Finding(
                "schema", message, code="strata_year_needed", file=SETTINGS_FILE, row=line, column=SAMPLE, table=SAMPLE
            )
        )
        return None

    def with_its_nodata(self, surveys: Surveys, sample: Sample) -> Surveys:
        """The file may use the maps' own codes for missing data."""
        rows, nodata = surveys.rows, {each.name: each.handling.nodata for each in self.model.stack.layers}
        read = [as_missing(rows["stratum"], nodata[sample.layer or ""], UNDRAWN)]
        read += (
            []
            if sample.legend
            else [as_missing(rows[name], nodata[LAND_COVER], NO_DATA) for name in ("reference", "map")]
        )
        return replace(surveys, rows=rows.with_columns(read))

    def has_the_codes_of(self, own: Legend) -> bool:
        """Whether a code that both legends have means the same land use in each."""
        pairs = ((each, self.model.legends[0].entry(each.code)) for each in own.entries or ())
        return all(each.cells.get("land_use") == mapped.cells.get("land_use") for each, mapped in pairs if mapped)

    def strata(self, of: Map) -> pl.DataFrame:
        codes, stack = self.maps.frame(CODES).filter(map=of.column), self.model.stack
        named = codes.select(
            stratum=pl.col("code").replace(NO_DATA, UNDRAWN),
            stratum_ha=stack.hectares(pl.col(AREA)),
            file=pl.lit(of.bands[0].file),
        )
        return pl.concat([STRATA.to_frame(), named], how="diagonal")

    def unheeded(self, own: Legend, line: int | None) -> Iterator[Finding]:
        """Of a sample whose plots have no places."""
        given = {name for each in own.entries or () for name in each.cells} | {*own.constants, _ERROR, "source"}
        for layer, legend in self.others:
            said = {name for each in legend.entries or () for name in each.cells} | set(legend.constants)
            lost = sorted(said - given or (said - {_ERROR, "source"} if layer.has_starts or layer.years else ()))
            if lost:
                message = (
                    f"The plots have no lon and lat, so their {listed(lost)} cannot be read from the layer "
                    f"{layer.name}. Add the plots' coordinates. You can also give these values in the sample's own "
                    "legend and remove the layer."
                )
                yield Finding(
                    "schema",
                    message,
                    code="plots_have_no_place",
                    file=SETTINGS_FILE,
                    row=line,
                    column=SAMPLE,
                    table=SAMPLE,
                )

    def codes_at(self, surveys: Surveys, findings: Findings) -> pl.DataFrame:
        """Each map's code under each plot, with its `unit`."""
        from wetledger.ingest.maps.counting import stacks
        from wetledger.ingest.maps.datums import datum_findings
        from wetledger.ingest.maps.geometry import LON_LAT, on_grid
        from wetledger.ingest.maps.layers import as_stored

        plots, stack = (
            surveys.rows.unique("unit", keep="first", maintain_order=True).with_row_index(POSITION),
            self.model.stack,
        )
        grid, facts = stack.ground.grid, {each.name: each for each in self.maps.facts(LayerMaps)}
        is_accepted = self.files[0].ignores_datum_shift
        for finding in datum_findings(LON_LAT, grid, surveys.source.file, LAND_COVER, is_accepted=is_accepted):
            findings.add(finding.of_table(SAMPLE))
        columns, rows = on_grid(grid, plots["lon"].to_numpy(), plots["lat"].to_numpy(), LON_LAT)
        placed = plots.select(POSITION, column=pl.Series(np.floor(columns)), row=pl.Series(np.floor(rows)))
        placed = placed.filter(
            pl.col("column").is_between(0, grid.width - 1), pl.col("row").is_between(0, grid.height - 1)
        ).cast(pl.Int64)
        tiles = [
            own
            for _, own in placed.sort("row", "column").group_by(pl.col("row", "column") // _TILE, maintain_order=True)
        ]
        windows = [_around(own) for own in tiles]
        read = stacks([as_stored(facts[each.name], each) for each in self.files], grid, windows)
        found = [
            stack.codes_at(
                ((own["row"] - stack.window.top) * stack.window.width + own["column"] - stack.window.left).to_numpy()
            ).with_columns(own[POSITION])
            for own, stack in zip(tiles, read, strict=True)
        ]
        coded = stack.coded(pl.concat(found)) if found else pl.DataFrame(schema={POSITION: pl.Int64})
        plots = plots.cast({POSITION: pl.Int64})
        message = (
            "The plot {unit}, at {lon},{lat}, is outside the mapped land. "
            "Give its longitude and latitude in decimal degrees, or remove the plot."
        )
        lost, is_placed = (
            plots.join(coded, on=POSITION, how="anti"),
            pl.all_horizontal(pl.col("lon", "lat").is_not_null()),
        )
        surveys.refuse(findings, lost.filter(is_placed), "lon", message, code="plot_outside_maps")
        surveys.refuse(
            findings,
            lost.filter(~is_placed),
            "lon",
            "The plot {unit} has a blank lon or lat. Give both coordinates.",
            code="plot_place_incomplete",
        )
        return plots.select(POSITION, "unit").join(coded, on=POSITION).drop(POSITION)


def _around(pixels: pl.DataFrame) -> Window:
    (top, left), (bottom, right) = (each.select("row", "column").row(0) for each in (pixels.min(), pixels.max()))
    return Window(top, left, bottom - top + 1, right - left + 1)
