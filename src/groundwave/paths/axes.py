"""Where paths run, and where along them results are stored."""

import math

import numpy as np
from numpy.typing import NDArray

NamedPlace = tuple[str, float, float]  # with its latitude and its longitude


def radial_azimuths(count: int) -> NDArray[np.float64]:
    """Degrees clockwise from true north."""
    return np.arange(count) * 360.0 / count


def stored_distances(range_: float, spacing: float, start: float = 0.0) -> NDArray[np.float64]:
    """Return distances from `start` to the range in m. The last step may be the shorter."""
    steps = max(1, math.ceil((range_ - start) / spacing - 1e-3))
    return np.append(start + np.arange(steps) * spacing, range_)
