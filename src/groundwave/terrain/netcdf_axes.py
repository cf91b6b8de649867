"""Two faults in how GDAL places NetCDF grids: it evens out uneven axes, and takes x to be last."""

from typing import Any

import numpy as np
from rasterio import Affine

from groundwave.solver.errors import InputError

_LARGEST_SHIFT = 0.25  # cells
UNEVEN = (
    "has no evenly spaced coordinates, so its cells cannot be placed; resample it to an even grid"
)


def true_transform(data: Any, label: str) -> Any:
    """The transform of an open NetCDF raster, checked against its coordinate variables."""
    import netCDF4

    path = data.files[0]
    if path.startswith("/vsi"):
        raise InputError(f"{label} holds NetCDF; unzip it")
    with netCDF4.Dataset(path) as file:
        variable = file.variables.get(data.tags(1).get("NETCDF_VARNAME", ""))
        names = variable.dimensions[-2:] if variable is not None else ()
        axes = [file.variables[name] for name in names if name in file.variables]
        for axis in axes:
            values = np.asarray(axis[:], float)
            even, step = np.linspace(values[0], values[-1], values.size, retstep=True)
            rounding = np.spacing(np.abs(axis[:]).max())
            if np.abs(values - even).max() > _LARGEST_SHIFT * abs(step) + rounding:
                raise InputError(f"{label} {UNEVEN}")
        latitude_last = len(axes) == 2 and _is_northing(axes[1]) and not _is_northing(axes[0])
    a, b, c, d, e, f = data.transform[:6]
    return Affine(d, e, f, a, b, c) if latitude_last else data.transform


def _is_northing(axis: Any) -> bool:
    names = ("y", "lat", "latitude", "northing")
    return axis.name.lower() in names or getattr(axis, "units", "") == "degrees_north"
