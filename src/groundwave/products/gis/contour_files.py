"""Contours as GeoJSON and as tables."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from groundwave._atomic import atomic_path
from groundwave.products.gis.contours import Contour
from groundwave.products.spreadsheet import write_csv, write_tables
from groundwave.readers.units import format_frequency
from groundwave.variables import FIELD, HIGH, SIDES


def contour_title(contour: Contour) -> str:
    title = f"{contour.label} at {format_frequency(contour.frequency)}"
    if contour.beyond_range:
        title += ", runs past the range"
    if contour.meets_shadow:
        title += ", meets deep shadow"
    if contour.over_filled:
        title += ", over filled-in terrain"
    return title


def contour_summary(transmitter: str, contour: Contour) -> dict[str, Any]:
    return contour_identity(transmitter, contour) | {
        "area_km2": None if contour.beyond_range else square_kilometres(contour.area),
        **({"beyond_range": contour.beyond_range} if contour.reach else {}),
        "meets_deep_shadow": contour.meets_shadow,
    }


def write_geojson(
    path: Path, transmitter: str, contours: Sequence[Contour], credit: str = ""
) -> None:
    """Write a MultiPolygon for each contour that encloses anything, the lowest level first."""
    features = []
    for contour in (each for each in contours if not each.polygons.is_empty):
        properties = {"name": contour_title(contour)} | contour_summary(transmitter, contour)
        properties |= _later(contour)
        if contour.true_edge is not None:
            properties["stroke-opacity"] = 0  # for viewers that follow the simplestyle convention
        if credit:  # on each, since a GIS keeps nothing else when it loads or copies them
            properties["acknowledgement"] = credit
        features.append(
            f'{{"type":"Feature","properties":{json.dumps(properties)},'
            f'"geometry":{shapely.to_geojson(contour.polygons)}}}'
        )
    listed = ",\n".join(features)
    about = f'"acknowledgement":{json.dumps(credit, ensure_ascii=False)},' if credit else ""
    text = f'{{"type":"FeatureCollection",{about}"features":[\n{listed}\n]}}\n'
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_areas(path: Path, transmitter: str, contours: Sequence[Contour]) -> None:
    write_csv(
        path,
        (contour_summary(transmitter, each) | _spread(each) | _later(each) for each in contours),
    )


def write_distances(
    path: Path, transmitter: str, azimuths: NDArray[np.float64], contours: Sequence[Contour]
) -> None:
    write_tables(path, (_distances(transmitter, azimuths, each) for each in contours))


def _distances(transmitter: str, azimuths: NDArray[np.float64], contour: Contour) -> pd.DataFrame:
    assert contour.reach
    first, last, beyond_range, meets_shadow, over_filled = contour.reach
    columns = contour_identity(transmitter, contour) | {
        "azimuth_deg": [round(each, 6) for each in azimuths.tolist()],
        "distance_km": list(map(_kilometres, first)),
        "farthest_km": list(map(_kilometres, last)),
        "beyond_range": beyond_range,
        "meets_deep_shadow": meets_shadow,
        "filled_terrain": over_filled,
    }
    for side, each in zip(SIDES, contour.bounds, strict=False):
        assert each.reach
        columns[f"distance{side}_km"] = list(map(_kilometres, each.reach.first))
    return pd.DataFrame(columns)


def contour_identity(transmitter: str, contour: Contour) -> dict[str, Any]:
    signal = {"transmitter": transmitter, "frequency_hz": contour.frequency}
    if contour.variable.unit != FIELD:
        return signal | {f"level{contour.variable.unit.suffix}": round(contour.level, 6)}
    return signal | {
        "level_mv_per_m": float(f"{10 ** (contour.level / 20 - 3):.6g}"),
        "level_dbuv_per_m": round(contour.level, 2),
    }


def _spread(contour: Contour) -> dict[str, float]:
    """Sum up the reach over all radials. A figure that needs an unknown distance is empty."""
    if contour.reach is None:
        return {}
    first = np.nan_to_num(contour.reach.first, nan=np.inf)
    return {
        "min_distance_km": _kilometres(first.min()),
        "median_distance_km": _kilometres(np.median(first)),
        "farthest_km": _kilometres(np.nan if contour.beyond_range else contour.reach.last.max()),
    }


def _later(contour: Contour) -> dict[str, Any]:
    """Return the columns that follow those which scripts may find by their places."""
    cut_area = square_kilometres(contour.area) if contour.beyond_range else None
    last = {"area_at_least_km2": cut_area} if contour.reach else {}
    columns = {"filled_terrain": contour.over_filled, **contour.service}
    last |= {key: columns.pop(key) for key in contour.service if "_at_least" in key}
    last |= {key: columns.pop(key) for key in contour.service if key.endswith(SIDES)}
    for side, each in zip(SIDES, contour.bounds, strict=False):
        if each.reach:
            median = _spread(each)["median_distance_km"]
            columns[f"distance{side}_km"] = median if np.isfinite(median) else None
        # An area that the range cuts short bounds nothing from above.
        is_cut = side == HIGH and each.beyond_range
        columns[f"area{side}_km2"] = None if is_cut else square_kilometres(each.area)
    return columns | last


def square_kilometres(square_metres: float) -> float:
    return float(f"{square_metres / 1e6:.6g}")


def known_or_least(name: str, unit: str, value: float | None, is_cut: bool) -> dict[str, Any]:
    """Return a figure under its own column, or if the range cuts it short, under its twin."""
    return {
        f"{name}{unit}": None if is_cut else value,
        f"{name}_at_least{unit}": value if is_cut else None,
    }


def _kilometres(metres: Any) -> float:
    return round(float(metres) / 1e3, 4)
