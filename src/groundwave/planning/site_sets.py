"""The best set of sites: for the least power at each, or for the best fix."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from groundwave.coverage.fields import Values
from groundwave.physics.positioning import fix_of, sums_of
from groundwave.planning.sets import best_sets
from groundwave.planning.siting import ACCURACIES, AZIMUTH, at_share, weight_for
from groundwave.solver.arrays import Indices, Reals

_MOST_FOR_POWER, _MOST_FOR_A_FIX = 20_000, 1500  # candidates; more are sampled
_TIE_BREAK, _UNSERVED, _NO_FIX = 1e-2, 1e3, 1e9  # the second in dB, and the last in m

# By the name of an accuracy: the `sums_of` the configured stations, for each way that they can be
# on the air together.
Configured = Mapping[str, Sequence[Reals]]


class Shares(NamedTuple):
    """How some sites share the places out. Each place takes the site that is strongest there."""

    lack: Reals  # for each site, the dB that the weakest of its served places is under 0
    weight: Reals  # that each serves, as a share of all


def sets_for_power(levels: Reals, weights: Reals, share: float, count: int) -> list[list[int]]:
    """Return for each size the set whose strongest site needs the least power.

    `levels` are in dB, by candidate and place.
    """
    pool = _sample(len(levels), _MOST_FOR_POWER)
    lacks = np.nan_to_num(-levels[pool], nan=_UNSERVED).astype(np.float32)

    def cost_with(members: Sequence[int]) -> Reals:
        theirs = np.vstack([lacks[list(members)], np.full(weights.size, 2 * _UNSERVED)])
        best, serving = theirs.min(axis=0), theirs.argmin(axis=0)
        least, is_own = np.minimum(lacks, best), lacks < best
        most = at_share(least, weights, share)
        # Between sets that are alike in that, the one with the least power in all is the better.
        spare = np.where(least <= most[:, np.newaxis], least - most[:, np.newaxis], -np.inf)
        parts = (is_own, *(~is_own & (serving == each) for each in range(len(members))))
        total = sum(10 ** (spare.max(axis=1, where=each, initial=-np.inf) / 10) for each in parts)
        return np.asarray(most + _TIE_BREAK * 10 * np.log10(total))

    return [pool[members].tolist() for members, _ in best_sets(cost_with, count)]


def shared_out(levels: Reals, weights: Reals, share: float) -> Shares:
    """Return what each of some sites must do, for a share of the places to be served."""
    lacks = np.nan_to_num(-levels.astype(float), nan=np.inf, posinf=np.inf)
    least, serving = lacks.min(axis=0), lacks.argmin(axis=0)
    is_served = least <= at_share(least[np.newaxis], weights, share)
    own = is_served & (serving == np.arange(len(levels))[:, np.newaxis])
    return Shares(np.where(own, least, -np.inf).max(axis=1), own @ weights / weights.sum())


def sets_for_a_fix(
    values: Values, configured: Configured, weights: Reals, share: float, count: int
) -> list[list[int]]:
    """Return for each size the set that gives the best fix, at the worse of day and night."""
    pool = _sample(len(values[AZIMUTH]), _MOST_FOR_A_FIX)
    own = {name: _sums(values, name, pool) for name in configured}

    def cost_with(members: Sequence[int]) -> Reals:
        costs = []
        for name, sums in own.items():
            together = sums + sums[:, :, list(members)].sum(axis=2, keepdims=True)
            for others in configured[name]:
                fix = fix_of(together + others[:, :, np.newaxis])
                # With no fix yet, the set that is heard by the most is the nearest to one.
                heard = fix.stations_used @ weights / weights.sum()
                metres = at_share(fix.position_accuracy, weights, share)
                costs.append(np.where(np.isinf(metres), _NO_FIX / (1 + heard), metres))
        return np.asarray(np.max(costs, axis=0) + _TIE_BREAK * np.mean(costs, axis=0))

    return [pool[members].tolist() for members, _ in best_sets(cost_with, count)]


def accuracies_of(
    values: Values, members: Indices, configured: Configured, weights: Reals, share: float
) -> dict[str, float]:
    """Return the m that a share of the places get from a set of sites. It is NaN with no fix."""
    found = {}
    for name in (each for each in ACCURACIES if each in configured):
        own = _sums(values, name, members).sum(axis=2)
        worst = np.max([fix_of(own + each).position_accuracy for each in configured[name]], axis=0)
        metres = at_share(worst[np.newaxis], weights, share).item()
        found[name] = metres if np.isfinite(metres) else np.nan
    return found


def _sums(values: Values, name: str, sites: Indices) -> Reals:
    return sums_of(values[AZIMUTH][sites].astype(float), values[weight_for(name)][sites])


def _sample(count: int, most: int) -> Indices:
    return np.sort(np.random.default_rng(0).permutation(count)[:most])
