"""The field of a short monopole, and of an array of towers (47 CFR 73.150 and 73.152)."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundwave.errors import InputError
from groundwave.physics.arguments import Argument, Result, a_power, broadcast, check_choice
from groundwave.physics.towers import (
    LOSS,
    Mast,
    an_elevation,
    fed_field,
    hemisphere,
    mast_arguments,
)
from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.quantities import MONOPOLE_FIELD
from groundwave.solver.settings import in_range

Pattern = Literal["theoretical", "standard"]
Augmentation = tuple[float, float, float]  # its azimuth and span in degrees, and its field in V/m
COLUMNS = ("field_ratio", "phase", "spacing", "orientation")
_STANDARD, _Q_SHARE, _Q_FLOOR = 1.05, 0.025, 10e-3  # of 47 CFR 73.150; the last is V/m at 1 kW


def array_pattern(
    azimuth: ArrayLike,
    field_ratio: ArrayLike,
    phase: ArrayLike,
    spacing: ArrayLike,
    orientation: ArrayLike,
    power: ArrayLike = 1e3,
    *,
    pattern: Pattern = "theoretical",
    k: float | None = None,
    q: float | None = None,
    elevation: ArrayLike = 0.0,
    height: ArrayLike | None = None,
    top_loading: ArrayLike = 0.0,
    lower_height: ArrayLike = 0.0,
    lower_top_loading: ArrayLike = 0.0,
    augmentations: Sequence[Augmentation] = (),
    input_power: ArrayLike | None = None,
    loss: float = LOSS,
) -> Result:
    """Return the unattenuated field at 1 km from an array of towers.

    The theoretical pattern is E = k·|Σ Fᵢ fᵢ(θ) exp(i(Sᵢ cos θ cos(φᵢ − φ) + ψᵢ))|, and the
    standard pattern is 1.05·√(E² + (gQ)²), where g is f of the shortest tower. The source is the
    FCC's rules 47 CFR 73.150 and 73.152, whose 36 examples it reproduces.

    Parameters
    ----------
    azimuth
        φ, in degrees clockwise from true north.
    field_ratio
        Fᵢ, for each tower: its field relative to that of the reference tower.
    phase
        ψᵢ, for each tower, in degrees. Positive leads.
    spacing
        Sᵢ, for each tower: electrical degrees from the reference point.
    orientation
        φᵢ, for each tower: its bearing from that point, in degrees.
    power
        P, in W, radiated.
    pattern
        "theoretical" or "standard".
    k
        The multiplying constant, in V/m. By default, that at which short towers radiate P.
    q
        Q, in V/m. By default, the greater of 0.025·k·√ΣFᵢ² and 10 mV/m·√(P/1 kW), where P is taken
        as 1 kW if it is less.
    elevation
        θ, in degrees.
    height, top_loading, lower_height, lower_top_loading
        For each tower or for all, as for `vertical_factor`. With no height, f = cos θ.
    augmentations
        Each is an azimuth and a span in degrees, and the V/m to which the pattern is raised there.
    input_power
        In W, fed to the towers, in place of `power`. It needs their `height`, and sets k as in a
        study.
    loss
        With `input_power`: each tower's loss resistance, in ohms.

    Returns
    -------
    float or array
        The field in V/m, in the shape of `azimuth`, `power` and `elevation`.

    Examples
    --------
    Two towers a quarter of a wave apart, fed a quarter of a cycle apart, give a cardioid:

    >>> array_pattern([0, 90, 180], [1, 1], [0, -90], [0, 90], [0, 0]).round(3)
    array([0.424, 0.3  , 0.   ])
    """
    check_choice("pattern", pattern, ("theoretical", "standard"))
    columns = field_ratio, phase, spacing, orientation
    given = [Argument(*each) for each in zip(COLUMNS, columns, strict=True)]
    if height is not None:
        given += mast_arguments(height, top_loading, lower_height, lower_top_loading)
    numbers = [each.in_si() for each in given]
    if len({each.shape for each in numbers if each.ndim}) > 1 or numbers[0].ndim != 1:
        names = ", ".join(each.name for each in given)
        raise InputError(f"{names} do not match; give a list of the towers' each")
    ratios, phases, spacings, bearings, *shapes = np.broadcast_arrays(*numbers)
    masts = tuple(Mast(*each).checked() for each in zip(*shapes, strict=True))
    if any(len(each) != 3 or not 0 < each[1] <= 360 for each in augmentations):
        raise InputError("an augmentation is wrong; give its azimuth, a span up to 360, and V/m")
    towers = Towers(ratios, phases, spacings, bearings, masts, tuple(augmentations))
    if towers.cancel():
        raise InputError("the towers cancel in every direction; give their spacing")
    k, q = (v if v is None else in_range(n, v, 1e-12, 1e3, "V/m") for n, v in (("k", k), ("q", q)))
    if input_power is not None and not (masts or k):
        raise InputError("input_power needs the towers' height; give it, or give power")
    ohms = in_range("loss", loss, 0, 1e4, "ohm")

    def formula(toward: Reals, up: Reals, watts: Reals) -> Reals:
        is_fed = input_power is not None and k is None
        size = towers.constant(1e3, ohms) * np.sqrt(watts / 1e3) if is_fed else k
        return towers.field(toward, up, watts, pattern, size, q)

    return broadcast(
        formula,
        "V/m",
        Argument("azimuth", azimuth, "°"),
        an_elevation(elevation),
        a_power(power)
        if input_power is None
        else a_power(input_power)._replace(name="input_power"),
    )


def monopole_field(power: float) -> float:
    """Return E = 299.85 mV/m · √(P/1 kW) at 1 km from a short monopole, in V/m, for P in W."""
    return float(MONOPOLE_FIELD * math.sqrt(power / 1e3))


def monopole_power(field: float) -> float:
    """Return the inverse of `monopole_field`."""
    return float(1e3 * (field / MONOPOLE_FIELD) ** 2)


class Towers(NamedTuple):
    """An array, with a value for each tower. `array_pattern` gives the units and the formulas."""

    field_ratio: Reals
    phase: Reals
    spacing: Reals
    orientation: Reals
    masts: tuple[Mast, ...] = ()  # none, if they are short
    augmentations: tuple[Augmentation, ...] = ()

    def field(
        self,
        azimuth: ArrayLike,
        elevation: ArrayLike,
        power: ArrayLike,
        pattern: Pattern,
        k: Reals | float | None,
        q: float | None,
    ) -> Reals:
        kilowatts = np.asarray(power) / 1e3
        size = MONOPOLE_FIELD * np.sqrt(kilowatts / self._radiated_share()) if k is None else k
        least = _Q_FLOOR * np.sqrt(np.maximum(kilowatts, 1.0))
        fill = q or np.maximum(_Q_SHARE * size * math.hypot(*self.field_ratio), least)
        rises: list[tuple[float, float, Reals]] = []

        def square(toward: ArrayLike, up: ArrayLike) -> Reals:
            total = (size * self.factor(toward, up) * np.ones_like(kilowatts)) ** 2
            shortest = self.of_shortest(up)
            if pattern == "standard":
                total = _STANDARD**2 * (total + (shortest * fill) ** 2)
            for centre, span, rise in rises:
                off = (np.subtract(toward, centre) + 180) % 360 - 180
                bump = np.where(np.abs(off) < span / 2, np.cos(np.pi * off / span), 0.0)
                total = total + rise * (shortest * bump) ** 2
            return np.asarray(np.maximum(total, 0.0))

        for centre, span, field in sorted(self.augmentations, key=lambda each: each[0] % 360):
            rises.append((centre, span, field**2 - square(centre, 0.0)))
        return np.sqrt(square(azimuth, elevation))

    def factor(self, azimuth: ArrayLike, elevation: ArrayLike = 0.0) -> Reals:
        """Return the theoretical pattern over k."""
        total, level = np.zeros((), np.complex128), np.cos(np.radians(elevation))
        for ratio, phase, spacing, orientation, vertical in zip(
            *self[: len(COLUMNS)], self._verticals(elevation), strict=True
        ):
            lead = spacing * level * np.cos(np.radians(orientation - np.asarray(azimuth))) + phase
            total = total + ratio * vertical * np.exp(1j * np.radians(lead))
        return np.asarray(np.abs(total))

    def constant(self, power: float, loss: float) -> float:
        """Return the k in V/m at which they take a power in W, with a loss in ohms at each.

        The mean square pattern is M(θ) = Σᵢⱼ FᵢFⱼ fᵢfⱼ cos(ψᵢ − ψⱼ) J₀(Sᵢⱼ cos θ), for towers Sᵢⱼ
        radians apart. `tower_field` has the rest. The method is derived.
        """
        if not self.masts:
            return monopole_field(power) / math.sqrt(self._radiated_share())
        from scipy.special import j0  # slow to import

        angles, weights = hemisphere()
        fields = self._currents()[:, np.newaxis] * self._verticals(angles)
        mutual = j0(self._apart()[..., np.newaxis] * np.cos(np.radians(angles)))
        radiating = np.einsum("it,ijt,jt,t", fields.conj(), mutual, fields, weights).real
        currents = self.field_ratio * [each.current() for each in self.masts]
        return float(fed_field(power, radiating, loss * np.square(currents).sum()))

    def rms(self) -> float:
        """Return the root mean square of the factor around the horizon."""
        # A sum over equal steps is exact for a periodic function with fewer harmonics than steps.
        return float(np.sqrt(np.mean(self.factor(np.arange(0, 360, 0.5)) ** 2)))

    def cancel(self) -> bool:
        return not self.rms() > 1e-6 * math.hypot(*self.field_ratio)

    def _radiated_share(self) -> float:
        """Return the array's power over that of one short tower with F = 1.

        Σᵢⱼ FᵢFⱼ cos(ψᵢ − ψⱼ)·m(Sᵢⱼ), where m(S) = 1.5 (sin S/S + cos S/S² − sin S/S³) is the mutual
        resistance of two short towers S radians apart, over their own.
        """
        current, apart = self._currents(), self._apart()
        s = np.maximum(apart, 1e-2)  # nearer than this the formula cancels, and its series serves
        far = 1.5 * (np.sin(s) / s + np.cos(s) / s**2 - np.sin(s) / s**3)
        mutual = np.where(apart < 1e-2, 1 - apart**2 / 5, far)
        return float((current.conj() @ mutual @ current).real)

    def _currents(self) -> Complexes:
        return np.asarray(self.field_ratio * np.exp(1j * np.radians(self.phase)))

    def places(self) -> Complexes:
        """Return each tower's electrical degrees north, plus i times those east."""
        return np.asarray(self.spacing * np.exp(1j * np.radians(self.orientation)))

    def spacings(self) -> Reals:
        """Return the electrical degrees between each two towers."""
        return np.asarray(np.abs(self.places()[:, None] - self.places()))

    def _apart(self) -> Reals:
        return np.asarray(np.radians(self.spacings()))

    def _verticals(self, elevation: ArrayLike) -> list[Reals]:
        short = [np.cos(np.radians(elevation))] * self.field_ratio.size
        return [each.factor(elevation) for each in self.masts] or short

    def of_shortest(self, elevation: ArrayLike) -> Reals:
        """Return g. Its form for a tower of over 180° is from memory."""
        if not self.masts:
            return np.asarray(np.cos(np.radians(elevation)))
        heights = [float(each.height + each.top_loading) for each in self.masts]
        factor = self.masts[int(np.argmin(heights))].factor(elevation)
        return np.hypot(factor, 0.25) / math.hypot(1, 0.25) if min(heights) > 180 else factor


def greatest_constant(
    tower: Towers,
    factors: Reals,
    elevation: Reals,
    most: Reals,
    rss: Reals,
    watts: Reals,
    greatest: float,
) -> tuple[Reals, Callable[[Reals], Reals]]:
    """Return the greatest k at which each of some arrays' standard patterns keeps within limits.

    With the second result, their factors along the ground become those patterns, in V/m. The arrays
    are all of towers like this one. Their `factors`, by array and direction, leave out f(θ). Each
    direction has an `elevation` in degrees and the `most` V/m at 1 km. Each array has an `rss` of
    its field ratios, and takes so many `watts` at k = 1 V/m, up to the `greatest`.

    Q² is the greater of k²a and a floor, where a is that of 0.025·RSS or of the power. So the
    pattern of `array_pattern` gives one bound on k² for each of the two.
    """
    square, fill = (tower.factor(0.0, elevation) * factors) ** 2, tower.of_shortest(elevation) ** 2
    a, room = np.maximum((_Q_SHARE * rss) ** 2, _Q_FLOOR**2 * watts / 1e3), (most / _STANDARD) ** 2
    with np.errstate(divide="ignore"):
        bounds = np.minimum(
            room / (square + np.outer(a, fill)), (room - _Q_FLOOR**2 * fill) / square
        )
    k = np.sqrt(np.minimum(bounds.min(axis=1), greatest / watts).clip(0))
    q = np.maximum(k * np.sqrt(a), _Q_FLOOR)[:, np.newaxis]
    return k, lambda along: _STANDARD * np.hypot(k[:, np.newaxis] * along, q)
