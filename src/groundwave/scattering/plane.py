"""The wave that the slopes on one lattice scatter, as a share of the wave that falls on them.

With h the height above the transmitter's ground, R and r̂ the distance and direction from it,
φ̂ = ẑ × r̂, E₀ = exp(−ikR)/R, ∗ a convolution over the plane, and only level derivatives:

    S  = (∇h − h r̂/R) E₀
    δE = −2 ∇·(G ∗ S) / E₀                                for a whip
    δH = [2ik r̂·(G ∗ S) − 2 φ̂·∇(G ∗ E₀ φ̂·∇h)] / E₀        for a loop

These are the terms of first order in h of Maxwell's equations over a good conductor. On the top of
a Gaussian hill of height H and width a ≪ λ, δE = √π H/a and δH is half of that.
"""

import numpy as np
from scipy import fft, ndimage

from groundwave.config.scattering import Antenna
from groundwave.scattering.green import Band, Green
from groundwave.scattering.lattices import Lattice
from groundwave.solver.arrays import Complexes, Reals

# Central differences of the tenth order, since the relief that reflects is only three nodes long.
_ONE_SIDE = np.array([5 / 6, -5 / 21, 5 / 84, -5 / 504, 1 / 1260])
_DERIVATIVE = np.concatenate([-_ONE_SIDE[::-1], [0], _ONE_SIDE])
_SPLINE_MARGIN = 8  # nodes


def slopes_of(heights: Reals, spacing: float) -> tuple[Reals, Reals]:
    """Return the slopes eastward and northward."""
    weights = _DERIVATIVE / spacing
    east, north = (ndimage.correlate1d(heights, weights, axis, mode="nearest") for axis in (1, 0))
    return east, north


def scattered(
    green: Green,
    band: Band,
    lattice: Lattice,
    heights: Reals,
    slopes: tuple[Reals, Reals],
    antenna: Antenna,
    places: Complexes,
) -> Complexes:
    """Return one band's δH or δE at some places. `heights` are h in m, on the lattice."""
    k, (x, y) = green.wavenumber, (lattice.east, lattice.north[:, np.newaxis])
    distance = np.sqrt(x**2 + y**2)
    phase = (k * distance % (2 * np.pi)).astype(np.float32)
    out_x, out_y, inverse = ((each / distance).astype(np.float32) for each in (x, y, 1))
    incident = np.cos(phase) * inverse - 1j * (np.sin(phase) * inverse)
    q_x, q_y = (2 * np.pi * fft.fftfreq(axis.size, band.spacing).astype("f4") for axis in (x, y))
    q_y = q_y[:, np.newaxis]
    spectrum = _spectrum(green, band, q_x, q_y)

    def convolved(source: Reals) -> Complexes:
        return np.asarray(spectrum * fft.fft2(source * incident, overwrite_x=True))

    def at_places(transform: Complexes) -> Complexes:
        wave = sampled(fft.ifft2(transform, overwrite_x=True), lattice, places, order=5)
        return np.asarray(wave * abs(places) * np.exp(1j * k * abs(places)))

    rise, (slope_x, slope_y) = heights * inverse, slopes
    s_x, s_y = convolved(slope_x - rise * out_x), convolved(slope_y - rise * out_y)
    if antenna == "whip":
        return at_places(-2j * (q_x * s_x + q_y * s_y))
    across, angle = convolved(slope_y * out_x - slope_x * out_y), np.angle(places)
    eastward, northward = 2j * (k * s_x - q_y * across), 2j * (k * s_y + q_x * across)
    return np.asarray(np.cos(angle) * at_places(eastward) + np.sin(angle) * at_places(northward))


def sampled(values: np.ndarray, lattice: Lattice, places: Complexes, order: int) -> np.ndarray:
    """Interpolate an array on a lattice by a spline. Only the part round the places is fitted."""
    indices = lattice.indices_of(places)
    low = (indices.min(axis=1).astype(int) - _SPLINE_MARGIN).clip(0)
    high = indices.max(axis=1).astype(int) + _SPLINE_MARGIN + 2
    part = values[low[0] : high[0], low[1] : high[1]]
    return np.asarray(
        ndimage.map_coordinates(part, indices - low[:, None], order=order, mode="mirror")
    )


def _spectrum(green: Green, band: Band, q_x: Reals, q_y: Reals) -> Complexes:
    """It is even in both wavenumbers, so only a quarter is worked out."""
    rows, columns = (np.minimum(np.arange(q.size), np.arange(q.size, 0, -1)) for q in (q_y, q_x))
    q = np.sqrt(q_x[: columns.max() + 1] ** 2 + q_y[: rows.max() + 1] ** 2)
    return np.asarray(green.spectrum(q, band).astype(np.complex64)[rows][:, columns])
