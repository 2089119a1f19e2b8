"""Rasters and polygons, laid over each other on one grid. All but `files` and `facts` need the maps extra."""
