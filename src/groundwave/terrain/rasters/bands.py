"""Which band of a raster is read, where it has one for each day, year or depth."""

import contextlib
import re
from pathlib import Path
from typing import Any, NamedTuple

from rasterio.enums import ColorInterp

from groundwave.errors import InputError
from groundwave.readers.wording import listed
from groundwave.terrain.series import LATEST, shown, time_in

_DIMENSION = "NETCDF_DIM_"
_HEIGHTS = re.compile(r"elev|height|altitud|topo|geoid|undulation|(?<![a-z])(d[est]m|z)(?![a-z])")
_ABOUT_HEIGHTS = re.compile(
    r"uncert|err|accur|precis|std|sigma|varian|rms|confid|qual|mask|flag|count|source|shade|slope"
    r"|diff|change|canopy|veget|tree|build"
)


class Band(NamedTuple):
    number: int  # from 1
    name: str  # its description, or its place along the extra dimensions
    time: str  # ISO 8601 to the second, or empty


def bands_of(data: Any) -> list[Band]:
    """Return the bands of values in an open raster."""
    found, whole = [], data.tags()
    for number, use in enumerate(data.colorinterp, 1):
        if number > 1 and use == ColorInterp.alpha:
            continue
        tags, time, words = data.tags(number), "", [data.descriptions[number - 1] or ""]
        for key, value in tags.items():
            if key.startswith(_DIMENSION):
                axis = key.removeprefix(_DIMENSION)
                date = _date(value, whole.get(f"{axis}#units", ""), whole.get(f"{axis}#calendar"))
                date = date or (time_in(value) if axis.lower() in ("year", "time") else "")
                time, words = time or date, [*words, shown([date]) if date else f"{axis} {value}"]
        found.append(Band(number, " ".join(words).strip(), time or time_in(words[0])))
    if len(found) == 1 and not found[0].time and data.driver == "netCDF":
        return [found[0]._replace(time=_scalar_time(data.files[0]))]
    return found


def described(bands: list[Band]) -> str:
    return listed(
        [f"{n} ({each.name})" if each.name else str(n) for n, each in enumerate(bands, 1)]
    )


def chosen_band(bands: list[Band], band: int | str | None, time: str | None, label: str) -> Band:
    """Return the band asked for. With a time, `band` counts among the bands of that time."""
    times = [each.time for each in bands if each.time]
    if time and times:
        wanted = max(times) if time == LATEST else time
        matching = [each for each in bands if each.time.startswith(wanted)]
        if not matching:
            return bands[0]  # another file of the source may have that time
        bands = matching
    if band is None and len(bands) == 1:
        return bands[0]
    for place, each in enumerate(bands, 1):
        if band == place or (band is not None and str(band).lower() == each.name.lower()):
            return each
    has_times = len({each.time for each in bands}) > 1
    raise InputError(
        f"{label} has {'no band ' + str(band) + ', but ' if band else ''}the"
        f" band{'s' * (len(bands) > 1)} {described(bands)}; choose one, as in"
        f" {{path: ..., band: {len(bands)}}}"
        + (f", time: {shown(times).split()[-1]} or time: {LATEST}" if has_times and times else "")
    )


def band_of_heights(bands: list[Band], label: str) -> Band:
    """Return the one band whose name says that it holds heights. If none does, ask for one."""
    named = [
        each
        for each in bands
        if _HEIGHTS.search(each.name.lower()) and not _ABOUT_HEIGHTS.search(each.name.lower())
    ]
    return named[0] if len(named) == 1 else chosen_band(bands, None, None, label)


def _date(value: Any, units: str, calendar: str | None) -> str:
    """Decode a time after the CF conventions, or return nothing."""
    import netCDF4

    unit, since, start = units.partition(" since ")
    with contextlib.suppress(ValueError, OverflowError):
        number, unit = float(value), unit.strip().lower().removesuffix("s")
        if unit in ("year", "month"):  # which CF leaves without a length
            year, month = (int(each) for each in [*start.split("-"), "1"][:2])
            year, month = divmod(12 * year + month - 1 + int(number * (1, 12)[unit == "year"]), 12)
            return f"{year:04}-{month + 1:02}-01T00:00:00"
        if unit == "nanosecond":
            number, units = number / 1e3, f"microseconds since {start}"
        if since:
            dates: Any = netCDF4.num2date([number], units, calendar or "standard")
            return str(dates[0].isoformat()[:19])
    return ""


def _scalar_time(path: str) -> str:
    """Return the time that xarray leaves in a file when one is selected from many."""
    import netCDF4

    if not Path(path).is_file():
        return ""
    with netCDF4.Dataset(path) as file:
        time = file.variables.get("time", file.variables.get("valid_time"))
        if time is None or time.size != 1:
            return ""
        return _date(time[:].item(), getattr(time, "units", ""), getattr(time, "calendar", None))
