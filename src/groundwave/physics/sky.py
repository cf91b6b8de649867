"""The night's sky wave at LF and MF, by the FCC's rule and after ITU-R P.1147."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from groundwave.errors import InputError
from groundwave.physics.arguments import Argument, Result, broadcast, check_choice
from groundwave.solver.arrays import Reals
from groundwave.solver.quantities import MONOPOLE_FIELD

Model = Literal["fcc", "itu", "hop"]
BANDS: dict[Model, tuple[float, float]] = {  # Hz, in the order in which they are preferred
    "fcc": (525e3, 1705e3),
    "itu": (150e3, 1705e3),
    "hop": (60e3, 500e3),
}
FARTHEST = 12e6  # m
LOW, MEDIAN, HIGH = 0.00565, 0.00752, 0.00938  # K, for the angles of departure
STEEP_DIP = 45.0  # degrees, beyond which there is no loss of polarisation
_BETWEEN_THE_BANDS = 283.5e3, 525e3  # Hz
_POLE = 78.5, -69.0
_METRES_PER_DEGREE = 111_180.0
_ONE_MIDPOINT = 3e6  # m, beyond which P.1147 takes each half of a path by itself


def is_am(frequency: float) -> bool:
    """Say whether a frequency in Hz lies in the band of AM broadcasting."""
    low, high = BANDS["fcc"]
    return low <= frequency <= high


def sky_wave(
    distance: ArrayLike,
    frequency: ArrayLike,
    geomagnetic_latitude: ArrayLike,
    radiation: ArrayLike = MONOPOLE_FIELD,
    *,
    model: Literal["fcc", "itu"] = "itu",
    exceeded: Literal[50, 10] = 50,
) -> Result:
    """Return the sky wave's field strength at night.

    With p = √(d² + (200 km)²) in km and La = (2π + 4.95 tan²Φ)√(p/1000), the median is
    97.5 − 20 log p − La for 100 mV/m by 47 CFR 73.190, whose example it reproduces. By ITU-R P.1147
    it is A − 20 log p − La for 300 mV/m, where A is 107, or 110.2 below 300 kHz. That is at second
    hand, with the root in La from memory. It omits the sea's gain, and the losses of
    twilight and sunspots. The loss of polarisation needs the path's ends, so only a study has it.

    Parameters
    ----------
    distance
        d, in m.
    frequency
        In Hz: from 525 kHz for "fcc" or 150 kHz for "itu", to 1705 kHz.
    geomagnetic_latitude
        Φ, of the path's middle, in degrees. Beyond 60 it counts as 60.
    radiation
        The field at 1 km along the ray, in V/m.
    model
        "fcc" or "itu".
    exceeded
        50, or 10 for the field that is exceeded for 10% of the time. That is 0.2|Φ| − 2 dB more,
        but from 6 to 10 dB, which is the FCC's step.

    Returns
    -------
    float or array
        The field in dB(µV/m).

    Examples
    --------
    The example of 47 CFR 73.185:

    >>> level = sky_wave(724e3, 1e6, 52.133, 0.26, model="fcc", exceeded=10)
    >>> print(f"{10 ** (level / 20):.1f} µV/m")
    161.6 µV/m
    """
    check_choice("model", model, ("fcc", "itu"))
    if exceeded not in (50, 10):
        raise InputError(f"exceeded is {exceeded!r}; give 50 or 10")

    def formula(metres: Reals, hertz: Reals, latitude: Reals, field: Reals) -> Reals:
        more = over_median(latitude) if exceeded == 10 else 0.0
        return median_field(model, metres, share_of_mf(hertz), [latitude], field) + more

    return broadcast(
        formula,
        "dB(µV/m)",
        Argument("distance", distance, "m", 0.0, FARTHEST),
        Argument("frequency", frequency, "Hz", *BANDS[model]),
        Argument("geomagnetic_latitude", geomagnetic_latitude, "°", -90.0, 90.0),
        Argument("radiation", radiation, "V/m", 1e-12),
    )


def geomagnetic_latitude(latitude: ArrayLike, longitude: ArrayLike) -> Result:
    """Return a place's latitude about the magnetic pole of the sky wave's formulas.

    sin Φ = sin φ sin 78.5° + cos φ cos 78.5° cos(69° + λ). The source is 47 CFR 73.190.

    Parameters
    ----------
    latitude, longitude
        φ and λ, in degrees, with east positive.

    Returns
    -------
    float or array
        Φ in degrees.

    Examples
    --------
    >>> print(f"{geomagnetic_latitude(40, -69):.1f}")
    51.5
    """
    return broadcast(
        lambda north, east: _from_pole(direction(north, east)),
        "degree",
        Argument("latitude", latitude, "°", -90.0, 90.0),
        Argument("longitude", longitude, "°"),
    )


def median_field(
    model: Model, distance: Reals, of_mf: ArrayLike, latitudes: Sequence[Reals], field: Reals
) -> Reals:
    """Return `sky_wave`'s median, with its loss averaged over some geomagnetic latitudes.

    `of_mf` is what `share_of_mf` gives for the frequency.
    """
    slant = np.hypot(distance / 1e3, 200)
    tangents = (np.tan(np.radians(np.minimum(np.abs(each), 60))) ** 2 for each in latitudes)
    loss = (2 * np.pi + 4.95 * sum(tangents) / len(latitudes)) * np.sqrt(slant / 1e3)
    is_low = 1 - np.asarray(of_mf)
    level, reference = (97.5 + 0 * is_low, 0.1) if model == "fcc" else (107 + 3.2 * is_low, 0.3)
    return np.asarray(level + 20 * np.log10(field / reference / slant) - loss)


def share_of_mf(frequency: ArrayLike, is_gradual: bool = False) -> Reals:
    """Return 0 for a frequency in Hz that P.1147 takes as LF, and 1 for MF, from 300 kHz.

    Its two laws were measured in the broadcasting bands, which end at 283.5 kHz and begin at
    525 kHz. A gradual share goes from one to the other in between, as the logarithm.
    """
    if is_gradual:
        return np.asarray(np.interp(np.log(frequency), np.log(_BETWEEN_THE_BANDS), [0.0, 1.0]))
    return np.asarray(1.0 * np.greater_equal(frequency, 300e3))


def polarization_loss(dip: Reals, magnetic_azimuth: Reals) -> Reals:
    """Return the dB that a vertical antenna loses at MF, at one end of a path.

    Lp = 180/√(36 + α² + I²) − 2 where the magnetic dip I is within 45°, and otherwise 0. α is the
    path's angle from magnetic east or west. Angles are in degrees. The source is ITU-R P.1147,
    from memory.
    """
    loss = 180 / np.sqrt(36 + (magnetic_azimuth % 180 - 90) ** 2 + dip**2) - 2
    return np.where(np.abs(dip) <= STEEP_DIP, np.maximum(loss, 0.0), 0.0)


def over_median(latitude: Reals) -> Reals:
    """Return the dB from the median to the 10% field, at a geomagnetic latitude in degrees."""
    return np.clip(0.2 * np.abs(latitude) - 2, 6, 10)


def departure(distance: Reals, k: float = MEDIAN) -> Reals:
    """Return θ = arctan(K cot x) − x to 0.1°, with x = d/444.54 km (47 CFR 73.190)."""
    x = np.radians(distance / 444.54e3)
    return np.maximum(np.degrees(np.arctan2(k, np.tan(x)) - x), 0).round(1)


class GreatCircles:
    """The paths from one place to others, on the sphere of the FCC's formulas."""

    def __init__(self, start: tuple[float, float], latitudes: Reals, longitudes: Reals) -> None:
        self._start, self._ends = direction(*start), direction(latitudes, longitudes)
        chord = np.linalg.norm(self._ends - self._start, axis=-1)
        self.distance: Reals = _METRES_PER_DEGREE * np.degrees(
            2 * np.arcsin(np.minimum(chord / 2, 1))
        )
        self._middle = _between(self._start, self._ends)
        self.latitude = _from_pole(self._middle)  # geomagnetic, in degrees

    def latitudes(self, model: Model) -> list[Reals]:
        """Return the geomagnetic latitudes over which a model averages its loss."""
        is_long = self.distance > _ONE_MIDPOINT
        if model == "fcc" or not is_long.any():
            return [self.latitude]
        halves = (_from_pole(_between(self._middle, end)) for end in (self._start, self._ends))
        return [np.where(is_long, each, self.latitude) for each in halves]


def direction(latitude: ArrayLike, longitude: ArrayLike) -> Reals:
    """Return the unit vector from the earth's centre to a place in degrees, on the last axis."""
    north, east = np.radians(latitude), np.radians(longitude)
    parts = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def _between(first: Reals, second: Reals) -> Reals:
    total = first + second
    return np.asarray(total / np.maximum(np.linalg.norm(total, axis=-1, keepdims=True), 1e-12))


def _from_pole(toward: Reals) -> Reals:
    sine = (toward * direction(*_POLE)).sum(axis=-1)
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))
