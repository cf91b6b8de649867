"""The ground's bounds: a path solved again on poorer and on better land, and the band they make."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwave.solver import quantities
from groundwave.solver.arrays import Reals
from groundwave.solver.ground import section_starts
from groundwave.solver.profile import Profile, sited, siting_of

POORER, BETTER = -1, 1
SIDES = POORER, BETTER
BEST_LAND = 0.9  # S/m; any more would pass for water

# By the name of a bound, how far it lies from the variable that it bounds, in that one's unit.
Band = Mapping[str, NDArray[Any]]


def in_runs(values: Reals) -> Reals:
    """Return rows of the sample at which each run of one value starts, and of that value."""
    starts = section_starts(values)
    return np.array([starts, values[starts]])


def at_bound(profile: Profile, uncertainty: Reals, side: int) -> Profile:
    """Return a profile with σ·exp(side·uncertainty). `uncertainty` is as `in_runs` gives it."""
    lengths = np.diff(uncertainty[0], append=profile.distance.size).astype(int)
    scaled = profile.conductivity * np.exp(side * np.repeat(uncertainty[1], lengths))
    scaled = np.minimum(scaled, np.maximum(profile.conductivity, BEST_LAND))
    columns = profile.distance, profile.elevation, scaled, profile.permittivity
    return sited(Profile(*columns, cover=profile.cover), siting_of(profile))


def band_of(own: Any, others: Sequence[Any], frequency: float) -> Band:
    """Return the least and greatest of some solutions, less the first.

    Each begins with its attenuation in dB and its phase lag in rad. The frequency is in Hz.
    """
    level, lag = (np.array([each[n] for each in (own, *others)], float) - own[n] for n in (0, 1))
    delay = 1e6 * quantities.delay(lag, frequency)
    return {
        "field_strength_low": level.min(axis=0),
        "field_strength_high": level.max(axis=0),
        "asf_low": delay.min(axis=0),
        "asf_high": delay.max(axis=0),
    }
