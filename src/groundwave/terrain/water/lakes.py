"""Lakes made level, whether the model holds their surface, their bed or nothing."""

import numpy as np

from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.runs import Runs, Track

_FLAT = 0.5  # m
_BANK = 3.0  # m above the level
_SHORE_ERROR = 5000.0  # m, of a built-in lake
_SURFACE_ERROR = 15.0  # m: a flat that lies further below a lake's known level is its bed
_STEEPEST_SHORE = 100.0  # m by which a misplaced shore can lie under water


def level_lakes(
    track: Track, height: Floats, gap: Flags, lake: Flags, sharpen: bool, known: Floats | None
) -> Flags:
    """Level each crossing in place, and return what is lake. NaN stays if nothing tells.

    With `sharpen`, ground that stands clear of the water stays land. Built-in lakes come with
    their `known` levels, and since their shores are rough they also spread to the model's own.
    """
    lake, runs = lake.copy(), Runs(track, lake)
    model = height.copy() if known is None else np.where(gap, np.nan, height)
    starts = np.append(track.starts, height.size)
    for start, count in zip(runs.start[runs.value], runs.count[runs.value], strict=True):
        stop, line = start + count, starts.searchsorted(start, "right")
        sides = [np.arange(start - 1, starts[line - 1] - 1, -1), np.arange(stop, starts[line])]
        shores = np.concatenate([model[side[:1]] for side in sides])
        usual = np.nan if known is None else known[start + count // 2]
        level, is_surface = _level(model[start:stop], shores[~np.isnan(shores)], usual)
        if sharpen:
            lake[start:stop] = ~(model[start:stop] > level + _BANK)
        height[start:stop][lake[start:stop]] = level
        for side in sides if sharpen and known is not None else ():
            near = side[abs(track.distance[side] - track.distance[side[:1]]) < _SHORE_ERROR]
            is_bank = model[near] > level + _FLAT / 2
            is_bank |= (model[near] < level - _FLAT / 2) & (is_surface or level != usual)
            wet = near[: is_bank.argmax()] if is_bank.any() else near[:0]
            lake[wet], height[wet] = True, level
    return lake


def _level(inside: Floats, shores: Floats, usual: float) -> tuple[float, bool]:
    """Return a crossing's level, and whether that is a surface in the model.

    It is if a third of the crossing is flat. Otherwise the lake's usual level serves, unless the
    model puts its shores far below that, and then the lower shore does.
    """
    count, inside = inside.size, np.sort(inside[~np.isnan(inside)])
    is_usual = not (np.isnan(usual) or ((shores < usual - _STEEPEST_SHORE).all() and shores.size))
    if inside.size:
        alike = np.searchsorted(inside, inside + _FLAT, "right") - np.arange(inside.size)
        flat = float(inside[alike.argmax() + alike.max() // 2])
        is_bed = is_usual and flat < usual - _SURFACE_ERROR and (shores > flat + _BANK).any()
        if alike.max() >= max(3, (count if is_usual else inside.size) / 3) and not is_bed:
            return flat, True
    if is_usual:
        return usual, False
    if shores.size:
        return float(shores.min()), False
    return float(inside.max()) if inside.size else np.nan, False
