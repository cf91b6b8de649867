"""What a scenario gains and loses against its base study: rows of a table, and maps."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from groundwave.config.service import PopulationSource
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.products.captions import frequency_label, shortened
from groundwave.products.figures import Picture
from groundwave.products.gis.geography import geodesic_area, polygonal
from groundwave.products.maps.canvas import Backdrop, Sampler
from groundwave.products.maps.coverage import canvas_over
from groundwave.products.maps.key import Classes
from groundwave.products.maps.sheet import MapSheet, Overlay
from groundwave.products.scales import change_scale
from groundwave.variables import FIELD, VARIABLES, Variable

COLUMNS = (
    *("scenario", "transmitter", "folder", "frequency_hz", "contour"),
    *("area_gained_km2", "area_lost_km2", "population_gained", "population_lost"),
    *("level_mv_per_m", "level_db", "beyond_range"),
    *("area_gained_at_least_km2", "area_lost_at_least_km2"),
    *("population_gained_at_least", "population_lost_at_least"),
)
FATES = Classes(
    "Inside the contour",
    np.array([(213, 94, 0), (0, 114, 178), (190, 190, 190)], np.uint8),
    ("Lost", "Gained", "Kept"),
)


class Outline(NamedTuple):
    polygons: Any  # in longitude and latitude
    beyond_range: bool = False


_NOTHING = Outline(shapely.MultiPolygon())


def outline(folder: Path | None, variable: Variable, frequency: float, level: float) -> Outline:
    """Return one contour from a transmitter's results. A station that is off the air has none."""
    path = folder and folder / names.contour_files(variable.name)[0]
    for feature in json.loads(path.read_bytes())["features"] if path and path.exists() else ():
        own = feature["properties"]
        is_level = abs(own[f"level{variable.unit.suffix}"] - level) < 0.006
        if own["frequency_hz"] == frequency and is_level:
            return Outline(shapely.geometry.shape(feature["geometry"]), own["beyond_range"])
    return _NOTHING


def change_rows(
    scenario: str,
    signals: Sequence[tuple[Transmitter, float]],
    folders: Sequence[Mapping[str, Path]],
    levels: Mapping[str, Sequence[float]],
    population: PopulationSource | None,
) -> Iterator[dict[str, Any]]:
    """Yield a row for each contour. `folders` are the base's and the scenario's, by transmitter."""
    for site, frequency in signals:
        for variable, level in ((VARIABLES[n], each) for n in levels for each in levels[n]):
            old, new = (outline(f.get(site.folder), variable, frequency, level) for f in folders)
            parts = [
                polygonal(a.polygons.difference(b.polygons)) for a, b in ((new, old), (old, new))
            ]
            is_field = variable.unit == FIELD
            sizes = [
                *(round(geodesic_area(each) / 1e6, 2) for each in parts),
                *_people(parts, population),
            ]
            # What is gained lies within the new contour, and what is lost within the old.
            is_cut = [new.beyond_range, old.beyond_range] * 2
            pairs = [(None, v) if cut else (v, None) for v, cut in zip(sizes, is_cut, strict=True)]
            known, least = zip(*pairs, strict=True)
            values = (
                *(scenario, site.name, site.folder, frequency, variable.level_label(level)),
                *known,
                float(f"{10 ** (level / 20 - 3):.6g}") if is_field else None,
                None if is_field else level,
                old.beyond_range or new.beyond_range,
                *least,
            )
            yield dict(zip(COLUMNS, values, strict=True))


def _people(parts: Sequence[Any], source: PopulationSource | None) -> list[int | None]:
    """Return the people in each part, or None where that is not known."""
    if source is None:
        return [None] * len(parts)
    from groundwave.service.population import People

    people = People(source)
    counts = zip(parts, people.count(parts), strict=True)
    return [round(count) if people.covers(part) else None for part, count in counts]


def contour_map(
    sheet: names.ChangeSheet,
    scenario: str,
    grid: xr.Dataset,
    outlines: Mapping[float, Sequence[Outline]],
    sites: Sequence[Transmitter],
    backdrop: Backdrop,
) -> Picture:
    """Draw what one contour gains, loses and keeps: the lowest that closes, or else the highest."""
    drawn = [
        level for level, pair in outlines.items() if not all(o.polygons.is_empty for o in pair)
    ]
    closed = (level for level in drawn if not any(each.beyond_range for each in outlines[level]))
    level = next(closed, max(drawn or outlines))
    canvas = backdrop.framed(canvas_over(grid.latitude.values, grid.longitude.values))
    old, new = (canvas.inside(each.polygons) for each in outlines[level])
    label = VARIABLES[sheet.variable].level_label(level)
    overlay = Overlay(
        np.where(old | new, old + 2.0 * new - 1, np.nan),
        FATES,
        f"{scenario}: what the contour of {label} gains and loses",
        f"{shortened(sites[0].name, 34)} at {frequency_label(sheet.frequency)}, against the base",
        blank="Outside it in both",
    )
    return MapSheet(canvas, backdrop, sites).draw(overlay)


def difference_map(
    sheet: names.ChangeSheet,
    scenario: str,
    change: xr.DataArray,
    sites: Sequence[Transmitter],
    backdrop: Backdrop,
) -> Picture:
    axes, variable = (change.latitude.values, change.longitude.values), VARIABLES[sheet.variable]
    canvas = backdrop.framed(canvas_over(*axes))
    whose = f"{shortened(sites[0].name, 34)} at {frequency_label(sheet.frequency)} · "
    overlay = Overlay(
        Sampler(canvas, *axes).smooth(change.values),
        change_scale(variable, change.values),
        f"{scenario}: change in {variable.title[0].lower()}{variable.title[1:]}",
        f"{whose if sheet.folder else ''}the scenario less the base",
        blank="No value in one or both",
    )
    return MapSheet(canvas, backdrop, sites).draw(overlay)
