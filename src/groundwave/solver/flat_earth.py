"""Sommerfeld's attenuation function over a plane of one ground."""

import numpy as np
from numpy.typing import ArrayLike

from groundwave.solver.arrays import Complexes, Reals


def sommerfeld(
    k: float | Reals, impedance: complex | Complexes, d: ArrayLike, slope: ArrayLike = 0.0
) -> Complexes:
    """W = 1 − i√π rΔ·w(−r(Δ − s)), with r = exp(−iπ/4)√(kd/2) and w the Faddeeva function.

    For a point on the plane at a distance d in m from a source, whose ray arrives with the slope
    s: negative from a source above the plane. k is in rad/m (Ott 1971).
    """
    from scipy.special import wofz  # slow to import, and most paths never need it

    r = np.exp(-0.25j * np.pi) * np.sqrt(k * np.asarray(d) / 2)
    faddeeva = wofz(-r * (impedance - np.asarray(slope)))
    return np.asarray(1 - 1j * np.sqrt(np.pi) * r * impedance * faddeeva)


def two_rays(
    k: float, impedance: complex, d: ArrayLike, tx_height: ArrayLike, rx_height: ArrayLike
) -> Complexes:
    """f = ½[1 + (2W − 1)·exp(−2ikz₁z₂/d)] between raised antennas, referred to the direct ray.

    W is taken at the slope −(z₁ + z₂)/d of the reflected ray. Lengths are in m (Norton 1937).
    """
    d, z1, z2 = np.asarray(d), np.asarray(tx_height), np.asarray(rx_height)
    reflected = 2 * sommerfeld(k, impedance, d, -(z1 + z2) / d) - 1
    return np.asarray((1 + reflected * np.exp(-2j * k * z1 * z2 / d)) / 2)
