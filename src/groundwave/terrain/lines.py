"""The surface along one path: all that the terrain gives it, before any ground is laid."""

from collections.abc import Iterator, Sequence
from enum import IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.roughness import hills_along
from groundwave.terrain.runs import Runs, Track
from groundwave.terrain.surface import Surface, SurfaceReader
from groundwave.terrain.water.shores import Shores

CROWDED = 0.25  # of a step: samples that are nearer together would bend the surface


class Mark(IntFlag):
    SEA = 1  # whether or not a lake lies over it
    LAKE = 2
    FILLED = 4  # the height was filled in, not measured
    COUNTED = 8  # not past the path's end


class Ends(NamedTuple):
    azimuth: float  # degrees
    length: float  # m
    height: float  # m, at the far end; NaN on water
    filled: float  # 1 if that was filled in
    land_behind: float  # m from a transmitter that a rough chart has at sea; otherwise 0
    its_error: float  # m


class SurfaceLine(NamedTuple):
    """A path's regular samples, which run on a little past its end, and its shores."""

    ends: Ends
    distance: Floats  # m
    height: NDArray[np.float32]  # m: good to half a millimetre, and half as much to store
    marks: NDArray[np.uint8]
    salt: Floats  # S/m, of built-in lakes; empty if it crosses none that is salt
    seas: Floats  # the rows of `Shores`
    lakes: Floats
    hills: Floats  # the rows of `Siting.hills`


def lines_along(
    track: Track, azimuths: Sequence[float], surface: Surface, waters: SurfaceReader
) -> Iterator[SurfaceLine]:
    """Yield each line of a track, whose path ends at its last counted sample."""
    ends = np.flatnonzero(track.counted & ~np.append(track.counted[1:] & track.joined, False))
    missing = np.isnan(surface.height)
    filled = surface.filled | missing
    on_land = np.where(surface.sea | surface.lake, np.nan, surface.height)
    far_ends = np.array([azimuths, track.distance[ends], on_land[ends], filled[ends]]).T.tolist()
    kept = _regular(track, missing, ends)
    track, surface, filled = track.only(kept), surface.only(kept), filled[kept]
    for line in track.lines() if missing.any() else ():
        surface.height[line] = _bridged(track.distance[line], surface.height[line])

    shores, behind = waters.shores(track, surface), waters.shore_behind(track, surface)
    flags = surface.sea | surface.lake_on_sea, surface.lake, filled, track.counted
    marks = np.packbits(flags, axis=0, bitorder="little")[0]
    hills = hills_along(track, surface.cell, waters.model)
    for line, far_end, unseen in zip(track.lines(), far_ends, hills, strict=True):
        salt = np.empty(0) if surface.salt is None else surface.salt[line]
        yield SurfaceLine(
            Ends._make([*far_end, *behind]),
            track.distance[line],
            surface.height[line].astype(np.float32),
            marks[line],
            salt if salt.any() else salt[:0],
            shores[0].within(line),
            shores[1].within(line),
            unseen,
        )


def joined_shores(parts: Sequence[Floats], starts: Sequence[int]) -> Shores:
    """Return the shores of lines that are put end to end, each starting at one of these samples."""
    moved = [
        rows + np.array([[start], [0], [0]]) for rows, start in zip(parts, starts, strict=True)
    ]
    places, to_water, error = np.concatenate(moved, axis=1)
    return Shores(places, to_water > 0, error)


def _regular(track: Track, missing: Flags, ends: np.ndarray) -> Flags:
    """Return the samples as far as heights are known, less any that only marks a path's end."""
    lines = Runs(track, np.zeros(missing.size, bool))
    gaps = np.cumsum(missing & ~track.counted)
    kept = gaps == lines.spread(gaps[lines.start])
    runs_on = np.append(kept[1:] & track.joined, False)[ends]
    kept[ends[runs_on & track.irregular[ends]]] = False
    # Where nothing lies beyond, the end takes the place of a sample close before it.
    last = ends[~runs_on & (track.distance[ends - 1] > 0)]
    kept[last[track.step[last - 1] < CROWDED * track.step[last - 2]] - 1] = False
    return np.asarray(kept)


def _bridged(distance: Floats, height: Floats) -> Floats:
    """Return heights with the missing ones drawn straight between others, or level past them."""
    known = ~np.isnan(height)
    if not known.any():
        return np.zeros(height.size)
    return np.interp(distance, distance[known], height[known])
