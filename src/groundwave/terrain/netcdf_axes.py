"""Faults in how GDAL places NetCDF grids.

It evens out uneven axes, takes x to be last, and passes over axes that have no attributes.
"""

from typing import Any

import numpy as np
from rasterio import Affine

from groundwave.solver.errors import InputError

_LARGEST_SHIFT = 0.25  # cells
UNEVEN = (
    "has no evenly spaced coordinates, so its cells cannot be placed; resample it to an even grid"
)


def true_transform(data: Any, label: str) -> Any:
    """The transform of an open NetCDF raster, checked against its coordinate variables.

    Where GDAL has found none, it is that of the rows in the order in which they are stored.
    """
    import netCDF4

    path = data.files[0]
    if path.startswith("/vsi"):
        raise InputError(f"{label} holds NetCDF; unzip it")
    with netCDF4.Dataset(path) as file:
        variable = file.variables.get(data.tags(1).get("NETCDF_VARNAME", ""))
        names = variable.dimensions[-2:] if variable is not None else ()
        axes = [file.variables[name] for name in names if name in file.variables]
        edges = []
        for axis in axes:
            values = np.asarray(axis[:], float)
            even, step = np.linspace(values[0], values[-1], values.size, retstep=True)
            rounding = np.spacing(np.abs(axis[:]).max())
            if np.abs(values - even).max() > _LARGEST_SHIFT * abs(step) + rounding:
                raise InputError(f"{label} {UNEVEN}")
            edges.append((step, values[0] - step / 2))
        northing = [_is_northing(axis) for axis in axes]
    transform = data.transform
    if transform.is_identity and sorted(northing) == [False, True]:
        transform = Affine(edges[1][0], 0, edges[1][1], 0, *edges[0])
    a, b, c, d, e, f = transform[:6]
    return Affine(d, e, f, a, b, c) if northing == [False, True] else transform


def _is_northing(axis: Any) -> bool:
    names = ("y", "lat", "latitude", "northing")
    return axis.name.lower() in names or getattr(axis, "units", "") == "degrees_north"
