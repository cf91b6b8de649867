"""Deep shadow, where the radials' values are only a rough guide and must not pass as signal."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from groundwave.solver.quality import Quality


def in_shadow(quality: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return quality & int(Quality.DEEP_SHADOW) > 0


def outside_shadow(results: xr.Dataset, name: str) -> NDArray[np.floating]:
    """Return a variable's values, with NaN in deep shadow."""
    return np.where(in_shadow(results.quality.values), np.nan, results[name].values)
