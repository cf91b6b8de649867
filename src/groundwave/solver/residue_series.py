"""The residue series for a smooth earth of one ground (Fock; ITU-R P.368).

With ν = (ka/2)^⅓, q = −iνΔ, X = νx/a and y = kz/ν for each antenna,

    A = √(πX/i) Σ exp(−iXtₙ)/(tₙ − q²) · w(tₙ − y₁)/w(tₙ) · w(tₙ − y₂)/w(tₙ)

where w(t) = Ai(t·exp(−2πi/3)) and the tₙ are the roots of w′ = qw.
"""

import numpy as np
from numpy.typing import ArrayLike

from groundwave.solver.arrays import Complexes, Reals

TURN = np.exp(-2j * np.pi / 3)
_DECAY = 22.0  # a term is dropped when it has fallen this many nepers below the first


def estimated_roots(q: ArrayLike, index: ArrayLike) -> Complexes:
    """Return tₙ for n = index + 1 by the asymptotic form of Ai, which is within about 0.1."""
    q, index = np.asarray(q), np.asarray(index)
    phase = 1.5 * np.pi * (index + 0.5) + 0j
    for _ in range(4):
        phase = 1.5 * (np.pi * (index + 0.25) + np.arctan(q / (TURN * phase ** (1 / 3))))
    return np.asarray(-(phase ** (2 / 3)) / TURN)


def roots(q: ArrayLike, index: ArrayLike) -> Complexes:
    """Return tₙ for n = index + 1, by Newton's method."""
    from scipy.special import airy  # slow to import, and short paths never need it

    q, t = np.asarray(q), estimated_roots(q, index)
    for _ in range(4):
        w, slope = airy(t * TURN)[:2]
        t = t - (TURN * slope - q * w) / (t * w - q * TURN * slope)
    return np.asarray(t)


def log_series(q: complex, distances: Reals, heights: tuple[float, float]) -> Complexes:
    """ln A at increasing numerical distances X, with a phase that is continuous between them.

    The terms grow before they fall within the horizon of a high antenna, and their sum is then
    lost to rounding: keep X above 0.9(√y₁ + √y₂).
    """
    from scipy.special import airye

    largest = 3 + (_DECAY + 2 * sum(heights) ** 2 / distances[0]) / (
        np.sin(np.pi / 3) * distances[0]
    )
    t = roots(q, np.arange(int(largest**1.5 / (1.5 * np.pi)) + 2))

    def log_w(t: Complexes) -> Complexes:
        z = t * TURN
        return np.asarray(np.log(airye(z)[0]) - 2 / 3 * z * np.sqrt(z))

    log_terms = -np.log(t - q**2)
    for height in filter(None, heights):
        # Where q is large w(tₙ) is nearly 0, and w′(tₙ)/q gives it without cancellation.
        z = t * TURN
        at_root = np.log(TURN * airye(z)[1] / q) - 2 / 3 * z * np.sqrt(z)
        log_terms += log_w(t - height) - (at_root if abs(q) > 1 else log_w(t))

    total = np.zeros(distances.size, dtype=complex)
    relative, decay = log_terms - log_terms[0], -1j * (t - t[0])
    with np.errstate(divide="ignore"):
        counts = np.searchsorted(distances, (_DECAY + relative.real) / np.abs(decay.real))
    for term in np.flatnonzero(counts):
        total[: counts[term]] += np.exp(relative[term] + decay[term] * distances[: counts[term]])
    first = 0.5 * np.log(np.pi * distances / 1j) + log_terms[0] - 1j * t[0] * distances
    return np.asarray(first + np.log(np.abs(total)) + 1j * np.unwrap(np.angle(total)))
