"""Lines traced across a map, in pixels from its lower left corner: isolines and the graticule."""

from collections.abc import Iterator, Sequence

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray

from groundwave.products.maps.canvas import Canvas
from groundwave.products.maps.image import SIDE
from groundwave.products.scales import round_up

Line = NDArray[np.float64]
_LABEL_BOX = np.array([115.0, 34.0])  # pixels kept clear about a label
_EDGE_CLEARANCE = 50
_GRATICULE_KNOTS = 60


def isolines(values: NDArray, levels: Sequence[float]) -> list[list[Line]]:
    """Return the lines of each level. They stop at NaN, so no line is made of what is not known."""
    tracer = contour_generator(z=values, line_type="Separate")
    scale = SIDE / values.shape[0]
    return [[(np.asarray(line) + 0.5) * scale for line in tracer.lines(level)] for level in levels]


def coastline(water: NDArray) -> list[Line]:
    """Trace the shore from each cell's share of water, blurred to round off the corners."""
    padded = np.pad(water, 1, mode="edge")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return isolines((rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16, [0.5])[0]


def label_spots(lines: Sequence[Line], taken: list[Line], cells: int) -> list[Line]:
    """Return where to name one level: on its smoothest long stretches, clear of the `taken` spots.

    The spots are added to `taken`. A line with no room on it gets none.
    """
    reach = max(1, 15 * cells // SIDE)
    longest = sorted((line for line in lines if len(line) > 4 * reach), key=len, reverse=True)[:6]
    if not longest:
        return []
    points = np.concatenate([line[reach:-reach] for line in longest])
    score = np.concatenate(
        [
            np.hypot(*(line[2 * reach :] - line[: -2 * reach]).T) * len(line) ** 0.25
            for line in longest
        ]
    )
    free = (abs(points - SIDE / 2) < SIDE / 2 - _EDGE_CLEARANCE).all(axis=1)
    for other in taken:
        free &= (abs(points - other) > _LABEL_BOX).any(axis=1)
    spots: list[Line] = []
    while free.any() and len(spots) < 2:
        spots.append(points[free][np.argmax(score[free])])
        free &= np.hypot(*(points - spots[-1]).T) > SIDE / 2.5
    taken.extend(spots)
    return spots


def graticule(canvas: Canvas) -> Iterator[tuple[str, bool, list[Line]]]:
    """Yield the name of each parallel and meridian, whether it is a parallel, and its lines."""
    picks = np.linspace(0, canvas.size - 1, _GRATICULE_KNOTS).round().astype(int)
    pixels = picks * SIDE / (canvas.size - 1)
    latitude, east = (values[np.ix_(picks, picks)].astype(float) for values in canvas.positions)
    # Longitude jumps behind a pole, where a tracer would draw every meridian at once.
    longitude = np.where(abs(east) < 165, east + canvas.longitude, np.nan)
    for values, letters in ((latitude, "NS"), (longitude, "EW")):
        low, high = np.nanmin(values), np.nanmax(values)
        step = round_up((high - low) / 7, (1, 2, 5, 10)) if high - low < 140 else 30
        tracer = contour_generator(pixels, pixels, values, line_type="Separate")
        for level in np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step:
            lines = [np.asarray(line) for line in tracer.lines(level)]
            yield degrees_label(level, letters), letters == "NS", lines


def degrees_label(degrees: float, letters: str) -> str:
    """Return a label such as 123.5°W, for the letters "EW" or "NS"."""
    degrees = round((degrees + 180) % 360 - 180, 4)
    letter = "" if abs(degrees) in (0, 180) else letters[int(degrees < 0)]
    return f"{abs(degrees):.8g}°{letter}"
