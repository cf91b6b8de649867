"""Datasets, made into the files that users open. `names` has the name of each.

- `netcdf` writes datasets, with their `provenance`.
- `maps`, `gis` and `report` make pictures, GIS files and the page, in the colours of `scales`.
- `difference`, `margins` and `positions` write the maps and GeoTIFFs of one dataset each.
- `receiver_tables` writes the `receiver_results` as CSV, by way of `spreadsheet`.
- `radial_figure` draws one path, in the `radial_style` that the report shares.
"""
