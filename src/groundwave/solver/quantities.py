"""From attenuation and phase to what users read, in the conventions of ITU-R P.368."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A short monopole radiating 1 kW over a perfect conductor gives 299.85 mV/m at 1 km.
MONOPOLE_FIELD_DB = 109.538
MONOPOLE_FIELD = 1e-6 * 10 ** (MONOPOLE_FIELD_DB / 20)  # V/m


def field_strength(
    attenuation: ArrayLike, distance: ArrayLike, power: ArrayLike = 1e3
) -> NDArray[np.float64]:
    """E = 109.538 + 10 log₁₀(P/1 kW) − 20 log₁₀(x/1 km) + attenuation, in dB(µV/m).

    Attenuation in dB, distance in m, radiated power in W. Spreading is held at its value
    for 1 m nearer than that, so that the antenna's own position has a finite field.
    """
    spreading = 20 * np.log10(np.maximum(np.asarray(distance, dtype=float), 1.0) / 1e3)
    gain = 10 * np.log10(np.asarray(power, dtype=float) / 1e3)
    return np.asarray(MONOPOLE_FIELD_DB + gain - spreading + np.asarray(attenuation))


def basic_loss(
    attenuation: ArrayLike, distance: ArrayLike, frequency: ArrayLike
) -> NDArray[np.float64]:
    """Lb = 141.986 + 20 log₁₀(f/1 MHz) − E(1 kW), in dB. Distance in m, frequency in Hz."""
    megahertz = np.asarray(frequency, dtype=float) / 1e6
    return np.asarray(141.986 + 20 * np.log10(megahertz) - field_strength(attenuation, distance))


def delay(phase_lag: ArrayLike, frequency: ArrayLike) -> NDArray[np.float64]:
    """t = φ/ω in s, for a phase lag in rad and a frequency in Hz."""
    return np.asarray(np.asarray(phase_lag) / (2 * np.pi * np.asarray(frequency, dtype=float)))
