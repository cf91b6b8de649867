"""The accuracy of a position that is fixed from ranges."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.errors import InputError
from groundwave.physics.arguments import Argument, Result, a_frequency, broadcast
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import METRES_PER_DEGREE, SPEED_OF_LIGHT

FEWEST_STATIONS = 3  # for two coordinates and the receiver's clock
PULSES, JITTER, MINIMUM_SNR = 500, 5.0, 0.0


def position_accuracy(
    azimuth: ArrayLike,
    signal_to_noise: ArrayLike,
    frequency: ArrayLike = 100e3,
    *,
    pulses: ArrayLike = PULSES,
    jitter: ArrayLike = JITTER,
    minimum_snr: ArrayLike = MINIMUM_SNR,
    dim: str = "signal",
) -> Result:
    """Return the radius that holds about 95% of the fixes from some stations' ranges.

    A range has the variance J² + (λ/2π√2)²/(N·SNR). With a row (cos φ, sin φ, 1) of G for each
    station, and weights W of one over that variance, the position has the covariance
    C = (GᵀWG)⁻¹. The accuracy, 2drms, is 2√(C₁₁ + C₂₂). The source is Rhee and others, IEEE Access
    9 (2021), at second hand. Errors in the ASF are left out.

    Parameters
    ----------
    azimuth
        φ, in degrees from the receiver to each station. Stations lie along the last axis.
    signal_to_noise
        SNR, of each station, in dB.
    frequency
        In Hz. It gives the wavelength λ.
    pulses
        N, how many are averaged.
    jitter
        J, of each station's timing, in m of range.
    minimum_snr
        The dB below which a station is not used.
    dim
        The dimension of the stations, if the arguments are DataArrays.

    Returns
    -------
    float or array
        2drms in m, without the stations' axis. It is NaN where fewer than three are usable.

    Examples
    --------
    Three strong stations evenly around leave only their jitter, times 2·2/√3:

    >>> print(f"{position_accuracy([0, 120, 240], 60):.1f} m")
    11.5 m
    """

    def formula(*arrays: Reals) -> Reals:
        toward, *rest = np.broadcast_arrays(*arrays)
        if not toward.ndim:
            raise InputError("azimuth is one number; give a list, with one for each station")
        weights = np.moveaxis(range_weight(*rest), -1, 0)
        ranges = zip(np.moveaxis(toward, -1, 0), weights, strict=True)
        return fix_from(ranges, toward.shape[:-1]).position_accuracy

    return broadcast(
        formula,
        "m",
        Argument("azimuth", azimuth, "°"),
        Argument("signal_to_noise", signal_to_noise),
        a_frequency(frequency),
        Argument("pulses", pulses, "", 1.0),
        Argument("jitter", jitter, "m", 0.0),
        Argument("minimum_snr", minimum_snr),
        along=dim,
    )


class Fix(NamedTuple):
    stations_used: NDArray[np.int16]
    hdop: Reals  # √(C₁₁ + C₂₂) with W = 1
    position_accuracy: Reals  # m


def range_weight(
    ratio: ArrayLike, frequency: ArrayLike, pulses: ArrayLike, jitter: ArrayLike, least: ArrayLike
) -> Reals:
    """Return one over a range's variance in m², or 0 where the ratio in dB is below the least."""
    ratio, unit = np.asarray(ratio, float), SPEED_OF_LIGHT / (2 * math.pi * math.sqrt(2))
    noise = (unit / np.asarray(frequency)) ** 2 / np.multiply(pulses, 10 ** (ratio / 10))
    return np.where(ratio >= np.asarray(least), 1 / (np.square(jitter) + noise), 0.0)


def fix_from(ranges: Iterable[tuple[Reals, Reals]], shape: tuple[int, ...]) -> Fix:
    """Return the fix at places of this shape, from each station's azimuth and `range_weight`."""
    sums = np.zeros((2, 6, *shape))
    for azimuth, weight in ranges:
        north, east = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
        terms = np.array([np.ones(shape), north, east, north * north, east * east, north * east])
        sums += np.array([weight > 0, weight])[:, np.newaxis] * terms
    count = sums[0, 0]
    hdop, drms = (np.where(count >= FEWEST_STATIONS, _spread(*each), np.nan) for each in sums)
    return Fix(count.astype(np.int16), hdop, 2 * drms)


def _spread(total: Reals, north: Reals, east: Reals, nn: Reals, ee: Reals, ne: Reals) -> Reals:
    """Return √(C₁₁ + C₂₂) from the sums of GᵀWG. It is NaN where the stations give no fix."""
    with np.errstate(divide="ignore", invalid="ignore"):
        a, b, c = nn - north**2 / total, ee - east**2 / total, ne - north * east / total
        determinant = a * b - c * c
        return np.sqrt(np.where(determinant > 0, (a + b) / determinant, np.nan))


def drifted_accuracy(azimuth: Reals, weight: Reals, covariance: Reals) -> Reals:
    """Return 2drms in m when the ranges drift too, which adds in squares to the repeatable."""
    repeatable = fix_from(zip(azimuth, weight, strict=True), weight.shape[1:]).position_accuracy
    return np.asarray(np.sqrt(repeatable**2 + 4 * drift_of_fix(azimuth, weight, covariance)))


def drift_of_fix(azimuth: Reals, weight: Reals, covariance: Reals) -> Reals:
    """Return the mean square in m² by which errors in the ranges move a fix.

    Weighted least squares turns the errors e into the position K·e, where K is the first two rows
    of (GᵀWG)⁻¹GᵀW. With a covariance C of e in m², the mean square is the trace of K·C·Kᵀ. An error
    that all the ranges share goes into the clock, and moves nothing. Stations lie along the first
    axis, and along the first two of C. Azimuths are in degrees.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        north, east = (
            each - (weight * each).sum(axis=0) / weight.sum(axis=0)
            for each in (np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth)))
        )
        a, b, c = ((weight * each).sum(axis=0) for each in (north**2, east**2, north * east))
        gains = weight * np.array([b * north - c * east, a * east - c * north]) / (a * b - c * c)
        square = np.einsum("ki...,ij...,kj...->...", gains, covariance, gains).clip(0)
    return np.where((weight > 0).sum(axis=0) >= FEWEST_STATIONS, square, np.nan)


def ground_covariance(
    slopes: Reals,
    middles: Reals,
    other_slopes: Reals,
    other_middles: Reals,
    spread: float,
    length: float,
) -> Reals:
    """Return the covariance in m² of the ranges on two sets of paths, by station, station and pair.

    If ln σ varies with the `spread` v and the correlation exp(−d/ℓ), for a `length` ℓ in m, it is
    v² ΣΣ Sᵢ S′ⱼ exp(−dᵢⱼ/ℓ). S are the `slopes`: m of range for a rise of 1 in ln σ, by station,
    pair and piece of the path. `middles` are the unit vectors to those pieces. This is derived.
    """
    stations, pairs, pieces = slopes.shape
    one, other = (e.swapaxes(0, 1).reshape(pairs, -1, 3) for e in (middles, other_middles))
    apart = np.sqrt((2 - 2 * one @ other.swapaxes(1, 2)).clip(0))
    alike = np.exp(apart * (-np.degrees(METRES_PER_DEGREE) / length))
    alike = alike.reshape(pairs, stations, pieces, stations, pieces)
    weighted = np.einsum("piajb,jpb->piaj", alike, other_slopes)
    return np.asarray(spread**2 * np.einsum("ipa,piaj->ijp", slopes, weighted))
