"""The ground as a surface impedance."""

import re
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.errors import InputError
from groundwave.solver.constants import VACUUM_PERMITTIVITY

Polarization = Literal["vertical", "horizontal"]


class Ground(NamedTuple):
    conductivity: float  # S/m
    permittivity: float  # relative


class Cover(NamedTuple):
    """A layer on the ground, such as ice. Antennas stand on top of it."""

    thickness: float = 0.0  # m
    conductivity: float = 0.0  # S/m
    permittivity: float = 1.0  # relative


NAMED_GROUNDS = {
    "sea": Ground(5.0, 70.0),
    "low-salinity sea": Ground(1.0, 80.0),
    "fresh water": Ground(0.003, 80.0),
    "very wet": Ground(0.03, 40.0),
    "wet": Ground(0.01, 30.0),
    "typical": Ground(0.004, 15.0),
    "land": Ground(0.003, 22.0),
    "medium dry": Ground(0.001, 15.0),
    "dry": Ground(0.0003, 7.0),
    "very dry": Ground(0.0001, 3.0),
    "ice": Ground(0.00003, 3.0),
    "cold ice": Ground(0.00001, 3.0),
}
SEA = NAMED_GROUNDS["sea"]
DEFAULT_LAND = NAMED_GROUNDS["typical"]  # for a path with no place, which no map can serve
_BY_LETTERS = {re.sub(r"[- ]", "", name): ground for name, ground in NAMED_GROUNDS.items()}


def ground_named(text: str) -> Ground | None:
    """Return a named ground, whatever the case and spacing of its name."""
    return _BY_LETTERS.get(re.sub(r"[-_\s]", "", text.lower()))


def name_of(ground: Ground) -> str:
    return next((name for name, known in NAMED_GROUNDS.items() if known == ground), "")


def constants_of(conductivity: Any, permittivity: Any) -> tuple[Any, Any]:
    """Return σ and ε, where names may stand for σ. An ε of None is the name's own, or else 15."""
    own: Any = DEFAULT_LAND.permittivity
    is_numeric = getattr(getattr(conductivity, "dtype", None), "kind", "O") not in "OUST"
    typed = np.empty(0) if is_numeric else np.asarray(conductivity, dtype=object)
    if any(isinstance(each, str) for each in typed.flat):
        found = np.array(list(map(_as_ground, typed.flat)), float).T.reshape(2, *typed.shape)
        is_labelled = hasattr(conductivity, "dims")
        conductivity, own = (conductivity.copy(data=e) if is_labelled else e for e in found)
    return conductivity, own if permittivity is None else permittivity


def _as_ground(value: Any) -> Ground:
    if not isinstance(value, str):
        return Ground(value, DEFAULT_LAND.permittivity)
    if ground := ground_named(value):
        return ground
    names = ", ".join(NAMED_GROUNDS)
    raise InputError(f"conductivity is {value!r}; give a number in S/m, or one of {names}")


def section_starts(*constants: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return the index at which each run of one ground begins."""
    changes = np.logical_or.reduce([each[1:] != each[:-1] for each in constants])
    return np.flatnonzero(np.append(True, changes))


def is_water(conductivity: ArrayLike, permittivity: ArrayLike) -> NDArray[np.bool_]:
    """No land has a conductivity of 1 S/m or a permittivity of 70."""
    return (np.asarray(conductivity) >= 1) | (np.asarray(permittivity) >= 70)


def complex_permittivity(
    frequency: ArrayLike, conductivity: ArrayLike, permittivity: ArrayLike
) -> NDArray[np.complex128]:
    """Return η = ε − iσ/(ωε₀), for a frequency in Hz and σ in S/m."""
    loss = np.asarray(conductivity, dtype=float) / (
        2 * np.pi * np.asarray(frequency) * VACUUM_PERMITTIVITY
    )
    return np.asarray(np.asarray(permittivity, dtype=float) - 1j * loss)


def surface_impedance(
    frequency: ArrayLike,
    conductivity: ArrayLike,
    permittivity: ArrayLike,
    polarization: Polarization,
) -> NDArray[np.complex128]:
    """Normalised surface impedance Δ at grazing incidence, for the time factor exp(+iωt).

    With η = ε − iσ/(ωε₀): Δ = √(η−1)/η for vertical and Δ = √(η−1) for horizontal polarisation
    (Ott 1971). Frequency in Hz, σ in S/m, ε relative.
    """
    eta = complex_permittivity(frequency, conductivity, permittivity)
    root = np.sqrt(eta - 1)
    return np.asarray(root / eta if polarization == "vertical" else root, dtype=np.complex128)
