"""The weather's files, read once into a store of slices from which paths are then solved.

`netcdf` and `tables` read one file each, into `slices`. `store` keeps what they give, and finds
the times.
"""
