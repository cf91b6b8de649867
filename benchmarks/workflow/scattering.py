"""What `scattering` adds to the time of an area, and to that of some receivers."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.workflow.ratios import in_turn
from benchmarks.workflow.studies import NO_PRODUCTS, SITE, Row, timed_run, write_study
from groundwave.terrain.geodesy import destination

# With how far the points lie, in m: as usual, and where receivers share little terrain.
_CASES = ("100 kHz", 150e3, 800e3), ("1 MHz", 50e3, 150e3)


def costs(scratch: Path, pairs: int) -> Iterator[Row]:
    for frequency, range_, far in _CASES:
        for name, points in (
            ("An area of 40,000 cells", {"area": _area(range_)}),
            ("500 receivers", {"receivers": _receivers(range_)}),
            ("500 far apart", {"receivers": _receivers(far)}),
        ):
            seconds = partial(_seconds, scratch, frequency, points)
            ratio = in_turn(partial(seconds, True), partial(seconds, False), pairs)
            yield f"{name} at {frequency}: with ÷ without", ratio


def _area(range_: float) -> dict[str, Any]:
    """Return a square that reaches to the range, and is a third of that across."""
    south, west = map(float, destination(*SITE.values(), 45, range_ * 0.53))
    north, east = map(float, destination(*SITE.values(), 45, range_))
    return {"south": south, "west": west, "north": north, "east": east}


def _receivers(range_: float) -> list[dict[str, Any]]:
    """Return places that lie evenly over the whole disc."""
    turn, share = np.random.default_rng(0).random((2, 500))
    places = np.transpose(destination(*SITE.values(), 360 * turn, range_ * np.sqrt(share)))
    return [
        {"name": f"r{n}", "latitude": y, "longitude": x} for n, (y, x) in enumerate(places.tolist())
    ]


def _seconds(scratch: Path, frequency: str, points: dict[str, Any], scattering: bool) -> float:
    shutil.rmtree(scratch / "scattering", ignore_errors=True)
    study = write_study(
        scratch / "scattering",
        transmitters=[{"name": "a", **SITE, "frequencies": [frequency]}],
        terrain=str(scratch / "terrain"),
        scattering=scattering,
        products=NO_PRODUCTS,
        **points,
    )
    return timed_run(study, "--cores", "2").seconds
