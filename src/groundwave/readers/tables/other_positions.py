"""Positions that a table gives as X and Y, as WKT, or as latitude and longitude in one cell."""

import itertools
import logging
import re
from collections.abc import Sequence

import numpy as np

from groundwave.errors import InputError
from groundwave.readers.coordinates import parse_position
from groundwave.readers.numbers import parse_number
from groundwave.readers.tables import headers
from groundwave.readers.tables.coordinate_headers import AXES, role_of
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.layout import MissingColumnError, Row, find_layout, split_rows
from groundwave.readers.tables.point_files import on_wgs84
from groundwave.readers.tables.sources import Source
from groundwave.readers.wording import format_value

_log = logging.getLogger(__name__)

_X = Column("x", ("point x", "x coord", "x coordinate", "easting"), qualifiers=("m", "deg"))
_Y = Column("y", ("point y", "y coord", "y coordinate", "northing"), qualifiers=("m", "deg"))
PLANE = (_X, _Y)
_LAT, _LON = ("lat", "latitude"), ("lon", "long", "lng", "longitude")
_BY_LATITUDE = tuple(map(" ".join, itertools.product(_LAT, _LON)))
_BY_LONGITUDE = tuple(map(" ".join, itertools.product(_LON, _LAT)))
_SHAPES = ("wkt", "geometry", "geom", "the geom", "wkt geom")
_UNORDERED = ("position", "coordinates", "coords", "gps", "location")
_BOTH = Column("both", (*_BY_LATITUDE, *_BY_LONGITUDE, *_SHAPES, *_UNORDERED))
_POINT = re.compile(
    r"(?:SRID=(\d+);)?(?:MULTI)?POINT ?(?:ZM?|M)? ?\(+ ?(\S+) ([^\s,)]+)[^,]*", re.I
)


def with_positions(
    source: Source, columns: Sequence[Column], crs: str | None, max_rows: int
) -> tuple[str, list[str], list[Row]] | None:
    """Return the delimiter, header and rows, with latitude and longitude in place of such columns.

    None if the table has none, or has columns for latitude and longitude.
    """
    others = [column for column in columns if column.name not in AXES]
    try:
        delimiter, start, header = find_layout(
            source.label, source.text, [_X, _Y, _BOTH, *others], False, source.naming
        )
    except MissingColumnError:
        return None
    named = source.naming.applied(header, [*PLANE, *columns])
    found = [at for at, _ in headers.find_columns(named, PLANE).values()]
    if len(found) < 2:
        found = [at for at, _ in headers.find_columns(named, [_BOTH]).values()]
    if not found or any((role := role_of(cell)) and role.axis for cell in named):
        return None
    rows = list(
        itertools.islice(split_rows(source.label, source.text, delimiter, start), 1, max_rows + 2)
    )
    if len(rows) > max_rows:
        raise InputError(f"{source.label} has more than the limit of {max_rows:,} rows")
    rows = [
        (line, cells + [""] * (len(header) - len(cells))) for line, cells in rows if cells != header
    ]
    given = [[cells[at] for at in found] for _, cells in rows]
    points = [_POINT.fullmatch(cells[0]) for cells in given]
    if any(points):
        given = [list(each.groups()[1:]) if each else ["", ""] for each in points]
        crs = crs or next((f"EPSG:{each[1]}" for each in points if each and each[1]), None)
    if any(points) or len(found) == 2:
        places = _projected(source, given, crs)
    else:
        places = _split(source, header[found[0]], [cells[0] for cells in given])
    if not any(map(all, places)):
        return None

    def rest(cells: list[str]) -> list[str]:
        return [cell for at, cell in enumerate(cells) if at not in found]

    made = [
        (line, [*place, *rest(cells)]) for place, (line, cells) in zip(places, rows, strict=True)
    ]
    return delimiter, [*AXES, *rest(header)], made


def _projected(source: Source, pairs: list[list[str]], crs: str | None) -> list[list[str]]:
    def number(cell: str) -> float:
        try:
            return parse_number(cell, "," if "," in cell and "." not in cell else ".")
        except ValueError:
            return np.nan  # its row is refused for having no position

    xyz = np.reshape([[*map(number, pair), 0.0] for pair in pairs], (-1, 3))
    is_large = (np.abs(xyz) > 360).any(axis=1)
    if not crs and is_large.mean() < 0.5:  # a few, such as a row of totals, show no projection
        xyz[is_large] = np.nan
    places = zip(*on_wgs84(source.label, xyz, crs)[:2], strict=True)
    return [[f"{each:.9f}" if np.isfinite(each) else "" for each in place] for place in places]


def _split(source: Source, heading: str, cells: list[str]) -> list[list[str]]:
    name = headers.key(heading)
    longitude_first = name.startswith(("lon", "lng"))

    def place(cell: str) -> list[str]:
        try:
            return [f"{each:.9f}" for each in parse_position(cell.strip("[]"), longitude_first)]
        except ValueError:
            return ["", ""]

    places = list(map(place, cells))
    read = [float(longitude) for _, longitude in places if longitude]
    is_told = name.startswith(("lat", "lon", "lng")) or re.search("[NSEW]", "".join(cells), re.I)
    if read and not is_told and max(map(abs, read)) <= 90:
        _log.warning(
            "%s: %s is read as latitude and then longitude; head it 'lat, lon' if that is right,"
            " or else 'lon, lat'",
            source.label,
            format_value(heading),
        )
    return places
