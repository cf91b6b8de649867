"""The axes, times and levels of NetCDF files, by the CF conventions, for rasters and weather.

It imports xarray, which is slow to load, so import it only once there is such a file.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Literal

import cf_xarray  # noqa: F401  (it gives xarray's objects their .cf)
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

Role = Literal["north", "east", "vertical"]
_ROLES: dict[str, Role] = {"latitude": "north", "longitude": "east", "vertical": "vertical"}
_ROLES |= {"Y": "north", "X": "east", "Z": "vertical"}
# Names in common use from which cf-xarray guesses nothing.
_ALSO_CALLED = {r"y_?c|northing": "y", r"x_?c|easting": "x"}


@contextmanager
def groups_in(path: str | Path) -> Iterator[Mapping[str, xr.Dataset]]:
    """Yield a file's groups by their paths, with values unpacked and times left as numbers."""
    with ExitStack() as stack:
        with warnings.catch_warnings(action="ignore"):  # of several marks for no data
            groups = xr.open_groups(
                path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
            )
        yield {name: stack.enter_context(each) for name, each in groups.items()}


def role_of(coordinate: xr.DataArray) -> Role | None:
    """Say which way a coordinate runs, by its attributes or else by its name."""
    name = str(coordinate.name).lower()
    name = next((own for other, own in _ALSO_CALLED.items() if re.fullmatch(other, name)), name)
    alone = xr.Dataset(coords={name: (name, [0.0], coordinate.attrs)})
    for each in (alone, alone.cf.guess_coord_axis()):
        if found := [role for key, role in _ROLES.items() if key in each.cf]:
            return found[0]
    return None


def dates(numbers: ArrayLike, units: str, calendar: str | None = None) -> list[str]:
    """Return times as ISO 8601 to the second, in UTC. Raise ValueError if they are not times."""
    unit, since, start = units.strip().partition(" since ")
    values, unit = np.atleast_1d(np.asarray(numbers, float)), unit.lower().removesuffix("s")
    if not (since and np.isfinite(values).all()):
        raise ValueError(f"{units!r} gives no times")
    if unit in ("year", "month"):  # which CF leaves without a length
        year, month = map(int, [*start.split("-"), "1"][:2])
        months = 12 * year + month - 1 + (values * (12 if unit == "year" else 1)).astype(int)
        return [f"{each // 12:04}-{each % 12 + 1:02}-01T00:00:00" for each in months]
    # For the other calendars, an hour with no minutes would be dropped.
    start = re.sub(r"^(\S+\d)[ T](\d\d?)(?=$|[ Z])", r"\1 \2:00", start)
    attributes = {"units": f"{unit}s since {start}", "calendar": calendar or "standard"}
    with warnings.catch_warnings(action="ignore"):  # of dates that numpy cannot hold
        times = xr.decode_cf(xr.Dataset({"time": ("each", values, attributes)})).time
    if times.dtype.kind not in "MO":
        raise ValueError(f"{units!r} gives no times")
    return list(times.dt.round("s").dt.strftime("%Y-%m-%dT%H:%M:%S").values)


def clock_of(group: xr.Dataset, variable: xr.DataArray | None = None) -> xr.DataArray | None:
    """Return what gives a variable's times, or a file's one time, but not when it was forecast."""
    variable = xr.DataArray() if variable is None else variable
    names = sorted([*variable.coords, "valid_time", "time"], key=lambda each: each != "valid_time")
    for clock in (group[name] for name in names if name in group.variables):
        is_along = clock.size == 1 or (clock.ndim == 1 and clock.dims[0] in variable.dims)
        if is_along and " since " in str(clock.attrs.get("units", "")):
            return clock
    return None


def dates_of(clock: xr.DataArray) -> list[str]:
    return dates(clock.values.ravel(), clock.attrs["units"], clock.attrs.get("calendar"))
