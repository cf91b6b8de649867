"""Radio noise after ITU-R P.372: from lightning, from machines and from the galaxy.

A level Fa is in dB above kT₀b. Each source is a median with an upper and a lower decile, which are
the dB by which it is passed for 10% and for 90% of the time.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from statistics import NormalDist
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundwave.physics.arguments import (
    Argument,
    Result,
    a_frequency,
    broadcast,
    check_choice,
    distinct,
)
from groundwave.solver.arrays import Reals

SEASONS = ("dec-feb", "mar-may", "jun-aug", "sep-nov")
HOURS = ("0-4", "4-8", "8-12", "12-16", "16-20", "20-24")
_BLOCKS = {"worst": range(6), "day": (2, 3), "night": (0, 1, 4, 5)}
ENVIRONMENT: Final = "rural"
WORST: Final = "worst"
AVAILABILITY = 90.0  # %
GALACTIC_FROM = 5e6  # Hz; below about this the ionosphere keeps it out
# Fa = c − d·log₁₀(f/1 MHz): c, d, and the two deciles.
_MAN_MADE = {
    "city": (76.8, 27.7, 11.0, 6.7),
    "residential": (72.5, 27.7, 10.6, 5.3),
    "rural": (67.2, 27.7, 9.2, 4.6),
    "quiet rural": (53.6, 28.6, 9.2, 4.6),
}
_DECILE = 1.282  # standard deviations
_DB = 10 / math.log(10)
_AT_1MHZ = np.arange(-20, 160, 0.1)  # dB, at which the total is tabulated


class Level(NamedTuple):
    median: ArrayLike
    upper: ArrayLike
    lower: ArrayLike
    deviation: float | None = None  # where it is not a decile over 1.282


def radio_noise(
    latitude: ArrayLike,
    longitude: ArrayLike,
    frequency: ArrayLike,
    bandwidth: ArrayLike,
    *,
    environment: str = ENVIRONMENT,
    season: str = WORST,
    hours: str = WORST,
    availability: ArrayLike = AVAILABILITY,
) -> Result:
    """Return the field of the radio noise that a short monopole receives, after ITU-R P.372.

    Eₙ = Fa + 20 log₁₀(f/1 MHz) + 10 log₁₀(B/1 Hz) − 95.5. Fa sums the noise of lightning, of
    machines and, from 5 MHz, of the galaxy. The defaults are those of the section `noise`.

    Parameters
    ----------
    latitude, longitude
        In degrees, north and east.
    frequency
        f, in Hz, from 10 kHz to 30 MHz.
    bandwidth
        B, the receiver's, in Hz.
    environment
        For man-made noise: "city", "residential", "rural", "quiet rural" or "none".
    season
        "dec-feb", "mar-may", "jun-aug" or "sep-nov"; or "worst", the noisiest at each place.
    hours
        A block of local time, from "0-4" to "20-24"; "worst", the noisiest of them; "day", the
        noisier of the two from 8 to 16 h; or "night", the noisiest of the rest.
    availability
        The percentage of that period for which the noise is below the result. 50 is the median.

    Returns
    -------
    float or array
        Eₙ, in dB(µV/m).

    Examples
    --------
    At 1 MHz on a winter's morning, a city's machines drown the lightning. Their median Fa is 76.8:

    >>> period = {"season": "dec-feb", "hours": "8-12", "availability": 50}
    >>> print(f"{radio_noise(52, 0, 1e6, 10e3, environment='city', **period):.0f} dB(uV/m)")
    21 dB(uV/m)
    """
    check_environment(environment)
    check_choice("season", season, (WORST, *SEASONS))
    check_choice("hours", hours, (*_BLOCKS, *HOURS))
    seasons = range(len(SEASONS)) if season == WORST else [SEASONS.index(season)]
    periods = list(product(seasons, _BLOCKS.get(hours) or [HOURS.index(hours)]))

    def formula(north: Reals, east: Reals, hertz: Reals, width: Reals, share: Reals) -> Reals:
        level = np.full(
            np.broadcast_shapes(north.shape, east.shape, hertz.shape, share.shape), np.nan
        )
        for (each, percent), own in distinct(level.shape, hertz, share):
            np.copyto(
                level, _noise_figure(north, east, each, environment, periods, percent), where=own
            )
        return as_field(level, hertz, width)

    return broadcast(
        formula,
        "dB(µV/m)",
        *a_place(latitude, longitude),
        a_frequency(frequency),
        Argument("bandwidth", bandwidth, "Hz", 1e-9),
        Argument("availability", availability, "%", 1.0, 99.99),
    )


def check_environment(environment: str) -> None:
    check_choice("environment", environment, (*_MAN_MADE, "none"))


def a_place(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Argument, Argument]:
    north = Argument("latitude", latitude, "°", -90.0, 90.0)
    return north, Argument("longitude", longitude, "°", -360.0, 540.0)


def as_field(figure: ArrayLike, frequency: ArrayLike, bandwidth: ArrayLike) -> Reals:
    """Return the dB(µV/m) of a level Fa, at a frequency and in a bandwidth in Hz."""
    megahertz = np.divide(frequency, 1e6)
    return np.asarray(figure + 20 * np.log10(megahertz) + 10 * np.log10(bandwidth) - 95.5)


def _noise_figure(
    latitude: Reals,
    longitude: Reals,
    frequency: float,
    environment: str,
    periods: Sequence[tuple[int, int]],
    availability: float,
) -> Reals:
    """Return the Fa that is not passed for the available percentage of the worst period."""
    deviations = NormalDist().inv_cdf(availability / 100) / NormalDist().inv_cdf(0.9)
    worst = np.full(np.broadcast_shapes(latitude.shape, longitude.shape), -np.inf)
    side = "upper" if deviations > 0 else "lower"
    for period in periods:
        (level,) = _mapped(
            latitude,
            longitude,
            frequency,
            environment,
            period,
            lambda total: [total.median + deviations * getattr(total, side)],
        )
        np.maximum(worst, level, out=worst)
    return worst


def in_period(
    latitude: Reals, longitude: Reals, frequency: float, environment: str, season: int, block: int
) -> Reals:
    """Return rows of the median Fa and of its two deciles, in one season and block of hours."""
    period = season, block
    return _mapped(latitude, longitude, frequency, environment, period, lambda total: total[:3])


def _mapped(
    latitude: Reals,
    longitude: Reals,
    frequency: float,
    environment: str,
    period: tuple[int, int],
    rows_of: Callable[[Level], Sequence[Any]],
) -> Reals:
    """Return at each place the rows that a function makes of the total of all the sources."""
    mapped, found = world_map(latitude, longitude, *period), None
    others = other_sources(frequency, environment, frequency >= GALACTIC_FROM)
    for is_south in np.unique(latitude < 0).tolist() or [False]:
        total = combined([atmospheric(_AT_1MHZ, frequency, *period, is_south), *others])
        rows = np.array([np.interp(mapped, _AT_1MHZ, row) for row in rows_of(total)])
        found = rows if found is None else np.where(latitude < 0, rows, found)
    return np.asarray(found)


def world_map(latitude: Reals, longitude: Reals, season: int, block: int) -> Reals:
    """Return the median at 1 MHz: Z = L₀ + L₁θ + Σⱼ sin jθ (Cⱼ + Σₘ Cₘⱼ sin mφ).

    θ is the latitude plus 90°, and φ is half the east longitude.
    """
    fourier, linear = (_coefficients()[name][season, block] for name in ("fourier", "linear"))
    theta, phi = np.radians(latitude + 90), np.radians(longitude % 360) / 2
    across = np.einsum("...m,mj->...j", np.sin(phi[..., None] * np.arange(1, 16)), fourier[:15])
    up = np.sin(theta[..., None] * np.arange(1, 30))
    return np.einsum("...j,...j->...", up, across + fourier[15]) + linear[0] + linear[1] * theta


def atmospheric(at_1mhz: Reals, frequency: float, season: int, block: int, is_south: bool) -> Level:
    """Return lightning's noise at a frequency in Hz, from the world map's value."""
    x, side = math.log10(frequency / 1e6), int(is_south)
    sextics = _coefficients()["frequency"][season, side, block]
    (p, p1), (q, q1) = (np.polyval(each, [2 ** (x + 1) - 2.75, -0.75]) for each in sextics)
    quartics = _coefficients()["variability"][season, :2, side, block]
    upper, lower = (max(float(np.polyval(each, min(x, math.log10(20)))), 0.0) for each in quartics)
    return Level((at_1mhz * (2 - p1) - q1) * p + q, upper, lower)


def other_sources(frequency: float, environment: str, has_galaxy: bool) -> list[Level]:
    x, sources = math.log10(frequency / 1e6), []
    if environment in _MAN_MADE:
        at_1mhz, slope, upper, lower = _MAN_MADE[environment]
        sources.append(Level(at_1mhz - slope * x, upper, lower))
    return [*sources, Level(52 - 23 * x, 2.0, 2.0, 1.56)] if has_galaxy else sources


def combined(sources: Sequence[Level]) -> Level:
    """Return the log-normal level that has the mean and variance of the sources' sum.

    It is worked out with the upper deciles and with the lower, and the smaller median is taken.
    """
    medians, deciles = [], []
    for side in ("upper", "lower"):
        own = [float(getattr(each, side)) for each in sources]
        sigmas = [
            (each.deviation or d / _DECILE) / _DB for each, d in zip(sources, own, strict=True)
        ]
        powers = [np.exp(np.asarray(each.median) / _DB) for each in sources]
        means = [power * math.exp(s * s / 2) for power, s in zip(powers, sigmas, strict=True)]
        alpha = sum(means)
        beta = sum(mean**2 * math.expm1(s * s) for mean, s in zip(means, sigmas, strict=True))
        variance = 2 * np.log(alpha / sum(powers)) if max(own) > 12 else np.log1p(beta / alpha**2)
        medians.append(_DB * (np.log(alpha) - variance / 2))
        deciles.append(_DECILE * _DB * np.sqrt(variance))
    return Level(np.minimum(*medians), *deciles)


@cache
def _coefficients() -> dict[str, Reals]:
    with np.load(Path(__file__).with_name("p372_coefficients.npz")) as stored:
        return {name: values.astype(float) for name, values in stored.items()}
