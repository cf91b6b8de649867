"""Radio noise after ITU-R P.372: from lightning, from machines and from the galaxy.

A level Fa is in dB above kT₀b. Each source is a median with an upper and a lower decile, which are
the dB by which it is passed for 10% and for 90% of the time.
"""

import math
from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundwave.physics.arguments import (
    Argument,
    Result,
    a_frequency,
    broadcast,
    check_choice,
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
        from scipy.special import ndtri  # slow to import

        deviations, worst = ndtri(share / 100) / ndtri(0.9), np.array(-np.inf)
        for period in periods:
            median, upper, lower = in_period(north, east, hertz, environment, *period)
            worst = np.maximum(worst, median + deviations * np.where(deviations > 0, upper, lower))
        return as_field(worst, hertz, width)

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


def in_period(
    latitude: Reals,
    longitude: Reals,
    frequency: Reals | float,
    environment: str,
    season: int,
    block: int,
) -> Reals:
    """Return rows of the median Fa and of its two deciles, in one season and block of hours."""
    mapped, x = world_map(latitude, longitude, season, block), np.log10(np.divide(frequency, 1e6))
    lightning = atmospheric(mapped, x, season, block, latitude < 0)
    others = other_sources(x, environment, np.greater_equal(frequency, GALACTIC_FROM))
    return np.array(combined([lightning, *others])[:3])


def world_map(latitude: Reals, longitude: Reals, season: int, block: int) -> Reals:
    """Return the median at 1 MHz: Z = L₀ + L₁θ + Σⱼ sin jθ (Cⱼ + Σₘ Cₘⱼ sin mφ).

    θ is the latitude plus 90°, and φ is half the east longitude.
    """
    fourier, linear = (_coefficients()[name][season, block] for name in ("fourier", "linear"))
    theta, phi = np.radians(latitude + 90), np.radians(longitude % 360) / 2
    across = np.einsum("...m,mj->...j", np.sin(phi[..., None] * np.arange(1, 16)), fourier[:15])
    up = np.sin(theta[..., None] * np.arange(1, 30))
    return np.einsum("...j,...j->...", up, across + fourier[15]) + linear[0] + linear[1] * theta


def atmospheric(at_1mhz: Reals, x: Reals, season: int, block: int, is_south: ArrayLike) -> Level:
    """Return lightning's noise from the world map's value, at x = log₁₀(f/1 MHz)."""

    def fitted(sides: Reals, at: Reals | float) -> Reals:
        north, south = (np.polyval(each, at) for each in sides)
        return np.where(is_south, south, north)

    sextics = _coefficients()["frequency"][season, :, block].swapaxes(0, 1)
    (p, p1), (q, q1) = ([fitted(own, at) for at in (2 ** (x + 1) - 2.75, -0.75)] for own in sextics)
    quartics, capped = _coefficients()["variability"][season, :2, :, block], np.log10(20)
    upper, lower = (np.maximum(fitted(own, np.minimum(x, capped)), 0.0) for own in quartics)
    return Level((at_1mhz * (2 - p1) - q1) * p + q, upper, lower)


def other_sources(x: Reals, environment: str, has_galaxy: ArrayLike) -> list[Level]:
    """Return the noise of machines and of the galaxy, at x = log₁₀(f/1 MHz)."""
    sources = [Level(np.where(has_galaxy, 52 - 23 * x, -np.inf), 2.0, 2.0, 1.56)]
    if environment in _MAN_MADE:
        at_1mhz, slope, upper, lower = _MAN_MADE[environment]
        sources.append(Level(at_1mhz - slope * x, upper, lower))
    return sources


def combined(sources: Sequence[Level]) -> Level:
    """Return the log-normal level that has the mean and variance of the sources' sum.

    It is worked out with the upper deciles and with the lower, and the smaller median is taken.
    """
    medians, deciles = [], []
    powers = [np.exp(np.asarray(each.median) / _DB) for each in sources]
    for side in ("upper", "lower"):
        own = [getattr(each, side) for each in sources]
        sigmas = [
            (each.deviation or d / _DECILE) / _DB for each, d in zip(sources, own, strict=True)
        ]
        means = [power * np.exp(s * s / 2) for power, s in zip(powers, sigmas, strict=True)]
        alpha = sum(means)
        beta = sum(mean**2 * np.expm1(s * s) for mean, s in zip(means, sigmas, strict=True))
        is_wide = reduce(np.maximum, own) > 12
        variance = np.log(np.where(is_wide, (alpha / sum(powers)) ** 2, 1 + beta / alpha**2))
        medians.append(_DB * (np.log(alpha) - variance / 2))
        deciles.append(_DECILE * _DB * np.sqrt(variance))
    return Level(np.minimum(*medians), deciles[0], deciles[1])


@cache
def _coefficients() -> dict[str, Reals]:
    with np.load(Path(__file__).with_name("p372_coefficients.npz")) as stored:
        return {name: values.astype(float) for name, values in stored.items()}
