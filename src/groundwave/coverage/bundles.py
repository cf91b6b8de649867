"""The paths between many places and many others, as siting needs them."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from groundwave.coverage.area import radials_of_fan, values_at_stops
from groundwave.coverage.cells import Scattered
from groundwave.coverage.fans import Fan, Spokes
from groundwave.coverage.polar import PolarSampler
from groundwave.coverage.solutions import in_shadow
from groundwave.paths.pathset import Origin, Site
from groundwave.paths.store import SolvedPaths
from groundwave.solver.arrays import Reals
from groundwave.solver.quantities import delay


def own_paths(place: Site, ends: Scattered) -> Origin:
    azimuths, distances = ends.seen_from(place)
    order = np.arange(azimuths.size + 1)
    return Origin(place, Spokes(azimuths, order[:-1], np.maximum(distances, 1.0), order))


def at_ends(
    origins: Sequence[Origin], ends: Scattered, frequency: float, paths: SolvedPaths
) -> Iterator[Reals]:
    """Yield for each origin the attenuation in dB and the secondary delay in µs, by those two."""
    firsts = accumulate((each.rays.azimuths.size for each in origins), initial=0)
    for (place, rays), first in zip(origins, firsts, strict=False):
        solved = values_at_stops(rays, paths, frequency, first)
        if isinstance(rays, Fan):
            radials = radials_of_fan(rays, frequency, solved).isel(frequency=0)
            sampler = PolarSampler(rays.azimuths, rays.distances, *ends.seen_from(place))
            loss, quality = (
                sampler.values(radials.attenuation.values),
                sampler.flags(radials.quality.values),
            )
            lag = np.radians(sampler.phase(radials.phase_lag.values))
        else:
            records = list(solved)
            loss, lag, quality = (
                np.concatenate([each[name] for each in records])
                for name in ("attenuation", "phase_lag", "quality")
            )
        yield np.where(in_shadow(quality), np.nan, [loss, 1e6 * delay(lag, frequency)])
