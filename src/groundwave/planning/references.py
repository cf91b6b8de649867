"""The choice of the reference stations that leave the least error at some places."""

from collections.abc import Sequence

import numpy as np

from groundwave.physics.positioning import drift_of_fix
from groundwave.planning.sets import best_sets
from groundwave.service.drift import Drift
from groundwave.solver.arrays import Indices, Reals
from groundwave.terrain.geodesy import polar

MOST_TARGETS = 100
_SPREAD_CANDIDATES, _PIECES = 100, 32


def thinned(places: Indices, most: int) -> Indices:
    return places[np.linspace(0, places.size - 1, min(places.size, most)).round().astype(int)]


def choose_references(
    drift: Drift, candidates: Indices, targets: Indices, ranges: tuple[Reals, Reals], count: int
) -> list[int]:
    """Return the places that give the least mean square error, when each target takes its nearest.

    `ranges` are the azimuths and the weights of the fix, by site and target.
    """

    def apart(place: int, others: Indices) -> Reals:
        return polar(*drift.places[:, place], *drift.places[:, others])[1]

    nearest = [candidates[apart(each, candidates).argmin()] for each in targets.tolist()]
    candidates = np.union1d(nearest, thinned(candidates, _SPREAD_CANDIDATES))
    own = drift.between(targets, targets, _PIECES)
    errors = np.array(
        [
            drift_of_fix(
                *ranges, drift.corrected(targets, np.full(targets.size, each), own, _PIECES)
            )
            for each in candidates.tolist()
        ]
    )
    errors = np.nan_to_num(errors)  # a target with no fix has none with any of them
    distances = np.array([apart(each, targets) for each in candidates.tolist()])

    def cost_with(members: Sequence[int]) -> Reals:
        if not members:
            return np.asarray(errors.mean(axis=1))
        serving = (
            np.array(members)[distances[list(members)].argmin(axis=0)],
            np.arange(targets.size),
        )
        return np.asarray(np.where(distances < distances[serving], errors, errors[serving]).mean(1))

    return sorted(candidates[best_sets(cost_with, count)[-1][0]].tolist())
