"""Time the functions of `groundwave.physics`, on one core: python -m benchmarks.formulas

Each point has its own distance, frequency and ground. LFMF is called from Python, once for each.
"""

import os
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from benchmarks.solver import in_turn, peak_megabytes
from groundwave import physics

POINTS = 2000


def scattered(count: int, is_far: bool = False) -> list[Any]:
    """Return distances to 1000 km, even in their logarithm or far, and frequencies and grounds."""
    random = np.random.default_rng(7)
    distance = random.uniform(1e3, 1e6, count) if is_far else 10 ** random.uniform(3, 6, count)
    ground = 10 ** random.uniform(-4, 0.7, count), random.uniform(3, 80, count)
    return [distance, 10 ** random.uniform(4, 7.47, count), *ground]


def by_lfmf(*columns: Any) -> list[float]:
    lfmf = import_module("ITS.Propagation.LFMF")
    vertical, rows = lfmf.Polarization.Vertical, np.column_stack(columns).tolist()
    return [
        lfmf.LFMF(0, 0, hertz / 1e6, 1e3, 315, x / 1e3, epsilon, sigma, vertical).E__dBuVm
        for x, hertz, sigma, epsilon in rows
    ]


def jobs(count: int) -> dict[str, Callable[[], object]]:
    x, *case = scattered(count)
    sections = np.column_stack([x, x[::-1], x]) / 3
    return {
        "smooth_earth_field": partial(physics.smooth_earth_field, x, *case),
        "smooth_earth_delay": partial(physics.smooth_earth_delay, x, *case),
        "millington_field": partial(
            physics.millington_field, sections, case[0], ["wet", "sea", "dry"]
        ),
        "contour_distance": partial(physics.contour_distance, 54, *case),
        "radio_noise": partial(physics.radio_noise, 52, 0, case[0], 9e3),
        "tower_field": partial(physics.tower_field, np.linspace(30, 225, count)),
    }


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print("| Distances | Faster than LFMF | Greatest difference |\n|---|---|---|")
    for name, is_far in (("Even in their logarithm", False), ("Even", True)):
        points = scattered(POINTS, is_far)
        both = partial(by_lfmf, *points), partial(physics.smooth_earth_field, *points)
        theirs, ours = in_turn(both)
        worst = np.abs(both[0]() - both[1]()).max()
        print(f"| {name} | {np.median(theirs / ours):.1f} times | {worst:.3f} dB |")
    print(
        "\n| Function | Over LFMF's time | Ten times the points | Peak, then |\n|---|---|---|---|"
    )
    for (name, few), many in zip(jobs(POINTS).items(), jobs(10 * POINTS).values(), strict=True):
        peer, small, large = in_turn([partial(by_lfmf, *scattered(POINTS)), few, many], 5)
        ratios = f"{np.median(small / peer):.2f} | {np.median(large / small):.1f} times the time"
        print(f"| `{name}` | {ratios} | {peak_megabytes(many):.0f} MB |")


if __name__ == "__main__":
    main()
