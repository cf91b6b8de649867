"""Maps as PNG files. The ways in are `coverage.CoverageMaps` and `network.NetworkMaps`.

`canvas` is the projection, `image` colours its pixels, and `lines` traces contours on it. `sheet`
puts them on a figure, with `labels` for places, a `key` and titles.
"""
