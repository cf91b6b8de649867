"""One transmitter's radials, made small enough to go into a page. data.js unpacks them."""

import base64
import math
import zlib
from typing import Any

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from groundwave.coverage.references import ground_at_transmitter
from groundwave.coverage.shadow import in_shadow
from groundwave.coverage.store import Profiles
from groundwave.inputs.transmitters import Transmitter
from groundwave.inputs.units import format_frequency
from groundwave.products.canvas import BackdropSource, Canvas
from groundwave.products.map_image import SIDE
from groundwave.products.map_lines import coastline
from groundwave.products.radial_style import ground_label, is_water
from groundwave.solver.millington import millington
from groundwave.solver.settings import Settings
from groundwave.solver.smooth_earth import smooth_earth

# Points at every frequency of every transmitter together. Thinned radials compress less well.
_MOST_POINTS_WHOLE = 1_200_000
_MOST_POINTS_THINNED = 600_000
_FEWEST_POINTS = 1_000
_POINTS_READ_AT_ONCE = 4_000_000
_PATTERN_STEPS = 3600
_NOT_A_NUMBER = -(2**29)
_DECIBEL_STEP = 0.02


def packed(values: ArrayLike, step: float) -> dict[str, Any]:
    """Whole multiples of `step`, differenced, split into byte planes, deflated, and in base 64."""
    scaled = np.rint(np.asarray(values, dtype=float).ravel() / step)
    whole = np.where(np.abs(scaled) < -_NOT_A_NUMBER, scaled, _NOT_A_NUMBER).astype("<i4")
    change = np.diff(whole, prepend=np.int32(0))
    # Small changes of either sign become small positive numbers, whose high bytes are all zero.
    planes = ((change << 1) ^ (change >> 31)).view(np.uint8).reshape(-1, 4).T
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    data = deflate.compress(planes.tobytes()) + deflate.flush()
    return {"step": step, "data": base64.b64encode(data).decode()}


def thinning(azimuths: int, distances: int, signals: int) -> tuple[NDArray, NDArray]:
    """The indices of the radials and distances to keep, of a run with so many signals in all."""
    if azimuths * distances * signals <= _MOST_POINTS_WHOLE:
        return np.arange(azimuths), np.arange(distances)
    allowed = max(_FEWEST_POINTS, _MOST_POINTS_THINNED / signals)
    across = math.ceil(azimuths / math.sqrt(allowed))
    along = math.ceil(distances * math.ceil(azimuths / across) / allowed)
    columns = np.union1d(np.arange(0, distances, along), [distances - 1])
    return np.arange(0, azimuths, across), columns


def station_payload(
    transmitter: Transmitter,
    radials: xr.Dataset,
    profiles: Profiles,
    settings: Settings,
    backdrop: BackdropSource,
    signals: int,
) -> dict[str, Any]:
    rows, columns = thinning(radials.azimuth.size, radials.distance.size, signals)
    azimuths, distances = radials.azimuth.values[rows], radials.distance.values[columns]
    paths = [profiles.radial(row)[0] for row in rows]
    ground = ground_at_transmitter(paths[0])

    def kept(name: str, *layer: int) -> NDArray:
        return _thinned(radials[name].variable[(*layer, ...)], rows, columns)

    signal_data = []
    for layer, frequency in enumerate(radials.frequency.values.tolist()):
        quality = kept("quality", layer)
        attenuation, asf, error = (
            np.where(in_shadow(quality), np.nan, kept(name, layer))
            for name in ("attenuation", "asf", "error_estimate")
        )
        mixed = [millington(path, frequency, settings, distances) for path in paths]
        smooth, _ = smooth_earth(distances, frequency, ground, settings)
        arrays = {
            "attenuation": packed(attenuation, _DECIBEL_STEP),
            "asf": packed(asf, 0.001),
            "error_estimate": packed(error, 0.01),
            "quality": packed(quality, 1),
            "millington": packed(mixed, _DECIBEL_STEP),
            "smooth": packed(smooth, _DECIBEL_STEP),
        }
        signal_data.append(
            {"hertz": frequency, "label": format_frequency(frequency), "arrays": arrays}
        )
    conductivity = kept("conductivity")
    pattern = transmitter.radiated_power(np.arange(_PATTERN_STEPS + 1) * 360 / _PATTERN_STEPS)
    cells = int(np.clip(2 * math.sqrt(rows.size * columns.size), 100, 500))
    return {
        "latitude": transmitter.latitude,
        "longitude": transmitter.longitude,
        "ground": ground_label(ground),
        "thinned": rows.size * columns.size < radials.azimuth.size * radials.distance.size,
        "signals": signal_data,
        "arrays": {
            "azimuths": packed(azimuths, 1e-6),
            "distances": packed(distances / 1e3, 2e-5),
            "power": packed(10 * np.log10(pattern / 1e3), 0.001),
            "elevation": packed(kept("elevation"), 1),
            "log_conductivity": packed(np.log10(np.maximum(conductivity * 1e3, 1e-3)), 1e-4),
            "water": packed(is_water(conductivity, kept("permittivity")), 1),
            **_coast(
                Canvas(transmitter.latitude, transmitter.longitude, distances[-1], cells), backdrop
            ),
        },
    }


def _thinned(variable: xr.Variable, rows: NDArray, columns: NDArray) -> NDArray:
    """Read in whole sectors, because NetCDF is slow to pick scattered points."""
    size = max(1, _POINTS_READ_AT_ONCE // variable.shape[1])
    return np.concatenate(
        [
            variable[start : start + size].values[
                np.ix_(rows[rows // size == start // size] - start, columns)
            ]
            for start in range(0, variable.shape[0], size)
        ]
    )


def _coast(canvas: Canvas, backdrop: BackdropSource) -> dict[str, Any]:
    """In km east and north, with NaN between lines."""
    pixel = 2 * canvas.radius / SIDE / 1e3
    lines = [shapely.linestrings(line) for line in coastline(canvas.backdrop(backdrop)[1])]
    simple = shapely.simplify(lines, 0.15 * SIDE / canvas.size, preserve_topology=False)
    gap = np.full((1, 2), np.nan)
    points = np.vstack([gap, *(part for line in simple for part in (line.coords, gap))])
    east, north = (points.T - SIDE / 2) * pixel
    return {"coast_east": packed(east, pixel / 8), "coast_north": packed(north, pixel / 8)}
