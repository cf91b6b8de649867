"""Raster files read at any points.

`raster` reads a header, helped by `placement`, `netcdf_axes`, `gaps` and `vrt`. `tiles` finds the
raster that holds a point, and `cells` reads its values, through the `windows` already decoded.
`companions` lists the other files that GDAL reads with one.
"""
