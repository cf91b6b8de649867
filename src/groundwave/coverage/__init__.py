"""Solved paths, made into datasets a piece at a time.

- `fans` chooses the paths that cover an area, and `bundles` reads those between many places.
- `gather` makes radials.nc, with the variables of `solutions`. `fields` gives a signal at any of
  the `cells`, by way of `polar`, and `grid` lays it out as coverage.nc.
- `area`, `receivers`, `network` and `references` make the other NetCDF files.
- `weathered` solves a path under the weather, and `series` reads those solutions.
- `stray_receivers` finds the paths that leave the terrain.
"""
