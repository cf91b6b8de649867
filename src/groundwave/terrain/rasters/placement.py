"""Coordinate systems: from WGS84 latitude and longitude to a file's own coordinates and back."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from groundwave.errors import InputError
from groundwave.terrain.arrays import Floats
from groundwave.terrain.geodesy import wrapped

_WGS84 = "EPSG:4326"
_LARGEST_DATUM_SHIFT = 0.02  # degrees


class Box(NamedTuple):
    """West to east, which may run past 180 degrees, and south to north."""

    west: float
    south: float
    east: float
    north: float

    def padded(self, across: float, up: float) -> "Box":
        return Box(self.west - across, self.south - up, self.east + across, self.north + up)

    def meets(self, other: "Box") -> bool:
        """Say whether two boxes in degrees meet, in either convention of longitude."""
        if self.south > other.north or other.south > self.north:
            return False
        gap = (other.west - self.west) % 360
        return gap <= self.east - self.west or 360 - gap <= other.east - other.west


@dataclass(frozen=True)
class Placement:
    crs: CRS
    in_degrees: bool  # of latitude, and of longitude from Greenwich
    transformer: Transformer | None  # None for WGS84 itself

    def to_native(self, latitude: Floats, longitude: Floats, west: float) -> tuple[Floats, Floats]:
        """x and y. A longitude is brought into the 360 degrees that start at `west`."""
        x, y = longitude, latitude
        if self.transformer:
            x, y = _transform(self.transformer, x, y, "FORWARD")
        return (x - 360 * np.floor((x - west) / 360) if self.in_degrees else x), y

    def to_wgs84(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.transformer:
            x, y = _transform(self.transformer, x, y, "INVERSE")
        return np.clip(y, -90, 90), wrapped(x)

    def footprint(self, native: Box) -> Box:
        """Return a box in degrees that holds the file's own."""
        if self.transformer is None:
            return native
        if self.in_degrees:
            return native.padded(_LARGEST_DATUM_SHIFT, _LARGEST_DATUM_SHIFT)
        west, south, east, north = self.transformer.transform_bounds(
            *native, densify_pts=100, direction="INVERSE"
        )
        if not np.isfinite([west, south, east, north]).all() or _spans_hemisphere(self, native):
            return Box(-180, -90, 180, 90)
        box = Box(west, south, east + 360 * (east < west), north)
        return box.padded((box.east - west) / 200, (north - south) / 200)


def declared_crs(text: str | None) -> CRS | None:
    """Return the coordinate system that a text names, or None if it names none."""
    try:
        return _placement(text).crs if text else None
    except ProjError:
        return None


def placement(own: str | None, chosen: str | None, native: Box, label: str) -> Placement:
    """Return the CRS of the setting or the file, or else WGS84 if it looks like degrees."""
    like_degrees = native.west >= -365 and native.east <= 365
    like_degrees &= native.south >= -95 and native.north <= 95
    cure = "give its crs, as in {path: ..., crs: EPSG:32610}"
    if not (chosen or own or like_degrees):
        raise InputError(f"{label} names no coordinate system and is not in degrees; {cure}")
    try:
        result = _placement(chosen or own or _WGS84)
    except ProjError:
        if chosen:
            raise InputError(f"crs is {chosen!r} for {label}; give one like EPSG:32610") from None
        raise InputError(f"{label} has a coordinate system of no known place; {cure}") from None
    if result.in_degrees and not like_degrees:
        raise InputError(
            f"{label} is said to be in degrees, but reaches x {native.east:g}, y {native.north:g};"
            f" {cure}"
        )
    return result


@functools.lru_cache(maxsize=128)
def _placement(text: str) -> Placement:
    crs = CRS.from_user_input(text)
    flat = crs.to_2d()
    if flat.equals(_WGS84, ignore_axis_order=True):
        return Placement(crs, True, None)
    in_degrees = (
        flat.is_geographic
        and not flat.is_derived
        and math.isclose(flat.axis_info[0].unit_conversion_factor, math.pi / 180)
        and not (flat.prime_meridian and flat.prime_meridian.longitude)
    )
    return Placement(crs, in_degrees, Transformer.from_crs(_WGS84, flat, always_xy=True))


def _transform(
    transformer: Transformer, x: Floats, y: Floats, direction: str
) -> tuple[Floats, Floats]:
    # Lists, because pyproj takes an array of one element for a scalar.
    xs, ys = (x.tolist(), y.tolist()) if x.size == 1 else (x, y)
    new_x, new_y = transformer.transform(xs, ys, direction=direction)
    # A point that the projection cannot reach comes back infinite; put it far outside instead.
    return np.clip(new_x, -1e15, 1e15), np.clip(new_y, -1e15, 1e15)


def _spans_hemisphere(place: Placement, native: Box) -> bool:
    """The edges of a world map may lie off the Earth, and then do not bound its inside."""
    metres = place.crs.axis_info[0].unit_conversion_factor
    return bool(place.crs.is_projected and (native.east - native.west) * metres > 15_000e3)
