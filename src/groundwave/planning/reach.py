"""How far a station's field reaches on each azimuth, by the solver or by equivalent distance."""

from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import values_at_stops
from groundwave.coverage.fans import Fan
from groundwave.coverage.polar import PolarSampler
from groundwave.coverage.solutions import in_shadow
from groundwave.paths.axes import radial_azimuths
from groundwave.paths.store import Profiles, SolvedPaths
from groundwave.planning.neighbours import HILL_GAIN, Need
from groundwave.solver.arrays import Reals
from groundwave.solver.quality import Quality
from groundwave.solver.quantities import field_strength
from groundwave.solver.references.equivalent import equivalent_distance
from groundwave.solver.references.millington import millington
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import destination, polar
from groundwave.variables import decibels

AROUND = np.arange(720) / 2  # degrees
_DISTANCES = np.append(0.0, np.geomspace(20, 4100e3, 1230))  # m, 1% apart
_NOTHING = -200.0  # dB(µV/m)


def fan_to_solve(
    flat: Profiles,
    frequency: float,
    need: Need,
    own_power: float,
    farthest: float,
    solver: Settings,
) -> Fan:
    """Return radials that reach past the contour, as judged from those over a smooth earth.

    They hold it for `own_power` W, and for the need's power as far as `farthest` m.
    """
    distances = _DISTANCES[: _DISTANCES.searchsorted(need.range)]
    count, stops = len(flat.entries), []
    for index in range(count):
        loss = millington(flat.profile(index), frequency, solver, distances) + HILL_GAIN
        is_above = field_strength(loss, distances, own_power) >= decibels(need.level)
        is_near = field_strength(loss, distances, need.power) >= decibels(need.level)
        stops.append(np.flatnonzero(is_above | (is_near & (distances <= farthest))).max(initial=0))
    # A radial is as long as those beside it, since the field between them is interpolated.
    ends = np.max([np.roll(stops, turn) for turn in (-1, 0, 1)], axis=0).clip(
        100, distances.size - 2
    )
    return Fan(radial_azimuths(count), distances, np.column_stack([0 * ends, ends + 2]))


def on_plane(centre: tuple[float, float], latitudes: ArrayLike, longitudes: ArrayLike) -> Reals:
    """Return m east and north of a centre on the last axis, at true distances and azimuths."""
    azimuth, distance = polar(*centre, latitudes, longitudes)
    angle = np.radians(azimuth)
    return np.stack([distance * np.sin(angle), distance * np.cos(angle)], axis=-1)


class Outline(NamedTuple):
    """A contour, in m east and north of some centre."""

    polygon: Any
    is_cut: bool  # it runs past the radials
    is_filled: bool  # it crosses terrain that was filled in


class Reach:
    """The field of 1 kW along a station's radials. It never rises, so a contour is the last one."""

    def __init__(
        self, site: Transmitter, frequency: float, losses: list[Reals], filled: Reals
    ) -> None:
        """`losses` are in dB, at the first of `_DISTANCES`. `filled` has m to filled-in terrain."""
        self.site, self.frequency, self._filled = site, frequency, filled
        self._sizes = np.array([each.size for each in losses])
        self._distances = _DISTANCES[: self._sizes.max() + 1]
        fields = np.full((len(losses), self._distances.size), _NOTHING)
        for row, loss in zip(fields, losses, strict=True):
            row[: loss.size] = field_strength(loss, _DISTANCES[: loss.size])
        self._fields = np.maximum.accumulate(np.fmax(fields, _NOTHING)[:, ::-1], axis=1)[:, ::-1]
        self._azimuths = radial_azimuths(len(losses))

    @classmethod
    def by_equivalent_distance(
        cls, site: Transmitter, frequency: float, flat: Profiles, solver: Settings
    ) -> "Reach":
        paths = list(map(flat.profile, flat.entries))
        distances = _DISTANCES[: _DISTANCES.searchsorted(paths[0].distance[-1])]
        losses = [equivalent_distance(each, frequency, solver, distances) for each in paths]
        return cls(site, frequency, losses, np.full(len(paths), np.inf))

    @classmethod
    def as_solved(cls, site: Transmitter, frequency: float, paths: SolvedPaths) -> "Reach":
        count = len(paths.profiles.entries)
        ends = [paths.solutions[frequency].along(each)["quality"].size for each in range(count)]
        fan = Fan(radial_azimuths(count), _DISTANCES, np.column_stack([np.zeros(count, int), ends]))
        losses, filled = [], []
        for each in values_at_stops(fan, paths, frequency):
            losses.append(np.where(in_shadow(each["quality"]), np.nan, each["attenuation"]))
            behind = np.flatnonzero(each["quality"] & Quality.FILLED_TERRAIN.value)
            filled.append(_DISTANCES[behind].min(initial=np.inf))
        return cls(site, frequency, losses, np.array(filled))

    def per_kilowatt(self, azimuth: Reals, distance: Reals) -> Reals:
        """Return dB(µV/m) for 1 kW. It is very low beyond the radials."""
        sampler = PolarSampler(self._azimuths, self._distances, azimuth, distance)
        return np.nan_to_num(sampler.values(self._fields), nan=_NOTHING)

    def of(self, site: Transmitter) -> "Reach":
        """Return it for another antenna or power, at the same place and frequency."""
        _ = self._around  # so that the copy shares it
        other = copy(self)
        other.site = site
        return other

    @cached_property
    def _around(self) -> Reals:
        """Less the field of 1 kW, by each of `AROUND` and by distance, and so rising outward."""
        return -self.per_kilowatt(AROUND[:, np.newaxis], self._distances)

    def radii(self, level: float, site: Transmitter | None = None) -> Reals:
        """Return the m to a level in V/m at each of `AROUND`, as it is or as it might be."""
        gains = 10 * np.log10((site or self.site).radiated_power(AROUND, self.frequency) / 1e3)
        return self.radii_for(decibels(level) - gains)

    def radii_for(self, per_kilowatt: Reals | float) -> Reals:
        """Return the m at each of `AROUND` at which 1 kW gives so many dB(µV/m)."""
        pairs = zip(np.broadcast_to(per_kilowatt, AROUND.shape).tolist(), self._around, strict=True)
        return np.array([np.interp(-wanted, row, self._distances) for wanted, row in pairs])

    def outline(
        self, level: float, centre: tuple[float, float], site: Transmitter | None = None
    ) -> Outline:
        radii = np.maximum(self.radii(level, site), 1.0)
        polygon = shapely.Polygon(on_plane(centre, *destination(*self.site.place, AROUND, radii)))
        own = np.interp(self._azimuths, AROUND, radii, period=360)
        is_cut = (own >= _DISTANCES[self._sizes - 1]).any()
        whole = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
        return Outline(whole, bool(is_cut), bool((own > self._filled).any()))
