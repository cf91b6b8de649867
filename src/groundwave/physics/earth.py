"""The ground, and the wave over a smooth earth of it."""

from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from groundwave.errors import InputError
from groundwave.physics.arguments import (
    Argument,
    Result,
    a_distance,
    a_frequency,
    a_ground,
    a_power,
    broadcast,
    check_choice,
    distinct,
)
from groundwave.solver import constants, ground
from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.ground import Ground, Polarization
from groundwave.solver.quantities import delay, field_strength
from groundwave.solver.references.smooth_points import log_attenuations
from groundwave.solver.settings import Settings


def surface_impedance(
    frequency: ArrayLike,
    conductivity: ArrayLike,
    permittivity: ArrayLike | None = None,
    *,
    polarization: Polarization = "vertical",
) -> Result:
    """Return the ground's surface impedance at grazing incidence, over that of free space.

    With η = ε − iσ/(ωε₀) and the time factor exp(+iωt), Δ = √(η − 1)/η for vertical polarisation
    and √(η − 1) for horizontal. The source is R. H. Ott, Radio Science 6, 429 (1971).

    Parameters
    ----------
    frequency
        In Hz, from 10 kHz to 30 MHz.
    conductivity
        σ, in S/m; or the name of a ground, such as "sea" or "medium dry".
    permittivity
        ε, relative to free space. By default it is that of the named ground, or else 15.
    polarization
        "vertical" or "horizontal".

    Returns
    -------
    complex or array
        Δ, which has no unit.

    Examples
    --------
    The sea is a good conductor, so its impedance is small and has a phase of 45°:

    >>> delta = surface_impedance(1e6, 5, 70)
    >>> print(f"{abs(delta):.5f} at {np.angle(delta, deg=True):.0f} degrees")
    0.00334 at 45 degrees
    """
    check_choice("polarization", polarization, get_args(Polarization))
    return broadcast(
        partial(ground.surface_impedance, polarization=polarization),
        "1",
        a_frequency(frequency),
        *a_ground(conductivity, permittivity),
    )


def smooth_earth_field(
    distance: ArrayLike,
    frequency: ArrayLike,
    conductivity: ArrayLike,
    permittivity: ArrayLike | None = None,
    power: ArrayLike = 1e3,
    *,
    tx_height: ArrayLike = 0.0,
    rx_height: ArrayLike = 0.0,
    polarization: Polarization = "vertical",
    earth_radius: float = constants.DEFAULT_EARTH_RADIUS,
) -> Result:
    """Return the ground wave's field over a smooth earth of one ground, as in ITU-R P.368.

    E = 109.538 + 10 log₁₀(P/1 kW) − 20 log₁₀(d/1 km) + 20 log₁₀|A|. The attenuation A is
    Fock's. It is a receiver's `smooth_earth`.

    Parameters
    ----------
    distance
        d, in m, up to 10,000 km.
    frequency
        In Hz, from 10 kHz to 30 MHz.
    conductivity, permittivity
        As for `surface_impedance`.
    power
        P, in W, radiated by a short monopole.
    tx_height, rx_height
        In m above the ground: up to 50 m and 10 km. On the ground a point costs microseconds. With
        a raised antenna, each different ground, frequency or height costs some milliseconds.
    polarization
        "vertical" or "horizontal".
    earth_radius
        The effective radius in m; `math.inf` for a flat earth.

    Returns
    -------
    float or array
        E, in dB(µV/m).

    Examples
    --------
    1 kW at 1 MHz, 100 km away over the sea and over dry land:

    >>> smooth_earth_field(100e3, 1e6, ["sea", "medium dry"]).round()
    array([69., 29.])
    """
    earth = _SmoothEarth(polarization, earth_radius)
    return broadcast(
        lambda x, watts, *path: field_strength(earth.decibels(x, *path), x, watts),
        "dB(µV/m)",
        a_distance(distance),
        a_power(power),
        a_frequency(frequency),
        *a_ground(conductivity, permittivity),
        *_heights(tx_height, rx_height),
    )


def smooth_earth_delay(
    distance: ArrayLike,
    frequency: ArrayLike,
    conductivity: ArrayLike,
    permittivity: ArrayLike | None = None,
    *,
    tx_height: ArrayLike = 0.0,
    rx_height: ArrayLike = 0.0,
    polarization: Polarization = "vertical",
    earth_radius: float = constants.DEFAULT_EARTH_RADIUS,
) -> Result:
    """Return how much later than light the ground wave's phase arrives over a smooth earth.

    t = −arg A/(2πf), for the A of `smooth_earth_field` with every turn of its phase counted. It is
    a receiver's `secondary_delay`. Take off the delay over "sea" to have the ASF.

    Parameters
    ----------
    distance, frequency, conductivity, permittivity
        As for `smooth_earth_field`.
    tx_height, rx_height, polarization, earth_radius
        The same.

    Returns
    -------
    float or array
        t, in s.

    Examples
    --------
    The ASF of eLoran after 500 km of land:

    >>> land, sea = smooth_earth_delay(500e3, 100e3, ["land", "sea"])
    >>> print(f"{1e6 * (land - sea):.1f} µs")
    2.7 µs
    """
    earth = _SmoothEarth(polarization, earth_radius)
    return broadcast(
        lambda x, hertz, *rest: delay(-earth.log_attenuation(x, hertz, *rest).imag, hertz),
        "s",
        a_distance(distance),
        a_frequency(frequency),
        *a_ground(conductivity, permittivity),
        *_heights(tx_height, rx_height),
    )


def millington_field(
    lengths: ArrayLike,
    frequency: ArrayLike,
    conductivity: ArrayLike,
    permittivity: ArrayLike | None = None,
    power: ArrayLike = 1e3,
    *,
    polarization: Polarization = "vertical",
    earth_radius: float = constants.DEFAULT_EARTH_RADIUS,
    dim: str = "section",
) -> Result:
    """Return the field at the end of a smooth path of several grounds, by Millington's method.

    For sections that end at d₁, d₂, …, with smooth-earth fields E₁, E₂, … in dB, the field is
    E₁(d₁) − E₂(d₁) + E₂(d₂) − E₃(d₂) + …, averaged with the same sum taken from the far end. The
    source is ITU-R P.368, Annex 2. Both antennas are on the ground.

    Parameters
    ----------
    lengths
        Of each section in m, from the transmitter on. Sections lie along the last axis.
    conductivity, permittivity
        Of each section, as for `surface_impedance`.
    frequency, power, polarization, earth_radius
        As for `smooth_earth_field`. They are of whole paths, and so have no axis of sections.
    dim
        The dimension of the sections, in DataArrays.

    Returns
    -------
    float or array
        The field in dB(µV/m).

    Examples
    --------
    A signal recovers over the sea, so it is stronger 20 km offshore than on the beach:

    >>> millington_field([[80e3, 0], [80e3, 20e3]], 1e6, ["medium dry", "sea"]).round()
    array([34., 42.])
    """
    earth = _SmoothEarth(polarization, earth_radius)

    def formula(metres: Reals, watts: Reals, *path: Reals) -> Reals:
        metres, watts, *ground = np.broadcast_arrays(np.atleast_1d(metres), watts, *path)
        out = np.cumsum(metres, axis=-1)
        whole = a_distance(out[..., -1])._replace(name="the sum of lengths").in_si()
        back = out[..., -1:] - out
        ends = earth.decibels(np.array([out, out - metres, back + metres, back]), *ground)
        both_ways = (ends[0] - ends[1] + ends[2] - ends[3]).sum(axis=-1)
        return field_strength(both_ways / 2, whole, watts[..., 0])

    return broadcast(
        formula,
        "dB(µV/m)",
        a_distance(lengths)._replace(name="lengths"),
        *map(_of_a_whole_path, (a_power(power), a_frequency(frequency))),
        *a_ground(conductivity, permittivity),
        along=dim,
    )


def contour_distance(
    level: ArrayLike,
    frequency: ArrayLike,
    conductivity: ArrayLike,
    permittivity: ArrayLike | None = None,
    power: ArrayLike = 1e3,
    *,
    polarization: Polarization = "vertical",
    earth_radius: float = constants.DEFAULT_EARTH_RADIUS,
) -> Result:
    """Return the distance at which the field over a smooth earth has fallen to a level.

    It is the inverse of `smooth_earth_field`, between antennas on the ground.

    Parameters
    ----------
    level
        In dB(µV/m), where 60 is 1 mV/m.
    frequency, conductivity, permittivity, power, polarization, earth_radius
        As for `smooth_earth_field`.

    Returns
    -------
    float or array
        The distance in m. It is 0 if the level is not reached at 1 m, and infinite if it still is
        at 10,000 km.

    Examples
    --------
    The contour of 0.5 mV/m of 1 kW at 1 MHz, in km:

    >>> (contour_distance(54, 1e6, ["sea", "wet", "medium dry"]) / 1e3).round()
    array([317.,  85.,  27.])
    """
    from scipy.optimize.elementwise import find_root  # slow to import

    earth, ends = _SmoothEarth(polarization, earth_radius), (0, np.log(constants.MAX_PATH_LENGTH))

    def excess(log_x: Reals, wanted: Reals, watts: Reals, *path: Reals) -> Reals:
        x = np.exp(log_x)
        return field_strength(earth.decibels(x, *path), x, watts) - wanted

    def formula(*case: Reals) -> Reals:
        found = find_root(excess, ends, args=case, tolerances={"xatol": 1e-7})
        near, far = found.f_bracket
        beyond = np.where(far > 0, np.inf, np.where(near < 0, 0.0, np.nan))
        return np.where(found.success, np.exp(found.x), beyond)

    return broadcast(
        formula,
        "m",
        Argument("level", level, "dB(µV/m)"),
        a_power(power),
        a_frequency(frequency),
        *a_ground(conductivity, permittivity),
    )


class _SmoothEarth:
    """A path is arrays in SI units that broadcast: distance, frequency, σ, ε and any heights."""

    def __init__(self, polarization: Polarization, earth_radius: float) -> None:
        self._settings = Settings(polarization, earth_radius)

    def decibels(self, *path: Reals) -> Reals:
        return np.asarray(20 / np.log(10) * self.log_attenuation(*path).real)

    def log_attenuation(self, *path: Reals) -> Complexes:
        (x, hertz, sigma, epsilon, *heights), own = path, self._settings
        is_raised = np.logical_or(*heights) if heights else np.False_
        if np.any((sigma == 0) & (epsilon == 1)):
            raise InputError("conductivity 0 with permittivity 1 is air; give a real ground")
        with np.errstate(invalid="ignore"):  # NaN passes through
            impedance = ground.surface_impedance(hertz, sigma, epsilon, own.polarization)
        result = log_attenuations(
            np.where(is_raised, np.nan, x), hertz, impedance, own.earth_radius
        )
        if is_raised.any():
            self._fill_in_raised(result, np.where(is_raised, x, np.nan), *path[1:])
        return result

    def _fill_in_raised(self, result: Complexes, x: Reals, *cases: Reals) -> None:
        from groundwave._precompile import precompile  # these load the compiler, which is slow
        from groundwave.solver.references.smooth_earth import smooth_earth

        for (hertz, sigma, epsilon, tx, rx), own in distinct(result.shape, *cases):
            if tx or rx:
                settings = replace(self._settings, tx_height=tx, rx_height=rx)
                precompile(raised=rx > 0)
                metres = np.broadcast_to(x, result.shape)[own]
                decibels, lag = smooth_earth(metres, hertz, Ground(sigma, epsilon), settings)
                result[own] = decibels * np.log(10) / 20 - 1j * lag


def _heights(tx_height: ArrayLike, rx_height: ArrayLike) -> tuple[Argument, Argument]:
    return Argument("tx_height", tx_height, "m"), Argument("rx_height", rx_height, "m")


def _of_a_whole_path(argument: Argument) -> Argument:
    """Give plain values an axis of sections. A DataArray gets one by its name."""
    if hasattr(argument.values, "dims"):
        return argument
    return argument._replace(values=argument.in_si()[..., np.newaxis])
