"""Physical constants and the model's limits, in SI units."""

import math

SPEED_OF_LIGHT = 299_792_458.0
VACUUM_PERMITTIVITY = 8.854_187_8128e-12

MIN_FREQUENCY = 10e3
MAX_FREQUENCY = 30e6
MAX_WIND = 50.0  # m/s
MAX_COVER = 5000.0  # m
MAX_TX_HEIGHT = 50.0
MAX_RX_HEIGHT = 10e3
MIN_TOLERANCE = 1e-4
MAX_TOLERANCE = 10.0
MIN_EARTH_RADIUS = 1e6
SHORTEST_PATH, MAX_PATH_LENGTH = 1.0, 10_000e3
MAX_PROFILE_POINTS = 2_000_000
MIN_ELEVATION = -1_000.0
MAX_ELEVATION = 10_000.0


def effective_earth_radius(refractivity: float) -> float:
    """a = 6370 km / (1 − 0.04665 exp(0.005577 Ns)) in m, for Ns in N-units (ITU-R P.368)."""
    return 6370e3 / (1 - 0.04665 * math.exp(0.005577 * refractivity))


METRES_PER_DEGREE = 111_195.0  # of latitude, on average
DEFAULT_EARTH_RADIUS = effective_earth_radius(315.0)


def wavenumber(frequency: float) -> float:
    """k = 2πf/c in rad/m, for f in Hz."""
    return 2 * math.pi * frequency / SPEED_OF_LIGHT


def is_ranging(frequency: float) -> bool:
    """Say whether a frequency in Hz is Loran's or R-Mode's, where the delay matters."""
    return 90e3 <= frequency <= 110e3 or 283.5e3 <= frequency <= 325e3
