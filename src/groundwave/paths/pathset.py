"""Any set of paths that is extracted and solved together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Protocol, Self

import numpy as np

from groundwave.paths.axes import NamedPlace, radial_azimuths
from groundwave.solver.arrays import Indices, Reals
from groundwave.solver.constants import MAX_PATH_LENGTH, SHORTEST_PATH
from groundwave.terrain.geodesy import polar

Site = tuple[float, float]  # a latitude and a longitude

MOVE_RECEIVER = "move or remove the receiver"
MOVE_AREA = "move the area"


class Rays(Protocol):
    """Geodesics that leave one place."""

    @property
    def azimuths(self) -> Reals:
        """Their directions, in degrees from true north."""

    @property
    def lengths(self) -> Reals:
        """Their lengths in m."""

    def stops(self, index: int) -> Reals:
        """Return the distances in m at which one of them is solved, if it has any of its own."""


class PlainRays(NamedTuple):
    """Rays with no stops of their own."""

    azimuths: Reals
    lengths: Reals

    def stops(self, index: int) -> Reals:
        return np.empty(0)


class Origin(NamedTuple):
    place: Site
    rays: Rays


@dataclass(frozen=True)
class PathSet:
    """Paths from one place or from several. They are numbered from 0, one origin after another.

    Attributes
    ----------
    where
        Words that begin a warning about them, such as "on the way to the area, ".
    cure
        How the user can keep them clear of land that has no heights.
    receivers
        The name at the end of each path, if they go to receivers. Each such path is read by
        itself, so that it neither changes nor fails with another.
    """

    origins: Sequence[Origin]
    where: str = ""
    cure: str = "shorten the range"
    receivers: Sequence[str] = ()

    @classmethod
    def radials(cls, site: Site, count: int, range_: float) -> Self:
        return cls([Origin(site, PlainRays(radial_azimuths(count), np.full(count, range_)))])

    @classmethod
    def to_receivers(cls, site: Site, places: Sequence[NamedPlace]) -> Self:
        names, latitudes, longitudes = zip(*places, strict=True)
        rays = PlainRays(*polar(*site, latitudes, longitudes))
        return cls([Origin(site, rays)], "on the paths to receivers, ", MOVE_RECEIVER, names)

    @cached_property
    def firsts(self) -> list[int]:
        """The number of each origin's first path, and then the count of all."""
        return [0, *accumulate(each.rays.azimuths.size for each in self.origins)]

    @cached_property
    def azimuths(self) -> Reals:
        return np.concatenate([each.rays.azimuths for each in self.origins]) % 360

    @cached_property
    def lengths(self) -> Reals:
        return np.concatenate([each.rays.lengths for each in self.origins])

    def origin_of(self, path: int) -> int:
        return int(np.searchsorted(self.firsts, path, "right")) - 1

    def stops(self, path: int) -> Reals:
        origin = self.origin_of(path)
        return self.origins[origin].rays.stops(path - self.firsts[origin])

    def usable(self, origin: int = 0) -> Indices:
        """Return an origin's paths, in an order in which neighbours cross the same tiles.

        A receiver that lies at the antenna, or beyond the solver's reach, has none.
        """
        paths = np.arange(*self.firsts[origin : origin + 2])
        if not self.receivers:
            return paths
        paths = np.lexsort((self.lengths, self.azimuths))
        lengths = self.lengths[paths]
        return paths[(lengths >= SHORTEST_PATH) & (lengths <= MAX_PATH_LENGTH)]
