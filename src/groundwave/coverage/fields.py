"""One way to ask for a signal somewhere: a `Field` is sampled at `Points`, and gives a `Signal`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Grid, Points, Scattered
from groundwave.coverage.polar import PolarSampler
from groundwave.coverage.solutions import in_shadow, outside_shadow, result_variables
from groundwave.paths.bounds import Band
from groundwave.solver.arrays import Mask, Reals
from groundwave.solver.constants import MAX_PATH_LENGTH
from groundwave.solver.ground import is_water
from groundwave.solver.path import Solution
from groundwave.solver.quantities import field_strength
from groundwave.solver.settings import Settings
from groundwave.variables import BOUNDS

Values = dict[str, NDArray[Any]]  # by the name of a variable, in its unit
WaterAt = Callable[[Grid], Mask]
SHORES_MATTER_FROM = 1.705e6  # Hz; below this, a cell's width of land costs under about 1 dB
_ERRORS = "error_estimate", "model_error"


@dataclass
class Signal:
    """One transmitter at one frequency, at some points. Every array has the points' shape."""

    site: Transmitter
    frequency: float  # Hz
    points: Points
    distance: Reals  # m from the site
    values: Values


class Field(Protocol):
    """The wave of one transmitter, by one mode of propagation."""

    def at(self, points: Points, frequency: float, names: Collection[str] = ()) -> Signal:
        """Return at least these variables, or with no names all that the solver gives.

        Values are NaN where there is no signal, and `quality` says why.
        """


class RadialField:
    """A field that is interpolated between radials.

    Only what varies slowly is interpolated. Spreading and the antenna's pattern are applied at
    each point's own position, so a beam narrower than the gap between radials keeps its shape.
    """

    def __init__(
        self,
        radials: xr.Dataset,
        site: Transmitter,
        settings: Settings,
        water_at: WaterAt | None = None,
    ) -> None:
        """`radials` is laid out as radials.nc is, and may be an open file.

        Others on the same axes may take its place, and the points need not be placed again.
        With `water_at`, a grid's cell by a shore takes its values from its own side of it.
        """
        self._water_at = water_at
        self._by_shores: PolarSampler | None = None
        self.radials, self._site, self._settings = radials, site, settings
        self._points: Points | None = None

    def at(self, points: Points, frequency: float, names: Collection[str] = ()) -> Signal:
        if points is not self._points:  # placing them is slow, and serves every frequency
            self._place(points)
        source, sampler = self.radials.sel(frequency=frequency), self._sampler
        if self._water_at and frequency > SHORES_MATTER_FROM and isinstance(points, Grid):
            sampler = self._by_shores = self._by_shores or self._on_own_side(self._water_at, points)
        quality = sampler.flags(source.quality.variable)
        power = self._site.power_toward(self._azimuth, self._distance, frequency, self._settings)
        # What the radials hold in deep shadow is no signal, and must not colour a cell.
        blank = np.where(in_shadow(quality), np.nan, 0.0)

        def read(name: str) -> Reals:
            return blank + sampler.values(source[name].variable)

        if names:
            values: Values = {name: read(name) for name in set(names) - {"field_strength"}}
            if "field_strength" in names:
                field = field_strength(read("attenuation"), self._distance, power)
                values["field_strength"] = field
        else:
            lag = blank + np.radians(sampler.phase(source.phase_lag.variable))
            error, scatter = (read(n) if n in source else blank for n in _ERRORS)
            scatter = np.sqrt(scatter**2 + self._sampler.variance(source.attenuation.variable))
            solution = Solution(read("attenuation"), lag, error, quality, scatter)
            # A fan holds each bound only as its distance from the variable that it bounds.
            middles = {each.bounds for each in BOUNDS if each.name in source}
            middle = {name: read(name) if name in source else 0.0 for name in middles}
            band = {v.name: read(v.name) - middle[v.bounds] for v in BOUNDS if v.bounds in middle}
            values = result_variables(
                solution, self._distance, frequency, self._settings, power, band
            )
        return Signal(self._site, frequency, points, self._distance, values | {"quality": quality})

    def _on_own_side(self, water_at: WaterAt, points: Grid) -> PolarSampler:
        water = is_water(self.radials.conductivity.values, self.radials.permittivity.values)
        return self._sampler.on_own_side(water, lambda: water_at(points))

    def _place(self, points: Points) -> None:
        radials, (azimuth, distance) = self.radials, points.seen_from(self._site.place)
        self._sampler = PolarSampler(radials.azimuth, radials.distance, azimuth, distance)
        self._azimuth = azimuth
        self._by_shores = None
        # Points beyond the range hold no values.
        self._points, self._distance = points, np.minimum(distance, float(radials.distance[-1]))


class PathField:
    """A field that was solved at each of some places, so that nothing is interpolated."""

    def __init__(
        self,
        places: Points,
        solutions: Mapping[float, Solution],
        site: Transmitter,
        settings: Settings,
        heights: Reals | None = None,
        bands: Mapping[float, Band] | None = None,
    ) -> None:
        """`solutions` and `bands` are by frequency. They and any `heights` in m are by place."""
        self._places, self._solutions, self._heights = places, solutions, heights
        self._site, self._settings, self._bands = site, settings, bands or {}

    def at(self, points: Points, frequency: float, names: Collection[str] = ()) -> Signal:
        own = self._places.index_of(points)
        distance, heights = points.seen_from(self._site.place)[1], self._heights_at(points)
        solution = Solution._make(each[own] for each in self._solutions[frequency])
        power, values = self.power_at(points, frequency), Values()
        # The sea path behind ASF is taken at the receiver's own height.
        for height in np.unique(heights).tolist():
            same = heights == height
            part = result_variables(
                Solution._make(each[same] for each in solution),
                np.minimum(distance[same], MAX_PATH_LENGTH),
                frequency,
                replace(self._settings, rx_height=height),
                power[same],
                {name: each[own][same] for name, each in self._bands.get(frequency, {}).items()},
            )
            for name, each in part.items():
                values.setdefault(name, np.empty(heights.shape, each.dtype))[same] = each
        return Signal(self._site, frequency, points, distance, values)

    def power_at(self, points: Points, frequency: float) -> Reals:
        """Return the W that are radiated toward each point, at its own height."""
        azimuth, distance = points.seen_from(self._site.place)
        heights, power = self._heights_at(points), np.empty(points.shape)
        for height in np.unique(heights).tolist():
            same, settings = heights == height, replace(self._settings, rx_height=height)
            power[same] = self._site.power_toward(
                azimuth[same], distance[same], frequency, settings
            )
        return power

    def _heights_at(self, points: Points) -> Reals:
        if self._heights is None:
            return np.full(points.shape, self._settings.rx_height)
        return self._heights[self._places.index_of(points)]


def along_radials(
    radials: xr.Dataset, site: Transmitter, settings: Settings, names: Collection[str]
) -> Signal:
    """Return one frequency of radials.nc at its own samples: the field, and these variables."""
    points = Scattered(radials.latitude.values, radials.longitude.values)
    distance = np.broadcast_to(radials.distance.values, points.shape)
    values: Values = {name: outside_shadow(radials, name) for name in {"attenuation", *names}}
    azimuth, frequency = radials.azimuth.values[:, np.newaxis], float(radials.frequency)
    power = site.power_toward(azimuth, distance[0], frequency, settings)
    values["field_strength"] = field_strength(values["attenuation"], distance, power)
    return Signal(site, frequency, points, distance, values)
