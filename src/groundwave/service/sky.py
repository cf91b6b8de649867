"""One transmitter's sky wave at any points. It needs no terrain, and nothing is solved."""

from functools import cached_property

import numpy as np

from groundwave.config.skywave import SkywaveSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Points
from groundwave.physics import hop, sky
from groundwave.readers.gains import DEEPEST_NULL
from groundwave.solver.arrays import Reals
from groundwave.solver.quantities import MONOPOLE_FIELD
from groundwave.terrain.geodesy import polar, wrapped
from groundwave.terrain.ground.world_map import world_ground
from groundwave.terrain.magnetic_field import dip_and_declination
from groundwave.terrain.water import land_mask

_ANGLES_TRIED = 9  # between the lowest and the highest, which are at most 12° apart


class SkyWave:
    """Fields are in dB(µV/m), and are NaN at a frequency that no model serves."""

    def __init__(
        self, site: Transmitter, frequency: float, points: Points, settings: SkywaveSettings
    ) -> None:
        self._site, self._frequency, self._points = site, frequency, points
        self._settings, self._model = settings, settings.model_at(frequency)
        self._arcs = sky.GreatCircles(site.place, *points.places)

    def median(self, period: hop.Period = "night") -> Reals:
        if self._model == "hop":
            ray = hop.Ray(self._polar[1], period)
            start = self._ground_factor(ray, *np.array([self._site.place]).T)
            ends = start * self._ground_factor(ray, *self._points.places)
            radiation = self._radiation(ray.elevation) * ends
            return ray.field(self._frequency, radiation, self._settings.antenna)
        return self._field(self._radiation(sky.departure(self._arcs.distance)))

    def tenth(self) -> Reals:
        """Return the field that is exceeded for 10% of the night, by which a station interferes."""
        usual = self.median() if self._model == "hop" else self._field(self.greatest_radiation())
        return usual + self.over_median

    @property
    def over_median(self) -> Reals:
        return sky.over_median(self._arcs.latitude)

    def greatest_radiation(self) -> Reals:
        """Return the most V/m at 1 km between the angles of departure of 47 CFR 73.190."""
        low, high = (sky.departure(self._arcs.distance, k) for k in (sky.LOW, sky.HIGH))
        steps = np.linspace(0, 1, _ANGLES_TRIED) if self._site.antenna.has_vertical_part else [0]
        return np.asarray(np.max([self._radiation(low + (high - low) * s) for s in steps], axis=0))

    @cached_property
    def _polar(self) -> tuple[Reals, ...]:
        return self._points.seen_from(self._site.place)

    def _radiation(self, elevation: Reals) -> Reals:
        azimuth = self._polar[0] if self._site.antenna.is_directional else 0.0
        power = self._site.radiated_power(azimuth, self._frequency, elevation)
        return np.asarray(MONOPOLE_FIELD * np.sqrt(power / 1e3))

    def _field(self, radiation: Reals) -> Reals:
        if not self._model:
            return np.full(self._points.shape, np.nan)
        of_mf = sky.share_of_mf(self._frequency, is_gradual=self._settings.model == "auto")
        path = self._arcs.distance, of_mf, self._arcs.latitudes(self._model)
        field = sky.median_field(self._model, *path, radiation)
        # The FCC's rule has no such loss, and whoever names that rule gets it as it is.
        is_lossless = self._settings.model == "fcc" or not of_mf
        return field if is_lossless else field - of_mf * self._polarization_loss()

    def _polarization_loss(self) -> Reals:
        site, places, loss = self._site.place, self._points.places, np.zeros(self._points.shape)
        for start, end in ((site, places), (places, site)):
            dip, declination = dip_and_declination(*np.broadcast_arrays(*start))
            if np.any(np.abs(dip) <= sky.STEEP_DIP):
                loss += sky.polarization_loss(dip, polar(*start, *end)[0] - declination)
        return loss

    def _ground_factor(self, ray: hop.Ray, latitudes: Reals, longitudes: Reals) -> Reals:
        """The built-in coast chooses the ground, since the wave feels some wavelengths of it."""
        north, east = np.broadcast_arrays(latitudes, wrapped(longitudes))
        is_sea = land_mask.is_sea(north.ravel(), east.ravel()).reshape(north.shape)
        sea, land = self._settings.sea, self._settings.land
        assert sea
        on_land = land.constants() if land else world_ground(north, east)
        constants = (np.where(is_sea, *each) for each in zip(sea.constants(), on_land, strict=True))
        return np.maximum(ray.ground_factor(self._frequency, *constants), DEEPEST_NULL)
