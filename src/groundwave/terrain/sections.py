"""Surfaces made into profiles, with a further sample on each edge of the ground.

The surface is drawn through the regular samples and the shores alone. So neither a ground layer
nor the place where a path ends changes the hills, and a receiver sees what its radial does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundwave.solver.ground import is_water, section_starts
from groundwave.solver.profile import Profile, Siting, sited
from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.edges import just_after
from groundwave.terrain.geodesy import Geodesic
from groundwave.terrain.ground.reader import GroundReader, Grounds
from groundwave.terrain.lines import CROWDED, Ends, Mark, SurfaceLine, joined_shores
from groundwave.terrain.runs import SAME_PLACE, Track
from groundwave.terrain.water.shores import Shores

_KNOTS_BEYOND = 8  # a spline forgets its end by a factor of 3.7 at each knot
_GENTLE = 0.3  # a slope that a shore may always have
_STEEPEST_AT_SITE = 0.5


@dataclass(frozen=True)
class TerrainProfile:
    profile: Profile
    water: Flags  # sea or lake
    filled: Flags  # the height was filled in, not measured
    credits: list[str] = field(default_factory=list)  # on the last profile of an extraction
    uncertainty: Floats | None = None  # as in `Grounds`


class _Samples(NamedTuple):
    distance: Floats  # m
    height: Floats  # m; NaN where it is to lie between the knots on either side
    water: Flags
    filled: Flags
    shore_error: Floats  # m, where a shore lies here


class _Joined(NamedTuple):
    """Lines end to end, so that all are worked on at once."""

    track: Track
    height: Floats
    marks: NDArray[np.uint8]
    salt: Floats | None
    seas: Shores
    lakes: Shores

    def marked(self, mark: Mark) -> Flags:
        return self.marks & mark.value > 0


def profiles_over(
    lines: Sequence[SurfaceLine], site: tuple[float, float], land: GroundReader
) -> Iterator[TerrainProfile]:
    """Yield the profile of each surface that starts at a site, with a ground laid on it."""
    samples, grounds = _with_edges(_joined(lines, site if land.needs_places else None), land)
    edges = np.flatnonzero(np.diff(samples.distance, prepend=np.inf, append=-np.inf) < 0)
    for (ends, *_, hills), part in zip(lines, map(slice, edges[:-1], edges[1:]), strict=True):
        own = _Samples._make(each[part] for each in samples)
        shores = _shores(own, grounds.constants[:2, part], ends, land)
        yield _profile(own, grounds.at(part), shores, ends, hills)


def _joined(lines: Sequence[SurfaceLine], site: tuple[float, float] | None) -> _Joined:
    """With no `site`, positions are not wanted, and are left at 0."""
    ends, distances, heights, marks, salts, seas, lakes, _ = zip(*lines, strict=True)
    distance, marked = np.concatenate(distances), np.concatenate(marks)
    places = np.zeros((2, distance.size))
    if site:
        pairs = zip(ends, distances, strict=True)
        places = np.hstack([Geodesic.past(*site, end.azimuth, x[-1]).at(x) for end, x in pairs])
    track, salt = Track.of(places[0], places[1], distance, marked & Mark.COUNTED.value > 0), None
    if any(each.size for each in salts):
        salt = np.concatenate(
            [s if s.size else 0 * x for s, x in zip(salts, distances, strict=True)]
        )
    shores = (joined_shores(each, track.starts.tolist()) for each in (seas, lakes))
    return _Joined(track, np.concatenate(heights, dtype=float), marked, salt, *shores)


def _with_edges(surface: _Joined, land: GroundReader) -> tuple[_Samples, Grounds]:
    """Return the samples and those on edges, with the ground that follows each."""
    track, seas, lakes = surface.track, surface.seas, surface.lakes
    was_water = surface.marked(Mark.SEA | Mark.LAKE)
    exact = np.concatenate([seas.places, lakes.places, land.crossings(track)])
    cuts = np.unique(np.append(exact, land.further_samples(track, was_water)))
    regular, after = np.arange(track.distance.size, dtype=float), cuts.astype(np.intp) + 1
    places = np.insert(regular, after, cuts)
    is_exact = np.insert(np.zeros(regular.size, bool), after, np.isin(cuts, exact))
    probes = np.where(is_exact, just_after(places), places)
    sample, next_sample = places.astype(np.intp), np.ceil(places).astype(np.intp)
    lake = lakes.water_at(places, surface.marked(Mark.LAKE))
    sea = seas.water_at(places, surface.marked(Mark.SEA)) & ~lake
    salt = (
        None
        if surface.salt is None
        else np.maximum(surface.salt[sample], surface.salt[next_sample])
    )
    fine = track.through(places, probes)
    grounds = land.read(fine, np.interp(places, regular, surface.height), sea, lake, salt)

    water, error = sea | lake, np.zeros(places.size)
    for shores in (seas, lakes):
        error[places.searchsorted(shores.places)] = shores.error
    height = _knots(track, surface.height, places, sea, water)
    filled = surface.marked(Mark.FILLED)[np.where(water == was_water[sample], sample, next_sample)]
    samples = _Samples(fine.distance, height, water, filled, error)

    # A raster's edge is worth finding only if it has outlived the merging of patches.
    changed = (grounds.constants[:, 1:] != grounds.constants[:, :-1]).any(axis=0) & fine.joined
    changed = np.append(False, changed | (water[1:] != water[:-1]))
    late = np.flatnonzero(changed & ~is_exact & ~water & ~np.roll(water, 1))
    edges = land.edges(track, probes[late - 1], places[late])
    late, edges = late[edges < places[late]], edges[edges < places[late]]
    source = np.insert(np.arange(places.size), late, late)
    moved, changed[late] = late + np.arange(late.size), False
    samples = _Samples._make(each[source] for each in samples)
    samples.distance[moved] = np.interp(edges, regular, track.distance)
    samples.height[moved] = np.nan
    kept = ((places == sample) | changed)[source]
    kept[moved] = True
    kept_samples = _Samples._make(each[kept] for each in samples)
    return kept_samples, grounds.at(source[kept])


def _knots(track: Track, heights: Floats, places: Floats, sea: Flags, water: Flags) -> Floats:
    """Return the heights through which the surface is drawn, with the water level up to its shore.

    Land that a chart's shore cuts short rises no faster than it did from sample to sample.
    """
    at = np.flatnonzero(places % 1 == 0)
    height = np.full(places.size, np.nan)
    height[at] = heights
    shore = np.flatnonzero((water[1:] != water[:-1]) & (places[1:] % 1 > 0)) + 1
    first, to_water = places[shore].astype(np.intp), water[shore]
    wet, dry = first + to_water, first + ~to_water
    lower = np.minimum(heights[wet], heights[dry])
    level = np.where(water[at[wet]], heights[wet], lower)
    level[sea[shore] | sea[shore - 1]] = 0.0
    inland, step = np.abs(places[shore] - dry), track.step[first]  # in steps, and in m
    rise = heights[dry] - level
    # The transmitter keeps its height, so the slope below one on a cliff runs on into the water.
    at_site = track.distance[first] == 0
    drop = np.abs(heights[first] - level) / (places[shore] - first) / step
    fits = ~at_site | (drop <= _STEEPEST_AT_SITE)

    most = inland * np.maximum(np.abs(rise), _GENTLE * step)
    cut = np.flatnonzero(fits & (np.abs(rise) > most) & ~water[at[dry]] & (track.distance[dry] > 0))
    cut = cut[np.argsort(-inland[cut])]  # the nearest shore has the last word
    height[at[dry[cut]]] = (level + np.sign(rise) * most)[cut]
    is_end = (track.distance == 0) | ~np.append(track.joined, False)
    for beside, apart in ((dry, inland), (wet, 1 - inland)):
        height[at[beside[fits & (apart < CROWDED) & ~is_end[beside]]]] = np.nan
    height[shore[fits]] = level[fits]
    return height


def _shores(samples: _Samples, ground: Floats, ends: Ends, land: GroundReader) -> Floats:
    """Return the rows of `Siting.shores`."""
    at = np.flatnonzero(samples.water[1:] != samples.water[:-1]) + 1
    rows = np.vstack(
        [samples.distance[at], samples.shore_error[at], ground[:, at - 1], ground[:, at]]
    )
    if ends.land_behind:
        rows = np.column_stack(
            [[-ends.land_behind, ends.its_error, *land.default, *ground[:, 0]], rows]
        )
    return rows.T if rows[1].any() else rows.T[:0]


def _profile(
    samples: _Samples, grounds: Grounds, shores: Floats, ends: Ends, hills: Floats
) -> TerrainProfile:
    distance, length = samples.distance, ends.length
    heights = samples.height.astype(np.float32)
    # Of samples that all but coincide, the first gives the place and the last the ground.
    first = np.flatnonzero(np.diff(distance, prepend=-np.inf) >= SAME_PLACE)
    last = np.append(first[1:], distance.size) - 1
    distance, heights = distance[first], np.fmax.reduceat(heights, first)
    is_knot, filled = ~np.isnan(heights), samples.filled[last]
    ground, water, wind, uncertainty = grounds.at(last)

    count = max(int(distance.searchsorted(length - SAME_PLACE)), 1)
    is_on_sample = count < distance.size and distance[count] <= length + SAME_PLACE
    beyond = np.flatnonzero(is_knot[count + is_on_sample :])[:_KNOTS_BEYOND] + count + is_on_sample
    source = np.append(np.arange(count), count - 1 + is_on_sample)
    own = np.append(distance[:count], length)
    knots = np.append(is_knot[:count], is_on_sample and is_knot[count])
    elevation = np.interp(own, distance[is_knot], heights[is_knot])
    if (
        not knots[-1]
        and not np.isnan(ends.height)
        and not water[max(count - 2, 0) : count + 2].any()
    ):
        elevation[-1] = ends.height
    elevation[knots] = heights[source[knots]]
    onward = np.array([distance[beyond], heights[beyond], is_water(*ground[:2, beyond])])
    conductivity, permittivity, *cover = ground[:, source]
    profile = Profile(
        own, elevation.astype(np.float32), conductivity, permittivity, cover=cover or None
    )
    winds = np.empty((2, 0))
    if wind is not None and wind.any():
        winds = np.array([own, wind[source]])[:, section_starts(wind[source])]
    hills = hills[:, hills[0] < length - SAME_PLACE]
    return TerrainProfile(
        sited(profile, Siting(np.flatnonzero(~knots), onward, shores, winds, hills)),
        water[source],
        np.append(filled[:count], ends.filled > 0),
        uncertainty=None if uncertainty is None else uncertainty[source],
    )
