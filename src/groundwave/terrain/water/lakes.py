"""Lakes made level, whether the model holds their surface, their bed or nothing."""

import numpy as np

from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.runs import Runs, Track

_FLAT = 0.5  # m
_BANK = 3.0  # m above the level


def level_lakes(track: Track, height: Floats, lake: Flags, sharpen: bool) -> Flags:
    """Levels each crossing in place, and returns what remains lake. NaN stays if nothing tells.

    With `sharpen`, ground that stands clear of the water stays land.
    """
    lake = lake.copy()
    runs = Runs(track, lake)
    for start, count in zip(runs.start[runs.value], runs.count[runs.value], strict=True):
        stop = start + count
        shores = [start - 1] if track.distance[start] > 0 else []
        shores += [stop] if stop < height.size and track.distance[stop] > 0 else []
        level = _level(height[start:stop], height[shores])
        if sharpen:
            lake[start:stop] = ~(height[start:stop] > level + _BANK)
        height[start:stop][lake[start:stop]] = level
    return lake


def _level(inside: Floats, shores: Floats) -> float:
    """Return the surface, if a third of the crossing is flat; otherwise the lower shore."""
    inside, shores = inside[~np.isnan(inside)], shores[~np.isnan(shores)]
    if inside.size:
        ordered = np.sort(inside)
        alike = np.searchsorted(ordered, ordered + _FLAT, "right") - np.arange(ordered.size)
        if alike.max() >= max(3, inside.size / 3):
            return float(ordered[alike.argmax() + alike.max() // 2])
    if shores.size:
        return float(shores.min())
    return float(inside.max()) if inside.size else np.nan
