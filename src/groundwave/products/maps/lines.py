"""Lines traced across a map, in pixels from its lower left corner: isolines and the graticule."""

from collections.abc import Iterator, Sequence

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray

from groundwave.products.captions import degrees_label
from groundwave.products.maps.canvas import Canvas
from groundwave.products.maps.image import SIDE
from groundwave.products.scales import round_up

Line = NDArray[np.float64]
_GRATICULE_KNOTS = 60
SPECK = 14  # pixels: a patch smaller than a square of this side cannot be read
_THINNEST = 3  # pixels


def isolines(values: NDArray, levels: Sequence[float]) -> list[list[Line]]:
    """Return the lines of each level. They stop at NaN, so no line is made of what is not known."""
    tracer = contour_generator(z=values, line_type="Separate")
    scale = SIDE / values.shape[0]
    return [[(np.asarray(line) + 0.5) * scale for line in tracer.lines(level)] for level in levels]


def is_legible(line: Line) -> bool:
    """Say whether a contour is more than a speck: a loop that has room inside, or a long line."""
    length = np.hypot(*np.diff(line, axis=0).T).sum()
    if not np.allclose(line[0], line[-1]):
        return bool(length > 2 * SPECK)
    x, y = (line - line[0]).T
    area = abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
    return bool(area > SPECK**2 and 2 * area / length > _THINNEST)


def coastline(water: NDArray) -> list[Line]:
    """Trace the shore from each cell's share of water, blurred to round off the corners."""
    padded = np.pad(water, 1, mode="edge")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return isolines((rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16, [0.5])[0]


def label_spots(lines: Sequence[Line], cells: int) -> Line:
    """Return places to name one level, the best first: those on its smoothest long stretches."""
    reach = max(1, 15 * cells // SIDE)
    longest = sorted((line for line in lines if len(line) > 4 * reach), key=len, reverse=True)[:6]
    if not longest:
        return np.empty((0, 2))
    points = np.concatenate([line[reach:-reach] for line in longest])
    score = np.concatenate(
        [
            np.hypot(*(line[2 * reach :] - line[: -2 * reach]).T) * len(line) ** 0.25
            for line in longest
        ]
    )
    return points[::reach][np.argsort(-score[::reach], kind="stable")]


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
