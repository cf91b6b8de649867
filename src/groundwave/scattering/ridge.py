"""The part of the scattered wave that a radial's solution already holds."""

import math

import numpy as np
from scipy import fft

from groundwave.scattering.green import Green
from groundwave.solver.arrays import Complexes, Reals

_FEWEST_STEPS, _MOST_STEPS = 24, 2000  # in a wavelength


def by_ridges(green: Green, distance: Reals, elevation: Reals, stops: Reals) -> Complexes:
    """Return δ₁ at some ascending distances x along a profile. All lengths are in m.

        δ₁ = √(i/λ) ∫₀ˣ (h′(ξ) − h(ξ)/ξ) T(x − ξ) √(x/(ξ(x − ξ))) dξ

    This is the term of first order in h of Ott's equation, with h the height above the start.
    """
    sample = float(np.median(np.diff(distance)))
    step = green.wavelength / np.clip(green.wavelength / sample, _FEWEST_STEPS, _MOST_STEPS)
    first = max(0, math.floor((stops[0] - green.reach) / step))
    ends = step * np.arange(first, math.ceil(stops[-1] / step) + 2)
    heights, middles = np.interp(ends, distance, elevation) - elevation[0], ends[1:] - step / 2
    source = (np.diff(heights) / step - (heights[1:] + heights[:-1]) / 2 / middles) / middles**0.5
    # 1/√(x − ξ) is integrated exactly over each step.
    back = step * np.arange(min(math.ceil(green.reach / step), source.size) + 1)
    weights = green.taper(back[1:] - step / 2) * 2 * np.diff(np.sqrt(back))
    size = fft.next_fast_len(source.size + weights.size)
    sums = fft.ifft(fft.fft(source, size) * fft.fft(weights, size))[: source.size]
    along = np.sqrt(1j / green.wavelength * ends) * np.append(0, sums)
    return np.asarray(np.interp(stops, ends, along))
