"""What a coarse elevation model misses, told from the roughness that it does show.

Hills much shorter than a wavelength add to the ground's impedance. To second order in their slopes,
Ott's equation gives for heights with a spectrum S(κ)

    δΔ = ½ √(ik) Q,    Q = ∫ S(κ) κ^1.5 dκ     in √m

The Q that cells of c metres miss is estimated from D, the rms fourth difference of their heights.
A smooth surface has next to none, and so is left as it is. With g² = kQ√c, which is the size of
the waves that those hills scatter,

    Q  = 3.2 ln(c/80 m)^0.94 D² / (c^1.5 (1 + 36 D/c))
    δΔ = ½ √(ik) Q / √(1 + 1.9 g²)

What that leaves unknown is added to the model's error. With s = g²/(1 + g²) and b = ∫₀ˣ s dξ/√(λx),

    σ² = [4.6² s + 1.5² b/√(1 + b)] · [1 + 5/(1 + (k·100 m)²)]     in dB²

The last factor is for the slopes of those hills, which a loop feels as in `model_error.py`.
The numbers were fitted to SRTM's landscapes, averaged into wider cells: see docs/terrain.md.
"hills" are rows of the distance at which each stretch starts, its D² and its c, in metres.
"""

import math

import numpy as np

from groundwave.solver.arrays import Complexes, Mask, Reals
from groundwave.solver.ground import is_water
from groundwave.solver.profile import Profile, siting_of

FINE_ENOUGH = 100.0  # m; the estimate is against cells of 3″, and says nothing of what they miss
CELLS_IN_STRETCH = 6
NO_HILLS = np.empty((3, 0))
_LOCAL, _BEHIND = 4.6, 1.5  # dB
_UNMENDED = 2.0  # times as much is left where δΔ is not added
_FEWEST_SAMPLES = 16


def with_hills(
    starts: Reals, impedances: Complexes, is_land: Mask, hills: Reals, k: float
) -> tuple[Reals, Complexes]:
    """Return the starts in m and the Δ of a path's sections, with δΔ added on land."""
    places = np.union1d(starts, hills[0])
    ground, stretch = (each.searchsorted(places, "right") - 1 for each in (starts, hills[0]))
    missed, scattered = _missed(hills, k)
    added = np.sqrt(1j * k) / 2 * missed / np.sqrt(1 + 1.9 * scattered)
    total = impedances[ground] + is_land[ground] * added[stretch]
    kept = np.append(True, total[1:] != total[:-1])
    return places[kept], total[kept]


def hills_variance(profile: Profile, k: float, x: Reals) -> Reals | float:
    """Return the dB² that unseen hills add to the model's error, at distances x in m.

    A profile that came with no map is solved just as it is given, so all that it misses is error.
    """
    siting = siting_of(profile)
    if not (hills := siting.hills if siting else _in_samples(profile)).size:
        return 0.0
    distance, scattered = profile.distance, _missed(hills, k)[1]
    size = (scattered / (1 + scattered))[hills[0].searchsorted(distance, "right") - 1]
    size[is_water(profile.conductivity, profile.permittivity)] = 0.0
    passed = np.append(0.0, np.cumsum(size[:-1] * np.diff(distance)))
    behind = np.interp(x, distance, passed) / np.sqrt(2 * math.pi / k * np.maximum(x, 1.0))
    behind /= np.sqrt(1 + behind)
    local = size[distance.searchsorted(x, "right") - 1]
    variance = _LOCAL**2 * local + (_BEHIND * (1 if siting else _UNMENDED)) ** 2 * behind
    return np.asarray(variance * (1 + 5 / (1 + (k * FINE_ENOUGH) ** 2)))


def _missed(hills: Reals, k: float) -> tuple[Reals, Reals]:
    """Return each stretch's Q and g²."""
    _, square, cell = hills
    missed = 3.2 * np.log(cell / 80) ** 0.94 * square / cell**1.5 / (1 + 36 * square**0.5 / cell)
    return missed, k * missed * np.sqrt(cell)


def _in_samples(profile: Profile) -> Reals:
    """Return the hills that a profile misses, taking its samples for cells."""
    distance = profile.distance
    if not _FEWEST_SAMPLES <= distance.size < distance[-1] / FINE_ENOUGH:
        return NO_HILLS
    cell = max(float(np.median(np.diff(distance))), FINE_ENOUGH)
    even = np.arange(0, distance[-1] + cell / 2, cell)
    squares = np.pad(np.diff(np.interp(even, distance, profile.elevation), 4) ** 2, 2, "edge")
    first = np.arange(0, even.size, CELLS_IN_STRETCH)
    means = np.add.reduceat(squares, first) / np.diff(first, append=even.size)
    return np.array([even[first], means, np.full(first.size, cell)])
