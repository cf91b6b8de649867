"""A table's latitudes and longitudes, moved to WGS84 from the datum that they are given in."""

import re
from collections.abc import Callable
from functools import cache

from groundwave.errors import InputError
from groundwave.readers.coordinates import parse_latitude, parse_longitude
from groundwave.readers.numbers import parse_number
from groundwave.readers.tables import headers
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.table import Table

DATUM = Column(
    "datum",
    only_guessed=True,
    vocabulary="horizontal geodetic map coordinate coord datum crs srs srid epsg code system",
    preferred=("datum|crs|srs|srid|epsg|coord.* system",),
    fits=r"\D.*|\d\d|\d{4,5}",  # not a date, which Datum is in German
)
_SHORT = {"27": "NAD27", "83": "NAD83", "84": "WGS84"}
Shift = Callable[[str, str], tuple[float, float] | None]


def moved_to_wgs84(table: Table, crs: str | None) -> Table:
    """Move each row by `crs`, or else by its own datum. A row with no position is left as it is."""
    if "latitude" not in table or not (crs or "datum" in table):
        return table
    try:
        given = _shift(crs) if crs else None
    except ValueError as error:
        raise InputError(f"crs is {crs!r}; {error}") from None
    moved = {}
    for row in (each for each in range(len(table)) if given or table.text("datum", each)):
        shift = given or table.parsed("datum", row, _shift)
        if place := shift(table.text("latitude", row), table.text("longitude", row)):
            moved[row] = place
    for axis, name in enumerate(("latitude", "longitude")):
        table.rewrite(name, {row: f"{place[axis]:.9f}" for row, place in moved.items()})
    return table


@cache
def _shift(name: str) -> Shift:
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    is_code = re.fullmatch(r"\d{4,5}|.*[:=\[].*", name)
    plain = name if is_code else _SHORT.get(name, headers.key(name).upper())
    try:
        system = CRS.from_user_input(plain).to_2d()
        # PROJ takes the nearest name, however far that is.
        if not (is_code or headers.key(system.name) == plain.lower()):
            raise ProjError(name)
        from_degrees, from_own = (
            Transformer.from_crs(each, 4326, always_xy=True, allow_ballpark=False).transform
            for each in (system.geodetic_crs, system)
        )
    except ProjError:
        raise ValueError(
            "give one that can be moved to WGS84, such as NAD27 or EPSG:4230"
        ) from None

    def shift(north: str, east: str) -> tuple[float, float] | None:
        try:
            if system.is_projected and re.fullmatch(r"-?\d{4,}(\.\d*)?", north):
                longitude, latitude = from_own(parse_number(east), parse_number(north))
            else:
                longitude, latitude = from_degrees(parse_longitude(east), parse_latitude(north))
        except ValueError:
            return None
        return latitude, longitude

    return shift
