"""The Green's function by which the ground passes on a scattered wave, in bands of wavenumber.

    G(ρ) = T(ρ) exp(−ikρ)/4πρ,    T(ρ) = W(ρ) cos²(πρ/2L) for ρ < L, and 0 beyond

W is Sommerfeld's function, and L is 30 wavelengths. Only relief about as long as the wave sends
anything far. Finer relief acts only nearby, as a static field does. So G is split into bands, and
each finer one is taken on a finer lattice that reaches less far. The bands add up to G.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.flat_earth import sommerfeld

_WAVELENGTHS_REACHED, _FARTHEST = 30, 150e3  # the second in m
_CELLS_IN_WAVELENGTH = 6  # of the coarsest lattice
_PASSED, _STOPPED = 0.45, 0.8  # of a lattice's highest wavenumber
_CELLS_REACHED = 14  # of the next coarser lattice, within which a finer band has died away
_RUNGS_BETWEEN_BANDS = 4  # a rung is a factor of √2 in spacing
_FINER_THAN_TERRAIN = 1.2
_WAVENUMBERS, _RADII = 1500, 2000  # in the Hankel transform


class Band(NamedTuple):
    """The wavenumbers that one lattice serves. Lengths are in m."""

    spacing: float
    coarser: float | None  # the spacing of the band before it
    reach: float
    is_finest: bool


@dataclass(frozen=True)
class Green:
    """G at one wavelength in m, over a ground of one normalised surface impedance Δ."""

    wavelength: float
    impedance: complex

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi / self.wavelength

    @property
    def reach(self) -> float:
        return min(_WAVELENGTHS_REACHED * self.wavelength, _FARTHEST)

    def taper(self, radius: Reals) -> Complexes:
        """Return T at radii in m."""
        window = np.cos(np.pi / 2 * np.minimum(radius / self.reach, 1)) ** 2
        return np.asarray(window * sommerfeld(self.wavenumber, self.impedance, radius))

    def rung_for(self, cell: Reals) -> Reals:
        """Return how many rungs below the coarsest lattice lies the one for terrain cells, in m."""
        coarsest = self.wavelength / _CELLS_IN_WAVELENGTH
        return np.asarray(np.rint(2 * np.log2(_FINER_THAN_TERRAIN * coarsest / cell)).clip(0))

    def bands(self, rung: int) -> list[Band]:
        """Return the bands from the coarsest lattice down to that of a rung."""
        rungs = sorted({0, *range(rung, 0, -_RUNGS_BETWEEN_BANDS)})
        spacings = [self.wavelength / _CELLS_IN_WAVELENGTH / 2 ** (each / 2) for each in rungs]
        return [
            Band(spacings[0], None, self.reach, not rung),
            *(
                Band(own, coarser, _CELLS_REACHED * coarser, own == spacings[-1])
                for coarser, own in pairwise(spacings)
            ),
        ]

    def spectrum(self, q: Reals, band: Band) -> Complexes:
        """Return one band of G's Fourier transform over the plane, in m, at q in rad/m.

        It is ½∫T exp(−ikρ) J₀(qρ) dρ. Well above k that is 1/2(√(q² − k²) + ikΔ).
        """
        passed = _low_pass(q, band.spacing)
        if band.coarser is None:
            return np.asarray(passed * np.interp(q, *self._transform))
        k = self.wavenumber
        decay = np.sqrt(np.maximum(q**2 - k**2, k**2 / 2))  # the band holds nothing so near k
        share = passed - _low_pass(q, band.coarser)
        return np.asarray(share / (2 * (decay + 1j * k * self.impedance)))

    @cached_property
    def _transform(self) -> tuple[Reals, Complexes]:
        """W goes as √ρ near 0, so the sum is in equal steps of that."""
        q = np.linspace(0, _STOPPED * _CELLS_IN_WAVELENGTH / 2 * self.wavenumber, _WAVENUMBERS)
        root = (np.arange(_RADII) + 0.5) * (step := math.sqrt(self.reach) / _RADII)
        terms = self.taper(root**2) * np.exp(-1j * self.wavenumber * root**2) * root * step
        return q, np.einsum("qr,r->q", j0(np.outer(q, root**2)), terms)


def smooth_step(values: Reals | float, zero: float, one: float) -> Reals:
    """Return 0 at and beyond `zero`, 1 at and beyond `one`, and a raised cosine between them."""
    share = np.clip((values - zero) / (one - zero), 0, 1)
    return np.asarray(np.sin(np.pi / 2 * share) ** 2)


def _low_pass(q: Reals, spacing: float) -> Reals:
    return smooth_step(q, _STOPPED * math.pi / spacing, _PASSED * math.pi / spacing)
