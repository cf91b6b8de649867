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
    found, dates = [], _dates(data)
    for number, use in enumerate(data.colorinterp, 1):
        if number > 1 and use == ColorInterp.alpha:
            continue
        tags, time, words = data.tags(number), "", [data.descriptions[number - 1] or ""]
        for key, value in tags.items():
            if key.startswith(_DIMENSION):
                axis = key.removeprefix(_DIMENSION)
                date = dates.get((key, value), "")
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


def _dates(data: Any) -> dict[tuple[str, str], str]:
    """Return the date for each tag and value that places a band in time."""
    found, whole = dict[tuple[str, str], str](), data.tags()
    for key in (each for each in data.tags(1) if each.startswith(_DIMENSION)):
        axis = key.removeprefix(_DIMENSION)
        if " since " in (units := whole.get(f"{axis}#units", "")):
            from groundwave.terrain import cf

            values = [data.tags(number)[key] for number in data.indexes]
            with contextlib.suppress(ValueError, OverflowError):
                dates = cf.dates(values, units, whole.get(f"{axis}#calendar"))
                found |= {(key, value): date for value, date in zip(values, dates, strict=True)}
    return found


def _scalar_time(path: str) -> str:
    """Return the time that xarray leaves in a file when one is selected from many."""
    from groundwave.terrain import cf

    if Path(path).is_file():
        with cf.groups_in(path) as groups, contextlib.suppress(ValueError, OverflowError):
            if (clock := cf.clock_of(groups["/"])) is not None:
                return cf.dates_of(clock)[0]
    return ""
