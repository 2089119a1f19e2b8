"""Comparing a stored map of regions with a rebuilt one."""

from pathlib import Path

import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from wetledger.audit.values import is_same_value
from wetledger.ingest.maps.facts import MapError
from wetledger.ingest.maps.files import MapFile
from wetledger.ingest.maps.polygons import read_features

_TOLERANCE = 1e-7  # of a degree or a metre


def compare_polygons(stored: Path, rebuilt: Path) -> str | None:
    """Say how the stored GeoPackage differs, if it does: in its layers, their places, an outline or a figure."""
    old, new = (MapFile(path.name, None, path) for path in (stored, rebuilt))
    try:
        old.check_kind()
        layers = pyogrio.list_layers(rebuilt)[:, 0].tolist()
        if pyogrio.list_layers(stored)[:, 0].tolist() != layers:
            return "The file does not have the same layers as the rebuild."
        for layer in layers:
            given, expected = read_features(old, layer), read_features(new, layer)
            if not pyproj.CRS(given.crs).equals(expected.crs) or len(given.geometries) != len(expected.geometries):
                return f"The layer {layer} has a different CRS or a different number of features from the rebuild."
            outlines = (shapely.normalize(each.geometries) for each in (given, expected))
            if not shapely.equals_exact(next(outlines), next(outlines), _TOLERANCE).all():
                return f"A polygon in the layer {layer} differs from the rebuild."
            if not is_same_value(given.attributes, expected.attributes):
                return f"An attribute in the layer {layer} differs from the rebuild."
    except (MapError, DataSourceError, DataLayerError) as error:
        return f"The file cannot be read: {error}"
    return None
