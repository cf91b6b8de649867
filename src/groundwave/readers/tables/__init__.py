"""The one reader of every table. The way in is `reading.read_table`, which gives a `table.Table`.

- `sources` gets the text, from a text file or from `workbooks`. `point_files` reads GIS points.
- `layout` finds the delimiter and the header's line.
- `headers` says which column is which, and `lookalikes` reads or names the others.
- `coordinate_headers` and `coordinate_columns` join a coordinate that fills several columns.
"""
