"""One tower with a sinusoidal current over perfect ground: its vertical factor and its field."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundwave.errors import InputError
from groundwave.physics.arguments import Argument, Result, a_power, broadcast
from groundwave.solver.arrays import Reals

LOSS = 1.0  # ohm, which 47 CFR 73.150 takes as the least
OHMS = 59.96  # the impedance of free space over 2π
LOWEST, TALLEST = 0.01, 720.0  # electrical degrees
_STEEPEST = 89.99  # degrees; beyond it the formula cancels


def vertical_factor(
    elevation: ArrayLike,
    height: ArrayLike,
    top_loading: ArrayLike = 0.0,
    lower_height: ArrayLike = 0.0,
    lower_top_loading: ArrayLike = 0.0,
) -> Result:
    """Return a tower's field at an elevation, over its field along the ground.

    With u = sin θ and G = A + B,
    f = [cos B cos Au − u sin B sin Au − cos G]/[cos θ (cos B − cos G)].
    A sectionalised tower adds the like terms of its upper part. The source is the FCC's rule
    47 CFR 73.160, whose six examples it reproduces.

    Parameters
    ----------
    elevation
        θ, in degrees.
    height
        A, of the whole tower, in electrical degrees.
    top_loading
        B, the electrical degrees that its top loading adds.
    lower_height, lower_top_loading
        The same for the part below the insulator, if the tower is sectionalised.

    Returns
    -------
    float or array
        f, which is negative in a tall tower's upper lobe.

    Examples
    --------
    >>> vertical_factor([0, 30, 60], 120).round(4)
    array([1.    , 0.7698, 0.3458])
    """
    return broadcast(
        lambda angle, *shape: Mast(*shape).checked().factor(angle),
        "1",
        an_elevation(elevation),
        *mast_arguments(height, top_loading, lower_height, lower_top_loading),
    )


def tower_field(
    height: ArrayLike,
    input_power: ArrayLike = 1e3,
    loss: ArrayLike = LOSS,
    top_loading: ArrayLike = 0.0,
    lower_height: ArrayLike = 0.0,
    lower_top_loading: ArrayLike = 0.0,
) -> Result:
    """Return the unattenuated field at 1 km, along the ground, from the power fed to one tower.

    E = 59.96 Ω·H·√(P/(Rr + wR))/1 km, with H = cos B − cos G and the radiation resistance
    Rr = 59.96 Ω·H²∫f² cos θ dθ. The loss R is at the current's loop, so w = 1, or at the base of a
    tower under 90°, where w = sin²G. This is derived for a sinusoidal current, and NEC-2 agrees
    within 1% from 45° to 225°, and 4% at 10°.

    Parameters
    ----------
    height, top_loading, lower_height, lower_top_loading
        In electrical degrees, as for `vertical_factor`.
    input_power
        P, in W.
    loss
        R, in ohms.

    Returns
    -------
    float or array
        The field in V/m.

    Examples
    --------
    >>> (1e3 * tower_field([30, 90, 180])).round(1)
    array([259.1, 309.5, 378.3])
    """

    def formula(watts: Reals, ohms: Reals, *shape: Reals) -> Reals:
        mast, columns = Mast(*shape).checked(), Mast(*(each[..., np.newaxis] for each in shape))
        # A few elevations at a time, so that many towers need little memory.
        parts = zip(*(np.split(each, 2) for each in _by_sines()), strict=True)
        radiating = sum(np.sum(columns.factor(angles) ** 2 * own, axis=-1) for angles, own in parts)
        return fed_field(watts, radiating, ohms * mast.current() ** 2)

    return broadcast(
        formula,
        "V/m",
        a_power(input_power)._replace(name="input_power"),
        Argument("loss", loss, "ohm", 0.0),
        *mast_arguments(height, top_loading, lower_height, lower_top_loading),
    )


def an_elevation(values: ArrayLike) -> Argument:
    return Argument("elevation", values, "°", 0.0, 90.0)


def mast_arguments(height: ArrayLike, *rest: ArrayLike) -> list[Argument]:
    pairs = zip(Mast._fields[1:], rest, strict=True)
    first = Argument("height", height, "°", LOWEST, TALLEST)
    return [first, *(Argument(name, values, "°", 0.0, TALLEST) for name, values in pairs)]


class Mast(NamedTuple):
    """A tower's shape in electrical degrees. `vertical_factor` explains it."""

    height: Reals | float
    top_loading: Reals | float = 0.0
    lower_height: Reals | float = 0.0
    lower_top_loading: Reals | float = 0.0

    def checked(self) -> "Mast":
        if np.any(np.greater_equal(self.lower_height, self.height)):
            raise InputError("the lower section is as tall as the tower; give the whole height")
        is_tall = np.add(self.height, self.top_loading) > 90
        if np.any(is_tall & (np.abs(self._moment(0.0)) < 1e-2)):
            raise InputError("that tower sends nothing along the ground; check its height")
        return self

    def factor(self, elevation: ArrayLike) -> Reals:
        angle = np.radians(np.minimum(elevation, _STEEPEST))
        found = self._moment(np.sin(angle)) / (np.cos(angle) * self._moment(0.0))
        return np.asarray(np.where(np.greater_equal(elevation, 90), 0.0, found))

    def current(self) -> Reals:
        """Return the A through its loss resistance for each V of field times distance."""
        a, b, _, _, sine = self._parts()
        at_base = np.where(a + b < np.pi / 2, np.sin(a + b), 1.0)
        return np.asarray(at_base * sine / (OHMS * self._moment(0.0)))

    def _moment(self, u: Reals | float) -> Reals:
        """Return the numerator of f. A plain tower is a lower part alone, with sin J taken as 1."""
        a, b, c, d, sine = self._parts()
        lower = np.cos(b) * np.cos(a * u) - np.cos(a + b)
        upper = np.cos(d) * np.cos(c * u) - u * np.sin(d) * np.sin(c * u)
        upper = upper - np.cos(c + d - a) * np.cos(a * u)
        is_split = np.greater(self.lower_height, 0)
        return np.asarray(sine * lower + np.sin(b) * np.where(is_split, upper, -u * np.sin(a * u)))

    def _parts(self) -> tuple[Reals, ...]:
        """Return the rule's A, B, C and D in radians, and sin J."""
        c, d, a, b = (np.radians(each) for each in self)
        is_split = a > 0
        sine = np.where(is_split, np.sin(c + d - a), 1.0)
        return np.where(is_split, a, c), np.where(is_split, b, d), c, d, sine


@cache
def hemisphere() -> tuple[Reals, Reals]:
    """Return elevations in degrees, and the weights with which they give ∫ … cos θ dθ."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    angles = 45 * (nodes + 1)
    return angles, weights * np.pi / 4 * np.cos(np.radians(angles))


@cache
def _by_sines() -> tuple[Reals, Reals]:
    """Return the same for one tower, whose f² is even and smooth in sin θ, and so needs few."""
    sines, weights = np.polynomial.legendre.leggauss(28)
    return np.degrees(np.arcsin(sines[sines > 0])), weights[sines > 0]


def fed_field(power: ArrayLike, radiating: ArrayLike, losing: ArrayLike) -> Reals:
    """Return k = √(P/(M/59.96 Ω + L))/1 km in V/m, for P in W.

    M is the integral of the mean square pattern, and L is ΣRI² for 1 V of field times distance.
    """
    return np.asarray(np.sqrt(np.divide(power, np.divide(radiating, OHMS) + losing)) / 1e3)
