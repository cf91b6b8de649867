"""A route made into receivers: one at its start, and then one at each spacing along it."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundwave.config.receivers import Route, RoutePoint
from groundwave.errors import InputError
from groundwave.readers.lines import Line, read_lines
from groundwave.readers.units import format_length
from groundwave.readers.wording import counted

_log = logging.getLogger(__name__)

_ROUNDING = 0.01  # m by which a line may fall short of its last point


def points_along(route: Route, most: int) -> list[RoutePoint]:
    """Return the points of every line in a file. It is refused if they are over `most`."""
    from pyproj import Geod

    lines, geod = read_lines(Path(route.route), route.layer, route.crs), Geod(ellps="WGS84")
    legs = list(map(_legs, lines))
    polar = [geod.inv(own[1], own[0], own[3], own[2])[::2] for own in legs]
    totals = [float(lengths.sum()) for _, lengths in polar]
    counts = [1 + int((total + _ROUNDING) // route.spacing) for total in totals]
    if sum(counts) > most:
        raise InputError(
            f"{route.route} gives {sum(counts):,} points every {format_length(route.spacing)}, and"
            f" the limit is {most:,}; raise its spacing"
        )
    points = []
    for name, own, (azimuths, lengths), count in zip(
        _names(lines, Path(route.route).stem), legs, polar, counts, strict=True
    ):
        chainage, starts = route.spacing * np.arange(count), np.cumsum(lengths) - lengths
        leg = starts.searchsorted(chainage, "right") - 1
        start = own[1, leg], own[0, leg], azimuths[leg], chainage - starts[leg]
        east, north, _ = geod.fwd(*(each.tolist() for each in start))
        points += [
            RoutePoint.model_construct(
                name=f"{name} {metres / 1e3:.9g} km",
                latitude=latitude,
                longitude=longitude,
                height=route.height,
                route=name,
                chainage=metres,
            )
            for metres, latitude, longitude in zip(chainage.tolist(), north, east, strict=True)
        ]
    size = f"{counted(len(lines), 'line')}, {sum(totals) / 1e3:,.1f} km long"
    _log.info("%s: %s along %s", route.route, counted(len(points), "receiver"), size)
    return points


def _legs(line: Line) -> NDArray[np.float64]:
    """Return rows of each leg's first latitude and longitude, and its last. A gap is no leg."""
    return np.hstack([np.vstack([part[:, :-1], part[:, 1:]]) for part in line.parts])


def _names(lines: list[Line], usual: str) -> list[str]:
    """Lines of one name are numbered."""
    names, seen = [each.name or usual for each in lines], Counter[str]()
    uses, numbered = Counter(names), []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} ({seen[name]})" if uses[name] > 1 else name)
    return numbered
