"""The accuracy of a position that is fixed from ranges."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.errors import InputError
from groundwave.physics.arguments import Argument, Result, a_frequency, broadcast, check_choice
from groundwave.physics.hop import carrier_variance
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import METRES_PER_DEGREE, SPEED_OF_LIGHT

FEWEST_STATIONS = 3  # for two coordinates and the receiver's clock
PULSES, JITTER, MINIMUM_SNR = 500, 5.0, 0.0
STRONGEST_SKY, EARLIEST_SKY = 12.0, 37.5e-6  # dB and s


def position_accuracy(
    azimuth: ArrayLike,
    signal_to_noise: ArrayLike,
    frequency: ArrayLike = 100e3,
    *,
    pulses: ArrayLike = PULSES,
    jitter: ArrayLike = JITTER,
    minimum_snr: ArrayLike = MINIMUM_SNR,
    sampling_loss: ArrayLike = 0.0,
    ground_to_sky: ArrayLike | None = None,
    sky_delay: ArrayLike = 1.0,
    system: Literal["eloran", "r-mode"] = "eloran",
    strongest_sky: ArrayLike = STRONGEST_SKY,
    earliest_sky: ArrayLike = EARLIEST_SKY,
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
    sampling_loss
        The dB by which the signal is weaker where it is sampled. An eLoran study takes 5.9.
    ground_to_sky
        Each station's ground wave over its sky wave, in dB. It gives the accuracy by night.
    sky_delay
        The s by which each sky wave follows its ground wave. By default it is late enough.
    system
        With "eloran", a station is dropped if its sky wave is too strong or too early. With
        "r-mode", the sky wave adds an error to the carrier's phase.
    strongest_sky, earliest_sky
        For eLoran: the most dB that a sky wave may be over the ground wave, and the least s behind.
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

    check_choice("system", system, ("eloran", "r-mode"))

    def formula(*arrays: Reals) -> Reals:
        toward, ratio, hertz, count, metres, least, loss, *sky = np.broadcast_arrays(*arrays)
        if not toward.ndim:
            raise InputError("azimuth is one number; give a list, with one for each station")
        weights = range_weight(ratio - loss, hertz, count, metres, least)
        if ground_to_sky is not None:
            weights = weight_by_night(weights, hertz, system == "r-mode", *sky)
        weights = np.moveaxis(weights, -1, 0)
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
        Argument("sampling_loss", sampling_loss),
        Argument("ground_to_sky", 0.0 if ground_to_sky is None else ground_to_sky),
        Argument("sky_delay", sky_delay, "s"),
        Argument("strongest_sky", strongest_sky),
        Argument("earliest_sky", earliest_sky, "s", 0.0),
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


def weight_by_night(
    weight: Reals,
    frequency: ArrayLike,
    is_r_mode: bool,
    ground_to_sky: Reals,
    sky_delay: Reals,
    strongest: Reals | float,
    earliest: Reals | float,
) -> Reals:
    """Return what the sky wave leaves of a `range_weight`. `position_accuracy` has the units."""
    if not is_r_mode:
        return np.asarray(weight * ((-ground_to_sky <= strongest) & (sky_delay >= earliest)))
    with np.errstate(divide="ignore"):
        return np.asarray(1 / (1 / weight + carrier_variance(ground_to_sky, frequency)))


def fix_from(ranges: Iterable[tuple[Reals, Reals]], shape: tuple[int, ...]) -> Fix:
    """Return the fix at places of this shape, from each station's azimuth and `range_weight`."""
    return fix_of(sum((sums_of(*each) for each in ranges), np.zeros((2, 6, *shape))))


def sums_of(azimuth: Reals, weight: Reals) -> Reals:
    """Return what one station adds to GᵀWG: with a weight of 1 if it is used, and with its own."""
    north, east = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    terms = np.array([np.ones_like(north), north, east, north * north, east * east, north * east])
    return np.asarray(np.array([weight > 0, weight])[:, np.newaxis] * terms)


def fix_of(sums: Reals) -> Fix:
    """Return the fix from the total of some stations' `sums_of`."""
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
