"""Datasets, made into the files that users open. `names` has the name of each.

- `netcdf` writes datasets, with their `provenance`.
- `maps`, `gis` and `report` make pictures, GIS files and the page, in the colours of `scales`.
- `receiver_tables` writes CSV by way of `spreadsheet`.
- `radial_figure` draws one path, in the `radial_style` that the report shares.
"""
