"""The plane that maps are drawn on: azimuthal equidistant about a centre, north up.

Distances and bearings from the centre are true, at a pole and across 180° too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from groundwave.config.scenery import SERVICE, MapBox, OverlayFile, Scenery
from groundwave.products.captions import describe_ground
from groundwave.products.scales import round_up
from groundwave.terrain.geodesy import WGS84, polar, wrapped

_KNOTS = 41
_HALF_MERIDIAN = 2e7

Field = NDArray[np.float32]
_USUAL_CELLS = 600
_ROOM_ROUND_SERVICE, _MOST_ENLARGED = 1.25, 12


class Backdrop(NamedTuple):
    """What lies under a map."""

    # From latitudes and longitudes to the grid's elevation in m, and whether it is water.
    read: Callable[[NDArray, NDArray], tuple[NDArray, NDArray]]
    credits: Sequence[str] = ()
    ground: str = ""  # in words
    lakes: Any = None  # the setting, whose polygons may have names
    extent: str | float | MapBox = SERVICE
    overlays: Sequence[OverlayFile] = ()

    @classmethod
    def of(cls, scenery: Scenery, credits: Sequence[str]) -> "Backdrop":
        """Return the terrain and water of a study."""
        from groundwave.terrain.backdrop import backdrop

        sources = scenery.sources
        ground, lakes = describe_ground(sources.ground), sources.coast.own_lakes
        read = partial(backdrop, sources)
        return cls(read, credits, ground, lakes, scenery.extent, scenery.overlays)

    def framed(self, whole: "Canvas", service: float = 0.0) -> "Canvas":
        """Return what a map shows, given all that it could and how many m its service reaches."""
        if isinstance(box := self.extent, MapBox):
            along = np.linspace(box.west, box.west + (box.east - box.west) % 360, 9)
            canvas = canvas_around(np.repeat([box.south, box.north], 9), np.tile(along, 2), 1)
            return replace(canvas, size=whole.size)
        if isinstance(self.extent, float):
            return replace(whole, radius=self.extent)
        if self.extent != SERVICE or not 0 < service < whole.radius / 2:
            return whole
        least = max(_ROOM_ROUND_SERVICE * service, whole.radius / _MOST_ENLARGED)
        return replace(whole, radius=round_up(least, (1, 1.5, 2, 3, 4, 5, 6, 8, 10)))


@dataclass(frozen=True)
class Canvas:
    """A square of `size` cells that reaches `radius` m each way. Row 0 is at the south."""

    latitude: float
    longitude: float
    radius: float
    size: int

    @cached_property
    def axis(self) -> Field:
        """The cells' centres along either side, in m from the middle."""
        return (((np.arange(self.size) + 0.5) * 2 / self.size - 1) * self.radius).astype(np.float32)

    @cached_property
    def positions(self) -> tuple[Field, Field]:
        """Each cell's latitude, and its longitude east of the centre's, in degrees.

        Geodesics are slow, so a few are solved and the surface normals between are interpolated.
        """
        knots = np.linspace(-self.radius, self.radius, _KNOTS)
        east, north = np.meshgrid(knots, knots)
        longitude, latitude, _ = WGS84.fwd(
            np.zeros_like(east),
            np.full_like(east, self.latitude),
            np.degrees(np.arctan2(east, north)),
            np.minimum(np.hypot(east, north), _HALF_MERIDIAN),
        )
        phi, lam = np.radians(latitude), np.radians(longitude)
        weights = np.maximum(0, 1 - abs(self.axis[:, None] - knots) / (knots[1] - knots[0]))
        x, y, z = (
            (weights @ part).astype(np.float32) @ weights.T.astype(np.float32)
            for part in (np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi))
        )
        return np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))

    def project(self, latitudes: ArrayLike, longitudes: ArrayLike) -> NDArray[np.float64]:
        """Return a row for each point: its m east and north of the centre."""
        azimuth, distance = polar(self.latitude, self.longitude, latitudes, longitudes)
        angle = np.radians(azimuth)
        return np.column_stack([distance * np.sin(angle), distance * np.cos(angle)])

    def reach_of(self, latitudes: NDArray, longitudes: NDArray, served: NDArray) -> float:
        """Return the m from the centre to the farthest side of the served cells of a grid."""
        if not served.any():
            return 0.0
        north, east = latitudes[served.any(axis=1)], longitudes[served.any(axis=0)]
        corners = self.project(np.repeat(north[[0, -1]], 2), np.tile(east[[0, -1]], 2))
        return float(np.abs(corners).max())

    def inside(self, polygons: Any) -> NDArray[np.bool_]:
        """Say which of its cells lie in some polygons, which are in longitude and latitude."""
        latitudes, longitudes = self.positions
        return np.asarray(
            shapely.contains_xy(
                polygons, (longitudes + self.longitude + 180) % 360 - 180, latitudes
            )
        )

    def backdrop(self, source: Backdrop) -> tuple[Field, Field]:
        """Elevation (m) and the share of water in each cell, NaN where unknown."""
        latitudes, longitudes = (
            np.linspace(float(values.min()), float(values.max()), self.size)
            for values in self.positions
        )
        longitudes += self.longitude
        sampler = Sampler(self, latitudes, longitudes)
        elevation, water = source.read(latitudes, longitudes)
        return sampler.smooth(elevation), sampler.smooth(water)


def canvas_around(latitudes: NDArray, longitudes: NDArray, margin: float) -> Canvas:
    """Return a canvas that holds some places, with its radius so many times what they need."""
    east = longitudes[0] + wrapped(longitudes - longitudes[0])
    middle = (float(each.min() + each.max()) / 2 for each in (latitudes, east))
    trial = Canvas(next(middle), next(middle), 1.0, 1)
    reach = max(float(np.abs(trial.project(latitudes, longitudes)).max()), 2e3)
    return Canvas(trial.latitude, trial.longitude, margin * reach, _USUAL_CELLS)


class Sampler:
    """Brings arrays on one regular grid of latitudes and longitudes onto a canvas."""

    def __init__(self, canvas: Canvas, latitudes: NDArray, longitudes: NDArray) -> None:
        latitude, east = canvas.positions
        middle = (longitudes[0] + longitudes[-1]) / 2
        east = east + np.float32((canvas.longitude - middle + 180) % 360 - 180)
        east -= 360 * np.rint(east / 360)
        row, self._up, in_rows = _cells(latitude, latitudes)
        column, self._right, in_columns = _cells(east, longitudes - middle)
        self._width = longitudes.size
        self._corner = row.astype(np.intp) * self._width + column
        self._outside = ~(in_rows & in_columns)

    def nearest(self, values: NDArray, outside: float = 0) -> NDArray:
        result = values.take(self._corner + (self._up > 0.5) * self._width + (self._right > 0.5))
        result[self._outside] = outside
        return result

    def smooth(self, values: NDArray) -> Field:
        """Bilinear. Beside a NaN the nearest value stands, so gaps neither grow nor shrink."""
        flat = np.asarray(values, dtype=np.float32).ravel()
        lower, upper = (
            _blend(
                flat[start:].take(self._corner), flat[start + 1 :].take(self._corner), self._right
            )
            for start in (0, self._width)
        )
        result = _blend(lower, upper, self._up)
        result[self._outside] = np.nan
        return result


def _cells(values: Field, axis: NDArray) -> tuple[NDArray[np.int32], Field, NDArray[np.bool_]]:
    """Return the index below each value, the fraction beyond it, and if it is on the grid."""
    position = (values - float(axis[0])) * float((axis.size - 1) / (axis[-1] - axis[0]))
    inside = (position >= -0.5) & (position <= axis.size - 0.5)
    position = np.clip(position, 0, axis.size - 1)
    below = np.minimum(np.floor(position), axis.size - 2)
    return below.astype(np.int32), position - below, inside


def _blend(first: Field, second: Field, fraction: Field) -> Field:
    result = first + (second - first) * fraction
    gaps = np.isnan(result)
    result[gaps] = np.where(fraction[gaps] > 0.5, second[gaps], first[gaps])
    return result
