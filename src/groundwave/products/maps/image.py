"""The pixels of a map: a coloured overlay over land, water and shaded relief."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from groundwave.products.maps.canvas import Field

SIDE = 900  # pixels
LAND, WATER = (240, 238, 232), (216, 228, 238)
SHADOW, SHADOW_HATCH = (150, 150, 150), (60, 60, 60)
# Water is ruled in white over dark colours, and in blue over those whose green is above `PALE`.
LINING, LINING_OPACITY, LINING_PERIOD, PALE = (70, 130, 190), 0.5, 8, 185
STIPPLE = (255, 255, 255)
FILLED_HATCH = (200, 30, 120)

Pixels = NDArray[np.uint8]
Mask = NDArray[np.bool_]


def enlarge(values: NDArray, smooth: bool = True) -> Field:
    """Turn a canvas's cells into the map's pixels."""
    method = Image.Resampling.BILINEAR if smooth else Image.Resampling.NEAREST
    return np.asarray(Image.fromarray(values.astype(np.float32)).resize((SIDE, SIDE), method))


def shaded_relief(elevation: Field, cell: float) -> Field:
    """Brightness about 1, lit from the north-west. `cell` is the step in m.

    Slopes are stretched to the area's own roughness, up to a limit that leaves plains flat.
    """
    north, east = np.gradient(elevation, np.float32(cell))
    lit = np.nan_to_num(east - north)
    typical = max(float(np.sqrt(np.mean(lit * lit))), 0.02)
    return 1 + 0.2 * np.tanh(lit * (0.45 / typical))


def compose(
    water: Mask,
    overlay: Pixels,
    known: Mask,
    brightness: Field,
    shadow: Mask | None,
    doubtful: Mask | None,
    filled: Mask | None,
) -> Pixels:
    """Return the overlay where it is `known`, with shadow and fill hatched, and doubt dotted.

    Water is ruled, as on a chart, since a tint would change what the colours mean.
    """
    image = Image.fromarray(np.array([LAND, WATER], dtype=np.uint8).take(water, axis=0))
    image.paste(Image.fromarray(overlay), mask=Image.fromarray(known))
    if shadow is not None:
        image.paste(SHADOW, mask=Image.fromarray(shadow))
    ruled = water & (np.arange(SIDE) % LINING_PERIOD < LINING_PERIOD / 4)[:, np.newaxis]
    is_pale = np.asarray(image.getchannel("G")) > PALE
    for colour, where in ((LINING, ruled & is_pale), ((255, 255, 255), ruled & ~is_pale)):
        image.paste(colour, mask=Image.fromarray(where * np.uint8(255 * LINING_OPACITY)))
    shaded = [
        np.minimum(np.asarray(band) * brightness, 255).astype(np.uint8) for band in image.split()
    ]
    image = Image.merge("RGB", [Image.fromarray(band) for band in shaded])
    if shadow is not None:
        image.paste(SHADOW_HATCH, mask=Image.fromarray(shadow & hatching(SIDE)))
    if doubtful is not None:
        image.paste(STIPPLE, mask=Image.fromarray(doubtful & known & stippling(SIDE)))
    if filled is not None:
        image.paste(FILLED_HATCH, mask=Image.fromarray(filled & hatching(SIDE, 11)[::-1]))
    return np.asarray(image)


def hatching(side: int, period: int = 6) -> Mask:
    steps = np.arange(period)
    return np.tile(steps[:, None] == steps, (side // period + 1,) * 2)[:side, :side]


def stippling(side: int) -> Mask:
    dots = np.arange(side) % 7 < 2
    return dots[:, None] & dots
