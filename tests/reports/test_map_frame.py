import polars as pl
import pytest
from pytest import approx

from wetledger.reports.charts import drawing
from wetledger.reports.map_frame import draw_frame


def framed(place_of):
    """The ticks and the texts of a picture of 101 by 101 pixels, whose pixel (row, column) is at a place."""
    lattice = [(row, column, *place_of(row, column)) for row in range(0, 101, 10) for column in range(0, 101, 10)]
    schema = {"row": pl.Int64, "column": pl.Int64, "lon": pl.Float64, "lat": pl.Float64}
    with drawing("map", (5, 5)) as axes:
        draw_frame(axes, pl.DataFrame(lattice, schema, orient="row"), (101, 101))
        ticks = {
            axis.get_label_text()[:3]: {
                label.get_text(): at for label, at in zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)
            }
            for axis in (axes.xaxis, axes.yaxis)
        }
        return ticks, [text.get_text() for text in axes.texts], [line.get_xdata()[1] for line in axes.lines]


def test_a_map_across_the_antimeridian_counts_on_from_minus_180():
    ticks, texts, lengths = framed(lambda row, column: ((178.25 + column / 25 + 180) % 360 - 180, 62.25 - row / 25))
    assert ticks["Lon"] == approx({"179": 18.75, "-180": 43.75, "-179": 68.75, "-178": 93.75})
    assert ticks["Lat"]["60"] == approx(56.25)
    # At 60.25 degrees north, a degree of longitude is 111.2 km x 0.4962, and the picture is 4.04 degrees wide.
    assert (texts, lengths) == (["50 km"], [approx(50 / (111.2 * 0.4962 * 4.04), rel=0.002)])


def test_a_grid_that_is_turned_has_its_latitudes_along_the_bottom():
    ticks, _, _ = framed(lambda row, column: (10.25 + row / 25, 0.25 + column / 25))
    assert list(ticks) == ["Lat", "Lon"]


@pytest.mark.parametrize("place", [(None, None), (5.0, 50.0)])
def test_a_map_with_no_extent_on_the_earth_has_no_scale(place):
    assert framed(lambda *_: place)[1] == []
