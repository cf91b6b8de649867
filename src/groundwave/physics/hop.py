"""The first hop of the sky wave at 60 to 500 kHz, as one ray."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from groundwave.physics.arguments import (
    Argument,
    Result,
    a_distance,
    a_ground,
    a_power,
    broadcast,
    check_choice,
)
from groundwave.physics.sky import BANDS
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import SPEED_OF_LIGHT
from groundwave.solver.quantities import MONOPOLE_FIELD

Period = Literal["night", "day"]
Receiving = Literal["whip", "loop"]
REACH = 1200e3  # m, to which one ray serves
_RADIUS = 6371e3
_HEIGHTS = {"night": 90e3, "day": 70e3}
_FREE_SPACE = 8.8541878128e-12  # F/m


def sky_hop(
    distance: ArrayLike,
    frequency: ArrayLike,
    conductivity: ArrayLike,
    permittivity: ArrayLike | None = None,
    power: ArrayLike = 1e3,
    *,
    period: Period = "night",
    antenna: Receiving = "whip",
) -> Result:
    """Return the field strength of a short monopole's first hop.

    E = 2·E₁·R·D·F²·cosⁿθ·(1 km/L), for the field E₁ at 1 km and a ray of length L and elevation θ.
    D is the focusing of the curved ionosphere. F = |sin θ/(sin θ + √(η − cos²θ)/η)| is the effect
    of a ground of complex permittivity η at each end, and n is 2 for a whip or 1 for a loop.

    R is 0.25 at night, from a height of 90 km. On a summer day it is exp(−f cos i/7.4 kHz), but at
    least 0.002, from 70 km with the incidence i. The ray is derived, and R is fitted to a Decca
    document at second hand: it is uncertain by 6 dB at night, and by 10 dB or more by day.

    Parameters
    ----------
    distance
        In m. Beyond 1200 km, where a ray fails, only L is taken to change.
    frequency
        f, from 60 to 500 kHz, in Hz.
    conductivity, permittivity
        Of the ground at both ends, as for `surface_impedance`.
    power
        In W, radiated.
    period
        "night" or "day".
    antenna
        The receiver's: "whip" or "loop".

    Returns
    -------
    float or array
        The field in dB(µV/m).

    Examples
    --------
    >>> print(f"{sky_hop(500e3, 100e3, 5, 70):.1f} dB(µV/m)")
    48.6 dB(µV/m)
    """
    check_choice("period", period, _HEIGHTS)
    check_choice("antenna", antenna, ("whip", "loop"))

    def formula(metres: Reals, hertz: Reals, sigma: Reals, epsilon: Reals, watts: Reals) -> Reals:
        ray = Ray(metres, period)
        radiation = MONOPOLE_FIELD * np.sqrt(watts / 1e3) * np.cos(np.radians(ray.elevation))
        ends = ray.ground_factor(hertz, sigma, epsilon) ** 2
        return ray.field(hertz, radiation * ends, antenna)

    return broadcast(
        formula,
        "dB(µV/m)",
        a_distance(distance),
        Argument("frequency", frequency, "Hz", *BANDS["hop"]),
        *a_ground(conductivity, permittivity),
        a_power(power),
    )


def sky_delay(distance: ArrayLike, *, period: Period = "night") -> Result:
    """Return how much longer the first hop takes than light along the ground.

    It is (L − d)/c, where L = 2a√(1 + b² − 2b cos(d/2a)), a is 6371 km, and b = 1 + h/a for a
    height h of 90 km at night or 70 km by day. Take off the ground wave's secondary delay to have
    the time between the two waves. This is derived.

    Parameters
    ----------
    distance
        d, in m.
    period
        "night" or "day".

    Returns
    -------
    float or array
        The delay in s.

    Examples
    --------
    >>> print(f"{1e6 * sky_delay(500e3):.1f} µs")
    115.7 µs
    """
    check_choice("period", period, _HEIGHTS)
    return broadcast(lambda metres: Ray(metres, period).delay, "s", a_distance(distance))


def carrier_variance(ratio: ArrayLike, frequency: ArrayLike) -> Reals:
    """Return the m² that a sky wave adds to a range from a carrier's phase, or inf if it prevails.

    It is (λ/2π)²·Li₂(r²)/2, for the sky wave's amplitude r over the ground wave's and any phase
    between them. `ratio` is the ground wave over the sky wave in dB. This is derived.
    """
    from scipy.special import spence  # slow to import

    square = 10 ** (-np.asarray(ratio, float) / 10)
    per_radian = SPEED_OF_LIGHT / (2 * np.pi * np.asarray(frequency))
    return np.where(square < 1, per_radian**2 * spence(1 - np.minimum(square, 1)) / 2, np.inf)


class Ray:
    """One hop over some distances in m. `sky_hop` and `sky_delay` give the formulas."""

    def __init__(self, distance: Reals, period: Period) -> None:
        self._period, b = period, 1 + _HEIGHTS[period] / _RADIUS
        self._length = 2 * _RADIUS * np.sqrt(1 + b**2 - 2 * b * np.cos(distance / (2 * _RADIUS)))
        self.delay: Reals = (self._length - distance) / SPEED_OF_LIGHT
        # Toward the horizon a ray's ground factors fall to nothing, though the real wave bends on.
        x = np.clip(distance, 1.0, REACH) / (2 * _RADIUS)
        self._angle = np.arctan2(np.cos(x) - 1 / b, np.sin(x))
        self.elevation: Reals = np.degrees(self._angle)
        self._incidence = np.sin(self._angle + x)  # its cosine
        self._focusing = b * np.sqrt((b - np.cos(x)) / (np.cos(x) * (b * np.cos(x) - 1)))

    def ground_factor(self, frequency: ArrayLike, sigma: ArrayLike, epsilon: ArrayLike) -> Reals:
        eta = epsilon - 1j * np.divide(sigma, 2 * np.pi * _FREE_SPACE * np.asarray(frequency))
        sine = np.sin(self._angle)
        return np.asarray(np.abs(sine / (sine + np.sqrt(eta - 1 + sine**2) / eta)))

    def field(self, frequency: ArrayLike, radiation: Reals, antenna: Receiving) -> Reals:
        """Return dB(µV/m), from the V/m at 1 km along the ray times both ground factors."""
        by_day = np.maximum(np.exp(-np.multiply(frequency, self._incidence) / 7.4e3), 0.002)
        reflection = by_day if self._period == "day" else 0.25 + 0 * by_day
        received = np.cos(self._angle) if antenna == "whip" else 1.0
        volts = 2 * radiation * reflection * self._focusing * received * 1e3 / self._length
        return np.asarray(20 * np.log10(1e6 * volts))
