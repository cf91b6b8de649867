"""Whether two contours clear each other, and the most that the station may radiate for that."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

from groundwave.config.transmitters import Transmitter
from groundwave.planning.neighbours import Case, Neighbours, at_greatest
from groundwave.planning.reach import Outline, Reach, on_plane
from groundwave.solver.arrays import Mask, Reals
from groundwave.solver.quantities import MONOPOLE_FIELD
from groundwave.terrain.geodesy import destination, polar
from groundwave.variables import decibels

ROUNDING = 1e-6  # of a field, so that a proposal that equals the licence is no worse than it
_LATTICE = 150  # points across, at which the sea is looked for
_LEAST_POWER = 1e-3  # W
_ON_THE_CONTOUR = 1.001  # times its level
_SURELY_SMALLER = 0.99  # times the present area, since the land in each is only sampled

SeaFinder = Callable[[Reals, Reals], Mask]  # from latitudes and longitudes


class Overlap(NamedTuple):
    """How one of the station's contours meets a neighbour's. Lengths are in m, and areas in m²."""

    outline: Outline  # the station's
    clearance: float
    counted: float
    exempt: float  # on the sea


class Finding(NamedTuple):
    """What one case comes to. Outlines are about the station."""

    case: Case
    proposed: Overlap | None = None  # none if they are surely far apart
    theirs: Outline | None = None
    present: Overlap | None = None
    most_power: float = math.inf  # W; inf if even the greatest that is considered is clear
    permitted: Reals = np.full(360, np.inf)  # V/m at 1 km, by whole degrees of azimuth

    @property
    def clearance(self) -> float:
        return self.proposed.clearance if self.proposed else self.case.sure_clearance


def judged(
    study: Neighbours,
    case: Case,
    own: Reach,
    theirs: Reach,
    present: Reach | None,
    is_sea: SeaFinder,
) -> Finding:
    """`present` is that of the station as it now is, if the same pair of contours binds it."""
    centre, site, level = study.own.place, study.own, case.pair.own
    other, greatest = theirs.outline(case.pair.theirs, centre), at_greatest(site, study.settings)

    def on_land(points: Reals) -> Reals:
        if not (study.settings.sea_is_exempt and points.size):
            return points
        return points[~is_sea(*destination(*centre, *polar_of(points)))]

    def overlap(reach: Reach) -> tuple[Overlap, Reals]:
        mine = reach.outline(level, centre)
        inside = lattice(both := mine.polygon.intersection(other.polygon))
        land = len(counted := on_land(inside)) / max(len(inside), 1)
        clearance = _clearance(mine.polygon, other.polygon)
        return Overlap(mine, clearance, land * both.area, (1 - land) * both.area), counted

    (proposed, inside), before = overlap(own), overlap(present)[0] if present else None
    # The field never rises outward, so it is highest on the nearest land within their contour.
    rim = shapely.get_coordinates(other.polygon.segmentize(other.polygon.length / 3000))
    at_stake = own.outline(level, centre, greatest).polygon.intersection(other.polygon)
    edge = shapely.get_coordinates(before.outline.polygon) if before else np.empty((0, 2))
    edge = np.vstack([edge, np.zeros((1, 2))])
    edge = edge[shapely.contains_xy(other.polygon, *edge.T)]
    points = np.vstack([on_land(np.vstack([rim, lattice(at_stake), edge])), inside])
    azimuth, distance = polar_of(points)
    allowed = MONOPOLE_FIELD * 10 ** ((decibels(level) - own.per_kilowatt(azimuth, distance)) / 20)
    deepest = allowed
    if present and before and before.clearance < 0:
        ratios = _over_level(present, level, destination(*centre, azimuth, distance))
        is_within = other.polygon.contains(shapely.Point(on_plane(centre, *present.site.place)))
        allowed, deepest = _with_present(allowed, ratios, is_within)
    permitted = np.full(360, np.inf)
    np.minimum.at(permitted, np.rint(azimuth).astype(int) % 360, allowed)

    def is_clear(trial: Transmitter) -> bool:
        fields = MONOPOLE_FIELD * np.sqrt(trial.radiated_power(azimuth, own.frequency) / 1e3)
        if (fields <= allowed).all():
            return True
        if not (before and before.counted and (fields <= deepest).all()):
            return False
        # An overlap may move, if it shrinks.
        area = own.outline(level, centre, trial).polygon.intersection(other.polygon).area
        land = proposed.counted / (proposed.counted + proposed.exempt) if proposed.counted else 1.0
        return bool(land * area <= _SURELY_SMALLER * before.counted)

    return Finding(case, proposed, other, before, most_power(greatest, is_clear, site), permitted)


def _over_level(reach: Reach, level: float, places: tuple[Reals, ...]) -> Reals:
    """Return a station's field at some places, over a level in V/m."""
    azimuth, distance = polar(*reach.site.place, *places)
    gain = reach.site.radiated_power(azimuth, reach.frequency) / 1e3
    return np.asarray(
        10 ** ((reach.per_kilowatt(azimuth, distance) - decibels(level)) / 20) * gain**0.5
    )


def _with_present(allowed: Reals, ratios: Reals, is_within: bool) -> tuple[Reals, Reals]:
    """Return the V/m at 1 km that keep an overlap where it is, and those that keep it as shallow.

    `ratios` are the present field over the contour's level. The overlap's depth is the greatest of
    them, unless the station stands within the other's contour, where there is no greatest.
    """
    depth = np.inf if is_within else ratios.max(initial=1.0) * (1 + ROUNDING)
    deepest = np.full(allowed.size, np.inf) if is_within else allowed * depth
    stays = allowed * np.maximum(ratios.clip(max=_ON_THE_CONTOUR) * (1 + ROUNDING), 1)
    return np.where(ratios > _ON_THE_CONTOUR, deepest, stays), deepest


def most_power(
    greatest: Transmitter, is_clear: Callable[[Transmitter], bool], site: Transmitter | None = None
) -> float:
    """Return the most W that are clear. It is sought, since Q does not fall below 1 kW.

    The search starts from any configured `site`, so that it agrees with the verdict on that.
    """
    if is_clear(greatest):
        return math.inf
    low, high = _LEAST_POWER, greatest.power
    if site:
        low, high = (site.power, high) if is_clear(site) else (low, site.power)
    while high > 1.0001 * low:
        middle = math.sqrt(low * high)
        low, high = (
            (middle, high) if is_clear(greatest.scaled(middle / greatest.power)) else (low, middle)
        )
    return 0.0 if low == _LEAST_POWER else low


def _clearance(first: Any, second: Any) -> float:
    """Return the gap between two polygons, or less than 0 by the depth of their overlap."""
    if not first.intersects(second):
        return float(first.distance(second))
    depths = [0.0]
    for one, other in ((first, second), (second, first)):
        corners = shapely.get_coordinates(one)
        inside = shapely.points(corners[shapely.contains_xy(other, *corners.T)])
        depths.append(shapely.distance(inside, other.boundary).max(initial=0))
    return -float(max(depths))


def lattice(shape: Any, across: int = _LATTICE) -> Reals:
    """Return points evenly through a shape, and at least one if it has any area."""
    if not shape.area:
        return np.empty((0, 2))
    ends = np.reshape(shape.bounds, (2, 2)).T
    x, y = np.meshgrid(*(np.linspace(low, high, across) for low, high in ends))
    points = np.column_stack([x.ravel(), y.ravel()])[shapely.contains_xy(shape, x, y).ravel()]
    return points if points.size else shapely.get_coordinates(shape.representative_point())


def polar_of(points: Reals) -> tuple[Reals, Reals]:
    """Return the azimuths in degrees and the distances of points east and north of a centre."""
    return np.degrees(np.arctan2(*points.T)) % 360, np.hypot(*points.T)
