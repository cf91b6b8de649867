"""The share of a year's hours in which a signal is strong enough."""

from functools import cached_property
from itertools import product
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from groundwave.physics import noise
from groundwave.physics.arguments import Argument, Result, a_frequency, broadcast, distinct
from groundwave.solver.arrays import Reals

DECILE = NormalDist().inv_cdf(0.9)  # standard deviations
_PERIODS = len(noise.SEASONS), len(noise.HOURS)
_BLOCK_STARTS = np.arange(0, 24, 4.0)  # h
_DAYS_IN_YEAR, _DAYS_TRIED = 365.25, 9  # the second in each season
_FIRST_OF_DECEMBER = -20.0  # days from the solstice
_TILT = np.radians(23.44)


def availability(
    latitude: ArrayLike,
    longitude: ArrayLike,
    frequency: ArrayLike,
    bandwidth: ArrayLike,
    field_strength: ArrayLike,
    level: ArrayLike,
    *,
    environment: str = noise.ENVIRONMENT,
) -> Result:
    """Return the percentage of a year's hours in which a steady signal is enough above the noise.

    ITU-R P.372 gives the noise for four seasons and six blocks of local time. In each of those 24
    it is taken as normal in dB about its median N, with a deviation s of the upper or the lower
    decile over 1.2816. The result is the mean of Φ((E − L − N)/s) over the 24.

    Parameters
    ----------
    latitude, longitude
        In degrees, north and east.
    frequency
        In Hz, from 10 kHz to 30 MHz.
    bandwidth
        The receiver's, in Hz.
    field_strength
        E, in dB(µV/m).
    level
        L, the ratio of signal to noise that is needed, in dB.
    environment
        For man-made noise, as in `radio_noise`.

    Returns
    -------
    float or array
        From 0 to 100.

    Examples
    --------
    In a city at 5 MHz the machines' noise is the same at all hours, with a median of 16 dB(µV/m)
    in 10 kHz. A signal 20 dB above that has its 20 dB for half the year. In Greenland there is
    little lightning to add:

    >>> print(f"{availability(75, -40, 5e6, 10e3, 36, 20, environment='city'):.0f}%")
    50%
    """

    def formula(north: Reals, east: Reals, hertz: Reals, width: Reals, *levels: Reals) -> Reals:
        tolerable = levels[0] - levels[1] - 10 * np.log10(width)
        shape = np.broadcast_shapes(north.shape, east.shape, hertz.shape, tolerable.shape)
        found, axes = np.full(shape, np.nan), (1,) * len(shape)
        places = (each.reshape(axes[each.ndim :] + each.shape) for each in (north, east))
        north, east = places
        for (each,), own in distinct(shape, hertz):
            hours = Hours(north, east, each, 1.0, environment)
            shares = [hours.quieter_than(tolerable, season) for season in range(_PERIODS[0])]
            np.copyto(found, 100 * np.mean(shares, axis=(0, 1)), where=own)
        return found

    noise.check_environment(environment)
    return broadcast(
        formula,
        "percent",
        *noise.a_place(latitude, longitude),
        a_frequency(frequency),
        Argument("bandwidth", bandwidth, "Hz", 1e-9),
        Argument("field_strength", field_strength),
        Argument("level", level),
    )


class Hours:
    """The noise and the darkness at some places, by season, block of local time and place."""

    def __init__(
        self,
        latitude: Reals,
        longitude: Reals,
        frequency: float,
        bandwidth: float,
        environment: str,
    ) -> None:
        shape = np.broadcast_shapes(latitude.shape, longitude.shape)
        levels = np.empty((3, *_PERIODS, *shape), np.float32)
        for season, block in product(*map(range, _PERIODS)):
            own = noise.in_period(latitude, longitude, frequency, environment, season, block)
            levels[:, season, block] = own
        self._median = levels[0] + np.float32(noise.as_field(0.0, frequency, bandwidth))
        self._above, self._below = levels[1:] / np.float32(DECILE)
        self._latitude = latitude

    @cached_property
    def usual_noise(self) -> Reals:
        """The mean of the 24 medians, in dB(µV/m)."""
        return np.asarray(self._median.mean(axis=(0, 1), dtype=float))

    @cached_property
    def darkness(self) -> Reals:
        return darkness(self._latitude)

    def quieter_than(self, field: Reals, season: int) -> Reals:
        """Return the share of each block in which the noise is under a field in dB(µV/m)."""
        excess = field - self._median[season]
        return normal_share(excess / np.where(excess > 0, self._above[season], self._below[season]))


def darkness(latitude: Reals) -> Reals:
    """Return the share of the time that the sun is down, by season, block and latitude in degrees.

    It is up for H either side of local noon, where cos H = −tan φ tan δ. The sun's declination δ is
    −23.44° cos(2πt/365.25) on the day t after the December solstice.
    """
    turns = (np.arange(_PERIODS[0] * _DAYS_TRIED) + 0.5) / (_PERIODS[0] * _DAYS_TRIED)
    declination = -_TILT * np.cos(2 * np.pi * (turns + _FIRST_OF_DECEMBER / _DAYS_IN_YEAR))
    cosine = -np.multiply.outer(np.tan(declination), np.tan(np.radians(latitude)))
    half_day = 12 / np.pi * np.arccos(cosine.clip(-1, 1))
    half_day = half_day.reshape(_PERIODS[0], _DAYS_TRIED, *latitude.shape)
    light = [
        (np.minimum(start + 4, 12 + half_day) - np.maximum(start, 12 - half_day)).clip(0).mean(1)
        for start in _BLOCK_STARTS
    ]
    return np.asarray(1 - np.stack(light, axis=1) / 4)


def clear_of_sky(room: Reals, median: Reals, tenth: Reals) -> Reals:
    """Return the share of the night in which a sky wave is under the `room` that is left for it.

    It is normal in dB, with this median, and passes the `tenth` for 10% of the time. All three are
    powers in one unit. With no sky wave, the share is 1 wherever the room is not negative.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        share = normal_share(DECILE * np.log(room.clip(0) / median) / np.log(tenth / median))
    return np.where(median > 0, share, room >= 0)


def normal_share(deviations: Reals) -> Reals:
    """Return Φ, the share of a normal distribution that lies below so many standard deviations."""
    from scipy.special import ndtr  # slow to import

    return np.asarray(ndtr(deviations))
