"""The stored solutions at the ends of the paths to receivers."""

import json
from collections.abc import Mapping

import numpy as np

from groundwave.paths.bounds import Band, band_of
from groundwave.paths.solving import PointSolution
from groundwave.paths.store import Solutions, SolvedPaths
from groundwave.solver.quality import Quality


def stored_points(paths: SolvedPaths, frequency: float) -> dict[int, PointSolution]:
    """Return the solution for each receiver that has a path, by its number.

    A point is flagged if any of its path was filled in, since no neighbours will show that.
    """
    points = {}
    for number, entry in paths.profiles.entries.items():
        point = PointSolution(*json.loads(paths.solutions[frequency].content(number)))
        filled = Quality.FILLED_TERRAIN.value * entry.is_filled
        points[number] = point._replace(quality=point.quality | filled)
    return points


def stored_band(
    points: Mapping[int, PointSolution], count: int, solutions: Solutions, frequency: float
) -> Band:
    """Return the band at each of so many receivers, given the solutions of those with a path."""
    bands = [
        band_of(
            np.array(points.get(number, PointSolution())[:2], np.float32)[:, np.newaxis],
            solutions.at_bounds(number),
            frequency,
        )
        for number in range(count)
    ]
    return {name: np.concatenate([each[name] for each in bands]) for name in bands[0]}
