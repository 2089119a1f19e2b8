"""emissions_map.tif: each pixel's tonnes of CO2 equivalent a hectare in the last year."""

import numpy as np
import polars as pl

from wetledger.ingest.maps.counting import stacks
from wetledger.ingest.maps.facts import POSITION, LayerMaps
from wetledger.ingest.maps.files import LayerFiles
from wetledger.ingest.maps.layers import as_stored
from wetledger.ingest.maps.rasters import create_raster, gdal
from wetledger.land.mapped import MapModel
from wetledger.store.content import stage
from wetledger.store.request import Step
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput

_WINDOW = (512, 2048)


@stage
def write_emissions_map(out: StageOutput, ledger: Result, given: list[LayerFiles]) -> None:
    """Land with no estimate has no data, and not zero."""
    model, layers = ledger.facts(MapModel)[-1], {each.name: each for each in ledger.facts(LayerMaps)}
    grid, last = model.stack.ground.grid, model.rules.years[-1:]
    rates = out.warehouse.query("from land_rates where year = $year and co2e_t_ha is not null", {"year": last[0]})
    windows, path = list(grid.whole.cut(*_WINDOW)), out.run_folder / "emissions_map.tif"
    with gdal(), create_raster(path, grid, 1, "float32", np.nan, "deflate") as raster:
        raster.set_band_description(1, f"t CO2e/ha in {last[0]}")
        for done, stack in enumerate(stacks([as_stored(layers[each.name], each) for each in given], grid, windows)):
            if done % (len(windows) // 50 + 1) == 0:
                out.progress(Step("Drawing the map of emissions", done, len(windows)))
            order, firsts = stack.kinds(starts := stack.run_starts())
            shares = model.shares(stack.codes_at(starts[order[firsts]]).with_row_index(POSITION), last)
            sums = (
                shares.join(rates, on=["table_name", "stratum"])
                .group_by(POSITION)
                .agg((pl.col("share") * pl.col("co2e_t_ha")).sort().sum())
            )
            of_kinds, of_runs = np.full(len(firsts), np.nan, np.float32), np.empty(len(starts), np.float32)
            of_kinds[sums[POSITION].to_numpy()] = sums["share"].to_numpy()
            of_runs[order] = np.repeat(of_kinds, np.diff(firsts, append=len(starts)))
            window = stack.window
            cells = np.repeat(of_runs, np.diff(starts, append=window.height * window.width))
            raster.write(cells.reshape(window.height, window.width), 1, window=window.spans)
