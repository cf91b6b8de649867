"""The correction that turns a radial's answer into what a loop or a whip reads among hills.

With δH and δE as in `plane.py`, δ₁ as in `ridge.py`, g = 1 + |∇h|² and s the slope along the path:

    ln A_loop = ln A + δH − δ₁ + ln((1 + s²)/g)
    ln A_whip = ln A + δE − δ₁ − ln g

The last terms allow for the tilt of the ground under an upright antenna.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from groundwave.config.scattering import Antenna
from groundwave.scattering.green import Band, Green, smooth_step
from groundwave.scattering.lattices import Lattice, groups_of
from groundwave.scattering.plane import sampled, scattered, slopes_of
from groundwave.solver.arrays import Complexes, Mask, Reals

# In m above the transmitter's ground, by north and by east, and NaN where there is no terrain.
HeightsOn = Callable[[Reals, Reals], Reals]

_FINE_ENOUGH, _TOO_COARSE = 0.5, 1.0  # a terrain cell, in wavelengths
_TOO_HIGH, _TOO_HIGH_IN_WAVELENGTHS, _LOW_ENOUGH = 50.0, 0.05, 0.4  # m; and a share of the lesser
# Fitted, so that the error bar holds on the landscapes of docs/validation.md.
_ERROR_LEFT = {"loop": 0.6, "whip": 0.75}
_CELLS_THAT_SHOW_THE_HILLS = 1 / 4, 1 / 12  # in wavelengths: none of them, and all
_NODES_ROUND_A_POINT = 17  # the side of the square in which the terrain must be known
_TAPS = np.arange(-2.75, 3, 0.5)
_HALVING = np.sinc(_TAPS) * np.sinc(_TAPS / 3)  # Lanczos's filter, for taking every other point


class Weights(NamedTuple):
    """How far the correction holds at some places, from 0 to 1, for each reason that it may not."""

    cells: Reals  # the terrain's are fine enough for the wavelength
    height: Reals  # the receiver is near enough to the ground
    terrain: Reals  # it goes on all round

    @property
    def total(self) -> Reals:
        return self.cells * self.height * self.terrain


class Correction(NamedTuple):
    log: Complexes  # to add to ln A; it is already faded by the weights
    error_left: Reals  # the share of the radial's error among hills that remains
    weights: Weights


class Scatterer(NamedTuple):
    """The terrain round one transmitter, as one antenna meets it at one wavelength."""

    green: Green
    antenna: Antenna
    heights_on: HeightsOn

    def correction(
        self, places: Complexes, ridges: Complexes, cell: Reals, height: Reals
    ) -> Correction:
        """Return the correction at some places.

        Each has its δ₁, and in m the receiver's height and the terrain's cell there. Where no
        terrain lies near, as far out at sea, the cell is infinite.
        """
        wavelength, total = self.green.wavelength, -ridges.astype(complex)
        cell = np.where(np.isfinite(cell), cell / wavelength, _FINE_ENOUGH)
        highest = min(_TOO_HIGH, _TOO_HIGH_IN_WAVELENGTHS * wavelength)
        weights = Weights(
            smooth_step(cell, _TOO_COARSE, _FINE_ENOUGH),
            smooth_step(height, highest, _LOW_ENOUGH * highest),
            np.ones(places.size),
        )
        rungs = np.where(weights.total > 0, self.green.rung_for(cell * wavelength), -1)
        members: dict[Band, Mask] = {}
        for rung in sorted(set(rungs.tolist()) - {-1}):
            for band in self.green.bands(int(rung)):
                members[band] = (rungs == rung) | members.get(band, False)
        for band, own in members.items():
            for group in groups_of(places[own], band.spacing, band.reach):
                which = np.flatnonzero(own)[group]
                share, known = self._in_band(band, places[which])
                total[which] += share
                weights.terrain[which] *= known
        explained = weights.total * smooth_step(cell, *_CELLS_THAT_SHOW_THE_HILLS)
        error_left = 1 - explained * (1 - _ERROR_LEFT[self.antenna])
        return Correction(weights.total * total, error_left, weights)

    def _in_band(self, band: Band, places: Complexes) -> tuple[Complexes, Reals | float]:
        """Return one band's part. The finest adds the tilt, and says where the terrain ends."""
        lattice = Lattice.around(places, band.spacing, band.reach)
        heights = self._heights(lattice, band)
        is_missing = np.isnan(heights)
        if is_missing.all():
            return np.zeros(places.size, complex), 0.0
        if is_missing.any():
            # The edge's heights run on outward, as ridges, which is what the radial has assumed.
            nearest = ndimage.distance_transform_edt(is_missing, None, False, True)
            heights = heights[tuple(nearest)]
        slopes = slopes_of(heights, band.spacing)
        share = scattered(self.green, band, lattice, heights, slopes, self.antenna, places)
        if not band.is_finest:
            return share, 1.0
        east, north = (sampled(each, lattice, places, order=3) for each in slopes)
        along = east * np.cos(np.angle(places)) + north * np.sin(np.angle(places))
        share += np.log1p(along**2) * (self.antenna == "loop") - np.log1p(east**2 + north**2)
        if not is_missing.any():
            return share, 1.0
        lacking = ndimage.uniform_filter(is_missing.astype(np.float32), _NODES_ROUND_A_POINT)
        return share, smooth_step(sampled(lacking, lattice, places, order=1), 0.5, 0.0)

    def _heights(self, lattice: Lattice, band: Band) -> Reals:
        """A coarser band reads four points for a node, lest finer relief pass for its own."""
        if band.is_finest:
            return self.heights_on(lattice.east, lattice.north)
        quarters = np.array([-0.25, 0.25]) * band.spacing
        fine = self.heights_on(*(np.add.outer(axis, quarters).ravel() for axis in lattice[:2]))
        for axis in (0, 1):
            fine = ndimage.correlate1d(
                fine, _HALVING / _HALVING.sum(), axis, mode="nearest", origin=-1
            )
            fine = fine[::2] if axis == 0 else fine[:, ::2]
        return fine
