"""What several stations give together. Only those on the air together count, at the worst time."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from groundwave.config.schedules import on_air_together
from groundwave.config.service import DETECTION, Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Points
from groundwave.coverage.fields import Values
from groundwave.paths.pathset import Site
from groundwave.service.interference import Reader
from groundwave.solver.arrays import Mask, Reals
from groundwave.terrain.geodesy import polar


def radar_overlap(
    points: Points, transmitters: Sequence[Transmitter], read: Reader, service: Service
) -> Values:
    """Count the radars that see each point, and find the best angle at which two cross there.

    A current's two components need two bearings, at best 90° apart. One site counts once.
    """
    assert service.radar
    level, found = min(service.radar.contours, default=DETECTION), []
    for time in on_air_together(transmitters):
        sees: dict[Site, Mask] = {}
        for index in sorted(time):
            site = transmitters[index]
            for frequency in site.frequencies:
                if (ratio := read(index, frequency, "echo_to_noise")) is not None:
                    sees[site.place] = (ratio >= level) | sees.get(site.place, False)
        count, best = np.zeros(points.shape, np.int16), np.full(points.shape, np.nan)
        bearings = []
        for place, seen in sees.items():
            if seen.any():
                count += seen
                bearings.append(np.where(seen, polar(*points.places, *place)[0], np.nan))
        for first, second in combinations(bearings, 2):
            best = np.fmax(best, 90 - np.abs((first - second) % 180 - 90))
        found.append({"radar_count": count, "crossing_angle": best})
    worth = (f["radar_count"] + np.nan_to_num(f["crossing_angle"]) / 100 for f in found)
    return at_worst(found, [-each for each in worth])


def at_worst(times: Sequence[Values], badness: Sequence[Reals]) -> Values:
    worst = np.argmax(badness, axis=0)[np.newaxis]
    return {
        name: np.take_along_axis(np.array([each[name] for each in times]), worst, 0)[0]
        for name in times[0]
    }
